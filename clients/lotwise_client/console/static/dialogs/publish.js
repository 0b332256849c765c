// Makes a plan the one that the floor works to, and offers its files.

import { download } from "../api/files.js";
import { Dialog } from "../ui/dialog.js";
import { button, h, named } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { count, figure, storedAt } from "../ui/words.js";

export const FILES = [
  { kind: "report.html", label: "Report", hint: "A page to print or send" },
  { kind: "dispatch.xlsx", label: "Dispatch lists", hint: "An Excel sheet for each line and tank" },
  { kind: "b2mml.xml", label: "B2MML", hint: "For an MES" },
];

/** @param {import("../plan/open_plan.js").OpenPlan} open */
export function publishDialog(open) {
  const { plan, plant, view } = open;
  const dialog = new Dialog("Publish");

  function showFiles() {
    const offer = (/** @type {(typeof FILES)[number]} */ { kind, label, hint }) =>
      button([icon("download"), h("b", {}, label), h("small", {}, hint)], () =>
        dialog.attempt(() => download(`${plant.name}/published/${kind}`)),
      );
    dialog.show([
      h("p", {}, h("b", {}, named(plan.title)), " is published. Hand it to the floor:"),
      h("div", { class: "files" }, FILES.map(offer)),
    ]);
  }

  async function action() {
    // If another window has changed the plan, a second click must not publish what nobody here has seen.
    await open.change("publish", { etag: plan.etag });
    open.say({
      kind: "done",
      title: "Published.",
      text: "Later edits do not reach the floor until you publish again.",
    });
    showFiles();
  }

  if (plan.published && !plan.changed_since_published) return showFiles();
  const earlier = plant.plans.find((each) => each.name === plant.published_plan);
  const facts = [
    count(view.display.chart.lots.length, "lot"),
    `a cost of ${figure(plan.cost ?? 0)}`,
    view.display.orders.length > 0 && count(plan.late_orders ?? 0, "late order"),
  ];
  const content = [
    h("p", {}, h("b", {}, named(plan.title)), ` keeps every rule: ${facts.filter(Boolean).join(", ")}.`),
    h("p", {}, "Publishing keeps it, as it is now, as the plan that the floor works to."),
    plant.published_plan &&
      h(
        "p",
        {},
        "It replaces ",
        named(earlier?.title ?? "the plan"),
        ` as published on ${storedAt(plant.publish_time)}.`,
      ),
  ];
  dialog.show(content, { label: "Publish", action });
}
