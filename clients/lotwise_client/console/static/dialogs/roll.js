// Starts the next plan from where this one leaves the plant.

import { uploads } from "../api/files.js";
import { Dialog } from "../ui/dialog.js";
import { field, h, named } from "../ui/dom.js";
import { noteList } from "../ui/errors.js";
import { withChartTimes } from "../ui/words.js";
import { momentField } from "./moment.js";

/** @param {import("../plan/open_plan.js").OpenPlan} open */
export function rollDialog(open) {
  const { plan, display } = open.view;
  const dialog = new Dialog("Roll on", "wide");
  const to = momentField("The next plan starts", display.horizon.time_zone, display.horizon.roll_to);
  const title = h("input", { type: "text", maxlength: 200 });
  const actuals = h("input", { type: "file" });

  async function action() {
    const [made] = await uploads([...(actuals.files ?? [])], open.server);
    const request = { title: title.value.trim(), actuals_file: made, ...to.as("to", "to_minute") };
    /** @type {{plan: import("../api/types.js").Plan, notes?: string[]}} */
    const { plan: next, notes = [] } = await open.ask("roll", request);
    const content = [
      h("p", {}, h("b", {}, named(next.title)), " is ready. Import the new orders and stock there, then press Plan."),
      noteList(notes.map(withChartTimes)),
    ];
    dialog.show(content, { label: "Open it", action: () => location.assign(`#${next.name}`), cancel: "Stay here" });
  }

  const content = [
    h(
      "p",
      {},
      "This makes a new plan, with the stock, open orders and lots under way that ",
      h("b", {}, named(plan.title)),
      " leaves by then. This plan stays as it is.",
    ),
    h("div", { class: "pairs" }, to.element, field("Its name", title, "Optional: else it is named by its start")),
    field(
      "What was really made",
      actuals,
      "Optional: the dispatch lists with the column Made filled in. Other lots count as planned.",
    ),
  ];
  dialog.show(content, { label: "Roll on", action });
}
