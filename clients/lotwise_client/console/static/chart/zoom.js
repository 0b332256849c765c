// The controls of a time axis: the choice of a period, the zoom buttons, and the slider that moves through time.

import { button, htmlNode } from "./dom.js";

/** @import { TimeAxis } from "./axis.js" */
/** @import { Period } from "./data.js" */

export class ZoomTools {
  /** @type {Period[]} */
  #periods = [];
  #axis;

  /** @param {Element} parent @param {TimeAxis} axis @param {() => number | undefined} [around] The minute that zooming keeps in place. */
  constructor(parent, axis, around = () => undefined) {
    this.#axis = axis;
    this.choice = Object.assign(htmlNode(parent, "select"), { ariaLabel: "Period to show" });
    this.choice.addEventListener("change", () => {
      const { start, end } = this.#periods[this.choice.selectedIndex - 1] ?? axis;
      axis.show(start, end - start);
    });
    this.out = Object.assign(
      button(parent, "−", "Zoom out (-)", () => axis.zoom(0.5, around())),
      { ariaLabel: "Zoom out" },
    );
    button(parent, "+", "Zoom in (+, or the wheel with Ctrl held)", () => axis.zoom(2, around())).ariaLabel = "Zoom in";
    this.fit = button(parent, "Fit", "Show the whole plan (0)", () => axis.fit());
    axis.watchers.add(() => this.#update());
  }

  /** @param {Period[]} periods */
  setPeriods(periods) {
    const names = () => JSON.stringify(this.#periods.map(({ id }) => id));
    const before = this.choice.length && names();
    this.#periods = periods.filter(({ start, end }) => end > start);
    // An open list would close each time that a running solve sends a plan.
    if (names() !== before) {
      const part = Object.assign(new Option("Zoomed in"), { hidden: true });
      this.choice.replaceChildren(new Option("Whole plan"), ...this.#periods.map(({ id }) => new Option(id)), part);
    }
    this.#update();
  }

  #update() {
    const { from, to, zoomed } = this.#axis;
    const shown = this.#periods.findIndex(({ start, end }) => Math.abs(start - from) + Math.abs(end - to) < 1e-6);
    this.choice.selectedIndex = !zoomed ? 0 : 1 + (shown < 0 ? this.#periods.length : shown);
    // Not `disabled`, which would drop the keyboard's focus.
    this.out.ariaDisabled = this.fit.ariaDisabled = String(!zoomed);
  }
}

/** A scroll bar for time, whose thumb is as wide as the share in view. @param {Element} parent @param {TimeAxis} axis */
export function addSlider(parent, axis) {
  const slider = Object.assign(htmlNode(parent, "input", "chart-slider"), {
    type: "range",
    min: "0",
    max: "1",
    step: "any",
    disabled: true,
  });
  slider.ariaLabel = "Move through time";
  const slack = () => axis.end - axis.start - axis.span;
  slider.addEventListener("input", () => axis.show(axis.start + slider.valueAsNumber * slack(), axis.span));
  axis.watchers.add(() => {
    slider.disabled = !axis.zoomed;
    slider.valueAsNumber = axis.zoomed ? (axis.from - axis.start) / slack() : 0;
    slider.style.setProperty("--thumb", `${((100 * axis.span) / (axis.end - axis.start)).toFixed(1)}cqw`);
  });
  return slider;
}
