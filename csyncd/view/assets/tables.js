// The table of nodes and the event log.

import { button, chooser, html, setText } from "./dom.js";
import { NOTHING, clockText, errorText, powerText } from "./format.js";
import { FAULTY, RUNNING, conditionText, roleText } from "./nodes.js";

const MOST_ROWS = 300;

/** A card with a table whose rows are reused, so that focus and scrolling survive an update. */
class TableCard {
  constructor(title, tool, headings, onPick) {
    Object.assign(this, { headings, onPick });
    this.body = html("tbody");
    this.note = html("figcaption");
    const table = html("table", { "aria-label": title },
      html("thead", {}, html("tr", {}, headings)), this.body);
    this.element = html("figure", { class: "card" },
      html("div", { class: "bar" }, html("h3", {}, title), html("div", { class: "tools" }, tool)),
      html("div", { class: "scroll" }, table),
      this.note,
    );
    this.body.addEventListener("keydown", (event) => {
      const way = { ArrowUp: -1, ArrowDown: 1 }[event.key];
      const next = way && this.body.rows[event.target.closest("tr").sectionRowIndex + way];
      if (!next) return;
      event.preventDefault();
      next.querySelector("button").focus();
    });
  }

  /** `describe` gives an item's `{ cells, alert, current }`. */
  fill(items, describe, note) {
    this.items = items.slice(0, MOST_ROWS);
    while (this.body.rows.length > this.items.length) this.body.lastChild.remove();
    while (this.body.rows.length < this.items.length) this.addRow(this.body.rows.length);
    this.items.forEach((item, index) => {
      const { cells, alert, current } = describe(item);
      const row = this.body.rows[index];
      cells.forEach((text, column) => {
        const cell = row.cells[column];
        setText(column ? cell : cell.firstChild, text || NOTHING);
        cell.title = text.length > 40 ? text : "";
      });
      row.className = alert ? "alert" : "";
      row.setAttribute("aria-current", Boolean(current));
    });
    const cut = `The first ${MOST_ROWS} of ${items.length.toLocaleString("en")} rows. `;
    setText(this.note, (items.length > MOST_ROWS ? cut : "") + note);
  }

  addRow(index) {
    // One stop for the Tab key; the arrow keys go from row to row.
    const pick = button("", null, { class: "plain", tabindex: index ? -1 : 0 });
    const cells = this.headings.map((heading, column) =>
      html("td", { class: heading.className }, column === 0 && pick));
    this.body.append(html("tr", { onclick: () => this.onPick(this.items[index]) }, cells));
  }
}

export class NodeTable {
  sortBy = 0;
  direction = 1;

  constructor(network, onSelect) {
    this.network = network;
    const words = (title, text) => ({ title, text, key: text });
    const figure = (title, field, format) => ({
      title,
      numeric: true,
      key: (frame, node) => frame[field][node] ?? -1,
      text: (frame, node) => format(frame[field][node]),
    });
    this.columns = [
      { title: "Node", text: (_, node) => network.names[node], key: (_, node) => node },
      words("Role", roleText),
      words("Condition", conditionText),
      figure("Head", "head", (head) => network.names[head] ?? ""),
      figure("Hops", "hops", (hops) => (hops < 0 ? "" : String(hops))),
      figure("Error", "error_us", errorText),
      figure("Power", "power_mw", powerText),
    ];
    this.headings = this.columns.map(({ title, numeric }, index) =>
      html("th", { scope: "col", class: numeric && "number" },
        button(title, () => this.sort(index), { class: "plain" })));
    this.search = html("input", {
      type: "search", placeholder: "Name, role or condition", "aria-label": "Find nodes",
      oninput: () => this.show(this.frame, this.selected),
    });
    this.card = new TableCard("Nodes", this.search, this.headings, onSelect);
  }

  sort(index) {
    const first = this.columns[index].numeric ? -1 : 1;
    this.direction = index === this.sortBy ? -this.direction : first;
    this.headings[this.sortBy].removeAttribute("aria-sort");
    this.headings[index].setAttribute("aria-sort", this.direction > 0 ? "ascending" : "descending");
    this.sortBy = index;
    this.show(this.frame, this.selected);
  }

  show(frame, selected) {
    Object.assign(this, { frame, selected });
    if (!frame) return;
    const wanted = this.search.value.trim().toLowerCase();
    const matches = (node) =>
      this.columns.slice(0, 3).some(({ text }) => text(frame, node).toLowerCase().includes(wanted));
    const keys = this.network.names.map((_, node) => this.columns[this.sortBy].key(frame, node));
    const nodes = [...keys.keys()]
      .filter((node) => !wanted || matches(node))
      .sort((a, b) => this.direction * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
    const describe = (node) => ({
      cells: this.columns.map(({ text }) => text(frame, node)),
      alert: frame.flags[node] & FAULTY || !(frame.flags[node] & RUNNING),
      current: node === selected,
    });
    const note = "Error is the largest difference from a correct neighbour's clock.";
    this.card.fill(nodes, describe, nodes.length ? note : "No node matches.");
  }
}

export class EventLog {
  constructor(network, onPick) {
    this.network = network;
    const choices = { notable: "notable events", all: "all events", node: "the chosen node" };
    const filter = chooser("Show", choices, () => this.show(...this.shown));
    this.filter = filter.select;
    const headings = ["Time", "Node", "Event"].map((title) => html("th", { scope: "col" }, title));
    this.card = new TableCard("Events", filter.element, headings, onPick);
  }

  show(log, until, selected) {
    this.shown = [log, until, selected];
    const passes = {
      notable: (event) => event.rank > 0,
      all: () => true,
      node: (event) => selected !== null && [event.node, event.target].includes(selected),
    }[this.filter.value];
    const events = log.events.filter((event) => event.t_s <= until && passes(event)).reverse();
    const describe = ({ t_s, node, text, rank }) => ({
      cells: [clockText(t_s, 2), this.network.names[node] ?? "", text],
      alert: rank > 2,
    });
    const rest = `${log.left_out.toLocaleString("en")} more are in events.jsonl.`;
    const order = events.length ? "Newest first. " : "None so far. ";
    this.card.fill(events, describe, order + (log.left_out ? rest : ""));
  }
}
