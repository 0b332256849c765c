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
  const { refusal, notes = [] } = answer.edit ?? {};
  if (refusal) return refusal;
  const [title = sentence(open.plan.undo ?? "Done"), ...rest] = notes;
  open.say({ kind: "done", title, text: rest.join(" "), ...changeSince(before, open.view) });
  return undefined;
}

/** An edit that was made in the chart. @param {OpenPlan} open @param {object} edit @param {(lots: string[]) => void} reveal */
export async function editInChart(open, edit, reveal) {
  const seen = open.view;
  try {
    const refusal = await applyEdit(open, edit);
    if (!refusal) return;
    const { rule, message = "", lots = [] } = refusal;
    const offer = lots.length
      ? {
          label: `Show the ${lots.length > 1 ? count(lots.length, "lot") : "lot"} in the way`,
          action: () => reveal(lots),
        }
      : undefined;
    open.say({ kind: "refused", title: "Not possible. The plan is unchanged.", rule, text: sentence(message), offer });
  } catch (error) {
    const again = apiError(error).reason === "PLAN_CHANGED" && meansTheSame(edit, seen, open.view);
    sayFailure(
      open,
      error,
      again ? { label: "Make my change on this version", action: () => editInChart(open, edit, reveal) } : undefined,
    );
  }
}

/** A new plan numbers its lots anew, so an edit holds for it only if its lot is as it was. @param {object} edit @param {...View} views */
function meansTheSame(edit, ...views) {
  const id = Object.values(edit)[0].lot;
  const [old, now] = views.map((view) => view.schedule?.lots?.find((lot) => lot.id === id));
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

/** Says that a change was not stored. @param {OpenPlan} open @param {unknown} error @param {import("./outcome.js").Outcome["offer"]} [offer] */
export function sayFailure(open, error, offer) {
  const { reason, message } = apiError(error);
  if (reason === "OVERTAKEN") return;
  if (reason !== "NO_ANSWER")
    return open.say({ kind: "failed", title: "Your change was not made.", text: sentence(message), offer });
  open.say({
    kind: "failed",
    title: "Your last change may not be saved.",
    text: "The server did not answer it. The chart shows the plan as last confirmed.",
  });
}
