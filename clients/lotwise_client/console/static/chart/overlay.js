// Draws what changes as the planner points, selects and drags. It lies over the bars.

import { DUES_HEIGHT, shownDue } from "./backdrop.js";
import { isLate } from "./data.js";
import { box, clamp, path, px, svgNode } from "./dom.js";
import { fitted, textWidth } from "./labels.js";
import { RULER_HEIGHT, boundsOf } from "./layout.js";
import { timeLabel } from "./time.js";

/** @import { Bar, Lot, Order, Plan, Row } from "./data.js" */
/** @import { Lane, Scale } from "./layout.js" */
/**
 * @typedef {object} Ghost Where an edit would put something.
 * @property {Row} row
 * @property {number} start
 * @property {number} end
 * @property {string} text
 * @property {boolean} allowed
 * @property {Lot} [lot] Absent for a breakdown.
 */

export class Overlay {
  /** @param {Element} group @param {Plan} plan @param {Map<Row, Lane>} lanes @param {Scale} scale @param {{ top: number, bottom: number }} seen The part of the rows that is on the screen. */
  constructor(group, plan, lanes, scale, seen) {
    this.group = group;
    this.plan = plan;
    this.lanes = lanes;
    this.scale = scale;
    this.seen = seen;
    group.replaceChildren();
  }

  /** @param {Bar} bar */
  #bounds(bar) {
    return boundsOf(bar, /** @type {Lane} */ (this.lanes.get(bar.row)), this.scale);
  }

  /** @param {string} className @param {Bar[]} bars */
  outline(className, bars, margin = 0) {
    const shown = bars
      .filter((bar) => this.scale.shows(bar) && this.lanes.has(bar.row))
      .map((bar) => this.#bounds(bar));
    const d = shown
      .map(({ left, right, top, height }) => box(left - margin, right + margin, top - margin, height + 2 * margin))
      .join("");
    path(this.group, "halo", d);
    path(this.group, className, d);
  }

  /** An arrow from the prep of a bar's batch to each of its fills. @param {Bar} bar */
  links(bar) {
    const family = this.plan.familyOf(bar);
    const prep =
      family.find(({ kind, row }) => row.stage === "tank" && kind === "prep") ??
      family.find(({ kind }) => kind === "waiting");
    const fills = this.plan.lotsOf(bar).flatMap((lot) => this.plan.fillsOf(lot).slice(0, 1));
    if (!prep || !this.lanes.has(prep.row)) return;
    const from = this.#bounds(prep);
    const [x, y] = [px(prep.kind === "prep" ? from.right : from.left), px(from.top + from.height / 2)];
    const links = fills
      .filter((fill) => this.scale.has(fill.start))
      .map((fill) => {
        const to = this.#bounds(fill);
        const [edge, back] = to.top > y ? [to.top - 2, -5] : [to.top + to.height + 2, 5];
        return `M${x} ${y}H${px(to.left)}V${edge}m-3 ${back}l3 ${-back}l3 ${back}`;
      });
    path(this.group, "halo", links.join(""));
    path(this.group, "link", links.join(""));
  }

  /** A line through all rows at each order's due time. If none is in view, the first is named at the edge.
      @param {Order[]} orders @param {Element} strip Takes their names, beside their marks under the ruler. */
  dues(orders, strip) {
    const { plan, scale, seen } = this;
    /** @param {Order} order @param {string} text @param {number} x */
    const name = (order, text, x) => this.#pill(strip, text, x, RULER_HEIGHT - 1, DUES_HEIGHT, isLate(order));
    strip.replaceChildren();
    const sorted = orders.toSorted((a, b) => a.due - b.due);
    const shown = sorted.filter((order) => scale.has(shownDue(plan, order)));
    for (const order of shown.length ? [] : sorted.slice(0, 1)) {
      const text = `${fitted(order.id, 140)} due ${timeLabel(plan.data, order.due, true)}${isLate(order) ? ", late" : ""}`;
      name(order, order.due < scale.from ? `← ${text}` : `${text} →`, scale.x(order.due));
    }
    let free = 0;
    for (const order of shown) {
      const x = scale.x(shownDue(plan, order));
      path(this.group, `due-line ${isLate(order) ? "missed" : ""}`, `M${px(x)} ${seen.top}V${seen.bottom}`);
      const text = `${fitted(order.id, 140)} due${isLate(order) ? ", late" : ""}`;
      if (x >= free) free = name(order, text, x + 7) + 4;
    }
  }

  /** Marks the row that the keyboard is on. @param {Row} row */
  cursorRow(row) {
    const lane = this.lanes.get(row);
    if (lane) path(this.group, "cursor", box(2, this.scale.left - 3, lane.top + 1, lane.height - 2));
  }

  /** The handle by which a lot is resized. @param {Bar} bar */
  grip(bar) {
    const { right, top, height } = this.#bounds(bar);
    path(this.group, "grip", box(right - 3, right + 1, top + height / 4, height / 2));
  }

  /** Frames the rows that can take what is dragged, and veils the others. @param {Row[]} rows */
  targets(rows) {
    let [veil, frames, pointers] = ["", "", ""];
    for (const { row, top, height } of this.lanes.values()) {
      if (rows.includes(row)) {
        frames += box(1, this.scale.right - 1, top + 0.5, height - 1);
        pointers += `M1 ${top + height / 2 - 6}l6 6l-6 6z`;
      } else {
        veil += box(0, this.scale.right, top, height);
      }
    }
    path(this.group, "veil", veil);
    path(this.group, "target", frames);
    path(this.group, "target-pointer", pointers);
  }

  /** @param {Ghost} ghost */
  ghost({ row, start, end, text, allowed, lot }) {
    const lane = this.lanes.get(row);
    if (!lane) return;
    const { scale, plan } = this;
    const [left, right] = [scale.x(start), Math.max(scale.x(end), scale.x(start) + 3)];
    const tint = !allowed ? "refused" : lot ? `c${plan.data.products.indexOf(lot.product) % 8}` : "breakdown";
    for (const { left, right, top, height } of lot
      ? plan
          .fillsOf(lot)
          .filter((bar) => scale.shows(bar))
          .map((bar) => this.#bounds(bar))
      : []) {
      path(this.group, "veil", box(left, right, top, height));
    }
    path(this.group, "guide", `M${px(left)} ${this.seen.top}V${lane.top}`);
    path(this.group, `ghost ${tint}`, box(left, right, lane.top + 1, lane.height - 2));
    const above = lane.top - 21 >= this.seen.top;
    this.#pill(
      this.group,
      allowed ? text : `✕ ${text}`,
      left,
      above ? lane.top - 21 : lane.top + lane.height + 2,
      19,
      !allowed,
    );
  }

  /** Returns its right edge. @param {Element} parent @param {string} text @param {number} x @param {number} y @param {number} height @param {boolean} bad */
  #pill(parent, text, x, y, height, bad) {
    const width = textWidth(text) + 14;
    const left = px(clamp(x, 0, this.scale.right - width));
    svgNode(parent, "rect", { class: `pill ${bad ? "refused" : ""}`, x: left, y, width, height, rx: 4 });
    svgNode(parent, "text", { class: "pill-text", x: left + 7, y: y + height / 2 + 4 }, text);
    return left + width;
  }
}
