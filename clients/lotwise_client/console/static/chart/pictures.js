// What bars and curves are drawn on: SVG for paper, where it stays sharp, and a canvas for the screen, where it is quick.
// Both take their looks from the classes in chart.css.

import { box, path, px, svgNode } from "./dom.js";
import { canvasPattern } from "./patterns.js";

/** @import { Bounds } from "./layout.js" */
/**
 * @typedef {object} Picture
 * @property {(className: string, boxes: Bounds[]) => void} boxes
 * @property {(className: string, d: string) => void} path
 * @property {(className: string, x: number, y: number, text: string, pivot?: number) => void} text With a `pivot`, it is turned upright around that y.
 *
 * @typedef {object} Paint
 * @property {string | CanvasPattern | null} fill
 * @property {string | null} stroke
 * @property {number} fillOpacity
 * @property {number} strokeOpacity
 * @property {number} lineWidth
 * @property {number[]} dashes
 * @property {string} font
 * @property {CanvasTextAlign} align
 */

/** @implements {Picture} */
export class SvgPicture {
  /** @param {Element} parent */
  constructor(parent) {
    this.parent = parent;
  }

  /** They share one path, so that thousands of lots make few elements. @param {string} className @param {Bounds[]} boxes */
  boxes(className, boxes) {
    this.path(className, boxes.map(({ left, right, top, height }) => box(left, right, top, height)).join(""));
  }

  /** @param {string} className @param {string} d */
  path(className, d) {
    path(this.parent, className, d);
  }

  /** @param {string} className @param {number} x @param {number} y @param {string} text @param {number} [pivot] */
  text(className, x, y, text, pivot) {
    const node = svgNode(this.parent, "text", { class: className, x: px(x), y: px(y) }, text);
    if (pivot !== undefined) node.setAttribute("transform", `rotate(-90 ${px(x)} ${pivot})`);
  }
}

/** By the screen's density and the classes. @type {Map<string, Paint>} */
const paints = new Map();

/** @implements {Picture} */
export class CanvasPicture {
  #context;
  #density = devicePixelRatio;
  /** What the context was last set to. Setting it is slow, even to the same again. */
  #set = { font: "", align: "", opacity: 1, fill: /** @type {Paint["fill"]} */ (null) };

  /** Clears a canvas that lies in a chart, and makes it show this part of the chart's coordinates. @param {HTMLCanvasElement} canvas @param {Bounds} part */
  constructor(canvas, { left, right, top, height }) {
    const density = this.#density;
    const [x, y] = [Math.round(left * density), Math.round(top * density)];
    const [across, down] = [Math.round(right * density) - x, Math.round((top + height) * density) - y];
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    Object.assign(canvas.style, {
      left: `${x / density}px`,
      top: `${y / density}px`,
      width: `${across / density}px`,
      height: `${down / density}px`,
    });
    const context = (this.#context = /** @type {CanvasRenderingContext2D} */ (
      canvas.getContext("2d", { alpha: false })
    ));
    context.reset();
    context.fillStyle = "#fff";
    context.fillRect(0, 0, across, down);
    context.setTransform(density, 0, 0, density, -x, -y);
    context.lineJoin = "round";
  }

  /** On whole pixels, which is sharper and quicker. @param {string} className @param {Bounds[]} boxes */
  boxes(className, boxes) {
    const [context, paint, density] = [this.#context, this.#paint("path", className), this.#density];
    /** @param {number} at */
    const whole = (at) => Math.round(at * density) / density;
    for (const filling of [true, false]) {
      if (!(filling ? this.#toFill(paint) : this.#toStroke(paint))) continue;
      for (const { left, right, top, height } of boxes) {
        const [x, y] = [whole(left), whole(top)];
        const width = Math.max(whole(right) - x, 1 / density);
        if (filling) context.fillRect(x, y, width, whole(top + height) - y);
        else context.strokeRect(x + 0.5, y + 0.5, Math.max(width - 1, 0), whole(top + height) - y - 1);
      }
    }
  }

  /** @param {string} className @param {string} d */
  path(className, d) {
    if (!d) return;
    const [paint, shape] = [this.#paint("path", className), new Path2D(d)];
    if (this.#toStroke(paint)) this.#context.stroke(shape);
    if (this.#toFill(paint)) this.#context.fill(shape, "evenodd");
  }

  /** @param {string} className @param {number} x @param {number} y @param {string} text @param {number} [pivot] */
  text(className, x, y, text, pivot) {
    const [context, paint] = [this.#context, this.#paint("text", className)];
    if (this.#set.font !== paint.font) context.font = this.#set.font = paint.font;
    if (this.#set.align !== paint.align) context.textAlign = this.#set.align = paint.align;
    const level = pivot !== undefined && context.getTransform();
    if (pivot !== undefined) context.transform(0, -1, 1, 0, x - pivot, x + pivot);
    if (this.#toStroke(paint)) context.strokeText(text, Math.round(x), Math.round(y));
    if (this.#toFill(paint)) context.fillText(text, Math.round(x), Math.round(y));
    if (level) context.setTransform(level);
  }

  /** Gets ready to fill, and says whether there is anything to fill with. @param {Paint} paint */
  #toFill({ fill, fillOpacity }) {
    if (!fill) return false;
    if (this.#set.fill !== fill) this.#context.fillStyle = this.#set.fill = fill;
    if (this.#set.opacity !== fillOpacity) this.#context.globalAlpha = this.#set.opacity = fillOpacity;
    return true;
  }

  /** @param {Paint} paint */
  #toStroke({ stroke, strokeOpacity, lineWidth, dashes }) {
    if (!stroke) return false;
    Object.assign(this.#context, { strokeStyle: stroke, globalAlpha: strokeOpacity, lineWidth }).setLineDash(dashes);
    this.#set.opacity = strokeOpacity;
    return true;
  }

  /** How the style sheet would paint an element of these classes. @param {"path" | "text"} name @param {string} className */
  #paint(name, className) {
    const key = `${this.#density} ${name} ${className}`;
    const known = paints.get(key);
    if (known) return known;
    const probe = svgNode(this.#context.canvas.parentElement, "svg");
    const style = getComputedStyle(svgNode(probe, name, { class: className }));
    /** @type {Paint} */
    const paint = {
      fill: style.fill === "none" ? null : (canvasPattern(this.#context, style.fill) ?? style.fill),
      stroke: style.stroke === "none" ? null : style.stroke,
      fillOpacity: Number(style.fillOpacity),
      strokeOpacity: Number(style.strokeOpacity),
      lineWidth: parseFloat(style.strokeWidth),
      dashes: style.strokeDasharray.split(",").map(parseFloat).filter(Number.isFinite),
      font: `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`,
      align: style.textAnchor === "middle" ? "center" : style.textAnchor === "end" ? "right" : "left",
    };
    probe.remove();
    paints.set(key, paint);
    return paint;
  }
}
