// The console's Gantt chart, with its tools. The page gives it plans, and sends the edits that it reports.

import { ActionBar } from "./actions.js";
import { TimeAxis } from "./axis.js";
import { Plan } from "./data.js";
import { button, htmlNode } from "./dom.js";
import { GanttEditor } from "./editor.js";
import { Finder } from "./finder.js";
import { addGuide } from "./guide.js";
import { timeLabel } from "./time.js";
import { GanttView } from "./view.js";
import { ZoomTools, addSlider } from "./zoom.js";

/** @import { ChartData, Edit } from "./data.js" */
/**
 * @typedef {object} Options
 * @property {(edit: Edit) => unknown} [onEdit] Without it the chart is read only. No other edit begins until its promise settles.
 * @property {(lots: string[]) => void} [onSelect] The user has selected these lots, or none.
 * @property {boolean} [linesOnly] Whether it starts without the rows of tanks and equipment.
 * @property {TimeAxis} [axis] Another chart's, so that both zoom together.
 */

/** @type {WeakMap<Element, Gantt>} */
const charts = new WeakMap();

export class Gantt {
  #editor;
  #finder;
  #zoom;

  /**
   * The chart fills `parent`, which needs a height. It sets `--chart-height` there to the most that it has a use for.
   * @param {HTMLElement} parent @param {Options} [options]
   */
  constructor(parent, { onEdit, onSelect, linesOnly, axis = new TimeAxis() } = {}) {
    this.axis = axis;
    this.root = htmlNode(parent, "div", "chart chart-filling");
    charts.set(this.root, this);
    const tools = Object.assign(htmlNode(this.root, "div", "chart-tools"), { role: "group", ariaLabel: "Chart tools" });
    const view = (this.view = new GanttView(this.root, axis, { fills: true }));
    const slider = addSlider(this.root, axis);
    this.#editor = onEdit ? new GanttEditor(this.root, view, onEdit) : null;
    new ActionBar(this.root, view, this.#editor);
    this.#zoom = new ZoomTools(tools, axis, () =>
      view.selected.map((lot) => lot.start).find((start) => view.scale.has(start)),
    );
    const linesButton = this.#addLinesOnlyButton(tools);
    this.#finder = new Finder(tools, view);
    if (this.#editor) this.#addBreakdownButton(tools, this.#editor);
    addGuide(tools, view, (product) => this.#finder.find(product));
    view.watchers.add((byUser) => {
      slider.style.marginLeft = `${view.scale.left}px`;
      const height = Math.ceil(view.fullHeight + this.root.offsetHeight - view.frame.offsetHeight);
      // A size that changes while sizes are being observed is reported as an error.
      requestAnimationFrame(() => parent.style.setProperty("--chart-height", `${height}px`));
      if (byUser) onSelect?.(this.selection);
    });
    view.frame.addEventListener("keydown", (event) => {
      if (event.key !== "/") return;
      event.preventDefault();
      this.#finder.input.focus();
    });
    this.setPlan(null);
    if (linesOnly) linesButton.click();
  }

  /** The chart whose root this is, for a script that drives the page. @param {Element} root */
  static of(root) {
    return charts.get(root);
  }

  /**
   * Shows a plan in place of the last, with the same zoom, scroll and selection. After null, the next one is shown whole.
   * @param {ChartData | null} data @param {{ edited?: string[], moved?: string[] }} [changes] Lots to mark as just changed.
   */
  setPlan(data, { edited = [], moved = [] } = {}) {
    if (data && data === this.view.plan?.data) return;
    this.#editor?.planReplaced();
    this.view.setPlan(data && new Plan(data), [...edited, ...moved]);
    this.#zoom.setPeriods(data?.periods ?? []);
    if (data) this.#finder.update();
    else this.#finder.find("");
    if (data) this.root.dataset.lots = String(data.lots.length);
    else delete this.root.dataset.lots;
  }

  get editable() {
    return this.#editor?.enabled ?? false;
  }

  set editable(editable) {
    if (this.#editor) this.#editor.enabled = editable;
  }

  /** The ids of the selected lots. */
  get selection() {
    return this.view.selected.map((lot) => lot.id);
  }

  /** Ids that the plan lacks are passed over. @param {string[]} lots @param {{ order?: string }} [also] An order whose due time is marked. */
  select(lots, { order } = {}) {
    this.view.select(this.view.plan?.lotsNamed(new Set(lots)) ?? [], { order });
  }

  /** Selects lots, and scrolls and zooms to them. @param {string[]} lots @param {{ order?: string }} [also] */
  reveal(lots, also) {
    this.select(lots, also);
    const { forward } = this.view.look;
    if (forward && this.view.cursor?.bar && !forward(this.view.cursor.bar)) this.#finder.find("");
    this.view.revealSelected();
  }

  focus() {
    this.view.frame.focus();
  }

  /** By the plant's clock, or in hours from the start. @param {number} minute */
  timeLabel(minute) {
    return this.view.plan ? timeLabel(this.view.plan.data, minute) : "";
  }

  /** @param {Element} tools */
  #addLinesOnlyButton(tools) {
    const node = button(tools, "Lines only", "Leave out tanks and equipment", () => {
      node.ariaPressed = String(node.ariaPressed !== "true");
      this.view.showLinesOnly(node.ariaPressed === "true");
    });
    node.ariaPressed = "false";
    this.view.watchers.add(() => (node.hidden = this.view.plan?.rows.every(({ stage }) => stage === "line") ?? true));
    return node;
  }

  /** @param {Element} tools @param {GanttEditor} editor */
  #addBreakdownButton(tools, editor) {
    const node = button(tools, "Breakdown", "Drag over a tank or line to stop it for a while (B)", () =>
      editor.toggleMarking(),
    );
    const update = () => {
      node.disabled = !editor.enabled;
      node.ariaPressed = String(editor.state === "marking");
    };
    // A click without a pointer comes from the keyboard, which cannot drag.
    node.addEventListener("click", (event) =>
      event.detail ? this.view.frame.focus({ preventScroll: true }) : editor.typeBreakdown(),
    );
    editor.watchers.add(update);
    this.view.watchers.add(update);
  }
}
