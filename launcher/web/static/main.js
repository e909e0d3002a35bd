// Asks the launcher for the state a few times a second, and shows it.

const POLL_MILLISECONDS = 400;
const PATIENCE_MILLISECONDS = 10000;
const MOST_POINTS = 1500;
const MOST_NOTES = 200;
const token = new URLSearchParams(location.search).get("token");

async function ask(path, options = {}) {
  const headers = { Authorization: `Bearer ${token}` };
  const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
  const response = await fetch(path, { headers, signal, ...options });
  if (!response.ok) throw new Error(await response.text());
  return response.status === 204 ? null : response.json();
}

function showStatus(status, reason) {
  setText(byId("status"), status);
  setClass(byId("status"), "pill", tone(status));
  setText(byId("reason"), reason ?? "");
  byId("reason").hidden = !reason;
  document.body.classList.toggle("offline", status === "offline");
}

function showTiles(tiles) {
  const list = byId("tiles");
  while (list.children.length > tiles.length) list.lastChild.remove();
  while (list.children.length < tiles.length) {
    const tile = html(list, "div");
    html(tile, "dt", { class: "name" });
    html(tile, "dd", { class: "name" });
  }
  tiles.forEach(([label, value], i) => {
    setText(list.children[i].firstChild, label);
    setText(list.children[i].lastChild, value);
  });
}

class Page {
  constructor(network) {
    const { ids, links, title, steered } = network;
    Object.assign(this, { network, chosen: 0, since: 0, points: [], notes: [], names: [] });
    const choose = (agent) => {
      this.chosen = agent;
      this.show();
    };
    this.parts = [
      new Topology(network, choose),
      new AgentList(network, choose),
      new Panel(network, choose, this.act.bind(this)),
    ];
    document.title = `${title} · ratio-consensus`;
    setText(byId("title"), title);
    const facts = [network.problem, `${ids.length} agents`, `${links.length} one-way links`];
    setText(byId("about"), [...facts, ...(steered ? [] : ["read-only"])].join(" · "));
    setText(byId("chart-title"), `The ${network.subject} and its bounds`);
    byId("power-card").hidden = !network.setpoints;
    byId("day-card").hidden = !network.stepHours;
    for (const id of ["name", "span", "filter"]) byId(id).addEventListener("input", () => this.show());
  }

  async act(action, agent, value) {
    const body = JSON.stringify({ action, agent: this.network.ids[agent], value });
    const refusal = await ask("act", { method: "POST", body }).catch((error) => error);
    setText(byId("refusal"), refusal?.message ?? "");
    byId("refusal").hidden = !refusal;
    return !refusal;
  }

  async refresh() {
    const state = await ask(`state?since=${this.since}`);
    if (state.run !== this.network.run) return location.reload();
    this.state = state;
    this.since = Math.max(this.since, ...[...state.points, ...state.notes].map(([count]) => count));
    this.points = [...this.points, ...state.points].slice(-MOST_POINTS);
    this.notes = [...this.notes, ...state.notes].slice(-MOST_NOTES);
    for (const [, time, text] of state.notes) {
      const item = html(null, "li");
      html(item, "time", {}, clock(time));
      html(item, "span", {}, text);
      byId("notes").prepend(item);
    }
    while (byId("notes").children.length > MOST_NOTES) byId("notes").lastChild.remove();
    for (const name of Object.keys(state.points.at(-1)?.[2] ?? {})) {
      if (this.names.includes(name)) continue;
      this.names.push(name);
      html(byId("name"), "option", { value: name }, name);
      byId("name").hidden = !name;
    }
    showStatus(state.status, state.reason);
    this.show();
  }

  show() {
    const { network, state } = this, name = byId("name").value, label = name || network.subject;
    if (!state) return;
    const bounds = this.points.at(-1)?.[2][name];
    const estimate = state.estimates.find(([of]) => of === label)?.[1];
    const tiles = [[label, number(estimate && Number(estimate), 9)]];
    const offered = {
      width: ["width of the bounds", Array.isArray(bounds) ? number(bounds[2] - bounds[0], 2) : "–"],
      cost: ["total cost", number(state.cost, 8)],
      supply: ["total output", number(state.supply, 7)],
    };
    tiles.push(...network.tiles.map((tile) => offered[tile]));
    tiles.push(["agents counted", `${state.members} of ${network.ids.length}`]);
    tiles.push(["age", state.age == null ? "–" : `${state.age.toFixed(1)} s`]);
    showTiles(tiles);
    for (const part of this.parts) part.update(state, this.chosen);
    const span = Number(byId("span").value);
    drawChart(this.points, this.notes, state.time, name, span);
    if (network.setpoints) drawPower(this.points, state.time, span, network.ids);
    if (network.stepHours) drawDay(state.day, network.stepHours);
  }
}

let page = null;
for (;;) {
  try {
    page ??= new Page(await ask("network"));
    if (!document.hidden) await page.refresh();
  } catch (error) {
    showStatus("offline", `The launcher gives no answer, so this is out of date. ${error.message}`);
  }
  await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
}
