// Colours, shapes and the legend. Whatever has a colour has a shape or a label too.

import { svg, textWidth } from "./dom.js";

export const INK = "#1b2430";
export const QUIET = "#566270";
export const ALARM = "#c4281c";
// Hues that stay apart under the common kinds of colour blindness.
export const PALETTE = [
  "#0b66a8", "#d9730d", "#12906b", "#a3509b", "#4aa8d8", "#8a6d1a", "#5d57b5", "#66717e",
];

const polygon = (corners) => (x, y, r) =>
  `M${corners.map(([u, v]) => `${(x + u * r).toFixed(1)} ${(y + v * r).toFixed(1)}`).join("L")}Z`;

/** Path data for each shape, about `r` from its middle to its edge. */
export const SHAPES = {
  circle: (x, y, r) => {
    const size = Number(r.toFixed(1));
    const half = (way) => `a${size} ${size} 0 1 0 ${way * 2 * size} 0`;
    return `M${(x - size).toFixed(1)} ${y.toFixed(1)}${half(1)}${half(-1)}Z`;
  },
  square: polygon([[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]]),
  triangle: polygon([[0, -1.25], [1.2, 0.85], [-1.2, 0.85]]),
  diamond: polygon([[0, -1.25], [1.25, 0], [0, 1.25], [-1.25, 0]]),
  wedge: polygon([[0, 1.25], [-1.2, -0.85], [1.2, -0.85]]),
  plus: polygon([
    [-0.4, -1.2], [0.4, -1.2], [0.4, -0.4], [1.2, -0.4], [1.2, 0.4], [0.4, 0.4],
    [0.4, 1.2], [-0.4, 1.2], [-0.4, 0.4], [-1.2, 0.4], [-1.2, -0.4], [-0.4, -0.4],
  ]),
  pennant: polygon([[1.25, 0], [-0.85, 1.2], [-0.85, -1.2]]),
};

export function segment(x1, y1, x2, y2) {
  return `M${x1.toFixed(1)} ${y1.toFixed(1)}L${x2.toFixed(1)} ${y2.toFixed(1)}`;
}

export function label(x, y, text, attributes = {}) {
  return svg("text", { x: x.toFixed(1), y: y.toFixed(1), fill: QUIET, ...attributes }, text);
}

/** Keeps a label readable where it crosses lines. */
export const HALO = {
  stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke",
};

/** Rows of `{ text, draw(x, y) }` entries, each with a symbol `room` wide, wrapped at `width`. */
export function legend(entries, left, width, room = 26) {
  const ROW = 20;
  const element = svg("g", { class: "legend" });
  let [x, y] = [left, ROW / 2];
  for (const { text, draw } of entries) {
    const needed = room + 4 + textWidth(text);
    if (x > left && x + needed > width) [x, y] = [left, y + ROW];
    element.append(svg("g", {}, draw(x + room / 2, y), label(x + room + 4, y + 4, text)));
    x += needed + 13;
  }
  return { element, height: entries.length ? y + ROW / 2 : 0 };
}
