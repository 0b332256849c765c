// The bar above the chart that stays for as long as something keeps the plan from being used.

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
    return [h("b", {}, "The server does not answer."), " All that was saved is kept. This page keeps trying, and goes on when the server is back."];
  }
  if (trouble === "deleted") return [h("b", {}, "This plan was deleted in another window. "), h("a", { href: "#" }, "All plants")];
  if (!view.violations || running) return undefined;
  const broken = `This schedule breaks the rules in ${count(view.violations.length, "place")}.`;
  return [h("b", {}, broken), " It cannot be edited or published. Press Improve or Plan to mend it."];
}
