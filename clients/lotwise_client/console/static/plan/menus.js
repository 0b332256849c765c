// The entries of the two menus at the top of a plan's page.

import { download } from "../api/files.js";
import { apiError, call } from "../api/http.js";
import { copyDialog } from "../dialogs/copy.js";
import { FILES } from "../dialogs/publish.js";
import { reloadDialog } from "../dialogs/reload.js";
import { askName, askToDelete } from "../ui/dialog.js";
import { h, named } from "../ui/dom.js";
import { sentence, storedAt } from "../ui/words.js";
import { isPlanned, planSummary } from "./standing.js";

/** @import { OpenPlan } from "./open_plan.js" */

/** @param {OpenPlan} open */
export function planMenu(open) {
  const { plan, plant } = open;
  const rename = (/** @type {string} */ title) => call("PATCH", plan.name, { title }).then(() => open.look());
  const remove = () =>
    call("DELETE", `${plan.name}?etag=${encodeURIComponent(plan.etag)}`).then(() => location.assign(`#${plant.name}`));
  const warning = [h("b", {}, named(plan.title)), " will be deleted. The plant's other plans stay."];
  return [
    "Plans",
    ...plant.plans.toReversed().map((each) => ({
      label: named(each.title),
      hint: planSummary(each.name === plan.name ? plan : each),
      current: each.name === plan.name,
      action: () => location.assign(`#${each.name}`),
    })),
    "This plan",
    { label: "Make a copy…", hint: "To try something and compare", action: () => copyDialog(open) },
    { label: "Rename…", action: () => askName("Rename the plan", "Rename", plan.title, rename) },
    {
      label: "Load a changed workbook…",
      hint: "Or edited dispatch lists",
      off: !open.free,
      action: () => reloadDialog(open),
    },
    { label: "Delete…", off: plant.plans.length < 2, action: () => askToDelete("Delete the plan", warning, remove) },
  ];
}

/** @param {OpenPlan} open */
export function downloadMenu(open) {
  const { plan, plant } = open;
  const fetching = (/** @type {string} */ path) => () =>
    download(path).catch((error) =>
      open.say({ kind: "failed", title: "The file was not downloaded.", text: sentence(apiError(error).message) }),
    );
  const publishedIsOther =
    plant.published_plan !== undefined && (!plan.published || Boolean(plan.changed_since_published));
  return [
    "This plan",
    ...FILES.map(({ kind, label, hint }) => ({
      label,
      hint,
      off: !isPlanned(plan),
      action: fetching(`${plan.name}/files/${kind}`),
    })),
    { label: "Table of lots", hint: "CSV", off: !isPlanned(plan), action: fetching(`${plan.name}/files/table.csv`) },
    {
      label: "Workbook",
      hint: "The plant, orders and stock, to change in Excel",
      action: fetching(`${plan.name}/files/problem.xlsx`),
    },
    publishedIsOther && `As published on ${storedAt(plant.publish_time)}`,
    ...FILES.map(
      ({ kind, label }) => publishedIsOther && { label, action: fetching(`${plant.name}/published/${kind}`) },
    ),
  ];
}
