// The panel that explains the chart: its signs, its products and its keys.

import { button, htmlNode } from "./dom.js";
import { legendOf, swatch } from "./legend.js";

/** @import { GanttView } from "./view.js" */

/** What to press, and what it does. @type {[string, string][]} */
export const READING_KEYS = [
  ["← → ↑ ↓", "Go from lot to lot and from row to row. With Ctrl, ← and → stop at cleanings and downtime too."],
  ["+ − 0", "Zoom in, zoom out, show all. The wheel zooms over the ruler, or with Ctrl held."],
  ["Shift + ← →", "Move through time, as dragging the background does"],
  ["/", "Find a product, order, customer or lot, or “late” or “locked” lots. Enter goes through them."],
];
/** @type {[string, string][]} */
export const EDITING_KEYS = [
  ["Enter", "Pick the lot up, move it with the arrows, and drop it"],
  ["M, Q, S", "Type its start and line, type its quantity, split it"],
  ["L, Delete", "Lock or unlock it, delete it"],
  ["B", "Add a breakdown. Or hold Shift and drag over a row."],
  ["Escape", "Cancel"],
];

/** @param {Element} parent @param {GanttView} view @param {(product: string) => void} onProduct */
export function addGuide(parent, view, onProduct) {
  const opener = Object.assign(htmlNode(parent, "button", "", "Legend and keys"), { type: "button" });
  const panel = Object.assign(htmlNode(parent, "div", "chart-guide"), {
    popover: "auto",
    role: "group",
    ariaLabel: "Legend and keys",
  });
  opener.popoverTargetElement = panel;
  panel.addEventListener("beforetoggle", () => {
    const { plan } = view;
    if (panel.matches(":popover-open")) return;
    const { right, bottom } = opener.getBoundingClientRect();
    panel.style.setProperty("--top", `${bottom + 6}px`);
    panel.style.setProperty("--right", `${document.documentElement.clientWidth - right}px`);
    panel.replaceChildren(legendOf(plan ? [plan] : [], view.editor ? "editor" : "screen"));
    const keys = htmlNode(panel, "dl");
    for (const [key, meaning] of [...READING_KEYS, ...(view.editor ? EDITING_KEYS : [])]) {
      htmlNode(keys, "dt", "", key);
      htmlNode(keys, "dd", "", meaning);
    }
    const made = new Set(plan?.rows.flatMap((row) => row.bars.map((bar) => bar.product)));
    const products = htmlNode(panel, "div", "chart-products");
    plan?.data.products.forEach((product, place) => {
      if (!made.has(place)) return;
      button(products, product, "Bring its lots forward", () => {
        panel.hidePopover();
        onProduct(product);
      }).prepend(swatch(place));
    });
  });
}
