// A Gantt chart on the screen, to be read: it scrolls, zooms, explains and selects.

import { DUES_HEIGHT, drawDues, drawNames, drawRows, drawRuler, ordersAt, shownDue } from "./backdrop.js";
import { cursorAfter, cursorIn, cursorOn } from "./cursor.js";
import { clamp, htmlNode, oncePerFrame, svgNode } from "./dom.js";
import { counted, textWidth } from "./labels.js";
import { RULER_HEIGHT, Scale, barAt, boundsOf, layOut, namesWidth } from "./layout.js";
import { Overlay } from "./overlay.js";
import { addPatterns } from "./patterns.js";
import { SvgPicture } from "./pictures.js";
import { follow, panning, wireZoom, zoomByKey } from "./pointer.js";
import { Strips } from "./strips.js";
import { dateLabel } from "./time.js";
import { Tip } from "./tip.js";
import { accountOfBar, accountOfOrders, spoken } from "./words.js";

/** @import { TimeAxis } from "./axis.js" */
/** @import { Look } from "./bars.js" */
/** @import { Cursor } from "./cursor.js" */
/** @import { Bar, Lot, Order, Plan, Row } from "./data.js" */
/** @import { Lane } from "./layout.js" */
/** @import { Drag } from "./pointer.js" */
/** @typedef {{ x: number, y: number, lane: Lane | null, bar: Bar | null, orders: Order[] }} Spot What lies under the pointer. `y` counts from the first row. */
/**
 * @typedef {object} Editor What turns the view into a chart that can be changed.
 * @property {(spot: Spot, event: PointerEvent) => Drag | null} grab
 * @property {(spot: Spot, event: PointerEvent) => string} pointerShape
 * @property {(event: KeyboardEvent) => boolean} key Whether it took the key.
 * @property {(overlay: Overlay) => boolean} draw Whether an edit is being shown.
 */

const INDENT = 10;
const LEAST_NAMES_WIDTH = 140;
/** By how much rows grow into a frame that has room. */
const TALLEST = 1.8;
const ROOM_BELOW = 12;

