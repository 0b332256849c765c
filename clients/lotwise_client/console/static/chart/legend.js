// What the chart's colours, patterns and shapes mean.

import { dueMark } from "./backdrop.js";
import { lateCorner, padlock } from "./bars.js";
import { box, htmlNode, path, svgNode } from "./dom.js";
import { lettersOf } from "./labels.js";
import { KIND_NAMES } from "./words.js";

/** @import { Plan } from "./data.js" */

const SAMPLE = box(0.5, 21.5, 0.5, 11);

/** A product's colour, stripes and letters. @param {number} place Its place among the plant's products. */
export function swatch(place) {
  const node = htmlNode(null, "i", `swatch c${place % 8} m${Math.floor(place / 8) % 4}`);
  node.dataset.letters = lettersOf(place);
  node.ariaHidden = "true";
  return node;
}

/**
 * The kinds of bars and the signs that these plans have.
 * @param {Plan[]} plans @param {"paper" | "screen" | "editor"} medium Paper has no due times, and only an editor moves lots.
 */
export function legendOf(plans, medium) {
  const list = htmlNode(null, "ul", "chart-legend");
  /** @param {string} text @param {...[string, string]} shapes Each a class and a path. */
  const add = (text, ...shapes) => {
    const item = htmlNode(list, "li");
    const key = svgNode(item, "svg", { viewBox: "0 0 22 12", "aria-hidden": "true" });
    for (const [className, d] of shapes) path(key, className, d);
    item.append(text);
  };
  const kinds = new Set(plans.flatMap((plan) => plan.rows.flatMap((row) => row.bars.map((bar) => String(bar.kind)))));
  for (const [kind, name] of Object.entries(KIND_NAMES)) {
    const text = kind === "volume" ? `${name}: a share of the period, not a time` : name;
    if (kinds.has(kind)) add(text, [kind, kind === "waiting" || kind === "paused" ? box(0, 22, 4.5, 3) : SAMPLE]);
  }
  const lots = plans.flatMap((plan) => plan.data.lots);
  if (plans.some((plan) => plan.data.frozenUntil > 0))
    add("Frozen zone", ["frozen", SAMPLE], ["frozen-edge", "M21 0v12"]);
  if (medium === "editor" || lots.some((lot) => lot.hold)) add("Locked", ["prep", SAMPLE], ["lock", padlock(7, 1)]);
  if (plans.some((plan) => plan.late.size))
    add("Late for an order", ["prep", SAMPLE], ["overdue", lateCorner(21.5, 0.5, 9)]);
  if (medium === "editor") add("Changed by the last edit", ["prep", box(0.5, 21.5, 0.5, 8)], ["moved", "M0 10.5h22"]);
  if (medium !== "paper" && plans.some((plan) => plan.data.orders.length)) {
    add("Order on time", ["due-met", dueMark(11, -1, false)]);
    add("Order late", ["due-late", dueMark(11, 0, true)]);
  }
  if (lots.some((lot) => lot.faults.length)) add("Breaks a rule", ["fault", box(1, 21, 1, 10)]);
  htmlNode(list, "li", "", "Letters on a bar stand for the product");
  return list;
}
