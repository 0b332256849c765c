// An error as the user sees it: what went wrong and, for a file, each cell at fault.

import { h, named, table } from "./dom.js";
import { icon } from "./icons.js";
import { count, figure, sentence } from "./words.js";

/** @param {import("../api/http.js").ApiError} error @param {string} [heading] */
export function errorBox({ message, faults, faultCount }, heading) {
  const rows = faults.map((fault) => [h("code", {}, named(fault.field ?? "")), sentence(fault.description ?? "")]);
  const summary = faults.length ? `${count(faultCount, "thing")} to put right.` : sentence(message);
  return h(
    "div",
    { class: "box bad", role: "alert" },
    h("p", {}, icon("warning"), h("span", {}, heading && h("b", {}, named(heading), " "), summary)),
    rows.length > 0 && h("div", { class: "faults", tabindex: 0 }, table(["Where", "What is wrong"], rows)),
    faultCount > faults.length && h("p", {}, `The first ${figure(faults.length)} are listed.`),
  );
}

/** Sentences that need a look but stop nothing. @param {string[]} notes */
export const noteList = (notes) =>
  h(
    "ul",
    { class: "notes" },
    notes.map((note) => h("li", {}, sentence(note))),
  );
