// A place to drop files on, which is also a button that chooses them.

import { button, h, named } from "./dom.js";
import { icon } from "./icons.js";

/** @param {DragEvent} event */
export const carriesFiles = (event) => event.dataTransfer?.types.includes("Files") ?? false;

/** Has an element take the files that are dropped on it. @param {HTMLElement} element @param {(files: File[]) => unknown} take */
export function takeDrops(element, take) {
  element.addEventListener("dragover", (event) => element.classList.toggle("over", carriesFiles(event)));
  for (const type of ["dragleave", "drop"])
    element.addEventListener(type, () => element.classList.remove("over"), { capture: true });
  element.addEventListener("drop", (event) => {
    const files = [...(event.dataTransfer?.files ?? [])];
    if (!files.length) return;
    event.preventDefault();
    event.stopPropagation();
    take(files);
  });
}

/**
 * @param {{title: string, hint: string, chosen?: string, multiple?: boolean}} what `chosen` names the file that it holds.
 * @param {(files: File[]) => unknown} take Gets none when that file is removed.
 */
export function dropZone({ title, hint, chosen, multiple }, take) {
  const onchange = () => {
    const files = [...(input.files ?? [])];
    input.value = ""; // Else the same file, put right, could not be chosen again.
    if (files.length) take(files);
  };
  const input = h("input", { type: "file", hidden: true, multiple, "aria-label": title, onchange });
  const label = [icon(chosen ? "check" : "upload"), h("b", {}, title), h("small", {}, chosen ? named(chosen) : hint)];
  const zone = h(
    "div",
    { class: chosen ? "drop chosen" : "drop" },
    button(label, () => input.click(), { "data-key": title }),
    chosen && button(icon("close"), () => take([]), { class: "quiet", "aria-label": `Remove ${chosen}` }),
    input,
  );
  takeDrops(zone, take);
  return zone;
}
