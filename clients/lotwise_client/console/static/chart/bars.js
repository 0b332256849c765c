// Draws the bars of some rows, with their labels and the signs of their lots.

import { addTo } from "./data.js";
import { px } from "./dom.js";
import { labelFor, lettersOf } from "./labels.js";
import { boundsOf } from "./layout.js";

/** @import { Bar, Lot, Plan } from "./data.js" */
/** @import { Bounds, Lane, Scale } from "./layout.js" */
/** @import { Picture } from "./pictures.js" */
/**
 * @typedef {object} Look
 * @property {((bar: Bar) => boolean) | null} forward The bars that a filter brings forward. The others are dimmed.
 * @property {Map<string, Lot | undefined>} moved The lots that the last edit changed, by id, as they were before it.
 *
 * @typedef {Bounds & { bar: Bar, tint: string, parted: boolean }} Block Bars that touch and look alike. `tint` holds their
 *   classes. A label over several gets an outline, which hides the seams between them.
 */

const LAYERS = [
  "closed",
  "downtime",
  "volume",
  "prep",
  "waiting",
  "feeding",
  "paused",
  "fill",
  "crew",
  "busy",
  "mark",
  "seam",
  "startup",
  "changeover",
  "periodic",
  "moved",
  "overdue",
  "lock",
  "fault",
  "flag",
];
const LABELLED = new Set(["fill", "volume", "prep", "feeding", "crew"]);
const LOCK_WIDTH = 11;

/** @param {number} left @param {number} top */
export function padlock(left, top) {
  return `M${px(left)} ${top + 4}h1v-1a3 3 0 0 1 6 0v1h1v6h-8zm2.5 0h3v-1a1.5 1.5 0 0 0 -3 0z`;
}

/** The corner that marks a late lot. @param {number} right @param {number} top @param {number} size */
export function lateCorner(right, top, size) {
  return `M${px(right)} ${top}v${size}l${-size} ${-size}z`;
}

/** @param {Picture} picture @param {Plan} plan @param {Lane[]} lanes @param {Scale} scale @param {Look} look */
export function drawBars(picture, plan, lanes, scale, look) {
  const layers = new Layers();
  const rows = lanes.map((lane) => addRow(layers, plan, lane, scale, look));
  layers.draw(picture);
  const labels = rows.flatMap(runsOf).flatMap((run) => labelOf(plan, run) ?? []);
  // One size after the other, as a canvas is slow to change its font.
  for (const small of [false, true]) for (const label of labels) if (label.small === small) drawLabel(picture, label);
}

/** Returns its blocks. @param {Layers} layers @param {Plan} plan @param {Lane} lane @param {Scale} scale @param {Look} look */
function addRow(layers, plan, lane, scale, look) {
  /** @type {Block[]} */
  const blocks = [];
  for (const bar of lane.row.bars) {
    if (!scale.shows(bar)) continue;
    const bounds = boundsOf(bar, lane, scale);
    const dim = look.forward && bar.kind !== "closed" && bar.kind !== "downtime" && !look.forward(bar) ? "dim" : "";
    const tint = bar.product === null ? dim : `c${bar.product % 8} ${dim}`;
    if (bar.lot) addSigns(layers, plan, bar, bar.lot, bounds, look, dim);
    // Lots of one product that touch form a block with one label, parted by seams where there is room.
    const last = blocks.at(-1);
    if (bar.kind === "fill" && last && alike(last, bar, tint) && bounds.left - last.right < 0.7) {
      if (bounds.right - bounds.left > 3.5) layers.add("seam", tint, { ...bounds, right: bounds.left + 1 });
      last.right = Math.max(last.right, bounds.right);
      last.parted = true;
    } else {
      blocks.push({
        left: bounds.left,
        right: bounds.right,
        top: bounds.top,
        height: bounds.height,
        bar,
        tint,
        parted: false,
      });
    }
  }
  for (const block of blocks) addBlock(layers, block);
  return blocks;
}

/** Gathers shapes, to draw all of one kind and colour at once, and the kinds in their order. A PDF holds an image for each hatched path. */
class Layers {
  /** By layer and by tint: boxes, or parts of a path. @type {Map<string, Map<string, (Bounds | string)[]>>} */
  #shapes = new Map(LAYERS.map((layer) => [layer, new Map()]));

