// What came of the last action, and the bar under the chart that says it.

import { button, fill, h, redraw } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { figure, listing, signed, withChartTimes } from "../ui/words.js";

/** @import { View } from "../api/types.js" */
/** @import { OpenPlan } from "./open_plan.js" */

/**
 * @typedef {object} Outcome
 * @property {"done" | "refused" | "failed" | "notice"} kind
 * @property {string} title
 * @property {string} [text]
 * @property {string} [rule] The one that stops an edit.
 * @property {number} [cost] The change in it.
 * @property {string[]} [late] Orders that have become late.
 * @property {string[]} [onTime] Orders that no longer are.
 * @property {{label: string, action: () => unknown}[]} [offers]
 */

/** @type {Record<Outcome["kind"], import("../ui/icons.js").IconName>} */
const ICONS = { done: "check", refused: "refused", failed: "warning", notice: "info" };

/** The change in cost and in late orders, where both views have a schedule. @param {View} before @param {View} after */
export function changeSince(before, after) {
  const [old, now] = [before.display, after.display];
  if (!old.figures || !now.figures) return {};
  const wasLate = new Set(old.orders.filter((order) => order.late).map((order) => order.id));
  const turned = (/** @type {boolean} */ late) =>
    now.orders
      .filter((order) => Boolean(order.late) === late && wasLate.has(order.id) !== late)
      .map((order) => order.id);
  return { cost: now.figures.cost - old.figures.cost, late: turned(true), onTime: turned(false) };
}

/** @param {OpenPlan} open */
export function outcomeBar(open) {
  const bar = h("div", { class: "outcome", role: "status", "aria-label": "Last action" });
  open.on(["outcome"], () => draw(bar, open));
  open.on(["view", "state"], () => open.outcome || draw(bar, open));
  return bar;
}

/** @param {HTMLElement} bar @param {OpenPlan} open */
function draw(bar, open) {
  bar.dataset.kind = open.outcome?.kind ?? "hint";
  if (!open.outcome) return redraw(bar, h("p", {}, hint(open)));
  const { kind, title, text, rule, cost, late = [], onTime = [], offers } = open.outcome;
  const changes = cost !== undefined && [
    Math.abs(cost) < 0.005 ? tag("", "Same cost") : tag(cost > 0 ? "bad" : "good", `Cost ${signed(cost)}`),
    late.length > 0 && tag("bad", `Now late: ${orders(late)}`, late),
    onTime.length > 0 && tag("good", `Now on time: ${orders(onTime)}`, onTime),
    late.length + onTime.length === 0 && open.view.display.orders.length > 0 && tag("", "No order newly late"),
  ];
  fill(
    bar,
    icon(ICONS[kind]),
    h("div", { class: "headline" }, h("b", {}, withChartTimes(title)), rule && tag("bad", `Rule: ${rule}`), changes),
    text && h("p", {}, withChartTimes(text)),
    offers &&
      h(
        "div",
        { class: "offers" },
        offers.map(({ label, action }) => button(label, action)),
      ),
  );
}

/** @param {string[]} ids */
const orders = (ids) => (ids.length > 2 ? `${figure(ids.length)} orders` : listing(ids));

/** @param {string} tone @param {string} text @param {string[]} [ids] */
const tag = (tone, text, ids) => h("span", { class: `tag ${tone}`, title: ids && listing(ids, 20) }, text);

/** @param {OpenPlan} open */
function hint(open) {
  if (open.running) return "The search runs on the server. It goes on, and its plan is saved, if you close this page.";
  if (!open.view.display.figures) return "Press ? for the keys.";
  return "Each change is checked, priced and saved, and its effect shows here. Press ? for the keys.";
}
