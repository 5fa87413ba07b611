// The buttons that kill a node, start it and make it misbehave.

import { button, chooser, html } from "./dom.js";
import { RUNNING } from "./nodes.js";

const DEFAULT_LENGTH = "30s";

export class Controls {
  /** `kinds` gives each kind of fault its `help` and `options`; `post` asks the controller. */
  constructor(kinds, post) {
    Object.assign(this, { kinds, post });
    this.kill = button("Kill", () => this.act("kill", "Killed"));
    this.start = button("Start", () => this.act("start", "Started"));
    const names = Object.keys(kinds).map((kind) => [kind, kind.replaceAll("_", " ")]);
    const kind = chooser("Fault", Object.fromEntries(names), () => this.listOptions());
    this.kind = kind.select;
    this.kind.value = "spike";
    this.options = html("span", { class: "tools" });
    this.inject = button("Inject", () => this.injectFault());
    this.answer = html("span", { role: "status" });
    this.element = html("div", { class: "tools controls" },
      this.kill, this.start, kind.element, this.options, this.inject, this.answer);
    this.listOptions();
  }

  listOptions() {
    const { help, options } = this.kinds[this.kind.value];
    const onkeydown = (event) => event.key === "Enter" && this.inject.click();
    const fields = Object.entries({ ...options, for: DEFAULT_LENGTH }).map(([name, value]) =>
      html("label", {}, `${name} `, html("input", { type: "text", name, value, onkeydown })));
    this.kind.title = help;
    this.options.replaceChildren(...fields);
  }

  /** `node` is `{ address, name, flags }`, or null if there is none to act on. */
  aimAt(node) {
    if (node?.address !== this.node?.address) this.say("", "");
    this.node = node;
    const running = Boolean(node?.flags & RUNNING);
    const focused = document.activeElement;
    this.kill.disabled = !running;
    this.start.disabled = !node || running;
    this.inject.disabled = !node;
    // A disabled button drops the focus, which would lose a keyboard user's place.
    if (focused === this.kill && !running) this.start.focus();
    if (focused === this.start && running) this.kill.focus();
  }

  injectFault() {
    const filled = [...this.options.querySelectorAll("input")].filter(({ value }) => value.trim());
    const options = Object.fromEntries(filled.map(({ name, value }) => [
      name, name === "to" ? value.split(",").map((part) => part.trim()) : value.trim(),
    ]));
    return this.act("inject", `Injected ${this.kind.value} on`, { kind: this.kind.value, options });
  }

  async act(action, done, details = {}) {
    const { address, name } = this.node;
    try {
      await this.post(`api/${action}`, { nodes: [address], ...details });
      this.say(`${done} ${name}`, "good");
    } catch (error) {
      this.say(error.message, "bad");
    }
  }

  say(text, verdict) {
    Object.assign(this.answer, { textContent: text, className: verdict });
  }
}
