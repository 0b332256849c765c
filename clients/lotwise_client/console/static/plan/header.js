// The top of a plan's page: which plan it is, whether it is saved, and what can be done with it as a whole.

import { download } from "../api/files.js";
import { apiError, call, post } from "../api/http.js";
import { compareDialog } from "../dialogs/compare.js";
import { helpDialog } from "../dialogs/help.js";
import { FILES, publishDialog } from "../dialogs/publish.js";
import { reloadDialog } from "../dialogs/reload.js";
import { rollDialog } from "../dialogs/roll.js";
import { banner } from "../ui/banner.js";
import { askName, askToDelete } from "../ui/dialog.js";
import { button, h, named, redraw } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { menuButton } from "../ui/menu.js";
import { sentence, storedAt } from "../ui/words.js";
import { isPlanned, isSound, planSummary, publication, unusedTitle } from "./standing.js";

/** @import { OpenPlan } from "./open_plan.js" */

/** @param {OpenPlan} open */
export function planHeader(open) {
  const [names, actions] = [h("h1", { class: "names" }), h("div", { class: "actions" })];
  const saved = h("span", { class: "saved", role: "status" });
  open.on(["view", "state"], () => {
    const { plan, plant } = open;
    document.title = `${plan.title} · ${plant.title} · Lotwise`;
    redraw(
      names,
      h("span", { class: "plant-name" }, named(plant.title)),
      menuButton(h("b", {}, named(plan.title)), () => planMenu(open), { "data-key": "plans", title: "Plans of this plant" }),
      h("span", { class: `tag ${publication(plan) === "Published" ? "good" : plan.published ? "warn" : ""}` }, publication(plan)),
    );
    redraw(saved, savedState(open));
    const unready = !open.free || !isPlanned(plan);
    redraw(
      actions,
      button([icon("compare"), "Compare"], () => compareDialog(open), { "data-key": "compare", off: Boolean(open.trouble) || !isPlanned(plan) }),
      button([icon("publish"), "Publish"], () => publishDialog(open), { "data-key": "publish", off: unready || !isSound(plan) }),
      menuButton([icon("download"), "Download"], () => downloadMenu(open), { "data-key": "download" }),
      button([icon("roll"), "Roll on"], () => rollDialog(open), { "data-key": "roll", off: unready, title: "Start next week's plan from this one" }),
      button(icon("keys"), helpDialog, { "data-key": "help", "aria-label": "Keys and mouse", title: "Keys and mouse (?)" }),
    );
  });
  return banner(names, saved, actions);
}

/** @param {OpenPlan} open */
function savedState({ trouble, saving }) {
  if (trouble) return h("b", { class: "tag bad" }, icon("warning"), trouble === "deleted" ? "Deleted" : "Not connected");
  return saving ? [h("span", { class: "spinner" }), "Saving…"] : [icon("check"), "Saved"];
}

/** @param {OpenPlan} open */
function planMenu(open) {
  const { plan, plant } = open;
  const copy = (/** @type {string} */ title) =>
    post(`${plant.name}/plans`, { title, copy_of: plan.name }).then((made) => location.assign(`#${made.name}`));
  const rename = (/** @type {string} */ title) => call("PATCH", plan.name, { title }).then(() => open.look());
  const remove = () => call("DELETE", `${plan.name}?etag=${encodeURIComponent(plan.etag)}`).then(() => location.assign(`#${plant.name}`));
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
    { label: "Make a copy…", hint: "To try something and compare", action: () => askName("Make a copy", "Copy", unusedTitle(plant), copy) },
    { label: "Rename…", action: () => askName("Rename the plan", "Rename", plan.title, rename) },
    { label: "Load a changed workbook…", hint: "Or edited dispatch lists", off: !open.free, action: () => reloadDialog(open) },
    { label: "Delete…", off: plant.plans.length < 2, action: () => askToDelete("Delete the plan", warning, remove) },
  ];
}

/** @param {OpenPlan} open */
function downloadMenu(open) {
  const { plan, plant } = open;
  const fetching = (/** @type {string} */ path) => () =>
    download(path).catch((error) => open.say({ kind: "failed", title: "The file was not downloaded.", text: sentence(apiError(error).message) }));
  const publishedIsOther = plant.published_plan !== undefined && publication(plan) !== "Published";
  return [
    "This plan",
    ...FILES.map(({ kind, label, hint }) => ({ label, hint, off: !isPlanned(plan), action: fetching(`${plan.name}/files/${kind}`) })),
    { label: "Table of lots", hint: "CSV", off: !isPlanned(plan), action: fetching(`${plan.name}/files/table.csv`) },
    { label: "Workbook", hint: "The plant, orders and stock, to change in Excel", action: fetching(`${plan.name}/files/problem.xlsx`) },
    publishedIsOther && `As published on ${storedAt(plant.publish_time)}`,
    ...FILES.map(({ kind, label }) => publishedIsOther && { label, action: fetching(`${plant.name}/published/${kind}`) }),
  ];
}
