// The estimate and its bounds over time. Each holds until the next result.

const MARGIN = { left: 58, right: 16, top: 16, bottom: 22 };
const SPANS = [20, 40, 60, 300];
const MISHAPS = ["kill", "stop", "died", "cut"];

function ticksBetween(least, most, count) {
  const rough = (most - least) / count, unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const first = Math.ceil(least / step);
  return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, i) => (first + i) * step);
}

// Bounds are very wide just after a change, so the scale follows the narrower half of the results.
function scaleOf(values) {
  const widths = values.map(([lower, , upper]) => upper - lower).sort((a, b) => a - b);
  const usual = widths[Math.floor(widths.length / 2)];
  const estimates = values.map(([, estimate]) => estimate);
  const least = Math.min(...estimates) - usual / 2, most = Math.max(...estimates) + usual / 2;
  const pad = Math.max((most - least) * 0.15, Math.abs(most) * 1e-3, Math.abs(least) * 1e-3) || 1;
  return [least - pad, most + pad];
}

// Empties a chart, and tells where its edges lie.
function frameOf(id) {
  const root = byId(id), { width, height } = root.getBoundingClientRect();
  root.replaceChildren();
  return { root, width, height, right: width - MARGIN.right, bottom: height - MARGIN.bottom };
}

// Draws the grid, and gives the height of any value.
function valueAxis({ root, right, bottom }, least, most) {
  const y = (value) =>
    bottom - Math.min(Math.max((value - least) / (most - least), 0), 1) * (bottom - MARGIN.top);
  for (const tick of ticksBetween(least, most, bottom > 120 ? 5 : 3)) {
    const plain = number(tick, 8), text = plain.length > 8 ? tick.toExponential(3) : plain;
    svg(root, "line", { class: "grid", x1: MARGIN.left, x2: right, y1: y(tick), y2: y(tick) });
    svg(root, "text", { x: MARGIN.left - 6, y: y(tick) + 4, "text-anchor": "end" }, text);
  }
  return y;
}

function axisFromZero(frame, values) {
  const least = Math.min(0, ...values), most = Math.max(0, ...values);
  const pad = (most - least) * 0.05;
  return valueAxis(frame, least && least - pad, pad ? most + pad : 1);
}

// Draws the labels. It gives the place of any time, and the points in view with their ends.
function timeAxis({ root, right, height }, points, now, longest) {
  const known = now - (points[0]?.[1] ?? now);
  const span = SPANS.find((seconds) => seconds >= Math.min(known, longest));
  const x = (time) => Math.max(right - ((now - time) / span) * (right - MARGIN.left), MARGIN.left);
  for (let ago = 0; ago <= span; ago += span / (span > 60 ? 5 : 4)) {
    const text = ago ? (span > 60 ? `−${ago / 60} min` : `−${ago} s`) : "now";
    svg(root, "text", { x: x(now - ago), y: height - 4, "text-anchor": "middle" }, text);
  }
  const steps = points
    .map((point, i) => ({ from: point[1], to: points[i + 1]?.[1] ?? now, point }))
    .filter((step) => step.to > now - span);
  return { x, steps, start: now - span };
}

// A path through steps that each have a start, an end and a value, which may be missing.
function stairs(steps, x, y, valueOf) {
  let path = "", reached = null;
  for (const step of steps) {
    const value = valueOf(step);
    if (value == null) continue;
    path += `${step.from === reached ? "L" : "M"}${x(step.from)} ${y(value)}H${x(step.to)}`;
    reached = step.to;
  }
  return path;
}

function sayEmpty({ root, width, height }, text) {
  svg(root, "text", { x: width / 2, y: height / 2, "text-anchor": "middle" }, text);
}

function drawChart(points, notes, now, name, longest) {
  const frame = frameOf("chart"), { root } = frame;
  const { x, start, steps: all } = timeAxis(frame, points, now, longest);
  const steps = all
    .filter(({ point }) => Object.hasOwn(point[2], name))
    .map((step) => ({ ...step, value: step.point[2][name] }));
  if (!steps.length) return sayEmpty(frame, "no estimate");
  const y = valueAxis(frame, ...scaleOf(steps.map((step) => step.value)));
  const band = steps.map(
    ({ from, to, value: [lower, , upper] }) =>
      `M${x(from)} ${y(lower)}V${y(upper)}H${x(to)}V${y(lower)}Z`,
  );
  svg(root, "path", { class: "band", d: band.join("") });
  svg(root, "path", { class: "curve", d: stairs(steps, x, y, (step) => step.value[1]) });
  markEvents(frame, notes.filter(([, time, , acted]) => acted && time >= start), x);
}

// Inputs may come all the time, so each gets only a tick.
function markEvents({ root, width, bottom }, notes, x) {
  let free = width;
  for (const [, time, text, , kind] of notes.toReversed()) {
    const isInput = kind === "set", y1 = isInput ? bottom - 6 : 14;
    const look = isInput ? "tick" : MISHAPS.includes(kind) ? "mark mishap" : "mark";
    svg(svg(root, "line", { class: look, x1: x(time), x2: x(time), y1, y2: bottom }), "title", {}, text);
    if (isInput) continue;
    const label = svg(root, "text", { x: x(time), y: 10, "text-anchor": "end" }, short(text, 20));
    const start = x(time) - label.getComputedTextLength();
    if (x(time) < free && start > 0) free = start - 8;
    else label.remove();
  }
}
