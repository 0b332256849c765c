// The bar under the chart: the selected lot, what can be done with it, and what to do next in an edit.

import { button, htmlNode } from "./dom.js";
import { counted } from "./labels.js";
import { swatch } from "./legend.js";
import { timeLabel } from "./time.js";

/** @import { Command, GanttEditor } from "./editor.js" */
/** @import { GanttView } from "./view.js" */

/** @type {[Command, string, string, string][]} */
const BUTTONS = [
  ["move", "Move…", "Type its start and line", "M"],
  ["resize", "Quantity…", "Type its quantity", "Q"],
  ["split", "Split…", "Make two lots of it", "S"],
  ["lock", "Lock", "A locked lot stays where it is when the rest is planned again", "L"],
  ["delete", "Delete", "Take it out of the plan", "Delete"],
];
const HINTS = new Map([
  ["marking", "Drag over a tank or line for as long as it is down."],
  ["dragging", "Let go to drop it. Escape cancels."],
  ["carrying", "← → time (with Shift: from lot to lot) · ↑ ↓ line · Enter drops it · Escape cancels"],
  ["waiting", "Timing and pricing…"],
]);

export class ActionBar {
  #view;
  #editor;
  #shown = "";

  /** @param {Element} parent @param {GanttView} view @param {GanttEditor | null} editor */
  constructor(parent, view, editor) {
    this.#view = view;
    this.#editor = editor;
    const bar = Object.assign(htmlNode(parent, "div", "chart-actions"), { role: "group", ariaLabel: "Selected lot" });
    this.about = htmlNode(bar, "p");
    this.buttons = new Map(
      BUTTONS.map(([command, text, title, key]) => {
        const node = button(bar, text, `${title} (${key})`, () => {
          view.frame.focus({ preventScroll: true });
          editor?.run(command);
        });
        return [command, node];
      }),
    );
    this.typeTimes = button(bar, "Type the times…", "Type the breakdown's start and end (B)", () =>
      editor?.typeBreakdown(),
    );
    view.watchers.add(() => this.#update());
    editor?.watchers.add(() => this.#update());
    this.#update();
  }

  #update() {
    const editor = this.#editor;
    const lot = this.#view.selected.at(0);
    for (const [command, node] of this.buttons) {
      node.hidden = !lot || !editor || editor.state === "marking";
      node.disabled = lot?.hold === "frozen" || !editor?.ready;
      if (command === "lock") node.textContent = lot?.hold ? "Unlock" : "Lock";
    }
    this.typeTimes.hidden = editor?.state !== "marking";
    const hint = editor?.objection ? `✕ ${editor.objection}` : HINTS.get(editor?.state ?? "");
    const text = hint ?? this.#aboutSelection();
    if (text === this.#shown) return;
    this.about.textContent = this.about.title = this.#shown = text;
    this.about.className = editor?.objection ? "chart-slip" : lot || hint ? "" : "chart-quiet";
    const place = lot && !hint ? (this.#view.plan?.data.products.indexOf(lot.product) ?? -1) : -1;
    if (place >= 0) this.about.prepend(swatch(place));
  }

  #aboutSelection() {
    const { plan, selected } = this.#view;
    const [lot] = selected;
    if (!plan?.lots.size) return "";
    if (!lot)
      return this.#editor?.enabled
        ? "Drag a lot to move it, or its right edge to resize it. Click it for more."
        : "Click a lot to see its batch and its orders.";
    return [
      `Lot ${lot.id}${selected.length > 1 ? ` (first of ${selected.length})` : ""}`,
      `${counted(lot.quantity, "unit")} of ${lot.product}`,
      `${lot.line}, ${timeLabel(plan.data, lot.start)}`,
      lot.hold,
      plan.late.has(lot) && "late",
    ]
      .filter(Boolean)
      .join(" · ");
  }
}
