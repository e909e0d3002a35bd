// A schedule by the hour: the outputs stacked under the demand, the stores' levels, and the price.

// Draws the labels, and gives the place of each step's start.
function hourAxis({ root, right, height }, count, stepHours) {
  const x = (step) => MARGIN.left + (step / count) * (right - MARGIN.left);
  const gap = [1, 2, 3, 4, 6, 8, 12, 16, 24, 48].find((steps) => count / steps <= 6);
  for (let step = 0; step <= count; step += gap) {
    const text = step ? `${number(step * stepHours, 3)} h` : "now";
    svg(root, "text", { x: x(step), y: height - 4, "text-anchor": "middle" }, text);
  }
  return x;
}

const byStep = (values, x, y) =>
  stairs(values.map((value, from) => ({ from, to: from + 1, value })), x, y, (step) => step.value);

const between = (lows, highs, x, y) =>
  lows.map((low, i) => `M${x(i)} ${y(low)}V${y(highs[i])}H${x(i + 1)}V${y(low)}Z`).join("");

// What is given is stacked above 0, and what is taken below it.
function drawOutputs({ demand, bands, shortfall }, stepHours) {
  const frame = frameOf("outputs"), x = hourAxis(frame, demand.length, stepHours), layers = [];
  for (const side of ["given", "taken"]) {
    let edge = demand.map(() => 0);
    bands.forEach((band, i) => {
      layers.push([`ink${i}`, edge, edge.map((value, step) => value + band[side][step])]);
      edge = layers.at(-1)[2];
    });
  }
  if (shortfall) layers.push(["lack", demand, demand.map((value, step) => value - shortfall[step])]);
  const y = axisFromZero(frame, [...demand, ...layers.flatMap((layer) => layer[2])]);
  for (const [colour, lows, highs] of layers) {
    svg(frame.root, "path", { class: `area ${colour}`, d: between(lows, highs, x, y) });
  }
  svg(frame.root, "path", { class: "line demand", d: byStep(demand, x, y) });
}

function drawLevels({ demand, bands }, stepHours) {
  const frame = frameOf("levels"), x = hourAxis(frame, demand.length, stepHours);
  const y = axisFromZero(frame, bands.flatMap((band) => band.levels.flat()));
  bands.forEach((band, i) => {
    for (const levels of band.levels) {
      const corners = levels.map((level, step) => `${x(step + 1)} ${y(level)}`);
      const look = `line ink${i} ${band.levels.length > 1 ? "thin" : ""}`;
      svg(frame.root, "path", { class: look, d: `M${corners[0]}L${corners.join("L")}` });
    }
  });
}

function drawPrices({ prices }, stepHours) {
  const frame = frameOf("prices"), x = hourAxis(frame, prices.length, stepHours);
  svg(frame.root, "path", { class: "line price", d: byStep(prices, x, axisFromZero(frame, prices)) });
}

function drawDay(day, stepHours) {
  const hasStores = Boolean(day?.bands.some((band) => band.levels.length));
  byId("levels-part").hidden = !hasStores;
  byId("prices-part").hidden = !day?.prices;
  const names = day?.bands.map((band, i) => [band.name, `ink${i}`]) ?? [];
  const lack = day?.shortfall ? [["shortfall or surplus", "lack"]] : [];
  showLegend("day-legend", day ? [...names, ["demand", "demand"], ...lack] : []);
  if (!day) return sayEmpty(frameOf("outputs"), "no schedule");
  drawOutputs(day, stepHours);
  if (hasStores) drawLevels(day, stepHours);
  if (day.prices) drawPrices(day, stepHours);
}
