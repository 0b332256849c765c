// Draws what lies around the bars: the rows' names, the ruler, the grid, periods, the frozen zone and due times.

import { drawBars } from "./bars.js";
import { isLate } from "./data.js";
import { box, px } from "./dom.js";
import { fitted, textWidth } from "./labels.js";
import { RULER_HEIGHT, roleWidth } from "./layout.js";
import { ticks } from "./time.js";

/** @import { Look } from "./bars.js" */
/** @import { Order, Plan } from "./data.js" */
/** @import { Bounds, Lane, Scale } from "./layout.js" */
/** @import { Picture } from "./pictures.js" */

export const DUES_HEIGHT = 16;

/** @param {Picture} picture @param {Plan} plan @param {Iterable<Lane>} lanes @param {Scale} scale */
export function drawNames(picture, plan, lanes, { left }, indent = 0) {
  const room = left - indent - roleWidth(plan) - 20;
  for (const { row, top, height } of lanes) {
    const y = top + height / 2 + 4;
    const name = fitted(row.id, (room + 1) / 1.2);
    picture.text(`resource ${row.stage}`, indent, y, name || fitted(row.id, (left - indent) / 1.3));
    if (name) picture.text("role", left - 8, y, row.role);
  }
}

/**
 * The rows that reach into a part of the chart, with all that lies under and over their bars.
 * @param {Picture} picture @param {Plan} plan @param {Iterable<Lane>} lanes @param {Scale} scale @param {Look} look @param {Bounds} part
 */
export function drawRows(picture, plan, lanes, scale, look, { left, right, top, height }) {
  const shown = [...lanes].filter((lane) => lane.top < top + height && lane.top + lane.height > top);
  picture.boxes(
    "lane",
    shown.map((lane) => ({ left, right, top: lane.top, height: lane.height })),
  );
  drawGrid(picture, plan, scale, top, top + height);
  drawBars(picture, plan, shown, scale, look);
  drawEdges(picture, plan, scale, top, top + height);
}

/** @param {Plan} plan @param {Scale} scale */
function ticksOf({ data }, scale) {
  const room = data.origin === null ? 52 : 68;
  const found = ticks(data, scale.from, Math.min(scale.to, data.horizon), room / scale.perMinute);
  return found.map(([minute, label]) => ({ x: Math.round(scale.x(minute)) + 0.5, label }));
}

/** @param {Picture} picture @param {Plan} plan @param {Scale} scale @param {number} top @param {number} bottom */
export function drawGrid(picture, plan, scale, top, bottom) {
  picture.path(
    "grid",
    ticksOf(plan, scale)
      .map(({ x }) => `M${x} ${top}V${bottom}`)
      .join(""),
  );
}

/** @param {Plan} plan @param {Scale} scale */
function periodsOf(plan, scale) {
  const shown = plan.data.periods.filter(({ start, end }) => end > scale.from && start < scale.to && end > start);
  return shown.map((period) => {
    const [left, right] = [scale.x(period.start), scale.x(period.end)];
    return { period, left, right, wide: right - left > 24 };
  });
}

/** The lines between periods and the frozen zone, which lie over the bars. @param {Picture} picture @param {Plan} plan @param {Scale} scale @param {number} top @param {number} bottom */
export function drawEdges(picture, plan, scale, top, bottom) {
  const edges = periodsOf(plan, scale).filter(({ period, wide }) => wide && period.start > scale.from);
  picture.path("edge", edges.map(({ left }) => `M${Math.round(left) - 0.5} ${top}V${bottom}`).join(""));
  const { frozenUntil } = plan.data;
  if (frozenUntil <= Math.max(0, scale.from)) return;
  picture.path("frozen", box(scale.x(0), scale.x(frozenUntil), top, bottom - top));
  if (scale.has(frozenUntil)) picture.path("frozen-edge", `M${px(scale.x(frozenUntil))} ${top}V${bottom}`);
}

/** Periods and times. A period's name stays in view while any of it is. @param {Picture} picture @param {Plan} plan @param {Scale} scale */
export function drawRuler(picture, plan, scale, height = RULER_HEIGHT) {
  drawGrid(picture, plan, scale, 25, height);
  drawEdges(picture, plan, scale, 20, height);
  for (const { x, label } of ticksOf(plan, scale)) {
    if (x + textWidth(label) < scale.right) picture.text("tick", x + 4, 36, label);
  }
  const periods = periodsOf(plan, scale);
  for (const { period, left, right, wide } of periods) {
    picture.path(`band ${period.sizedOnly ? "sized" : ""}`, box(left, right + (wide ? -1 : 0.5), 0, 20));
  }
  let free = 0;
  for (const { period, left, right, wide } of periods) {
    const frozen = Math.max(period.start, scale.from, 0) < plan.data.frozenUntil ? " · frozen to the dashed line" : "";
    const full = period.sizedOnly ? `${period.id} · sized only` : period.id;
    const room = right - left - 12;
    const name = textWidth(full + frozen) < room ? full + frozen : (room > 68 && fitted(full, room)) || period.id;
    if (left >= free && left + textWidth(name) + 6 < scale.right) {
      picture.text("period", left + 6, 14, name);
      free = left + textWidth(name) + (wide ? 8 : 30);
    }
  }
}

/** A small triangle for an order that is on time, and a large diamond for a late one. @param {number} x @param {number} top @param {boolean} late */
export function dueMark(x, top, late) {
  return late ? `M${px(x)} ${top}l5 6l-5 6l-5 -6z` : `M${px(x - 3.5)} ${top + 4}h7l-3.5 7z`;
}

/** An overdue order is shown at the start. @param {Plan} plan @param {Order} order */
export function shownDue(plan, order) {
  return Math.min(Math.max(order.due, 0), plan.end);
}

/** The strip of due times under the ruler. Marks that would cover each other are drawn once. @param {Picture} picture @param {Plan} plan @param {Scale} scale */
export function drawDues(picture, plan, scale) {
  picture.text("role", scale.left - 8, RULER_HEIGHT + 10, "Orders due");
  const shown = plan.data.orders.filter((order) => scale.has(shownDue(plan, order)));
  for (const late of [false, true]) {
    const places = shown.filter((order) => isLate(order) === late).map((order) => scale.x(shownDue(plan, order)));
    const apart = new Map(places.map((x) => [Math.round(x / 4), x]));
    picture.path(
      late ? "due-late" : "due-met",
      [...apart.values()].map((x) => dueMark(x, RULER_HEIGHT, late)).join(""),
    );
  }
}

/** The orders whose marks lie at `x`, the late ones first. @param {Plan} plan @param {Scale} scale @param {number} x */
export function ordersAt(plan, scale, x) {
  const near = plan.data.orders.filter(
    (order) => scale.has(shownDue(plan, order)) && Math.abs(scale.x(shownDue(plan, order)) - x) <= 5,
  );
  return near.sort((a, b) => Number(isLate(b)) - Number(isLate(a)) || a.due - b.due);
}
