// Takes this week's orders and stock from an ERP's exports: files, then questions, then what would be taken.

import { uploads } from "../api/files.js";
import { changeSince } from "../plan/outcome.js";
import { isPlanned } from "../plan/standing.js";
import { Dialog } from "../ui/dialog.js";
import { h, named, select } from "../ui/dom.js";
import { dropZone } from "../ui/drop.js";
import { capital, count } from "../ui/words.js";
import { importReport } from "./import_report.js";

/** @import { ImportReport, Question, Upload } from "../api/types.js" */

/** @param {import("../plan/open_plan.js").OpenPlan} open */
export function importDialog(open) {
  const dialog = new Dialog("Import orders and stock", "wide");
  /** @type {{orders?: Upload, stock?: Upload}} */
  const files = {};
  /** @type {Map<string, {question: Question, answer: string}>} All that was asked, so that an answer can be changed. */
  const asked = new Map();
  /** @type {ImportReport[]} */
  let reports = [];
  let previews = 0;

  const unanswered = () => [...asked.values()].filter(({ answer }) => !answer).length;

  function request() {
    const answered = [...asked.values()].filter(({ answer }) => answer);
    const answers = answered.map(({ question: { about, export: of, value, product }, answer }) => ({
      about,
      export: of,
      value,
      product,
      answer,
    }));
    return { ...files, answers };
  }

  async function preview() {
    const turn = ++previews;
    reports = [];
    draw();
    if (!files.orders && !files.stock) return;
    /** @type {{questions?: Question[], reports?: ImportReport[]}} */
    const answer = await open.ask("import", { ...request(), preview: true, list_rows: true });
    if (turn !== previews) return;
    for (const [key, each] of asked) if (!each.answer) asked.delete(key);
    for (const question of answer.questions ?? []) asked.set(keyOf(question), { question, answer: "" });
    reports = answer.reports ?? [];
    draw();
    dialog.element
      .querySelector(reports.length ? ".report:last-child" : ":focus")
      ?.scrollIntoView({ block: "nearest" });
  }

  /** @param {"orders" | "stock"} which @param {File[]} chosen */
  async function take(which, chosen) {
    [files[which]] = await uploads(chosen.slice(0, 1), open.server);
    for (const [key, { question, answer }] of asked) if (question.export === which || !answer) asked.delete(key);
    await preview();
  }

  async function apply() {
    const { answer, before } = await open.change("import", request());
    if (answer.questions) return preview();
    dialog.close();
    const taken = reports.map((report) =>
      count(report.taken_lines ?? 0, report.export === "orders" ? "order line" : "stock line"),
    );
    const text = isPlanned(open.plan)
      ? "The lots are still the old ones: press Improve or Plan to fit them to it."
      : "Press Plan.";
    open.say({ kind: "done", title: `Imported ${taken.join(" and ")}.`, text, ...changeSince(before, open.view) });
  }

  /** @param {string} key @param {{question: Question, answer: string}} entry */
  function questionRow(key, entry) {
    const { text = "", place = "", choices } = entry.question;
    const onchange = () => {
      entry.answer = control.value;
      if (!unanswered() || reports.length) dialog.attempt(preview);
    };
    const attributes = { "data-key": key, required: true, onchange, "data-focus": !entry.answer };
    const control = choices
      ? select(
          [["", "Choose…"], ...choices.map((choice) => /** @type {[string, string]} */ ([choice, choice]))],
          entry.answer,
          attributes,
        )
      : h("input", {
          type: "number",
          min: 0,
          step: "any",
          placeholder: "A number",
          value: entry.answer,
          ...attributes,
        });
    return h("label", { class: "question" }, h("span", {}, capital(text), h("small", {}, named(place))), control);
  }

  function draw() {
    const zone = (/** @type {"orders" | "stock"} */ which, /** @type {string} */ title) =>
      dropZone({ title, hint: "Drop the export here, or choose it", chosen: files[which]?.name }, (chosen) =>
        dialog.attempt(() => take(which, chosen)),
      );
    const questions = asked.size > 0 && [
      h(
        "h3",
        {},
        count(asked.size, "question"),
        h("small", {}, "The answers are kept with the plan, so each is asked once."),
      ),
      [...asked].map(([key, entry]) => questionRow(key, entry)),
    ];
    const content = h(
      "div",
      { class: "stack" },
      h(
        "p",
        {},
        "Give either or both, as your ERP saved them. They take the place of this plan's orders and opening stock.",
      ),
      h("div", { class: "pairs" }, zone("orders", "Open orders"), zone("stock", "Stock")),
      questions && h("section", { class: "questions" }, questions),
      reports.map(importReport),
    );
    dialog.show(content, { label: "Import", action: reports.length ? apply : undefined });
  }

  draw();
}

/** @param {Question} question */
const keyOf = (question) => JSON.stringify([question.about, question.export, question.value, question.product]);
