// Where the arrow keys take a lot that has been picked up.

import { stepOf } from "./drags.js";
import { joints, moving } from "./proposals.js";
import { roundTime } from "./time.js";

/** @import { Lot, Plan } from "./data.js" */
/** @import { Proposal } from "./proposals.js" */
/** @import { GanttView } from "./view.js" */

/**
 * Left and right go in round steps that suit the zoom, or with Shift to the next lot's start or end. Up and down go
 * through the lines that can take it. Null for any other key.
 * @param {GanttView} view @param {Plan} plan @param {Lot} lot @param {Proposal} now @param {KeyboardEvent} event
 */
export function carried(view, plan, lot, { row, start }, { key, shiftKey }) {
  if (key === "ArrowUp" || key === "ArrowDown") {
    const lines = plan.linesFor(lot);
    return moving(plan, lot, lines[lines.indexOf(row) + (key === "ArrowUp" ? -1 : 1)] ?? row, start);
  }
  if (key !== "ArrowLeft" && key !== "ArrowRight") return null;
  const later = key === "ArrowRight";
  if (shiftKey) {
    const all = joints(row, lot);
    return moving(
      plan,
      lot,
      row,
      (later ? all.find((joint) => joint > start + 0.5) : all.findLast((joint) => joint < start - 0.5)) ?? start,
    );
  }
  const step = stepOf(view, 8);
  return moving(plan, lot, row, roundTime(plan.data, start + (later ? 0.51 : -0.51) * step, step));
}
