// The hatchings that tell cleanings and downtime apart without colour. chart.css refers to them by id.

import { box, svgNode } from "./dom.js";

const PATTERNS = [
  { id: "chart-changeover", size: 7, ground: "#fff", ink: "#27303d", d: "M0 0h4L0 4zM7 0v4L4 7H0z" },
  { id: "chart-periodic", size: 4, ground: "#fff", ink: "#27303d", d: "M1 2a1 1 0 0 0 2 0a1 1 0 0 0 -2 0" },
  { id: "chart-downtime", size: 10, ground: "#d5dae1", ink: "#8994a3", d: "M0 0h2l8 8v2zM0 8l2 2H0z" },
];

/** Once for a page. They lie outside every chart, as those of a hidden one would not paint. */
export function addPatterns() {
  if (document.getElementById(PATTERNS[0].id)) return;
  const holder = svgNode(document.body, "svg", { class: "chart-patterns", "aria-hidden": "true" });
  for (const { id, size, ground, ink, d } of PATTERNS) {
    const pattern = svgNode(holder, "pattern", { id, width: size, height: size, patternUnits: "userSpaceOnUse" });
    svgNode(pattern, "path", { d: box(0, size, 0, size), fill: ground });
    svgNode(pattern, "path", { d, fill: ink });
  }
}

/** The pattern that an SVG `fill` refers to, or null if it is a colour. @param {CanvasRenderingContext2D} context @param {string} fill */
export function canvasPattern(context, fill) {
  const found = PATTERNS.find(({ id }) => fill.includes(`#${id}`));
  if (!found) return null;
  const pixels = Math.round(found.size * devicePixelRatio);
  const tile = Object.assign(document.createElement("canvas"), { width: pixels, height: pixels });
  const pen = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));
  pen.scale(pixels / found.size, pixels / found.size);
  pen.fillStyle = found.ground;
  pen.fillRect(0, 0, found.size, found.size);
  pen.fillStyle = found.ink;
  pen.fill(new Path2D(found.d));
  const pattern = context.createPattern(tile, "repeat");
  pattern?.setTransform(new DOMMatrix().scale(1 / devicePixelRatio));
  return pattern;
}
