// The hatchings that tell cleanings and downtime apart without colour. chart.css refers to them by id.

import { box, svgNode } from "./dom.js";

// Stripes are upright tiles that are turned. Slanted ones within a tile make a PDF several times as large.
const PATTERNS = [
  { id: "chart-changeover", size: 5, turn: 45, ground: "#fff", ink: "#27303d", d: "M0 0h3v5H0z" },
  { id: "chart-periodic", size: 4, turn: 0, ground: "#fff", ink: "#27303d", d: "M1 2a1 1 0 0 0 2 0a1 1 0 0 0 -2 0" },
  { id: "chart-downtime", size: 7, turn: -45, ground: "#d5dae1", ink: "#8994a3", d: "M0 0h1.4v7H0z" },
];

/** Once for a page. They lie outside every chart, as those of a hidden one would not paint. */
export function addPatterns() {
  if (document.getElementById(PATTERNS[0].id)) return;
  const holder = svgNode(document.body, "svg", { class: "chart-patterns", "aria-hidden": "true" });
  for (const { id, size, turn, ground, ink, d } of PATTERNS) {
    const pattern = svgNode(holder, "pattern", {
      id,
      width: size,
      height: size,
      patternUnits: "userSpaceOnUse",
      patternTransform: `rotate(${turn})`,
    });
    svgNode(pattern, "path", { d: box(0, size, 0, size), fill: ground });
    svgNode(pattern, "path", { d, fill: ink });
  }
}

/** The pattern that an SVG `fill` refers to, or null if it is a colour. @param {CanvasRenderingContext2D} context @param {string} fill */
export function canvasPattern(context, fill) {
  const found = PATTERNS.find(({ id }) => fill.includes(`#${id}`));
  if (!found) return null;
  // A canvas is quickest with a tile of whole pixels that is not turned.
  const { size, turn, ground, ink, d } = found;
  const side = turn ? size * Math.SQRT2 : size;
  const pixels = Math.round(side * devicePixelRatio);
  const tile = Object.assign(document.createElement("canvas"), { width: pixels, height: pixels });
  const pen = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));
  const [shapes, around] = [new Path2D(), [-size, 0, size]];
  for (const x of around)
    for (const y of around)
      shapes.addPath(
        new Path2D(d),
        new DOMMatrix()
          .scale(pixels / side)
          .rotate(turn)
          .translate(x, y),
      );
  pen.fillStyle = ground;
  pen.fillRect(0, 0, pixels, pixels);
  pen.fillStyle = ink;
  pen.fill(shapes);
  const pattern = context.createPattern(tile, "repeat");
  pattern?.setTransform(new DOMMatrix().scale(1 / devicePixelRatio));
  return pattern;
}
