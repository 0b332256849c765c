// Keeps what the chart reports. While `window.answer` is a promise, the last edit is waiting for it.

import { Gantt } from "./chart/gantt.js";
import { Levels } from "./chart/levels.js";

window.edits = [];
window.selections = [];
window.gantt = new Gantt(document.getElementById("gantt"), {
  onEdit: (edit) => (edits.push(edit), window.answer),
  onSelect: (lots) => selections.push(lots),
});
new Levels(document.getElementById("levels"), gantt);