  /** @param {string} layer @param {string} tint @param {Bounds | string} shape */
  add(layer, tint, shape) {
    const tints = this.#shapes.get(layer);
    if (tints) addTo(tints, tint, shape);
  }

  /** @param {Picture} picture */
  draw(picture) {
    for (const [layer, tints] of this.#shapes) {
      for (const [tint, shapes] of tints) {
        if (typeof shapes[0] === "string") picture.path(`${layer} ${tint}`, shapes.join(""));
        else picture.boxes(`${layer} ${tint}`, /** @type {Bounds[]} */ (shapes));
      }
    }
  }
}

/** @param {Block} block @param {Bar} bar @param {string} tint */
function alike(block, bar, tint) {
  const other = block.bar;
  return other.kind === bar.kind && other.product === bar.product && other.batch === bar.batch && block.tint === tint;
}

/**
 * Each state of a lot has a shape of its own, so that none rests on colour.
 * @param {Layers} layers @param {Plan} plan @param {Bar} bar @param {Lot} lot @param {Bounds} bounds @param {Look} look @param {string} dim
 */
function addSigns(layers, plan, bar, lot, { left, right, top, height }, look, dim) {
  if (lot.faults.length && (bar.kind === "fill" || bar.kind === "prep")) {
    layers.add("fault", "", { left, right, top, height });
    layers.add("flag", "", `M${px((left + right) / 2 - 6)} ${top - 3}h12l-6 10z`);
  }
  if (bar.kind !== "fill") return;
  if (look.moved.has(lot.id))
    layers.add("moved", dim, `M${px(left)} ${top + height + 1.5}H${px(Math.max(right, left + 2))}`);
  if (plan.late.has(lot) && bar.end > lot.end - 0.01)
    layers.add("overdue", dim, lateCorner(right, top, right - left > 16 ? 11 : 7));
  if (lot.hold === "locked" || (lot.hold && right - left > LOCK_WIDTH)) {
    layers.add("lock", dim, padlock(Math.min(left + 2, (left + right) / 2 - 4), top + height - 11));
  }
}

/** Past eight products, the colours repeat with a stripe below, above or both. @param {Layers} layers @param {Block} block */
function addBlock(layers, block) {
  const {
    bar: { kind, product },
    tint,
    left,
    right,
    top,
    height,
  } = block;
  layers.add(kind, tint, block);
  const marks = kind === "fill" || kind === "volume" ? Math.floor((product ?? 0) / 8) % 4 : 0;
  if (marks & 1) layers.add("mark", tint, { left, right, top: top + height - 4, height: 4 });
  if (marks & 2) layers.add("mark", tint, { left, right, top, height: 4 });
}

/** Where the line pauses briefly between lots, one label still spans them. The blocks are widened to that. @param {Block[]} blocks */
function runsOf(blocks) {
  /** @type {Block[]} */
  const runs = [];
  for (const block of blocks) {
    if (!LABELLED.has(block.bar.kind)) continue;
    const last = runs.at(-1);
    const continues = last && alike(last, block.bar, block.tint) && last.top === block.top;
    if (continues && block.left >= last.left && block.left - last.right < 2.5) {
      last.right = Math.max(last.right, block.right);
      last.parted = true;
    } else {
      runs.push(block);
    }
  }
  return runs;
}

/** A prep for several lots bears its recipe, and all else its product. @param {Plan} plan @param {Block} run */
function labelOf(plan, { bar: { kind, product, batch, lot }, tint, parted, left, right, top, height }) {
  if (product === null) return null;
  if (kind === "fill" && lot?.hold) left += LOCK_WIDTH;
  const label = labelFor(batch?.recipe ?? plan.data.products[product], lettersOf(product), right - left, height);
  if (!label) return null;
  const style = `run ${tint} ${label.small ? "small" : ""} ${parted ? "parted" : ""} ${kind === "volume" || kind === "prep" || kind === "crew" ? "pale" : ""}`;
  return {
    lines: label.lines,
    upright: label.upright,
    small: label.small,
    style,
    x: (left + right) / 2,
    middle: top + height / 2,
  };
}

/** @param {Picture} picture @param {NonNullable<ReturnType<typeof labelOf>>} label */
function drawLabel(picture, { lines, upright, small, style, x, middle }) {
  lines.forEach((line, place) => {
    const y = middle + (small ? 9 : 11) * (0.36 + place - (lines.length - 1) / 2);
    picture.text(style, x, y, line, upright ? middle : undefined);
  });
}
