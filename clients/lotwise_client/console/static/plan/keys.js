// The keys that work anywhere on a plan's page. The chart has its own.

import { helpDialog } from "../dialogs/help.js";
import { dialogIsOpen } from "../ui/dialog.js";
import { step } from "./editing.js";

const REGIONS = [".toolbar", ".chart-cell", ".side-list"];

/** @param {import("./open_plan.js").OpenPlan} open */
export function listenToKeys(open) {
  /** @param {KeyboardEvent} event */
  function actionFor(event) {
    if (event.defaultPrevented || dialogIsOpen()) return undefined;
    if (event.key === "F6") return () => focusNextRegion(event.shiftKey ? -1 : 1);
    if (event.target instanceof HTMLInputElement) return undefined;
    const command = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
    if (command === "z") return () => step(open, event.shiftKey ? "redo" : "undo");
    if (command === "y") return () => step(open, "redo");
    return event.key === "?" ? helpDialog : undefined;
  }

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const action = actionFor(event);
    if (action) event.preventDefault();
    // A key that is held down would queue steps faster than the server takes them.
    if (!(event.repeat && open.saving)) action?.();
  }
  addEventListener("keydown", onkeydown, { signal: open.signal });
}

/** @param {number} way */
function focusNextRegion(way) {
  const at = REGIONS.findIndex((region) => document.activeElement?.closest(region));
  const region = document.querySelector(REGIONS.at((at + way) % REGIONS.length) ?? "");
  /** @type {HTMLElement | null | undefined} */ (
    region?.querySelector('[tabindex="0"]') ?? region?.querySelector("button")
  )?.focus();
}
