// The scripts are served as one module, in the order that the server lists them.
// Whatever comes from the network is set as text, and never parsed as markup.

const byId = (id) => document.getElementById(id);

function fill(node, parent, attributes, text) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  parent?.append(node);
  return node;
}

const html = (parent, tag, attributes = {}, text = "") =>
  fill(document.createElement(tag), parent, attributes, text);

const svg = (parent, tag, attributes = {}, text = "") =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), parent, attributes, text);

// Writing only what has changed spares the browser a new layout, and keeps a selection alive.
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function setClass(node, ...names) {
  const text = names.filter(Boolean).join(" ");
  if (node.getAttribute("class") !== text) node.setAttribute("class", text);
}

const TONES = {
  certified: "good",
  tracking: "moving",
  feasible: "moving",
  infeasible: "late",
  timeout: "late",
  failed: "gone",
  absent: "gone",
  silent: "gone",
  down: "gone",
  offline: "gone",
};
const tone = (state) => TONES[state] ?? "idle";

const number = (value, digits = 6) =>
  value == null ? "–" : String(Number(value.toPrecision(digits)));

const clock = (time) => new Date(time * 1000).toLocaleTimeString("en-GB");

function short(text, most) {
  const letters = [...text];
  return letters.length <= most ? text : `${letters.slice(0, most - 1).join("")}…`;
}

const cutsOf = (state) => new Set(state.cuts.map(String));
