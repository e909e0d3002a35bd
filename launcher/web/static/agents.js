// The list of agents with their setpoints, and the panel of the chosen one.

const MOST_UNFILTERED = 12;

class AgentList {
  constructor(network, choose) {
    this.network = network;
    this.plain = !network.setpoints;
    setText(byId("agents-title"), this.plain ? "Each agent's estimate" : "Setpoints within their limits");
    byId("filter").hidden = network.ids.length <= MOST_UNFILTERED;
    this.rows = network.ids.map((id, agent) => {
      const row = html(byId("agents"), "button", { type: "button" });
      row.addEventListener("click", () => choose(agent));
      html(row, "i", { class: "dot" });
      html(row, "span", { class: "name", title: id }, id);
      const state = html(row, "span", { class: "state" });
      const range = html(row, "span", { class: "range" });
      const least = html(range, "span");
      const bar = html(html(range, "span", { class: "bar" }), "i");
      const most = html(range, "span");
      const value = html(row, "span", { class: "number" });
      return { row, state, range, least, bar, most, value, load: html(row, "span", { class: "load" }) };
    });
  }

  update(state, chosen) {
    const wanted = byId("filter").value.trim().toLowerCase();
    this.rows.forEach((parts, i) => {
      const agent = state.agents[i], [least, most] = agent.limits ?? [0, 0];
      const label = agent.stale ? "stale" : agent.state, powered = Boolean(least || most);
      parts.row.hidden = !`${this.network.ids[i]} ${label}`.toLowerCase().includes(wanted);
      setClass(parts.row, "agent", tone(agent.state), this.plain && "plain", i === chosen && "chosen");
      // A long list begins with those that are gone, and then with those that produce.
      const rank = tone(agent.state) === "gone" ? 0 : powered ? 1 : 2;
      if (this.rows.length > MOST_UNFILTERED) parts.row.style.order = rank;
      setClass(parts.range, "range", !powered && "none");
      setText(parts.state, label);
      setText(parts.least, number(least, 4));
      setText(parts.most, number(most, 4));
      const output = powered || agent.setpoint ? number(agent.setpoint, 5) : "";
      setText(parts.value, this.plain ? number(agent.estimate, 9) : output);
      setText(parts.load, agent.demand || (!powered && agent.demand === 0) ? `demand ${number(agent.demand, 5)}` : "");
      // The bar grows from 0, to either side.
      const place = (value) => 100 * Math.min(Math.max((value - least) / (most - least), 0), 1);
      const ends = most > least ? [place(0), place(agent.setpoint)] : [0, 100];
      parts.bar.style.marginLeft = `${Math.min(...ends)}%`;
      parts.bar.style.width = `${agent.setpoint == null ? 0 : Math.abs(ends[1] - ends[0])}%`;
    });
  }
}

class Panel {
  constructor(network, choose, act) {
    this.network = network;
    this.act = act;
    network.ids.forEach((id, agent) => html(byId("choice"), "option", { value: agent }, id));
    byId("choice").addEventListener("change", (event) => choose(Number(event.target.value)));
    if (!network.steered) {
      byId("controls").remove();
      return;
    }
    const [name] = network.names;
    byId("input").placeholder = name === undefined ? network.hint : JSON.stringify({ [name]: 20 });
    byId("controls").hidden = false;
    byId("controls").addEventListener("submit", async (event) => {
      event.preventDefault();
      if (await act("set", this.chosen, byId("input").value)) byId("input").value = "";
    });
    for (const verb of ["kill", "stop", "start"]) {
      byId(verb).addEventListener("click", () => act(verb, this.chosen));
    }
  }

  build(chosen) {
    const { ids, links, steered } = this.network;
    byId("choice").value = this.chosen = chosen;
    byId("refusal").hidden = true;
    byId("links").replaceChildren();
    this.links = links.flatMap(([from, to], place) => {
      if (from !== chosen && to !== chosen) return [];
      const item = html(byId("links"), "li");
      html(item, "span", { class: "name" }, `${short(ids[from], 24)} → ${short(ids[to], 24)}`);
      const link = { from, to, place, loss: html(item, "span", { class: "faint" }) };
      if (steered) {
        link.button = html(item, "button", { type: "button" });
        link.button.addEventListener("click", () => this.act(link.cut ? "mend" : "cut", from, ids[to]));
      }
      return [link];
    });
  }

  update(state, chosen) {
    if (chosen !== this.chosen) this.build(chosen);
    const agent = state.agents[chosen], cuts = cutsOf(state);
    setText(byId("panel-state"), agent.state);
    setClass(byId("panel-state"), "pill", tone(agent.state));
    setText(byId("panel-reason"), agent.reason ?? "");
    for (const link of this.links) {
      const loss = state.losses[link.place];
      link.cut = cuts.has(`${link.from},${link.to}`);
      const dead = [link.from, link.to].some((end) => state.agents[end].state === "down");
      const measured = loss == null ? "not measured" : `${loss}% lost`;
      setText(link.loss, link.cut ? "cut" : dead ? "down" : measured);
      if (link.button) setText(link.button, link.cut ? "Mend" : "Cut");
    }
    if (this.network.steered) {
      byId("kill").disabled = byId("stop").disabled = agent.state === "down";
      byId("start").disabled = agent.state !== "down";
    }
  }
}
