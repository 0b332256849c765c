// What the tooltip shows of a bar or an order, and a screen reader says.

import { isLate } from "./data.js";
import { counted, figure, listing } from "./labels.js";
import { durationLabel, timeLabel } from "./time.js";

/** @import { Look } from "./bars.js" */
/** @import { Bar, Kind, Lot, Order, Plan } from "./data.js" */
/** @typedef {{ lines: string[], warnings: string[] }} Account The first line is the title. */

/** In the legend's order. @type {Record<Kind, string>} */
export const KIND_NAMES = {
  prep: "Prep",
  waiting: "Waiting in the tank",
  feeding: "Feeding the line",
  fill: "Filling",
  paused: "Paused",
  crew: "Working on a fill",
  busy: "Busy at the start",
  startup: "Startup",
  changeover: "Changeover",
  periodic: "Periodic cleaning",
  closed: "Outside shifts",
  downtime: "Downtime",
  volume: "Sized only",
};
const HOLDS = { locked: "Locked", frozen: "In the frozen zone: it cannot be changed" };
const MOST_ORDERS = 4;

/** @param {Plan} plan @param {number} start @param {number} end */
export function spanLabel({ data }, start, end) {
  return `${timeLabel(data, start)} to ${timeLabel(data, end)} (${durationLabel(end - start)})`;
}

/** @param {Plan} plan @param {Bar} bar @param {Look} look @returns {Account} */
export function accountOfBar(plan, bar, look) {
  const { lot, row } = bar;
  const batch = plan.batchOf(bar);
  const product = lot?.product ?? batch?.recipe ?? (bar.product === null ? undefined : plan.data.products[bar.product]);
  const orders = lot ? plan.ordersOf(lot) : [];
  const lines = [
    `${KIND_NAMES[bar.kind]}${product === undefined ? "" : ` · ${product}`}`,
    bar.kind !== "volume" && spanLabel(plan, bar.start, bar.end),
    lot && `${counted(lot.quantity, "unit")}${lot.size === lot.quantity ? "" : `, size ${figure(lot.size)}`}`,
    lot ? `Lot ${lot.id} · ${lot.tank ? `${lot.tank} → ` : ""}${lot.line} · ${lot.period}` : `${row.role} ${row.id}`,
    batch?.about,
    orders.length > 0 && `For ${listing(orders.map((order) => order.label))}`,
    bar.note,
    lot?.hold && HOLDS[lot.hold],
    lot && look.moved.has(lot.id) && changeOf(plan, lot, look.moved.get(lot.id)),
  ];
  const missed =
    lot && plan.late.has(lot)
      ? orders.filter((order) => isLate(order) && lot.end > order.due).slice(0, MOST_ORDERS)
      : [];
  return {
    lines: lines.flatMap((line) => line || []),
    warnings: [
      ...missed.map((order) => `Late for ${order.id}, due ${timeLabel(plan.data, order.due, true)}`),
      ...(lot?.faults ?? []),
    ],
  };
}

/** @param {Plan} plan @param {Lot} lot @param {Lot | undefined} before */
function changeOf(plan, lot, before) {
  if (!before) return "Just added";
  const was = [
    before.quantity !== lot.quantity && counted(before.quantity, "unit"),
    before.line !== lot.line && `on ${before.line}`,
    before.tank !== lot.tank && before.tank && `from ${before.tank}`,
    Math.abs(before.start - lot.start) > 0.01 && `at ${timeLabel(plan.data, before.start)}`,
  ].filter(Boolean);
  return was.length ? `Just changed: it was ${was.join(" ")}` : "Just changed";
}

/** @param {Plan} plan @param {Order[]} orders @returns {Account} */
export function accountOfOrders(plan, orders) {
  /** @param {Order} order */
  const about = (order) =>
    `${order.label}: ${figure(order.quantity)} of ${order.product}, due ${timeLabel(plan.data, order.due, true)}`;
  const shown = orders.slice(0, MOST_ORDERS);
  const late = orders.filter(isLate).length;
  const title = `${counted(orders.length, "order")} due${late ? `, ${late} late` : ", on time"}`;
  return {
    lines: [
      orders.length > shown.length ? `${title}; the first ${shown.length}:` : title,
      ...shown.filter((order) => !isLate(order)).map(about),
    ],
    warnings: shown
      .filter(isLate)
      .map(
        (order) =>
          `${about(order)}; ${order.unserved ? `${counted(order.unserved, "unit")} not made` : `${durationLabel(order.late)} late`}`,
      ),
  };
}

/** @param {Account} account */
export function spoken({ lines, warnings }) {
  return [...lines, ...warnings].join(". ").replaceAll(" · ", ", ").replaceAll(" → ", " to ");
}
