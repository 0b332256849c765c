// A field for a moment: by the plant's clock, or in hours from the start where it has no calendar.

import { field, h } from "../ui/dom.js";

/** @param {string} label @param {string} zone Empty for none. @param {string | number} first A local time, or a minute. */
export function momentField(label, zone, first) {
  const hours = Math.round(Number(first) / 0.6) / 100;
  const input = zone
    ? h("input", { type: "datetime-local", required: true, value: first, max: "9999-12-31T23:59" })
    : h("input", { type: "number", min: 0, step: "any", required: true, value: hours });
  const minute = () => (input.valueAsNumber === hours ? first : input.valueAsNumber * 60);
  return {
    element: field(label, input, zone ? `By the plant's clock (${zone})` : "In hours from the plan's start"),
    /** Its value under the one of a request's two fields that fits. @param {string} local @param {string} inMinutes */
    as: (local, inMinutes) => (zone ? { [local]: input.value } : { [inMinutes]: minute() }),
  };
}
