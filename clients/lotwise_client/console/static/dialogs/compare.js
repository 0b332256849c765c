// Sets another plan of the plant beside this one: their figures, and their charts under one zoom.

import { download } from "../api/files.js";
import { get } from "../api/http.js";
import { Gantt } from "../chart/gantt.js";
import { isPlanned } from "../plan/standing.js";
import { Dialog } from "../ui/dialog.js";
import { button, field, fill, h, named, select, table } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { duration, figure, percent, signed } from "../ui/words.js";
import { copyDialog } from "./copy.js";

/** @import { Comparison, View } from "../api/types.js" */

/** @type {Record<string, (value: number) => string>} */
const FORMATS = { share: percent, minutes: duration };

/** @param {import("../plan/open_plan.js").OpenPlan} open */
export function compareDialog(open) {
  const { plan, plant, view } = open;
  const others = plant.plans.filter((each) => each.name !== plan.name && isPlanned(each));
  if (!others.length) return offerCopy(open);
  const dialog = new Dialog("Compare", "full");
  const options = others.map((each) => /** @type {[string, string]} */ ([each.name, each.title]));
  const first = others.find((each) => each.published) ?? others.at(-1);
  const choice = select(options, first?.name, { onchange: () => dialog.attempt(compare) });
  const [figures, charts] = [h("div", { class: "stack" }), h("div", { class: "charts" })];
  const withThis = `with=${encodeURIComponent(plan.name)}`;

  async function compare() {
    const name = choice.value;
    /** @type {[Comparison, View]} */
    const [comparison, other] = await Promise.all([get(`${name}:compare?${withThis}`), get(name)]);
    if (name !== choice.value) return;
    const report = () => dialog.attempt(() => download(`${name}/files/comparison.html?${withThis}`));
    fill(
      figures,
      h("p", { class: "verdict" }, comparison.verdict),
      table(["", named(other.plan.title), named(plan.title), "Change"], (comparison.figures ?? []).map(figureRow), 1),
      button([icon("download"), "Report, with each lot that differs"], report),
    );
    drawCharts(charts, other, view);
  }

  dialog.show(
    h(
      "div",
      { class: "compare" },
      h("div", { class: "stack" }, field("Compare this plan with", choice), figures),
      charts,
    ),
  );
  dialog.attempt(compare);
}

/** @param {import("../plan/open_plan.js").OpenPlan} open */
function offerCopy(open) {
  const dialog = new Dialog("Compare");
  const action = () => {
    dialog.close();
    copyDialog(open);
  };
  const advice =
    "This plant has no other plan with a schedule yet. Make a copy of this one, change it, and compare then.";
  dialog.show(h("p", {}, advice), { label: "Make a copy…", action });
}

/** @param {NonNullable<Comparison["figures"]>[number]} row */
function figureRow({ name, unit, first, second }) {
  const format = FORMATS[unit] ?? figure;
  const change = first === undefined || second === undefined ? 0 : second - first;
  const shown = (/** @type {number | undefined} */ value) => (value === undefined ? "–" : format(value));
  return [
    name,
    shown(first),
    shown(second),
    format(Math.abs(change)) !== format(0) && h("b", {}, signed(change, format)),
  ];
}

/** @param {HTMLElement} within @param {View} first @param {View} second */
function drawCharts(within, first, second) {
  const [above, below] = [h("div", { class: "chart-cell" }), h("div", { class: "chart-cell" })];
  fill(within, h("h3", {}, named(first.plan.title)), above, h("h3", {}, named(second.plan.title)), below);
  const upper = new Gantt(above, { linesOnly: true });
  const sameHorizon = first.display.horizon.label === second.display.horizon.label;
  const lower = new Gantt(below, { linesOnly: true, axis: sameHorizon ? upper.axis : undefined });
  upper.setPlan(first.display.chart);
  lower.setPlan(second.display.chart);
}
