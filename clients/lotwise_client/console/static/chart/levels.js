// Stock and materials over time, on the axis of a Gantt chart. Those of the selected lot come first, then those that run short.

import { drawEdges, drawGrid } from "./backdrop.js";
import { CURVE_HEIGHT, amountLabel, drawCurve, levelAt, rangeOf } from "./curves.js";
import { box, clamp, htmlNode, oncePerFrame, path, px, svgNode } from "./dom.js";
import { figure } from "./labels.js";
import { Scale } from "./layout.js";
import { follow, minuteUnder, panning, wireZoom, zoomByKey } from "./pointer.js";
import { Strips } from "./strips.js";
import { timeLabel } from "./time.js";
import { Tip } from "./tip.js";
import { spoken } from "./words.js";

/** @import { Level, Plan } from "./data.js" */
/** @import { Gantt } from "./gantt.js" */
/** @import { Bounds } from "./layout.js" */
/** @import { Picture } from "./pictures.js" */
/** @typedef {{ place: number, minute: number }} Reading A point of the curve at that place from the top. */

export class Levels {
  /** From the top. @type {Level[]} */
  #levels = [];
  /** @type {Reading | null} */
  #reading = null;
  /** The product whose curves are on top. @type {string | undefined} */
  #product;
  /** What the chooser offers. @type {Level[]} */
  #listed = [];
  #view;
  #strips;
  #redraw = oncePerFrame(() => this.#draw());

