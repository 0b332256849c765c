// Makes a copy of a plan under another name, and opens it.

import { post } from "../api/http.js";
import { askName } from "../ui/dialog.js";

/** @param {import("../plan/open_plan.js").OpenPlan} open */
export function copyDialog({ plan, plant }) {
  let number = plant.plans.length + 1;
  while (plant.plans.some((each) => each.title === `Plan ${number}`)) number++;
  askName("Make a copy", "Copy", `Plan ${number}`, async (title) => {
    const copy = await post(`${plant.name}/plans`, { title, copy_of: plan.name });
    location.assign(`#${copy.name}`);
  });
}
