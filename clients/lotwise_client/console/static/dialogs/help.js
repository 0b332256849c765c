// The keys and the gestures of the mouse.

import { EDITING_KEYS, READING_KEYS } from "../chart/guide.js";
import { Dialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";

/** @type {[string, [string, string][]][]} */
const GROUPS = [
  [
    "Anywhere",
    [
      ["Ctrl + Z", "Undo"],
      ["Ctrl + Y", "Redo"],
      ["F6", "Go to the toolbar, the chart or the orders"],
      ["?", "This help"],
    ],
  ],
  [
    "In the list of orders",
    [
      ["↑ ↓", "Go from order to order"],
      ["Enter", "Show its lots"],
    ],
  ],
  [
    "With the mouse",
    [
      ["Drag a lot", "Move it in time, or to a line that lights up"],
      ["Drag its end", "Change its quantity"],
      ["Shift + drag", "Add a breakdown to a tank or line"],
    ],
  ],
  ["In the chart", [...READING_KEYS, ...EDITING_KEYS]],
];

export function helpDialog() {
  const groups = GROUPS.map(([title, rows]) => {
    const entries = rows.map(([keys, what]) => [h("dt", {}, h("kbd", {}, keys)), h("dd", {}, what)]);
    return h("section", {}, h("h3", {}, title), h("dl", {}, entries));
  });
  new Dialog("Keys and mouse", "wide").show(h("div", { class: "help" }, groups));
}
