// A chart's tooltip, and the place from which a screen reader hears what happens in it.

import { clamp, htmlNode } from "./dom.js";

/** @import { Account } from "./words.js" */

export class Tip {
  /** @param {Element} parent */
  constructor(parent) {
    this.node = Object.assign(htmlNode(parent, "div", "chart-tip"), { hidden: true, ariaHidden: "true" });
    this.voice = Object.assign(htmlNode(parent, "div", "chart-voice"), { ariaLive: "polite", ariaAtomic: "true" });
  }

  /** Beside a point of the window, and within it. @param {Account} account @param {number} x @param {number} y */
  show({ lines, warnings }, x, y, clearance = 18) {
    const { node } = this;
    node.replaceChildren();
    for (const line of lines) htmlNode(node, "div", "", line);
    for (const warning of warnings) htmlNode(node, "div", "chart-warning", `✕ ${warning}`);
    node.hidden = false;
    const top = y + clearance + node.offsetHeight < innerHeight ? y + clearance : y - clearance - node.offsetHeight;
    node.style.translate = `${Math.round(clamp(x + 14, 4, innerWidth - node.offsetWidth - 20))}px ${Math.round(Math.max(4, top))}px`;
  }

  hide() {
    this.node.hidden = true;
  }

  /** A new element each time, so that the same words are said again. @param {string} text */
  say(text) {
    this.voice.replaceChildren(htmlNode(null, "p", "", text));
  }
}
