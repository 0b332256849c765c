// Draws what lies around the bars: the rows' names, the ruler, the grid, periods, the frozen zone and due times.

import { isLate } from "./data.js";
import { box, path, px, svgNode } from "./dom.js";
import { fitted, textWidth } from "./labels.js";
import { RULER_HEIGHT, roleWidth } from "./layout.js";
import { ticks } from "./time.js";

/** @import { Order, Plan } from "./data.js" */
/** @import { Lane, Scale } from "./layout.js" */

export const DUES_HEIGHT = 16;

/** @param {Element} parent @param {Plan} plan @param {Iterable<Lane>} lanes @param {Scale} scale */
export function drawLanes(parent, plan, lanes, { left, right }, indent = 0) {
  const room = left - indent - roleWidth(plan) - 20;
  for (const { row, top, height } of lanes) {
    path(parent, "lane", box(left, right, top, height));
    const y = top + height / 2 + 4;
    const name = fitted(row.id, (room + 1) / 1.2);
    svgNode(parent, "text", { class: `resource ${row.stage}`, x: indent, y }, name || fitted(row.id, (left - indent) / 1.3));
    if (name) svgNode(parent, "text", { class: "role", x: left - 8, y }, row.role);
  }
}

/** @param {Plan} plan @param {Scale} scale */
function ticksOf({ data }, scale) {
  const room = data.origin === null ? 52 : 68;
  const found = ticks(data, scale.from, Math.min(scale.to, data.horizon), room / scale.perMinute);
  return found.map(([minute, label]) => ({ x: Math.round(scale.x(minute)) + 0.5, label }));
}

/** @param {Element} parent @param {Plan} plan @param {Scale} scale @param {number} height */
export function drawGrid(parent, plan, scale, height) {
  path(parent, "grid", ticksOf(plan, scale).map(({ x }) => `M${x} 0V${height}`).join(""));
}

/** @param {Plan} plan @param {Scale} scale */
function periodsOf(plan, scale) {
  const shown = plan.data.periods.filter(({ start, end }) => end > scale.from && start < scale.to && end > start);
  return shown.map((period) => {
    const [left, right] = [scale.x(period.start), scale.x(period.end)];
    return { period, left, right, wide: right - left > 24 };
  });
}

/** The lines between periods and the frozen zone, which lie over the bars. @param {Element} parent @param {Plan} plan @param {Scale} scale @param {number} top @param {number} bottom */
export function drawEdges(parent, plan, scale, top, bottom) {
  const edges = periodsOf(plan, scale).filter(({ period, wide }) => wide && period.start > scale.from);
  path(parent, "edge", edges.map(({ left }) => `M${px(left - 0.5)} ${top}V${bottom}`).join(""));
  const { frozenUntil } = plan.data;
  if (frozenUntil <= Math.max(0, scale.from)) return;
  path(parent, "frozen", box(scale.x(0), scale.x(frozenUntil), top, bottom - top));
  if (scale.has(frozenUntil)) path(parent, "frozen-edge", `M${px(scale.x(frozenUntil))} ${top}V${bottom}`);
}

/** Periods and times. A period's name stays in view while any of it is. @param {Element} parent @param {Plan} plan @param {Scale} scale */
export function drawRuler(parent, plan, scale, height = RULER_HEIGHT) {
  const marks = ticksOf(plan, scale);
  path(parent, "grid", marks.map(({ x }) => `M${x} 25V${height}`).join(""));
  drawEdges(parent, plan, scale, 20, height);
  for (const { x, label } of marks) {
    if (x + textWidth(label) < scale.right) svgNode(parent, "text", { class: "tick", x: x + 4, y: 36 }, label);
  }
  const periods = periodsOf(plan, scale);
  for (const { period, left, right, wide } of periods) {
    path(parent, `band ${period.sizedOnly ? "sized" : ""}`, box(left, right + (wide ? -1 : 0.5), 0, 20));
  }
  let free = 0;
  for (const { period, left, right, wide } of periods) {
    const frozen = Math.max(period.start, scale.from, 0) < plan.data.frozenUntil ? " · frozen to the dashed line" : "";
    const full = period.sizedOnly ? `${period.id} · sized only` : period.id;
    const room = right - left - 12;
    const name = textWidth(full + frozen) < room ? full + frozen : (room > 68 && fitted(full, room)) || period.id;
    if (left >= free && left + textWidth(name) + 6 < scale.right) {
      svgNode(parent, "text", { class: "period", x: px(left + 6), y: 14 }, name);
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

/** The strip of due times under the ruler. Marks that would cover each other are drawn once. @param {Element} parent @param {Plan} plan @param {Scale} scale */
export function drawDues(parent, plan, scale) {
  svgNode(parent, "text", { class: "role", x: scale.left - 8, y: RULER_HEIGHT + 10 }, "Orders due");
  const shown = plan.data.orders.filter((order) => scale.has(shownDue(plan, order)));
  for (const late of [false, true]) {
    const places = shown.filter((order) => isLate(order) === late).map((order) => scale.x(shownDue(plan, order)));
    const apart = new Map(places.map((x) => [Math.round(x / 4), x]));
    path(parent, late ? "due-late" : "due-met", [...apart.values()].map((x) => dueMark(x, RULER_HEIGHT, late)).join(""));
  }
}

/** The orders whose marks lie at `x`, the late ones first. @param {Plan} plan @param {Scale} scale @param {number} x */
export function ordersAt(plan, scale, x) {
  const near = plan.data.orders.filter((order) => scale.has(shownDue(plan, order)) && Math.abs(scale.x(shownDue(plan, order)) - x) <= 5);
  return near.sort((a, b) => Number(isLate(b)) - Number(isLate(a)) || a.due - b.due);
}
