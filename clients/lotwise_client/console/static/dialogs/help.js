// The keys and the gestures of the mouse.

import { Dialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";

/** @type {[string, [string[], string][]][]} */
const GROUPS = [
  [
    "Anywhere",
    [
      [["Ctrl+Z"], "Undo"],
      [["Ctrl+Y"], "Redo"],
      [["F6"], "Go to the toolbar, the chart, the orders"],
      [["?"], "This help"],
    ],
  ],
  [
    "In the list of orders",
    [
      [["↑", "↓"], "Go from order to order"],
      [["Enter"], "Show its lots"],
    ],
  ],
  [
    "With the mouse",
    [
      [["Drag a lot"], "Move it in time, or to a line that lights up"],
      [["Drag its end"], "Change its quantity"],
      [["Shift+drag"], "Add a breakdown to a row"],
    ],
  ],
  [
    "In the chart",
    [
      [["←", "→", "↑", "↓"], "Go from lot to lot, and row to row"],
      [["Enter"], "Pick the lot up; arrows move it, Enter drops it"],
      [["Esc"], "Put it back"],
      [["Q"], "Change its quantity"],
      [["S"], "Split it"],
      [["L"], "Lock or unlock it"],
      [["Delete"], "Delete it"],
      [["B"], "Add a breakdown"],
      [["+", "−", "0"], "Zoom in, out, to the whole plan"],
    ],
  ],
];

export function helpDialog() {
  const groups = GROUPS.map(([title, rows]) => {
    const entries = rows.map(([keys, what]) => [h("dt", {}, keys.map((key) => h("kbd", {}, key))), h("dd", {}, what)]);
    return h("section", {}, h("h3", {}, title), h("dl", {}, entries));
  });
  new Dialog("Keys and mouse", "wide").show(h("div", { class: "help" }, groups));
}
