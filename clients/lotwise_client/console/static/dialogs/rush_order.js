// The form for one more order, which is planned in at once.

import { ApiError } from "../api/http.js";
import { applyEdit } from "../plan/editing.js";
import { Dialog } from "../ui/dialog.js";
import { field, h, select } from "../ui/dom.js";
import { momentField } from "./moment.js";

/** @param {import("../plan/open_plan.js").OpenPlan} open */
export function rushOrderDialog(open) {
  const { display } = open.view;
  const product = select(display.chart.products.map((id) => [id, id]));
  const quantity = h("input", { type: "number", min: 0.001, step: "any", required: true });
  const due = momentField("Due", display.horizon.time_zone, display.horizon.rush_due);
  const lateCost = h("input", { type: "number", min: 0, step: "any", required: true, value: display.rush_late_cost });
  const [id, customer] = [h("input", { type: "text", maxlength: 100 }), h("input", { type: "text", maxlength: 200 })];
  const dialog = new Dialog("Rush order");

  async function action() {
    const order = {
      id: id.value.trim(),
      product: product.value,
      quantity: quantity.valueAsNumber,
      late_cost: lateCost.valueAsNumber,
      customer: customer.value.trim(),
      ...due.as("due", "due_minute"),
    };
    const refusal = await applyEdit(open, { rush_order: order });
    if (refusal) throw new ApiError("REFUSED", `Not possible (rule: ${refusal.rule}). ${refusal.message}`);
    dialog.close();
  }

  const form = h(
    "div",
    { class: "pairs" },
    field("Product", product),
    field("Quantity", quantity, "In units"),
    due.element,
    field("Cost of each hour late", lateCost, "The dearer, the more it may push other lots aside"),
    field("Order number", id, "Optional"),
    field("Customer", customer, "Optional"),
  );
  dialog.show(form, { label: "Add and plan in", action });
}
