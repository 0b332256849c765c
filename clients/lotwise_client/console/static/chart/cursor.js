// Where the arrow keys lead: from lot to lot along a row, and from row to row at about the same time.

/** @import { Bar, Plan, Row } from "./data.js" */
/** @typedef {{ row: Row, bar: Bar | null, minute: number }} Cursor It keeps its `minute` over rows that have nothing there. */

/** One bar for each lot, batch and volume of a row, or every bar, earliest first. @param {Row} row @param {boolean} all */
function stopsOf(row, all) {
  const seen = new Set();
  const bars = row.bars.toSorted((a, b) => a.start - b.start);
  return all
    ? bars
    : bars.filter((bar) => {
        const owner = bar.lot ?? bar.batch ?? (bar.product === null ? null : bar);
        return owner && !seen.has(owner) && seen.add(owner);
      });
}

/** @param {Bar} bar @returns {Cursor} */
export function cursorOn(bar) {
  return { row: bar.row, bar, minute: bar.start };
}

/** On the lot of a row that is nearest to a minute, of those in view. @param {Row} row @param {number} minute @param {{ from: number, to: number }} view @returns {Cursor} */
function cursorNear(row, minute, { from, to }) {
  /** @param {Bar} bar */
  const distance = (bar) => Math.max(bar.start - minute, minute - bar.end + 0.01, 0);
  const shown = stopsOf(row, false).filter((bar) => bar.end > from && bar.start < to);
  return { row, minute, bar: shown.sort((a, b) => distance(a) - distance(b)).at(0) ?? null };
}

/**
 * Where a key takes the cursor, or null if it is not such a key. With Ctrl it stops at cleanings and downtime too.
 * @param {Row[]} all @param {Cursor | null} cursor @param {KeyboardEvent} event @param {{ from: number, to: number }} view
 * @param {Row[]} seen The rows on the screen.
 * @returns {Cursor | null}
 */
export function cursorAfter(all, cursor, { key, ctrlKey, metaKey }, view, seen) {
  const rows = new Map([
    ["ArrowUp", -1],
    ["ArrowDown", 1],
    ["PageUp", -seen.length],
    ["PageDown", seen.length],
  ]).get(key);
  if (!all.length || (rows === undefined && !["ArrowLeft", "ArrowRight", "Home", "End"].includes(key))) return null;
  if (!cursor) {
    const firsts = seen.filter((row) => row.stage === "line").map((row) => cursorNear(row, view.from, view));
    return firsts.find(({ bar }) => bar) ?? cursorNear(seen[0] ?? all[0], view.from, view);
  }
  const { row, bar, minute } = cursor;
  if (rows !== undefined) {
    const next = all[Math.max(0, Math.min(all.length - 1, all.indexOf(row) + rows))];
    return next === row ? cursor : cursorNear(next, minute, view);
  }
  const stops = stopsOf(row, ctrlKey || metaKey);
  const place = bar ? stops.indexOf(bar) : -1;
  const now = bar?.start ?? minute;
  let next = key === "Home" ? stops.at(0) : stops.at(-1);
  if (key === "ArrowRight") next = place >= 0 ? stops[place + 1] : stops.find((stop) => stop.start >= now);
  if (key === "ArrowLeft") next = place >= 0 ? stops[place - 1] : stops.findLast((stop) => stop.start < now);
  return next ? cursorOn(next) : cursor;
}

/** The same place in a plan that has replaced the cursor's: its lot if that is still there. @param {Plan} plan @param {Cursor} cursor @returns {Cursor | null} */
export function cursorIn(plan, { row, bar, minute }) {
  const lot = bar?.lot && plan.lots.get(bar.lot.id);
  const same = plan.rows.find(({ id, stage }) => id === row.id && stage === row.stage);
  const found = lot && (plan.barsOf(lot).find((each) => each.row === same) ?? plan.fillsOf(lot).at(0));
  if (found) return cursorOn(found);
  return same ? { row: same, bar: null, minute } : null;
}
