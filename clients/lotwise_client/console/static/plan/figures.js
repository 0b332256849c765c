// The plan's main figures or, during a search, its cost as it falls.

import { h, meter, redraw } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { figure, percent } from "../ui/words.js";

/** @import { Display, Figures } from "../api/types.js" */
/** @import { Run } from "./run.js" */

const NARROW_GAP = 0.1;

/** @param {import("./open_plan.js").OpenPlan} open @param {Run} run */
export function figuresPanel(open, run) {
  const panel = h("section", { class: "figures", "aria-label": "Figures" });
  const draw = () => redraw(panel, open.running ? searchFigures(run) : planFigures(open.view.display));
  open.on(["view", "state"], draw);
  run.addEventListener("progress", draw);
  return panel;
}

/** @param {string} key @param {string} label @param {import("../ui/dom.js").Child} value */
const tile = (key, label, value, bad = false) =>
  h("div", { "data-figure": key }, h("dt", {}, label), h("dd", { class: bad && "bad" }, value));

/** @param {Display} display */
function planFigures({ figures, orders, horizon }) {
  const late = orders.filter((order) => order.late).length;
  const none = "–";
  return [
    h(
      "p",
      { class: "horizon", title: horizon.time_zone && `All times are by the plant's clock (${horizon.time_zone})` },
      horizon.label,
    ),
    h(
      "dl",
      {},
      tile("cost", "Cost", figures ? figure(figures.cost) : none),
      orders.length > 0 &&
        tile("late", "Late orders", figures ? [late > 0 && icon("clock"), figure(late)] : none, late > 0),
      tile("on-time", "Units on time", figures ? percent(figures.on_time) : none),
    ),
    h("p", { class: "proof", title: figures?.gap_meaning || undefined }, figures ? proof(figures) : "Not planned yet."),
  ];
}

/** How far the plan is proven. A wide gap is told by its bound, as it says little about the plan. @param {Figures} figures */
export function proof({ cost, lower_bound: bound, optimal }) {
  if (optimal) return "Proven: no plan costs less.";
  if (bound === null) return "No least cost is proven yet.";
  const gap = 1 - bound / cost;
  if (gap < NARROW_GAP) return `Proven: within ${percent(Math.ceil(gap * 1000) / 1000)} of the cheapest plan.`;
  return `Proven so far: no plan costs under ${figure(Math.floor(bound))}.`;
}

/** @param {Run} run */
function searchFigures({ progress, costs }) {
  const { state, cost, elapsed_seconds: spent = 0, time_limit_seconds: limit = 0 } = progress;
  const doing =
    state === "JOB_STATE_QUEUED"
      ? "Waiting for its turn"
      : cost === undefined
        ? "Looking for a first plan"
        : "Looking for a cheaper plan";
  return [
    h("p", { class: "horizon" }, h("span", { class: "spinner" }), doing),
    h(
      "div",
      { class: "falling" },
      h("dl", {}, tile("best", "Best cost so far", cost === undefined ? "–" : figure(cost))),
      curve(costs, spent),
    ),
    h(
      "p",
      { class: "proof spent" },
      meter(limit ? spent / limit : 0),
      `${Math.floor(Math.min(spent, limit))} of ${figure(limit)} s`,
    ),
  ];
}

/** The cost over the time so far, on a log scale, as a first plan may cost many times the last. @param {[number, number][]} costs @param {number} now */
function curve(costs, now) {
  const space = "http://www.w3.org/2000/svg";
  const [svg, path] = [document.createElementNS(space, "svg"), document.createElementNS(space, "path")];
  const levels = costs.map(([, cost]) => Math.log1p(cost));
  const [high, low, since] = [Math.max(...levels), Math.min(...levels), costs[0]?.[0] ?? 0];
  const x = (/** @type {number} */ second) => (100 * (second - since)) / Math.max(1, now - since);
  const y = (/** @type {number} */ level) => 4 + (32 * (high - level)) / (high - low || 1);
  const stairs = costs.map(([second], place) => `H${x(second).toFixed(1)}V${y(levels[place]).toFixed(1)}`);
  if (costs.length) path.setAttribute("d", `M0 ${y(levels[0])}${stairs.join("")}H100`);
  svg.setAttribute("viewBox", "0 0 100 40");
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("aria-hidden", "true");
  svg.append(path);
  return svg;
}
