// Where rows, minutes and bars lie, in pixels.

import { clamp } from "./dom.js";
import { textWidth } from "./labels.js";

/** @import { Bar, Plan, Row } from "./data.js" */
/** @typedef {{ row: Row, top: number, height: number }} Lane */
/** @typedef {{ left: number, right: number, top: number, height: number }} Bounds */

export const RULER_HEIGHT = 42;
export const GROUP_GAP = 9;

/** A stretch of time laid between the names at the `left` and the chart's `right` edge. */
export class Scale {
  /** @param {{ from: number, to: number }} stretch @param {number} left @param {number} right */
  constructor({ from, to }, left, right) {
    this.from = from;
    this.to = to;
    this.left = left;
    this.right = right;
    this.perMinute = Math.max(right - left, 1) / (to - from);
  }

  /** What lies out of view is held at the edge. @param {number} minute */
  x(minute) {
    return this.left + (clamp(minute, this.from, this.to) - this.from) * this.perMinute;
  }

  /** @param {number} x */
  minuteAt(x) {
    return this.from + (x - this.left) / this.perMinute;
  }

  /** @param {{ start: number, end: number }} span */
  shows({ start, end }) {
    return end >= this.from && start < this.to;
  }

  /** @param {number} minute */
  has(minute) {
    return minute >= this.from && minute <= this.to;
  }
}

/** A plant with few rows gets taller ones. @param {Plan} plan @param {Row} row */
export function rowHeight(plan, row) {
  const roomy = plan.rows.length <= 6;
  return row.stage === "line" ? (roomy ? 46 : 32) : Math.max(roomy ? 28 : 20, 6 + 12 * row.tracks);
}

/** Stacks groups of rows from 0 down. `tall` stretches them. @param {Plan} plan @param {Row[][]} groups */
export function layOut(plan, groups, tall = 1) {
  /** @type {Map<Row, Lane>} */
  const lanes = new Map();
  let top = 0;
  for (const group of groups) {
    for (const row of group) {
      const height = Math.floor(rowHeight(plan, row) * (row.stage === "line" ? tall : Math.min(tall, 1.4)));
      lanes.set(row, { row, top, height });
      top += height;
    }
    top += GROUP_GAP;
  }
  return { lanes, height: Math.max(0, top - GROUP_GAP) };
}

/** @param {Plan} plan */
export function roleWidth(plan) {
  return Math.max(0, ...plan.rows.map((row) => textWidth(row.role)));
}

/** The width of the rows' names in a chart of this width. @param {Plan} plan @param {number} width */
export function namesWidth(plan, width) {
  return Math.round(
    Math.min(width / 4, 22 + roleWidth(plan) + Math.max(0, ...plan.rows.map((row) => 1.2 * textWidth(row.id)))),
  );
}

/** The shortest bar stays visible. @param {Bar} bar @param {Lane} lane @param {Scale} scale @returns {Bounds} */
export function boundsOf({ kind, start, end, track }, { row, top, height }, scale) {
  const left = scale.x(start);
  const inset =
    kind === "closed" || kind === "downtime" ? 0 : kind === "waiting" || kind === "paused" ? height / 2 - 1.5 : 3;
  const room = (height - 2 * inset) / (track === null ? 1 : row.tracks);
  return { left, right: Math.max(scale.x(end), left + 0.6), top: top + inset + room * (track ?? 0), height: room };
}

/** The bar at a point of a lane, or the nearest within three pixels. @param {Lane} lane @param {Scale} scale @param {number} x @param {number} y */
export function barAt(lane, scale, x, y) {
  /** @type {Bar | null} */
  let best = null;
  let nearest = 3;
  for (const bar of x < scale.left ? [] : lane.row.bars) {
    if (!scale.shows(bar)) continue;
    const { left, right, top, height } = boundsOf(bar, lane, scale);
    const beside = bar.track !== null && lane.row.tracks > 1 && (y < top || y > top + height);
    // Work just beside the pointer is more likely meant than the idle time under it.
    const idle = bar.kind === "closed" || bar.kind === "downtime";
    const distance = Math.max(left - x, x - right, beside || idle ? 2 : 0);
    if (distance <= nearest) [best, nearest] = [bar, distance];
  }
  return best;
}
