// Modal dialogs. The browser keeps the focus inside, and gives it back when they close.

import { apiError } from "../api/http.js";
import { button, byKey, field, fill, h } from "./dom.js";
import { errorBox } from "./errors.js";
import { icon } from "./icons.js";

/** @typedef {import("./dom.js").Child} Child */

export const dialogIsOpen = () => document.querySelector("dialog:modal") !== null;

export class Dialog {
  #body = h("div", { class: "dialog-body" });
  #error = h("div", { class: "dialog-error" });
  #buttons = h("footer");
  /** @type {(() => unknown) | undefined} */
  #action;
  #working = false;

  /** @param {string} title @param {"" | "wide" | "full"} [size] */
  constructor(title, size = "") {
    const onsubmit = (/** @type {Event} */ event) => {
      event.preventDefault();
      if (this.#action && !this.#working) this.attempt(this.#action);
    };
    const close = button(icon("close"), () => this.close(), { class: "quiet", "aria-label": "Close", tabindex: -1 });
    const form = h(
      "form",
      { onsubmit },
      h("header", {}, h("h2", {}, title), close),
      this.#body,
      this.#error,
      this.#buttons,
    );
    this.element = h("dialog", { class: `dialog ${size}`, "aria-label": title }, form);
    // The button that opened it may have been drawn anew since.
    const opener = document.activeElement?.getAttribute("data-key");
    this.element.addEventListener("close", () => {
      this.element.remove();
      if (opener && document.activeElement === document.body) byKey(document.body, opener)?.focus();
    });
    document.body.append(this.element);
    this.element.showModal();
  }

  /**
   * Shows one step. Enter or the main button runs its action; without one, the dialog can only be closed.
   * @param {Child} content
   * @param {{label: string, action?: () => unknown, danger?: boolean, cancel?: string}} [main]
   */
  show(content, main) {
    const key = document.activeElement?.getAttribute("data-key");
    this.#action = main?.action;
    fill(this.#body, content);
    fill(
      this.#buttons,
      h("span", { class: "working", role: "status" }, h("span", { class: "spinner" }), "Working…"),
      button(main ? (main.cancel ?? "Cancel") : "Close", () => this.close()),
      main && h("button", { class: main.danger ? "danger" : "primary", disabled: !main.action }, main.label),
    );
    const first = [
      "[data-focus]",
      ".dialog-body :is(input:not([hidden]), select)",
      "footer .primary:enabled",
      "footer button",
    ];
    const target = [key && byKey(this.element, key), ...first.map((query) => this.element.querySelector(query))].find(
      Boolean,
    );
    if (target instanceof HTMLElement) target.focus({ preventScroll: true });
    if (target instanceof HTMLInputElement && target.type === "text") target.select();
    return this;
  }

  /** Runs a call. If it fails, the dialog says why and keeps all that was entered. @param {() => unknown} work */
  async attempt(work) {
    this.#setWorking(true);
    fill(this.#error);
    try {
      await work();
    } catch (error) {
      fill(this.#error, errorBox(apiError(error)));
    } finally {
      this.#setWorking(false);
    }
  }

  /** @param {boolean} working */
  #setWorking(working) {
    this.#working = working;
    this.element.setAttribute("aria-busy", String(working));
  }

  close() {
    this.element.close();
  }
}

/** @param {string} title @param {string} label The button's. @param {string} value @param {(name: string) => unknown} save */
export function askName(title, label, value, save) {
  const input = h("input", { type: "text", value, required: true, maxlength: 200, pattern: ".*\\S.*" });
  const dialog = new Dialog(title);
  const action = async () => {
    await save(input.value.trim());
    dialog.close();
  };
  dialog.show(field("Name", input), { label, action });
}

/** @param {string} title @param {Child} warning @param {() => unknown} remove */
export function askToDelete(title, warning, remove) {
  const dialog = new Dialog(title);
  const action = async () => {
    await remove();
    dialog.close();
  };
  dialog.show(h("p", {}, warning, " This cannot be undone."), { label: "Delete", action, danger: true });
}
