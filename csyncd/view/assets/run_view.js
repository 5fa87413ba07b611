// One moment of a run: the map, the chosen node and the tables. Both pages are built on it.

import { html, setText } from "./dom.js";
import { NetworkMap } from "./map.js";
import { nodeFacts } from "./nodes.js";
import { EventLog, NodeTable } from "./tables.js";

export class RunView {
  selected = null;

  /** `onChange` follows each new frame or choice of node; `onSeek` gets a chosen event's time. */
  constructor(network, { hint, onChange = null, onSeek = null }) {
    Object.assign(this, { network, hint, onChange });
    const select = (node) => this.select(node);
    this.map = new NetworkMap(network, select);
    this.nodes = new NodeTable(network, select);
    this.events = new EventLog(network, (event) => {
      onSeek?.(event.t_s);
      if (event.node >= 0) select(event.node);
    });
    this.name = html("strong", { "aria-live": "polite" });
    this.facts = html("span", { class: "quiet" });
    this.inspector = html("div", { class: "inspector" }, html("p", {}, this.name, " ", this.facts));
    const title = html("h3", {}, "Network ", html("span", { class: "aside" }, network.note));
    this.mapCard = html("figure", { class: "card map" },
      html("div", { class: "bar" }, title, this.map.tools), this.map.plot.element, this.inspector);
    this.tables = html("div", { class: "pair" }, this.nodes.card.element, this.events.card.element);
  }

  /** Show a frame, and the events of `log` up to `until`. */
  show(frame, log, until) {
    Object.assign(this, { frame, log, until });
    this.map.show(frame);
    this.describe();
  }

  select(node) {
    this.selected = node;
    this.map.select(node);
    this.describe();
  }

  describe() {
    const { network, frame, selected } = this;
    const none = selected === null;
    setText(this.name, none ? "" : `Node ${network.names[selected]}`);
    setText(this.facts, none ? this.hint : nodeFacts(network, frame, selected).join(" · "));
    this.nodes.show(frame, selected);
    this.events.show(this.log, this.until, selected);
    this.onChange?.();
  }
}
