// Builds elements. Text goes in as text nodes only, so a name from a file never becomes markup.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | Leaf[] | (Leaf | Leaf[])[]} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes */

/**
 * An element. A function under "onclick" listens to "click"; an attribute that is false or undefined is left out.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...nodes(children));
  return element;
}

/**
 * Replaces what an element holds. If the focus was inside, it goes to the new element with the same `data-key`.
 * @param {Element} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
  element.replaceChildren(...nodes(children));
  if (focused) byKey(element, focused)?.focus({ preventScroll: true });
}

/**
 * As `fill`, but it leaves alone each child that would look the same, so that a click under way is not lost and a
 * screen reader does not repeat itself. Listeners must not depend on anything that the markup does not show.
 * @param {Element} element
 * @param {...Child} children
 */
export function redraw(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
  const [old, fresh] = [[...element.childNodes], [...h("div", {}, ...children).childNodes]];
  fresh.forEach((node, place) =>
    old[place] ? node.isEqualNode(old[place]) || old[place].replaceWith(node) : element.append(node),
  );
  for (const node of old.slice(fresh.length)) node.remove();
  if (focused) byKey(element, focused)?.focus({ preventScroll: true });
}

/** @param {Element} within @param {string} key @returns {HTMLElement | null} */
export const byKey = (within, key) => within.querySelector(`[data-key="${CSS.escape(key)}"]`);

/**
 * A button that is `off` does nothing. Unlike a disabled one it keeps the focus and its tooltip.
 * @param {Child} label
 * @param {() => unknown} action
 * @param {Attributes} [attributes]
 */
export function button(label, action, { off, ...attributes } = {}) {
  const onclick = () => off || action();
  return h("button", { type: "button", onclick, "aria-disabled": off ? "true" : undefined, ...attributes }, label);
}

/** A name from the user's files, set apart so that its writing direction stays its own. @param {string} text */
export const named = (text) => h("bdi", {}, text);

/** A control under its label. @param {Child} label @param {HTMLElement} control @param {string} [hint] */
export const field = (label, control, hint) =>
  h("label", { class: "field" }, h("span", {}, label), control, hint && h("small", {}, hint));

/** A drop-down. @param {[string, string][]} options Values and their labels. @param {Attributes} [attributes] */
export const select = (options, chosen = "", attributes = {}) =>
  h(
    "select",
    attributes,
    options.map(([value, label]) => h("option", { value, selected: value === chosen }, label)),
  );

/** @param {Child[]} heads @param {Child[][]} rows @param {number} [figuresFrom] The first column of figures. */
export function table(heads, rows, figuresFrom = heads.length) {
  const cells = (/** @type {"th" | "td"} */ tag, /** @type {Child[]} */ row) =>
    h(
      "tr",
      {},
      row.map((cell, column) => h(tag, { class: column >= figuresFrom && "figure" }, cell)),
    );
  return h(
    "table",
    { class: "table" },
    h("thead", {}, cells("th", heads)),
    h(
      "tbody",
      {},
      rows.map((row) => cells("td", row)),
    ),
  );
}

/** A bar that is filled to a share from 0 to 1. The figure stands beside it. @param {...number} shares */
export function meter(...shares) {
  const parts = shares.map((share) => {
    const part = h("span");
    part.style.width = `${100 * Math.min(1, share)}%`;
    return part;
  });
  return h("span", { class: "meter", "aria-hidden": "true" }, parts);
}

/** @param {Child[]} children */
function nodes(children) {
  return children
    .flat(2)
    .filter((child) => child !== false && child !== null && child !== undefined && child !== "")
    .map((child) => (child instanceof Node ? child : String(child)));
}
