// What is said above and on the chart for as long as something keeps the plan from being used.

import { h, redraw } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { count } from "../ui/words.js";

/** @import { OpenPlan } from "./open_plan.js" */

/** @param {OpenPlan} open */
export function noticeBar(open) {
  const bar = h("div", { class: "notice", role: "alert" });
  open.on(["view", "state"], () => {
    const text = notice(open);
    redraw(bar, text && h("p", {}, icon("warning"), h("span", {}, text)));
  });
  return bar;
}

/** @param {OpenPlan} open */
function notice({ trouble, running, view }) {
  if (trouble === "silent") {
    return [
      h("b", {}, "The server does not answer."),
      " All that was saved is kept. This page keeps trying, and goes on when the server is back.",
    ];
  }
  if (trouble === "deleted")
    return [h("b", {}, "This plan was deleted in another window. "), h("a", { href: "#" }, "All plants")];
  if (!view.violations || running) return undefined;
  const broken = `This schedule breaks the rules in ${count(view.violations.length, "place")}.`;
  return [h("b", {}, broken), " It cannot be edited or published. Press Improve or Plan to mend it."];
}

/** The card that lies on a chart without lots. @param {OpenPlan} open */
export function blankCard(open) {
  const card = h("div", { class: "card blank" });
  open.on(["view", "state"], () => {
    const [title, text] = whyBlank(open);
    redraw(card, title && [h("h2", {}, title), h("p", {}, text)]);
  });
  return card;
}

/** @param {OpenPlan} open */
function whyBlank({ shown: { display }, running }) {
  if (display.chart.lots.length) return [];
  if (running) return ["Planning…", "The first plan shows here as soon as there is one."];
  if (display.conflict)
    return [
      "No plan can keep all the rules",
      "What conflicts is listed on the right. Change one of those in the workbook, and load it again.",
    ];
  if (display.figures) return ["This plan has no lots", "Import orders, add a rush order, or plan again."];
  return ["Not planned yet", "Press Plan. To bring in this week's orders and stock first, drop their exports here."];
}
