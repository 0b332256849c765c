// The page of one plan: lays out its parts and connects them.

import { Gantt } from "../chart/gantt.js";
import { Levels } from "../chart/levels.js";
import { importDialog } from "../dialogs/import.js";
import { dialogIsOpen } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { carriesFiles } from "../ui/drop.js";
import { editInChart } from "./editing.js";
import { figuresPanel } from "./figures.js";
import { planHeader } from "./header.js";
import { listenToKeys } from "./keys.js";
import { blankCard, noticeBar } from "./notice.js";
import { outcomeBar } from "./outcome.js";
import { Run } from "./run.js";
import { sidePanel } from "./side.js";
import { isSound } from "./standing.js";
import { toolbar } from "./toolbar.js";

/** @param {import("./open_plan.js").OpenPlan} open */
export function planPage(open) {
  const run = new Run(open);
  const chartCell = h("div", { class: "chart-cell" });
  const levelsCell = h("div", { class: "levels-cell", hidden: true });
  const gantt = new Gantt(chartCell, {
    onEdit: (edit) => editInChart(open, edit, (lots) => gantt.reveal(lots)),
    onSelect: (lots) => side.markLots(lots),
  });
  chartCell.append(blankCard(open));
  new Levels(levelsCell, gantt);
  const side = sidePanel(open, (lots, order) => gantt.reveal(lots, { order }));

  open.on(["view"], () => {
    const { edited_lots: edited, moved_lots: moved } = open.lastEdit;
    gantt.setPlan(open.shown.display.chart, open.running ? {} : { edited, moved });
  });
  open.on(["view", "state"], () => {
    const editable = open.free && isSound(open.plan);
    if (gantt.editable !== editable) gantt.editable = editable;
  });
  listenToKeys(open);

  const ondragenter = (/** @type {DragEvent} */ event) =>
    carriesFiles(event) && open.free && !dialogIsOpen() && importDialog(open);
  return h(
    "div",
    { class: "page plan", ondragenter },
    planHeader(open),
    h("main", {}, toolbar(open, run, levelsCell), noticeBar(open), chartCell, levelsCell, outcomeBar(open)),
    h("aside", { "aria-label": "Cost and orders" }, figuresPanel(open, run), side.element),
  );
}
