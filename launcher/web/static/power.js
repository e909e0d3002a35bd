// The demand and the setpoints over time.

// Each entry is a name, and the class that colours it.
function showLegend(id, entries) {
  const list = byId(id), key = JSON.stringify(entries);
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  list.replaceChildren();
  for (const [name, colour] of entries) {
    const item = html(list, "li");
    html(item, "i", { class: `swatch ${colour}` });
    html(item, "span", {}, short(name, 24));
  }
}

function drawPower(points, now, longest, ids) {
  const frame = frameOf("power"), { x, steps } = timeAxis(frame, points, now, longest);
  const seen = new Set(points.flatMap((point) => Object.keys(point[5])));
  const curves = ids
    .filter((id) => seen.has(id))
    .map((id, i) => [id, `ink${i % 8}`, ({ point }) => (Object.hasOwn(point[5], id) ? point[5][id] : null)]);
  if (!curves.length) curves.push(["all setpoints", "ink0", ({ point }) => point[4]]);
  curves.push(["demand", "demand", ({ point }) => point[3]]);
  showLegend("power-legend", curves.map(([name, colour]) => [name, colour]));
  const values = curves.flatMap(([, , valueOf]) => steps.map(valueOf)).filter((v) => v != null);
  if (!values.length) return sayEmpty(frame, "no setpoints");
  const y = axisFromZero(frame, values);
  for (const [, colour, valueOf] of curves) {
    svg(frame.root, "path", { class: `line ${colour}`, d: stairs(steps, x, y, valueOf) });
  }
}
