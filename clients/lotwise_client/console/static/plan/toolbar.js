// The bar above the chart: plan, improve, undo, and new orders.

import { importDialog } from "../dialogs/import.js";
import { rushOrderDialog } from "../dialogs/rush_order.js";
import { button, h, redraw, select } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { step } from "./editing.js";
import { isPlanned, isSound } from "./standing.js";

/** @import { OpenPlan } from "./open_plan.js" */
/** @import { Run } from "./run.js" */

const SEARCH_SECONDS = [10, 30, 60, 120, 300, 900];
const [SECONDS_KEY, LEVELS_KEY] = ["lotwise.search-seconds", "lotwise.shows-stock"];

/** @param {OpenPlan} open @param {Run} run @param {HTMLElement} levels The chart of stock, which it shows and hides. */
export function toolbar(open, run, levels) {
  const limit = timeLimit(open.server.max_time_limit_seconds ?? Infinity);
  const [searching, editing] = [h("div", { class: "group" }), h("div", { class: "group" })];
  const draw = () => {
    const { plan, free } = open;
    limit.disabled = open.running;
    redraw(
      searching,
      open.running ? endButtons(run) : startButtons(open, (improve) => run.start(Number(limit.value), improve)),
    );
    redraw(
      editing,
      stepButton(open, "undo", "Undo", "Ctrl+Z"),
      stepButton(open, "redo", "Redo", "Ctrl+Y"),
      h("span", { class: "divider" }),
      button([icon("plus"), "Rush order"], () => rushOrderDialog(open), {
        "data-key": "rush",
        off: !free || !isSound(plan),
      }),
      button([icon("upload"), "Import"], () => importDialog(open), {
        "data-key": "import",
        off: !free,
        title: "Take orders and stock from your ERP's exports",
      }),
    );
  };
  open.on(["view", "state"], draw);
  run.addEventListener("progress", draw);
  return h(
    "div",
    { class: "toolbar", role: "group", "aria-label": "Plan and edit" },
    searching,
    h("label", { class: "limit" }, "for up to", limit),
    h("span", { class: "divider" }),
    editing,
    levelsSwitch(levels),
  );
}

/** @param {OpenPlan} open @param {(improve: boolean) => unknown} start */
function startButtons({ plan, free }, start) {
  return [
    button([icon("play"), "Plan"], () => start(false), {
      class: "primary start",
      "data-key": "plan",
      off: !free,
      "data-focus": !isPlanned(plan),
      title: "Make a new plan. Locked lots stay.",
    }),
    button([icon("improve"), "Improve"], () => start(true), {
      class: "improve",
      "data-key": "improve",
      off: !free || !isPlanned(plan),
      title: "Search on from this plan. Locked lots stay, and all others may move.",
    }),
  ];
}

/** @param {Run} run */
function endButtons(run) {
  const label = run.stopping ? [h("span", { class: "spinner" }), "Stopping…"] : [icon("stop"), "Stop and keep"];
  // Before the first plan there is nothing to keep, and the second half of a double click on Plan must not stop it.
  const off = run.stopping || run.progress.cost === undefined;
  return [
    button(label, () => run.end("stop"), {
      class: "primary start",
      "data-key": "plan",
      off,
      title: "End the search and keep its best plan",
    }),
    button("Cancel", () => run.end("cancel"), {
      class: "improve",
      "data-key": "improve",
      title: "End the search and keep the plan as it was",
    }),
  ];
}

/** @param {OpenPlan} open @param {"undo" | "redo"} way @param {string} label @param {string} keys */
function stepButton(open, way, label, keys) {
  const what = open.plan[way];
  const title = what ? `${label}: ${what} (${keys})` : `Nothing to ${way}`;
  return button([icon(way), label], () => step(open, way), { "data-key": way, off: !open.free || !what, title });
}

/** @param {number} most The server's limit, in seconds. */
function timeLimit(most) {
  const offered = [...new Set(SEARCH_SECONDS.map((seconds) => Math.min(seconds, most)))];
  const limit = select(
    offered.map((seconds) => [String(seconds), seconds % 60 ? `${seconds} s` : `${seconds / 60} min`]),
    localStorage.getItem(SECONDS_KEY) ?? "30",
    { onchange: () => localStorage.setItem(SECONDS_KEY, limit.value), title: "How long Plan and Improve search" },
  );
  return limit;
}

/** @param {HTMLElement} levels */
function levelsSwitch(levels) {
  const shown = localStorage.getItem(LEVELS_KEY) ?? String(innerHeight >= 900);
  levels.hidden = shown !== "true";
  const onchange = () => {
    levels.hidden = !box.checked;
    localStorage.setItem(LEVELS_KEY, String(box.checked));
  };
  const box = h("input", { type: "checkbox", checked: !levels.hidden, onchange });
  return h("label", { class: "tick shows-stock" }, box, "Stock and materials");
}
