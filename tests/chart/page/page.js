// Keeps what the chart reports. While `window.answer` is a promise, the last edit is waiting for it.

import { Gantt } from "./chart/gantt.js";
import { Levels } from "./chart/levels.js";

window.start = () => {
  const [upper, lower] = [document.createElement("div"), document.createElement("div")];
  document.querySelector("main").replaceChildren(upper, lower);
  Object.assign(window, { edits: [], selections: [], answer: undefined });
  window.gantt = new Gantt(upper, {
    onEdit: (edit) => (edits.push(edit), answer),
    onSelect: (lots) => selections.push(lots),
  });
  new Levels(lower, gantt);
  return gantt;
};
