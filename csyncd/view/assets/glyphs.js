// How nodes and arrows look. The map and its legend both draw through here.

import { isDark, tint } from "./colouring.js";
import { svg } from "./dom.js";
import { BLACKLISTED, FAULTY, RUNNING, SYNCED } from "./nodes.js";
import { ALARM, INK, SHAPES, segment } from "./symbols.js";

const ROLE_LOOKS = new Map([
  ["head", { shape: SHAPES.square, size: 1.25, solid: true }],
  ["bridge_head", { shape: SHAPES.diamond, size: 1.15, solid: true }],
  ["bridge", { shape: SHAPES.diamond, size: 1.05, solid: false }],
]);
const PLAIN_LOOK = { shape: SHAPES.circle, size: 0.92, solid: false };
const DOWN_GREY = "#8b96a3";

/** Gathers shapes of one paint into one path, so that 10,000 nodes are a few dozen elements. */
export class Batch {
  paths = new Map();

  add(layer, d, fill, stroke = "none", width = 1, dashes = null) {
    const key = `${layer}${fill}${stroke}${width}${dashes}`;
    if (!this.paths.has(key)) this.paths.set(key, { layer, d: "", fill, stroke, width, dashes });
    this.paths.get(key).d += d;
  }

  element(attributes = {}) {
    const paths = [...this.paths.values()].sort((a, b) => a.layer - b.layer);
    return svg("g", { "stroke-linejoin": "round", ...attributes },
      paths.map(({ d, fill, stroke, width, dashes }) =>
        svg("path", { d, fill, stroke, "stroke-width": width, "stroke-dasharray": dashes })));
  }
}

/** How far a node's glyph reaches from its middle, in radii. */
export function reachOf({ role, isCenter }) {
  if (isCenter) return 1.95;
  return ROLE_LOOKS.has(role) ? ROLE_LOOKS.get(role).size * 1.1 : PLAIN_LOOK.size;
}

/** Adds a node to a batch, and returns the colour in which text reads well on it. */
export function addNode(batch, x, y, radius, { flags, role, isCenter, colour, byValue, struck }) {
  const { shape, size, solid } = ROLE_LOOKS.get(role) ?? PLAIN_LOOK;
  const line = Math.min(1.4, radius / 3.5);
  const outline = shape(x, y, radius * size);
  const edge = byValue && radius > 3 ? INK : colour;
  let fill = solid || byValue || radius < 3 ? colour : tint(colour, 0.13);
  if (!(flags & RUNNING)) {
    const arm = radius * 0.75;
    const cross = [arm, -arm].map((rise) => segment(x - arm, y - rise, x + arm, y + rise));
    batch.add(2, cross.join(""), "none", INK, Math.max(1.2, line * 1.6));
  } else if (flags & SYNCED) {
    batch.add(1, outline, fill, edge, byValue ? line / 2 : line);
  } else {
    fill = "#ffffff";
    batch.add(1, outline, fill, radius > 3 ? INK : DOWN_GREY, line * 0.8, "2.5 2");
  }
  if (isCenter) batch.add(0, SHAPES.circle(x, y, radius * 1.9), "#fff", INK, Math.max(1, line));
  const badge = Math.max(5.5, radius * 0.62);
  const offset = Math.max(badge, radius * (isCenter ? 1.5 : 1.15));
  if (flags & FAULTY) addFaultBadge(batch, x + offset, y - offset, badge, true);
  else if (struck) addFaultBadge(batch, x + offset, y - offset, radius * 0.55, false);
  if (flags & BLACKLISTED) addBlacklistBadge(batch, x - offset, y - offset, badge);
  return isDark(fill) ? "#fff" : INK;
}

/** Solid for a node that misbehaves; hollow for a correct one that is jammed, cut off or hot. */
export function addFaultBadge(batch, x, y, r, solid) {
  const [ground, ink] = solid ? [ALARM, "#fff"] : ["#fff", ALARM];
  batch.add(3, SHAPES.triangle(x, y, r * 1.15), ground, ink);
  const mark = segment(x, y - r * 0.65, x, y + r * 0.2) + segment(x, y + r * 0.4, x, y + r * 0.7);
  batch.add(4, mark, "none", ink, r * 0.27);
}

export function addBlacklistBadge(batch, x, y, r) {
  batch.add(3, SHAPES.circle(x, y, r), INK, "#fff");
  batch.add(4, segment(x - r * 0.6, y, x + r * 0.6, y), "none", "#fff", r * 0.34);
}

/** An arrow that stops `gap` short of its end. Where there is no room for a tip, a line. */
export function addArrow(batch, [x1, y1], [x2, y2], gap, colour, width) {
  const length = Math.hypot(x2 - x1, y2 - y1);
  const tip = 3 + width * 2.6;
  if (length < gap * 1.8 + tip || gap < 4.5) {
    batch.add(0, segment(x1, y1, x2, y2), "none", colour, width);
    return;
  }
  const [u, v] = [(x2 - x1) / length, (y2 - y1) / length];
  const [endX, endY] = [x2 - u * gap, y2 - v * gap];
  const [baseX, baseY] = [endX - u * tip, endY - v * tip];
  const [wingX, wingY] = [-v * tip * 0.42, u * tip * 0.42];
  const base = segment(baseX + wingX, baseY + wingY, baseX - wingX, baseY - wingY);
  batch.add(0, segment(x1, y1, baseX, baseY), "none", colour, width);
  batch.add(0, `${base}L${endX.toFixed(1)} ${endY.toFixed(1)}Z`, colour);
}

/** Path data for the convex hull of some points, by Andrew's monotone chain. */
export function hullPath(points) {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turn = (o, a, b) => (a[0] - o[0]) * (b[1] - o[1]) - (a[1] - o[1]) * (b[0] - o[0]);
  const chain = (run) => run.reduce((kept, point) => {
    while (kept.length > 1 && turn(kept.at(-2), kept.at(-1), point) <= 0) kept.pop();
    return [...kept, point];
  }, []);
  const corners = [...chain(sorted), ...chain(sorted.reverse()).slice(1)];
  return `M${corners.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}h0.1Z`;
}
