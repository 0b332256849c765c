// The top of a plan's page: which plan it is, whether it is saved, and what can be done with it as a whole.

import { compareDialog } from "../dialogs/compare.js";
import { helpDialog } from "../dialogs/help.js";
import { publishDialog } from "../dialogs/publish.js";
import { rollDialog } from "../dialogs/roll.js";
import { banner } from "../ui/banner.js";
import { button, h, named, redraw } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { menuButton } from "../ui/menu.js";
import { downloadMenu, planMenu } from "./menus.js";
import { isPlanned, isSound, publication } from "./standing.js";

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
      menuButton(h("b", {}, named(plan.title)), () => planMenu(open), {
        "data-key": "plans",
        title: "Plans of this plant",
      }),
      h(
        "span",
        { class: `tag ${publication(plan) === "Published" ? "good" : plan.published ? "warn" : ""}` },
        publication(plan),
      ),
    );
    redraw(saved, savedState(open));
    const unready = !open.free || !isPlanned(plan);
    redraw(
      actions,
      button([icon("compare"), "Compare"], () => compareDialog(open), {
        "data-key": "compare",
        title: "Compare with another plan",
        off: Boolean(open.trouble) || !isPlanned(plan),
      }),
      button([icon("publish"), "Publish"], () => publishDialog(open), {
        "data-key": "publish",
        title: "Publish this plan for the floor",
        off: unready || !isSound(plan),
      }),
      menuButton([icon("download"), "Download"], () => downloadMenu(open), {
        "data-key": "download",
        title: "Download reports and lists",
      }),
      button([icon("roll"), "Roll on"], () => rollDialog(open), {
        "data-key": "roll",
        off: unready,
        title: "Roll on to next week's plan",
      }),
      button(icon("keys"), helpDialog, {
        "data-key": "help",
        "aria-label": "Keys and mouse",
        title: "Keys and mouse (?)",
      }),
    );
  });
  return banner(names, saved, actions);
}

/** @param {OpenPlan} open */
function savedState({ trouble, saving, running }) {
  if (trouble)
    return h("b", { class: "tag bad" }, icon("warning"), trouble === "deleted" ? "Deleted" : "Not connected");
  if (running) return [h("span", { class: "spinner" }), "Planning…"];
  return saving ? [h("span", { class: "spinner" }), "Saving…"] : [icon("check"), "Saved"];
}
