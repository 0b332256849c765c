// A button with a menu under it, for the mouse and the arrow keys.

import { button, h } from "./dom.js";
import { icon } from "./icons.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {{label: Child, action: () => unknown, hint?: string, current?: boolean, off?: boolean}} Item */

/**
 * @param {Child} label
 * @param {() => (Item | string | false)[]} entries Asked for each time it opens. Text is a heading.
 * @param {import("./dom.js").Attributes} attributes
 */
export function menuButton(label, entries, attributes) {
  /** @type {HTMLElement | undefined} */
  let menu;
  // The browser closes an open menu as the button is pressed, and that click must not open it again.
  let wasOpen = false;
  const onpointerdown = () => (wasOpen = menu?.matches(":popover-open") ?? false);
  const toggle = () => {
    if (!wasOpen) menu = open(opener, entries());
    wasOpen = false;
  };
  const opener = button([label, icon("down")].flat(2), toggle, {
    "aria-haspopup": "menu",
    onpointerdown,
    ...attributes,
  });
  return opener;
}

/** @param {HTMLElement} opener @param {(Item | string | false)[]} entries */
function open(opener, entries) {
  const menu = h("div", { class: "menu", role: "menu", popover: "auto", onkeydown });
  for (const entry of entries) {
    if (typeof entry === "string") menu.append(h("div", { class: "menu-heading", role: "presentation" }, entry));
    else if (entry) menu.append(item(entry, () => menu.hidePopover()));
  }
  const items = [...menu.querySelectorAll("button")];

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const at = items.findIndex((each) => each === document.activeElement);
    const next = { ArrowDown: (at + 1) % items.length, ArrowUp: at - 1, Home: 0, End: -1 }[event.key];
    if (event.key === "Tab") menu.hidePopover();
    if (next === undefined) return;
    event.preventDefault();
    items.at(next)?.focus();
  }

  menu.addEventListener("toggle", () => menu.matches(":popover-open") || menu.remove());
  document.body.append(menu);
  menu.showPopover();
  const box = opener.getBoundingClientRect();
  menu.style.left = `${Math.max(8, Math.min(box.left, innerWidth - menu.offsetWidth - 8))}px`;
  menu.style.top = `${Math.max(8, Math.min(box.bottom + 4, innerHeight - menu.offsetHeight - 8))}px`;
  (items.find((each) => each.hasAttribute("aria-current")) ?? items[0])?.focus();
  return menu;
}

/** @param {Item} entry @param {() => void} close */
function item({ label, action, hint, current, off }, close) {
  const content = [h("span", {}, label, hint && h("small", {}, hint)), current && icon("check")];
  const choose = () => {
    close();
    action();
  };
  return button(content, choose, { role: "menuitem", off, "aria-current": current && "true", tabindex: -1 });
}
