// Where a stored plan stands, in a few words.

import { count, figure } from "../ui/words.js";

/** @import { Plan } from "../api/types.js" */

/** @param {Plan} plan */
export const isRunning = (plan) => plan.job !== undefined && !plan.job.done;

/** Whether it has a schedule that keeps every rule. @param {Plan} plan */
export const isSound = (plan) =>
  plan.status === "SCHEDULE_STATUS_FEASIBLE" || plan.status === "SCHEDULE_STATUS_OPTIMAL";

/** Whether it has a schedule at all. @param {Plan} plan */
export const isPlanned = (plan) => isSound(plan) || Boolean(plan.violation_count);

/** @param {Plan} plan */
export function publication(plan) {
  if (!plan.published) return "Draft";
  return plan.changed_since_published ? "Changed since published" : "Published";
}

/** @param {Plan} plan */
export function planSummary(plan) {
  if (isRunning(plan)) return "being planned";
  if (!isPlanned(plan)) return "not planned yet";
  if (!isSound(plan)) return "breaks rules";
  const late = plan.late_orders && count(plan.late_orders, "late order");
  return [`cost ${figure(plan.cost ?? 0)}`, late, plan.published && publication(plan).toLowerCase()]
    .filter(Boolean)
    .join(" · ");
}
