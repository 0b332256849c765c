// An edit while it is being made: its ghost, and the `Edit` that it becomes. The server times it; ends here are estimates.

import { clamp } from "./dom.js";
import { counted, figure } from "./labels.js";
import { durationLabel, timeLabel } from "./time.js";
import { spanLabel } from "./words.js";

/** @import { Edit, Lot, Plan, Row } from "./data.js" */
/** @typedef {import("./overlay.js").Ghost & { edit: Edit | null }} Proposal Without an `edit`, it would change nothing. */

/** The stretches in which a fill on this row stops, earliest first. @param {Row} row */
function stopsOf(row) {
  const stops = row.pauses ? row.bars.filter(({ kind }) => kind === "closed" || kind === "downtime") : [];
  return stops.sort((a, b) => a.start - b.start);
}

/** @param {Row} row @param {number} start @param {number} end */
function workingMinutes(row, start, end) {
  return stopsOf(row).reduce(
    (left, stop) => left - Math.max(0, Math.min(end, stop.end) - Math.max(start, stop.start)),
    end - start,
  );
}

/** When a row has worked so many minutes since `start`. @param {Row} row @param {number} start @param {number} minutes */
function afterWorking(row, start, minutes) {
  let end = start + minutes;
  for (const stop of stopsOf(row))
    if (stop.end > start && stop.start < end - 0.01) end += stop.end - Math.max(stop.start, start);
  return end;
}

/** The row that a lot is filled on. Only for lots that the chart shows. @param {Plan} plan @param {Lot} lot */
export function lineOf(plan, lot) {
  return plan.fillsOf(lot)[0].row;
}

/** The starts at which a lot would follow another on a line, or open a shift there, earliest first. @param {Row} row @param {Lot} lot */
export function joints(row, lot) {
  const others = row.bars.filter((bar) => bar.lot !== lot);
  const starts = others.flatMap((bar) =>
    bar.kind === "fill"
      ? [bar.lot?.start ?? bar.start, bar.lot?.end ?? bar.end]
      : bar.kind === "closed" || bar.kind === "downtime"
        ? [bar.end]
        : [],
  );
  return starts.sort((a, b) => a - b);
}

/** @param {Plan} plan @param {Lot} lot @param {Row} row @param {number} wanted The start of its fill. @returns {Proposal} */
export function moving(plan, lot, row, wanted) {
  const { data } = plan;
  const speeds = new Map(plan.choicesOf(lot).speeds);
  const own = speeds.get(lot.line) ?? 1;
  const minutes = (workingMinutes(lineOf(plan, lot), lot.start, lot.end) * own) / (speeds.get(row.id) ?? own);
  const timed = data.periods.findLast((period) => !period.sizedOnly)?.end ?? data.horizon;
  const start = wanted === lot.start ? wanted : clamp(wanted, 0, timed - minutes);
  const ghost = { row, lot, start, end: afterWorking(row, start, minutes) };
  if (!plan.linesFor(lot).includes(row))
    return { ...ghost, edit: null, allowed: false, text: `${row.id} cannot make ${lot.product}` };
  if (start < data.frozenUntil && start !== lot.start)
    return { ...ghost, edit: null, allowed: false, text: `Frozen until ${timeLabel(data, data.frozenUntil)}` };
  const shift = start - lot.start;
  const stays = Math.abs(shift) < 0.01;
  const text = `${row.id}, ${timeLabel(data, start)}${stays ? "" : ` (${durationLabel(Math.abs(shift))} ${shift < 0 ? "earlier" : "later"})`}`;
  return {
    ...ghost,
    text,
    allowed: true,
    edit: stays && row.id === lot.line ? null : { move: { lot: lot.id, line: row.id, start } },
  };
}

/** @param {Plan} plan @param {Lot} lot @param {number} quantity @returns {Proposal} */
export function resizing(plan, lot, quantity) {
  const row = lineOf(plan, lot);
  const end = afterWorking(row, lot.start, (workingMinutes(row, lot.start, lot.end) * quantity) / lot.quantity);
  const change = quantity - lot.quantity;
  const text = `${counted(quantity, "unit")}${change ? ` (${change > 0 ? "+" : "−"}${figure(Math.abs(change))})` : ""}, until ${timeLabel(plan.data, end)}`;
  return {
    row,
    lot,
    start: lot.start,
    end,
    text,
    allowed: true,
    edit: change ? { resize: { lot: lot.id, quantity } } : null,
  };
}

/** The round quantity with which a lot would end at about this minute, give or take `blur` minutes. @param {Plan} plan @param {Lot} lot @param {number} end @param {number} blur */
export function quantityUntil(plan, lot, end, blur) {
  if (Math.abs(end - lot.end) < blur) return lot.quantity;
  const row = lineOf(plan, lot);
  const perMinute = lot.quantity / workingMinutes(row, lot.start, lot.end);
  const round = 10 ** Math.round(Math.log10(perMinute * blur));
  const least = plan.choicesOf(lot).step || 0.01;
  const step = least * Math.max(1, Math.round(round / least));
  return Number((step * Math.max(1, Math.round((perMinute * workingMinutes(row, lot.start, end)) / step))).toFixed(6));
}

/** @param {Plan} plan @param {Row} row @param {number} one @param {number} other Its two ends, in any order. @returns {Proposal} */
export function breaking(plan, row, one, other) {
  const [start, end] = [Math.min(one, other), Math.max(one, other)].map((minute) =>
    clamp(minute, 0, plan.data.horizon),
  );
  const text = `${row.id} down ${spanLabel(plan, start, end)}`;
  return {
    row,
    start,
    end,
    text,
    allowed: true,
    edit: end > start ? { breakdown: { resource: row.id, start, end } } : null,
  };
}