export class GanttView {
  /** @type {Plan | null} */
  plan = null;
  /** @type {Map<Row, Lane>} */
  lanes = new Map();
  /** The first is the one that keys and buttons act on. @type {Lot[]} */
  selected = [];
  /** @type {Cursor | null} */
  cursor = null;
  /** @type {Bar | null} */
  hovered = null;
  /** @type {Editor | null} */
  editor = null;
  /** @type {Look} */
  look = { forward: null, moved: new Map() };
  /** Told of a new plan, layout or selection, and whether the user has just selected. @type {Set<(byUser: boolean) => void>} */
  watchers = new Set();
  /** The most height that the frame has a use for. */
  fullHeight = 0;
  /** Cancels the drag under way, if any. */
  cancelDrag = () => {};
  /** Before the next frame. */
  redraw = oncePerFrame(() => this.#draw());

  /** The order whose due time is marked, if not those of the selected lot. @type {string | undefined} */
  #order;
  #stale = true;
  #height = 0;
  #headHeight = RULER_HEIGHT;
  #tipAtCursor = false;
  #linesOnly = false;
  #fills;
  #strips;

  /** @param {Element} parent @param {TimeAxis} axis @param {{ fills?: boolean }} [options] `fills`: few rows grow into the frame's height. */
  constructor(parent, axis, { fills = false } = {}) {
    addPatterns();
    this.axis = axis;
    this.#fills = fills;
    this.scale = new Scale(axis, 0, 1);
    this.frame = Object.assign(htmlNode(parent, "div", "chart-frame"), {
      tabIndex: 0,
      role: "application",
      ariaRoleDescription: "Gantt chart",
    });
    this.head = svgNode(this.frame, "svg", { class: "chart-head", height: 0, "aria-hidden": "true" });
    this.#strips = new Strips(
      this.frame,
      (picture, part) => this.plan && drawRows(picture, this.plan, this.lanes.values(), this.scale, this.look, part),
    );
    this.body = svgNode(this.frame, "svg", { class: "chart-body", height: 0, "aria-hidden": "true" });
    this.layers = {
      ruler: svgNode(this.head, "g"),
      dues: svgNode(this.head, "g"),
      names: svgNode(this.body, "g"),
      overlay: svgNode(this.body, "g"),
    };
    this.tip = new Tip(parent);
    axis.watchers.add(() => this.#rescale());
    new ResizeObserver(() => this.#layOut()).observe(this.frame);
    wireZoom(this, this.head);
    this.#wirePointer();
    this.#wireKeys();
  }

  /** Keeps the view's place, and the selected lots that are still there. @param {Plan | null} plan @param {Iterable<string>} moved */
  setPlan(plan, moved = []) {
    const before = this.plan;
    this.cancelDrag();
    this.plan = plan;
    this.look = { ...this.look, moved: new Map([...moved].map((id) => [id, before?.lots.get(id)])) };
    this.selected = plan?.lotsNamed(this.selected.map((lot) => lot.id)) ?? [];
    this.cursor = plan && this.cursor && cursorIn(plan, this.cursor);
    this.hovered = null;
    this.frame.ariaLabel = `Schedule of ${counted(plan?.lots.size ?? 0, "lot")}. Arrow keys go from lot to lot; plus and minus zoom.`;
    this.axis.cover(this, plan);
    this.#layOut();
  }

  /** Leaves out the rows of tanks and equipment, or shows them again. @param {boolean} linesOnly */
  showLinesOnly(linesOnly) {
    this.#linesOnly = linesOnly;
    if (linesOnly && this.cursor?.row.stage !== "line") this.cursor = null;
    this.#layOut();
    this.select(this.selected, { order: this.#order });
    if (this.cursor) this.scrollTo(this.cursor.row);
  }

  /** Dims all other bars. Null shows all. @param {Look["forward"]} forward */
  bringForward(forward) {
    this.look = { ...this.look, forward };
    this.#rescale();
  }

  /** @param {Lot[]} lots @param {{ byUser?: boolean, cursor?: Cursor | null, order?: string }} [how] */
  select(lots, { byUser = false, cursor, order } = {}) {
    const first = lots.length ? this.plan?.fillsOf(lots[0]).at(0) : undefined;
    this.selected = lots;
    this.#order = order;
    this.cursor = cursor ?? (first ? cursorOn(first) : this.cursor && { ...this.cursor, bar: null });
    this.redraw();
    for (const watcher of this.watchers) watcher(byUser);
  }

  /** Scrolls and zooms so that the selected lots can be seen, with the due time of their order. */
  revealSelected() {
    const { plan, axis, selected } = this;
    if (!plan) return;
    const dues = this.#namedOrders(plan).map((order) => shownDue(plan, order));
    const times = [...selected.flatMap(({ start, end }) => [start, end]), ...dues];
    if (!times.length) return;
    const [start, end] = [Math.min(...times), Math.max(...times)];
    const shortest = Math.min(...selected.map((lot) => lot.end - lot.start));
    const legible = (shortest * (this.scale.right - this.scale.left)) / 16;
    const span = Math.max(1.3 * (end - start), axis.span > legible ? legible / 2 : axis.span);
    if (span !== axis.span || start < axis.from || end > axis.to) axis.show((start + end - span) / 2, span);
    if (this.cursor && selected.length) this.scrollTo(this.cursor.row);
  }

  /** As little as it takes to show a row, with some room around it. @param {Row} row */
  scrollTo(row) {
    const lane = this.lanes.get(row);
    const { top, bottom } = this.seen;
    if (!lane || (lane.top >= top && lane.top + lane.height <= bottom)) return;
    const margin = Math.min(80, (bottom - top - lane.height) / 2);
    this.frame.scrollTop += lane.top < top ? lane.top - top - margin : lane.top + lane.height - bottom + margin;
  }

  /** The part of the rows that is on the screen. */
  get seen() {
    const { scrollTop, clientHeight } = this.frame;
    return { top: scrollTop, bottom: Math.min(this.#height, scrollTop + clientHeight - this.#headHeight) };
  }

  /** @param {MouseEvent} event @returns {Spot} */
  spotAt({ clientX, clientY }) {
    const { plan, scale } = this;
    const corner = this.frame.getBoundingClientRect();
    const [x, below] = [clientX - corner.left, clientY - corner.top - this.#headHeight];
    const y = below + this.frame.scrollTop;
    const onRows = below >= 0 && clientY <= corner.bottom;
    const lane = (onRows && [...this.lanes.values()].find(({ top, height }) => y >= top && y < top + height)) || null;
    const onDues = below < 0 && below >= RULER_HEIGHT - this.#headHeight;
    return {
      x,
      y,
      lane,
      bar: lane && barAt(lane, scale, x, y),
      orders: plan && onDues ? ordersAt(plan, scale, x) : [],
    };
  }

  /** In the window's pixels. @param {Bar} bar */
  boxOf(bar) {
    const { left, right, top, height } = boundsOf(bar, /** @type {Lane} */ (this.lanes.get(bar.row)), this.scale);
    const corner = this.body.getBoundingClientRect();
    return new DOMRect(corner.left + left, corner.top + top, right - left, height);
  }

  /** @param {Plan} plan */
  #namedOrders(plan) {
    return this.#order === undefined ? [] : plan.data.orders.filter(({ id }) => id === this.#order);
  }

  #layOut() {
    const { plan, frame } = this;
    const width = frame.clientWidth;
    this.#headHeight = plan ? RULER_HEIGHT + (plan.data.orders.length ? DUES_HEIGHT : 0) : 0;
    const room = frame.clientHeight - this.#headHeight - ROOM_BELOW;
    const groups = !plan ? [] : this.#linesOnly ? [plan.rows.filter(({ stage }) => stage === "line")] : plan.groups;
    // In coarse steps, so that the rows stay put when a message beside the chart takes another line.
    const tall =
      plan && this.#fills ? clamp(Math.floor((5 * room) / (layOut(plan, groups).height || 1)) / 5, 1, TALLEST) : 1;
    this.fullHeight = this.#headHeight + ROOM_BELOW + (plan ? TALLEST * layOut(plan, groups).height + 1 : 0);
    ({ lanes: this.lanes, height: this.#height } = plan ? layOut(plan, groups, tall) : { lanes: new Map(), height: 0 });
    const names = plan ? Math.max(INDENT + namesWidth(plan, width), Math.min(LEAST_NAMES_WIDTH, width / 4)) : 0;
    this.scale = new Scale(this.axis, names, width);
    this.head.setAttribute("height", String(this.#headHeight));
    this.body.setAttribute("height", String(this.#height + 4));
    this.layers.names.replaceChildren();
    if (plan) drawNames(new SvgPicture(this.layers.names), plan, this.lanes.values(), this.scale, INDENT);
    this.#stale = true;
    this.#draw();
    for (const watcher of this.watchers) watcher(false);
  }

  #rescale() {
    this.scale = new Scale(this.axis, this.scale.left, this.scale.right);
    this.#stale = true;
    this.hovered = null;
    this.redraw();
  }

  #draw() {
    const { plan, scale, seen } = this;
    const stale = this.#stale;
    this.#stale = false;
    if (stale) {
      this.#strips.outdate();
      this.layers.ruler.replaceChildren();
      this.layers.overlay.replaceChildren();
    }
    if (!this.hovered) this.tip.hide();
    this.#strips.show({ left: scale.left, right: scale.right, height: this.#height }, seen);
    if (!plan || scale.right <= scale.left) return;
    if (stale) this.#drawHead(plan);
    this.#drawOverlay(plan, seen);
  }

  /** @param {Plan} plan */
  #drawHead(plan) {
    const [head, scale] = [new SvgPicture(this.layers.ruler), this.scale];
    drawRuler(head, plan, scale, this.#headHeight);
    const date = dateLabel(plan.data, scale.from) || "Hours from start";
    if (textWidth(date) + INDENT < scale.left) head.text("date", INDENT, 36, date);
    if (plan.data.orders.length) drawDues(head, plan, scale);
  }

  /** @param {Plan} plan @param {{ top: number, bottom: number }} seen */
  #drawOverlay(plan, seen) {
    const { cursor, hovered, selected } = this;
    const overlay = new Overlay(this.layers.overlay, plan, this.lanes, this.scale, seen);
    const dragged = "dragging" in this.frame.dataset;
    const named = this.#namedOrders(plan);
    overlay.dues(named.length || !selected.length ? named : plan.ordersOf(selected[0]), this.layers.dues);
    const pointed = [...new Set([cursor?.bar, dragged ? null : hovered])].flatMap((bar) => bar ?? []);
    overlay.outline(
      "family",
      pointed.flatMap((bar) => plan.familyOf(bar)),
    );
    overlay.outline(
      "selected",
      selected.flatMap((lot) => plan.fillsOf(lot)),
      1,
    );
    for (const bar of pointed) overlay.links(bar);
    if (cursor) overlay.cursorRow(cursor.row);
    if (cursor?.bar) overlay.outline("cursor", [cursor.bar], 4);
    if (this.editor?.draw(overlay) || dragged) {
      this.tip.hide();
    } else if (this.#tipAtCursor && cursor?.bar && this.scale.shows(cursor.bar)) {
      const { x, y, width, height } = this.boxOf(cursor.bar);
      this.tip.show(
        accountOfBar(plan, cursor.bar, this.look),
        x + Math.min(width, 40),
        y + height / 2,
        height / 2 + 10,
      );
    }
  }

  #wirePointer() {
    const { frame } = this;
    const leave = () => {
      this.hovered = null;
      this.redraw();
    };
    frame.addEventListener("pointermove", (event) => "dragging" in frame.dataset || this.#hover(event));
    // A finger leaves as soon as it lifts; its details stay until the next touch or scroll.
    frame.addEventListener("pointerleave", (event) => event.pointerType === "touch" || leave());
    frame.addEventListener("scroll", leave);
    frame.addEventListener("pointerdown", (event) => {
      const spot = this.spotAt(event);
      if (event.button || !event.isPrimary || spot.x > frame.clientWidth) return;
      this.#hover(event);
      const drag = this.editor?.grab(spot, event) ?? panning(this, event);
      this.cancelDrag = follow(frame, event, { click: () => this.#click(spot), ...drag });
    });
  }

  /** @param {PointerEvent} event */
  #hover(event) {
    const { plan, tip } = this;
    if (!plan) return;
    const spot = this.spotAt(event);
    const changed = spot.bar !== this.hovered || this.#tipAtCursor;
    this.#tipAtCursor = false;
    this.hovered = spot.bar;
    this.frame.dataset.pointer =
      this.editor?.pointerShape(spot, event) || (spot.bar?.lot || spot.orders.length ? "select" : "");
    if (spot.bar) tip.show(accountOfBar(plan, spot.bar, this.look), event.clientX, event.clientY);
    else if (spot.orders.length) tip.show(accountOfOrders(plan, spot.orders), event.clientX, event.clientY);
    else if (spot.lane && spot.x < this.scale.left)
      tip.show({ lines: [spot.lane.row.id, spot.lane.row.role], warnings: [] }, event.clientX, event.clientY);
    else tip.hide();
    if (changed) this.#drawOverlay(plan, this.seen);
  }

  /** @param {Spot} spot */
  #click({ x, lane, bar, orders: [order] }) {
    if (order && this.plan) {
      this.select(this.plan.lotsFor(order), { byUser: true, order: order.id });
      this.revealSelected();
    } else if (lane) {
      this.#goTo(
        bar?.lot || bar?.batch
          ? cursorOn(bar)
          : { row: lane.row, bar: null, minute: Math.max(this.scale.minuteAt(x), this.axis.from) },
      );
    }
  }

  /** Selects the cursor's lot, or the lots of its batch. @param {Cursor} cursor */
  #goTo(cursor) {
    const { bar } = cursor;
    this.select(bar?.lot ? [bar.lot] : ((bar && this.plan?.lotsOf(bar)) ?? []), { byUser: true, cursor });
  }

  #wireKeys() {
    this.frame.addEventListener("keydown", (event) => {
      if (event.altKey || !this.plan) return;
      if (!(
        this.editor?.key(event) ||
        zoomByKey(this.axis, event, this.cursor?.minute) ||
        this.#walk(this.plan, event)
      ))
        return;
      event.preventDefault();
      event.stopPropagation();
    });
    this.frame.addEventListener("blur", () => {
      this.#tipAtCursor = false;
      this.redraw();
    });
  }

  /** Acts on a key that moves or clears the selection, and says whether it was one. @param {Plan} plan @param {KeyboardEvent} event */
  #walk(plan, event) {
    if (event.key === "Escape" && (this.cursor?.bar || this.selected.length)) {
      this.hovered = null;
      this.select([], { byUser: true });
      this.tip.say("Nothing is selected.");
      return true;
    }
    const { top, bottom } = this.seen;
    const rows = [...this.lanes.values()].filter((lane) => lane.top >= top && lane.top < bottom).map(({ row }) => row);
    const cursor = cursorAfter([...this.lanes.keys()], this.cursor, event, this.axis, rows);
    if (!cursor) return false;
    const { row, bar } = cursor;
    const place = cursor === this.cursor ? "No further. " : row === this.cursor?.row ? "" : `${row.role} ${row.id}. `;
    this.#goTo(cursor);
    this.hovered = null;
    this.#tipAtCursor = true;
    this.scrollTo(row);
    if (bar) this.axis.include(bar.start, bar.end);
    this.tip.say(place + (bar ? spoken(accountOfBar(plan, bar, this.look)) : "No lot in view."));
    return true;
  }
}
