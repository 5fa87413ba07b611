// What a frame says of one node. A frame holds an array for each field, in the network's order.

import { errorText, powerText } from "./format.js";

// The bits of `frame.flags`, as in frames.py.
export const RUNNING = 1;
export const SYNCED = 2;
export const FAULTY = 4;
export const BLACKLISTED = 8;

export function roleText(frame, node) {
  const role = frame.role[node].replace("_", " ");
  if (frame.center[node] !== node) return role;
  return role ? `${role}, local center` : "reference";
}

export function conditionText(frame, node) {
  const flags = frame.flags[node];
  const words = [flags & RUNNING ? (flags & SYNCED ? "synced" : "not synced") : "down"];
  if (flags & FAULTY) words.push("faulty");
  if (flags & BLACKLISTED) words.push("blacklisted");
  const kinds = frame.struck[node]?.join(", ").replaceAll("_", " ");
  return words.join(", ") + (kinds ? ` (${kinds})` : "");
}

/** Short phrases that say all there is to know of a node. */
export function nodeFacts(network, frame, node) {
  const other = (index) => index >= 0 && index !== node;
  const [head, parent, center, hops] = ["head", "parent", "center", "hops"].map(
    (field) => frame[field][node],
  );
  const away = hops > 0 ? `, ${hops} hop${hops === 1 ? "" : "s"} away` : "";
  return [
    roleText(frame, node),
    conditionText(frame, node),
    other(head) && `head ${network.names[head]}`,
    other(parent) && `time from ${network.names[parent]}`,
    other(center) && `center ${network.names[center]}${away}`,
    frame.error_us[node] !== null && `error ${errorText(frame.error_us[node])}`,
    frame.power_mw[node] !== null && powerText(frame.power_mw[node]),
    frame.state[node] && `state ${frame.state[node].replaceAll("_", " ")}`,
  ].filter(Boolean);
}

/** The nodes that a node's time passes through, from itself to where that time starts. */
export function timePath(frame, node) {
  const path = new Set();
  for (let at = node; at >= 0 && !path.has(at); at = frame.parent[at]) path.add(at);
  return [...path];
}
