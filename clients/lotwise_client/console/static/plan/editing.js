// Edits, undo and redo, and what the planner is told of each.

import { apiError } from "../api/http.js";
import { count, sentence } from "../ui/words.js";
import { changeSince } from "./outcome.js";

/** @import { EditResult, View } from "../api/types.js" */
/** @import { OpenPlan } from "./open_plan.js" */

/**
 * Makes an edit and says what came of it. Returns the refusal, if there is one; throws if the call fails.
 * @param {OpenPlan} open
 * @param {object} edit An `Edit` of edits.proto.
 */
export async function applyEdit(open, edit) {
  const { answer, before } = await open.change("edit", { edit });
  /** @type {EditResult} */
  const { refusal, notes = [], removed_lots: removed } = answer.edit ?? {};
  if (refusal) return refusal;
  const [title = sentence(open.plan.undo ?? "Done"), ...rest] = notes;
  const kind = removed && !("delete" in edit) ? "notice" : "done";
  open.say({ kind, title, text: rest.join(" "), ...changeSince(before, open.view) });
  return undefined;
}

/** An edit that was made in the chart. @param {OpenPlan} open @param {object} edit @param {(lots: string[]) => void} reveal */
export async function editInChart(open, edit, reveal) {
  const seen = open.view;
  const again = (more = {}) => open.free && !open.saving && editInChart(open, { ...edit, ...more }, reveal);
  try {
    const refusal = await applyEdit(open, edit);
    if (!refusal) return;
    const { rule, message = "", lots = [], lacks_room: lacksRoom } = refusal;
    const which = lots.length > 1 ? count(lots.length, "lot") : `lot ${lots[0]}`;
    const offers = lots.length ? [{ label: `Show ${which}`, action: () => reveal(lots) }] : [];
    if (lacksRoom) offers.push({ label: `Do it, and take out ${which}`, action: () => again({ give_up_lots: true }) });
    const title = `${lacksRoom ? "No room for that" : "Not possible"}. The plan is unchanged.`;
    open.say({ kind: "refused", title, rule, text: sentence(message), offers });
  } catch (error) {
    const holds = apiError(error).reason === "PLAN_CHANGED" && meansTheSame(edit, seen, open.view);
    sayFailure(
      open,
      error,
      holds ? [{ label: "Make my change on this version", action: () => again({ give_up_lots: undefined }) }] : [],
    );
  }
}

/** A new plan numbers its lots anew, so an edit holds for it only if its lot is as it was. @param {object} edit @param {...View} views */
function meansTheSame(edit, ...views) {
  const id = Object.values(edit)[0].lot;
  const [old, now] = views.map((view) => view.display.chart.lots.find((lot) => lot.id === id));
  return id === undefined || (old?.product === now?.product && old?.quantity === now?.quantity);
}

/** @param {OpenPlan} open @param {"undo" | "redo"} way */
export async function step(open, way) {
  if (!open.free || !(open.plan[way] || open.saving)) return;
  try {
    const { before } = await open.change(way);
    const title = sentence(`${way === "undo" ? "Undone" : "Redone"}: ${before.plan[way]}`);
    open.say({ kind: "done", title, ...changeSince(before, open.view) });
  } catch (error) {
    if (!apiError(error).reason.startsWith("NOTHING_TO_")) sayFailure(open, error);
  }
}

/** Says that a change was not stored. @param {OpenPlan} open @param {unknown} error @param {import("./outcome.js").Outcome["offers"]} [offers] */
export function sayFailure(open, error, offers) {
  const { reason, message } = apiError(error);
  if (reason === "OVERTAKEN") return;
  if (reason !== "NO_ANSWER")
    return open.say({ kind: "failed", title: "Your change was not made.", text: sentence(message), offers });
  open.say({
    kind: "failed",
    title: "Your last change may not be saved.",
    text: "The server did not answer it. The chart shows the plan as last confirmed.",
  });
}
