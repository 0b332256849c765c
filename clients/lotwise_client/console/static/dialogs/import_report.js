// What an import takes from one export, and what it leaves out.

import { h, named, table } from "../ui/dom.js";
import { noteList } from "../ui/errors.js";
import { icon } from "../ui/icons.js";
import { capital, count, figure } from "../ui/words.js";

const MOST_ROWS = 200;

/** @param {import("../api/types.js").ImportReport} report */
export function importReport(report) {
  const {
    lines = 0,
    taken_lines: taken = 0,
    taken_units: units = 0,
    left_out: leftOut = [],
    columns = [],
    unread_columns: unread,
  } = report;
  const read = columns.map(({ meaning, header = "" }) => [named(header), capital(meaning.replaceAll("_", " "))]);
  return h(
    "section",
    { class: "report" },
    h("h3", {}, `${capital(report.export)} from `, named(report.file ?? "")),
    h(
      "p",
      { class: taken ? "taken" : "taken bad" },
      icon(taken ? "check" : "warning"),
      `Taken: ${figure(taken)} of ${count(lines, "line")}, ${count(units, "unit")}`,
    ),
    leftOut.map(({ reason, lines = 0, units = 0, rows = [] }) =>
      h(
        "details",
        {},
        h("summary", {}, `Left out, ${reason}: ${count(lines, "line")}, ${count(units, "unit")}`),
        table(["Row", "Product", "Because of", "Units"], rows.slice(0, MOST_ROWS).map(leftOutRow), 3),
        rows.length > MOST_ROWS && h("p", {}, `And ${count(rows.length - MOST_ROWS, "more row")}.`),
      ),
    ),
    h(
      "details",
      {},
      h("summary", {}, `${count(columns.length, "column")} read${unread ? `, ${unread.length} not` : ""}`),
      table(["Column", "Read as"], [...read, ...(unread ?? []).map((header) => [named(header), "Not read"])]),
    ),
    report.notes && noteList(report.notes),
  );
}

/** @param {import("../api/types.js").LeftOutRow} row */
const leftOutRow = ({ row, product = "", detail = "", units = 0 }) => [
  row,
  named(product),
  named(detail),
  figure(units),
];