  /** It fills `parent`, which needs a height and should be as wide as the Gantt chart. @param {Element} parent @param {Gantt} gantt */
  constructor(parent, { view, axis }) {
    this.#view = view;
    this.axis = axis;
    this.root = htmlNode(parent, "div", "chart-levels");
    this.chooser = Object.assign(htmlNode(this.root, "select"), { ariaLabel: "Go to a product or material" });
    this.frame = Object.assign(htmlNode(this.root, "div", "chart-frame"), {
      tabIndex: 0,
      role: "application",
      ariaRoleDescription: "chart",
    });
    this.frame.ariaLabel =
      "Stock and materials over time. Up and down choose one; left and right go from change to change.";
    this.#strips = new Strips(this.frame, (picture, part) => this.#paint(picture, part));
    this.body = svgNode(this.frame, "svg", { class: "chart-body", height: 0, "aria-hidden": "true" });
    this.empty = htmlNode(this.frame, "p", "chart-quiet", "There is no stock or material to show.");
    this.tip = new Tip(this.root);
    view.watchers.add(() => this.#arrange());
    axis.watchers.add(() => this.#outdate());
    new ResizeObserver(() => this.#outdate()).observe(this.frame);
    this.#wire();
    this.#arrange();
  }

  get scale() {
    return new Scale(this.axis, this.#view.scale.left, this.frame.clientWidth);
  }

  #arrange() {
    const {
      plan,
      selected: [lot],
    } = this.#view;
    if (lot && lot.product !== this.#product) {
      this.#product = lot.product;
      this.#reading = null;
      this.frame.scrollTop = 0;
    }
    const materials = plan?.data.choices?.[plan.data.products.indexOf(this.#product ?? "")]?.materials ?? [];
    /** @param {Level} level */
    const rank = (level) =>
      level.kind === "product" && level.id === this.#product
        ? 0
        : level.kind === "material" && materials.includes(level.id)
          ? 1
          : rangeOf(level).low < 0
            ? 2
            : 3;
    const ranked = (plan?.data.levels ?? []).map((level) => ({ level, rank: rank(level) }));
    this.#levels = ranked.sort((a, b) => a.rank - b.rank).map(({ level }) => level);
    this.body.setAttribute("height", String(this.#levels.length * CURVE_HEIGHT));
    this.empty.hidden = this.#levels.length > 0;
    this.#listChoices(plan?.data.levels ?? []);
    this.#outdate();
  }

  #outdate() {
    this.#strips.outdate();
    this.#redraw();
  }

  /** Materials first, as they are fewer. @param {Level[]} levels */
  #listChoices(levels) {
    const { chooser } = this;
    if (levels === this.#listed && chooser.length) return;
    this.#listed = levels;
    chooser.hidden = levels.length < 4;
    chooser.replaceChildren(new Option("Go to…", ""));
    for (const [kind, label] of [
      ["material", "Materials"],
      ["product", "Products"],
    ]) {
      const options = levels.flatMap((level, place) =>
        level.kind === kind ? new Option(level.id, String(place)) : [],
      );
      if (options.length) Object.assign(htmlNode(chooser, "optgroup"), { label }).append(...options);
    }
  }

  #draw() {
    const { scrollTop, clientWidth, clientHeight } = this.frame;
    this.#strips.show(
      { left: 0, right: clientWidth, height: this.#levels.length * CURVE_HEIGHT },
      { top: scrollTop, bottom: scrollTop + clientHeight },
    );
    this.#drawReading();
  }

  /** @param {Picture} picture @param {Bounds} part */
  #paint(picture, { top, height }) {
    const { plan, selected } = this.#view;
    const { scale } = this;
    if (!plan) return;
    drawGrid(picture, plan, scale, top, top + height);
    picture.boxes(
      "during",
      selected
        .filter((lot) => scale.shows(lot))
        .map((lot) => ({ left: scale.x(lot.start), right: scale.x(lot.end), top, height })),
    );
    for (let place = Math.floor(top / CURVE_HEIGHT); place * CURVE_HEIGHT < top + height; place++) {
      drawCurve(picture, plan, this.#levels[place], scale, place * CURVE_HEIGHT);
    }
    drawEdges(picture, plan, scale, top, top + height);
  }

  #drawReading() {
    const { scale, body } = this;
    const [plan, reading] = [this.#view.plan, this.#reading];
    body.replaceChildren();
    if (!plan || !reading || !this.#levels[reading.place] || !scale.has(reading.minute)) return this.tip.hide();
    const [x, top] = [px(scale.x(reading.minute)), reading.place * CURVE_HEIGHT];
    path(body, "link", `M${x} ${top}v${CURVE_HEIGHT}`);
    path(body, "cursor", box(2, scale.left - 3, top + 1, CURVE_HEIGHT - 3));
    const corner = body.getBoundingClientRect();
    this.tip.show(
      this.#accountOf(plan, reading),
      corner.left + x,
      corner.top + top + CURVE_HEIGHT / 2,
      CURVE_HEIGHT / 2,
    );
  }

  /** @param {Plan} plan @param {Reading} reading */
  #accountOf({ data }, { place, minute }) {
    const level = this.#levels[place];
    const safety = level.safety[data.periods.findIndex(({ end }) => minute <= end)];
    const { low } = rangeOf(level);
    const lowest = level.points.find(([, before, after]) => Math.min(before, after) === low);
    return {
      lines: [
        level.id,
        `${timeLabel(data, minute)}: ${amountLabel(level, levelAt(level, minute))}`,
        ...(safety ? [`Safety stock (dashed): ${figure(safety)}`] : []),
      ],
      warnings: low < 0 && lowest ? [`At worst ${amountLabel(level, low)}, at ${timeLabel(data, lowest[0])}`] : [],
    };
  }

  /** @param {Reading | null} reading */
  #read(reading) {
    this.#reading = reading;
    this.#drawReading();
  }

  #wire() {
    const { frame, axis } = this;
    wireZoom(this);
    this.chooser.addEventListener(
      "change",
      () => (frame.scrollTop = this.#levels.indexOf(this.#listed[Number(this.chooser.value)]) * CURVE_HEIGHT),
    );
    this.chooser.addEventListener("blur", () => (this.chooser.value = ""));
    frame.addEventListener("scroll", this.#redraw);
    frame.addEventListener(
      "pointerdown",
      (event) => event.button || event.offsetX > frame.clientWidth || follow(frame, event, panning(this, event)),
    );
    frame.addEventListener("pointermove", (event) => {
      const place = Math.floor((event.clientY - this.body.getBoundingClientRect().top) / CURVE_HEIGHT);
      this.#read("dragging" in frame.dataset ? null : { place, minute: Math.max(minuteUnder(this, event), axis.from) });
    });
    frame.addEventListener("pointerleave", () => this.#read(null));
    frame.addEventListener("blur", () => this.#read(null));
    frame.addEventListener(
      "keydown",
      (event) => (zoomByKey(axis, event, this.#reading?.minute) || this.#walk(event)) && event.preventDefault(),
    );
  }

  /** Acts on an arrow key, and says whether it was one. @param {KeyboardEvent} event */
  #walk({ key, altKey }) {
    const { plan } = this.#view;
    if (!plan || !this.#levels.length || altKey || !key.startsWith("Arrow")) return false;
    const { frame } = this;
    let { place, minute } = this.#reading ?? {
      place: Math.ceil(frame.scrollTop / CURVE_HEIGHT),
      minute: this.axis.from,
    };
    if (this.#reading) place += key === "ArrowDown" ? 1 : key === "ArrowUp" ? -1 : 0;
    place = clamp(place, 0, this.#levels.length - 1);
    const changes = this.#levels[place].points.map(([at]) => at);
    if (key === "ArrowRight") minute = changes.find((at) => at > minute) ?? minute;
    if (key === "ArrowLeft") minute = changes.findLast((at) => at < minute) ?? minute;
    frame.scrollTop = clamp(frame.scrollTop, (place + 1) * CURVE_HEIGHT - frame.clientHeight, place * CURVE_HEIGHT);
    this.axis.include(minute, minute);
    this.#read({ place, minute });
    this.tip.say(spoken(this.#accountOf(plan, { place, minute })));
    return true;
  }
}
