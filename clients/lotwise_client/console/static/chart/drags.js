// The edits that are made with the pointer: moving a lot, pulling its end, and drawing a breakdown.

import { clamp } from "./dom.js";
import { minuteUnder } from "./pointer.js";
import { breaking, joints, lineOf, moving, quantityUntil, resizing } from "./proposals.js";
import { roundTime } from "./time.js";

/** @import { Bar, Lot, Plan, Row } from "./data.js" */
/** @import { Proposal } from "./proposals.js" */
/** @import { GanttView } from "./view.js" */
/** @typedef {(event: PointerEvent) => Proposal} Gesture What a drag proposes with the pointer at some place. */

const GRIP_WIDTH = 6;
const MAGNET = 5;
const EDGE = 28;

/** The round minutes in which an edit moves at this zoom: at least so many pixels, if four hours are. @param {GanttView} view @param {number} pixels */
export function stepOf({ scale }, pixels) {
  return [1, 5, 15, 30, 60, 120].find((minutes) => minutes * scale.perMinute >= pixels) ?? 240;
}

/** Whether a bar ends its lot in view, and is wide enough to be taken by its end and by its middle. @param {GanttView} view @param {Bar} bar */
export function hasGrip({ scale }, { kind, lot, start, end }) {
  return (
    kind === "fill" &&
    lot !== null &&
    end > lot.end - 0.01 &&
    scale.has(end) &&
    scale.x(end) - scale.x(start) >= 2.5 * GRIP_WIDTH
  );
}

/** @param {GanttView} view @param {Bar} bar @param {number} x */
export function onGrip(view, bar, x) {
  return hasGrip(view, bar) && x >= view.scale.x(bar.end) - GRIP_WIDTH;
}

/** It stays on the last line that the pointer was over, and clings to its own start and to other lots.
    @param {GanttView} view @param {Plan} plan @param {Lot} lot @param {PointerEvent} down @returns {Gesture} */
export function moveGesture(view, plan, lot, down) {
  const held = minuteUnder(view, down) - lot.start;
  let row = lineOf(plan, lot);
  return (event) => {
    const over = view.spotAt(event).lane?.row;
    if (over?.stage === "line") row = over;
    const minute = minuteUnder(view, event) - held;
    const near = [lot.start, ...joints(row, lot)].filter(
      (joint) => Math.abs(joint - minute) * view.scale.perMinute < MAGNET,
    );
    const joint =
      near[0] === lot.start ? lot.start : near.sort((a, b) => Math.abs(a - minute) - Math.abs(b - minute)).at(0);
    return moving(plan, lot, row, joint ?? roundTime(plan.data, minute, stepOf(view, 2)));
  };
}

/** @param {GanttView} view @param {Plan} plan @param {Lot} lot @param {PointerEvent} down @returns {Gesture} */
export function resizeGesture(view, plan, lot, down) {
  const held = minuteUnder(view, down) - lot.end;
  return (event) =>
    resizing(plan, lot, quantityUntil(plan, lot, minuteUnder(view, event) - held, 2 / view.scale.perMinute));
}

/** @param {GanttView} view @param {Plan} plan @param {Row} row @param {PointerEvent} down @returns {Gesture} */
export function breakdownGesture(view, plan, row, down) {
  /** @param {PointerEvent} event */
  const timeOf = (event) => roundTime(plan.data, minuteUnder(view, event), stepOf(view, 3));
  const first = timeOf(down);
  return (event) => breaking(plan, row, first, timeOf(event));
}

/**
 * Moves the view while the pointer is at its edge, the faster the further out, and says whether it moved.
 * A lot that is picked up at an edge scrolls only once it is pulled towards it.
 * @param {GanttView} view @param {PointerEvent} down @param {PointerEvent} event @param {boolean} rowsToo
 */
export function autoScroll({ frame, head, axis, scale }, down, event, rowsToo) {
  const { left, bottom } = frame.getBoundingClientRect();
  /** @param {number} at @param {number} began @param {number} low @param {number} high */
  const push = (at, began, low, high) =>
    clamp(
      (Math.min(0, at - Math.min(low + EDGE, began - 12)) + Math.max(0, at - Math.max(high - EDGE, began + 12))) / 3,
      -24,
      24,
    );
  const [from, top] = [axis.from, frame.scrollTop];
  const across = push(event.clientX, down.clientX, left + scale.left, left + scale.right);
  if (across && axis.zoomed) axis.pan(across / scale.perMinute);
  if (rowsToo)
    frame.scrollTop += Math.round(push(event.clientY, down.clientY, head.getBoundingClientRect().bottom, bottom));
  return axis.from !== from || frame.scrollTop !== top;
}
