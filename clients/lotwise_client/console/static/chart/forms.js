// The edits that are typed: an exact time or quantity, a split, a breakdown.

import { button, clamp, htmlNode } from "./dom.js";
import { counted } from "./labels.js";
import { breaking, moving, resizing } from "./proposals.js";
import { minuteOfField, timeField, timeLabel } from "./time.js";

/** @import { Edit, Lot, Plan, Row } from "./data.js" */
/** @import { Proposal } from "./proposals.js" */

/** What is wrong with one field. */
class Slip extends Error {
  /** @param {HTMLElement} field @param {string} message */
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

/** A small dialog. Each method that adds a field returns a function that reads it. */
class Form {
  /** @param {Element} parent @param {Plan} plan @param {string} title */
  constructor(parent, plan, title) {
    this.plan = plan;
    this.dialog = Object.assign(htmlNode(parent, "dialog", "chart-form"), { ariaLabel: title });
    this.form = Object.assign(htmlNode(this.dialog, "form"), { noValidate: true });
    htmlNode(this.form, "h2", "", title);
  }

  /** @param {string} text */
  #label(text) {
    const label = htmlNode(this.form, "label");
    htmlNode(label, "span", "", text);
    return label;
  }

  /** @param {string} label @param {Row[]} rows @param {string | undefined} chosen */
  row(label, rows, chosen) {
    const select = Object.assign(htmlNode(this.#label(label), "select"), { ariaLabel: label });
    select.append(...rows.map(({ id }) => new Option(id, id, false, id === chosen)));
    return () => rows[select.selectedIndex];
  }

  /** One that is left as it is keeps its seconds. @param {string} label @param {number} minute @param {() => number} [after] */
  time(label, minute, after) {
    const { data } = this.plan;
    const dated = data.origin !== null;
    const input = htmlNode(this.#label(dated ? label : `${label} (hours:minutes from the start)`), "input");
    Object.assign(input, { type: dated ? "datetime-local" : "text", value: timeField(data, minute) });
    return () => {
      const typed = input.value === timeField(data, minute) ? minute : minuteOfField(data, input.value);
      if (typed === null)
        throw new Slip(
          input,
          dated ? "Give a date and a time that the plant's clock shows." : "Give hours and minutes, such as 26:30.",
        );
      if (typed < 0 || typed > data.horizon)
        throw new Slip(input, `The plan runs from ${timeLabel(data, 0)} to ${timeLabel(data, data.horizon, true)}.`);
      if (after && typed <= after()) throw new Slip(input, "The end must be after the start.");
      return typed;
    };
  }

  /** Without a `value` it may be left empty, and then reads as 0. @param {string} label @param {{ value?: number, under?: number }} limits */
  quantity(label, { value, under = Infinity }) {
    const input = Object.assign(htmlNode(this.#label(label), "input"), {
      type: "number",
      step: "any",
      min: "0",
      value: String(value ?? ""),
    });
    return () => {
      if (value === undefined && !input.value && !input.validity.badInput) return 0;
      if (!(input.valueAsNumber > 0)) throw new Slip(input, "Give a number above 0.");
      if (input.valueAsNumber >= under) throw new Slip(input, `Give less than the lot's ${counted(under, "unit")}.`);
      return input.valueAsNumber;
    };
  }

  /** Opens it. The answer is null if it is cancelled. @template T @param {string} verb @param {() => T} read @returns {Promise<T | null>} */
  ask(verb, read) {
    const { dialog, form } = this;
    const slip = Object.assign(htmlNode(form, "p", "chart-slip"), { role: "alert" });
    const buttons = htmlNode(form, "div", "chart-form-buttons");
    htmlNode(buttons, "button", "chart-main", verb);
    button(buttons, "Cancel", "Escape", () => dialog.close());
    /** @type {T | null} */
    let answer = null;
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      try {
        answer = read();
        dialog.close();
      } catch (error) {
        if (!(error instanceof Slip)) throw error;
        slip.textContent = error.message;
        error.field.focus();
      }
    });
    dialog.addEventListener("keydown", (event) => event.stopPropagation());
    // At the chart's buttons, where it hides least of the plan.
    const { right, bottom } = /** @type {Element} */ (dialog.parentElement).getBoundingClientRect();
    dialog.showModal();
    dialog.style.left = `${Math.max(8, right - dialog.offsetWidth - 12)}px`;
    dialog.style.bottom = `${clamp(innerHeight - bottom + 8, 8, innerHeight - dialog.offsetHeight - 48)}px`;
    if (document.activeElement instanceof HTMLInputElement) document.activeElement.select();
    return new Promise((resolve) =>
      dialog.addEventListener("close", () => {
        dialog.remove();
        resolve(answer);
      }),
    );
  }
}

/** @param {Element} parent @param {Plan} plan @param {Lot} lot @returns {Promise<Proposal | null>} */
export function askMove(parent, plan, lot) {
  const form = new Form(parent, plan, `Move lot ${lot.id} of ${lot.product}`);
  const [start, line] = [form.time("Start of the fill", lot.start), form.row("Line", plan.linesFor(lot), lot.line)];
  return form.ask("Move", () => moving(plan, lot, line(), start()));
}

/** @param {Element} parent @param {Plan} plan @param {Lot} lot @returns {Promise<Proposal | null>} */
export function askQuantity(parent, plan, lot) {
  const form = new Form(parent, plan, `Quantity of lot ${lot.id} of ${lot.product}`);
  const quantity = form.quantity("Units", { value: lot.quantity });
  return form.ask("Change", () => resizing(plan, lot, quantity()));
}

/** @param {Element} parent @param {Plan} plan @param {Lot} lot @returns {Promise<Edit | null>} */
export function askSplit(parent, plan, lot) {
  const form = new Form(parent, plan, `Split lot ${lot.id}: ${counted(lot.quantity, "unit")} of ${lot.product}`);
  const quantity = form.quantity("Units in the first part (empty for half)", { under: lot.quantity });
  return form.ask("Split", () => ({ split: quantity() ? { lot: lot.id, quantity: quantity() } : { lot: lot.id } }));
}

/** @param {Element} parent @param {Plan} plan @param {Row[]} rows @param {string | undefined} chosen @param {number} minute @returns {Promise<Proposal | null>} */
export function askBreakdown(parent, plan, rows, chosen, minute) {
  const form = new Form(parent, plan, "Add a breakdown");
  const row = form.row("Tank or line", rows, chosen);
  const start = form.time("From", minute);
  const end = form.time("Until", Math.min(minute + 120, plan.data.horizon), start);
  return form.ask("Add", () => breaking(plan, row(), start(), end()));
}
