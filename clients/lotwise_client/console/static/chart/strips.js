// A tall chart as canvases, one under the other, of which only those near the screen are painted.
// The browser scrolls them by itself, and a frame in which time moves costs no more than what is seen.

import { htmlNode } from "./dom.js";
import { CanvasPicture } from "./pictures.js";

/** @import { Bounds } from "./layout.js" */
/** @import { Picture } from "./pictures.js" */

const STRIP_HEIGHT = 216;
/** Pixels above and below the screen that are painted ahead, so that scrolling shows nothing blank. */
const AHEAD = 430;
/** Leaves no hairline between them on a screen that is scaled by a fraction. */
const OVERLAP = 4;
const REST_MS = 150;

export class Strips {
  /** By their place from the top. @type {Map<number, HTMLCanvasElement>} */
  #canvases = new Map();
  /** @type {Set<number>} */
  #painted = new Set();
  #resting = 0;
  #holder;
  #paint;

  /** @param {Element} parent @param {(picture: Picture, part: Bounds) => void} paint */
  constructor(parent, paint) {
    this.#holder = htmlNode(parent, "div", "chart-strips");
    this.#paint = paint;
  }

  /** What they show has changed. */
  outdate() {
    this.#painted.clear();
  }

  /** @param {{ left: number, right: number, height: number }} whole @param {{ top: number, bottom: number }} seen */
  show(whole, seen) {
    clearTimeout(this.#resting);
    const changed = !this.#painted.size;
    this.#cover(whole, seen, changed ? 0 : AHEAD);
    if (changed) this.#resting = setTimeout(() => this.#painted.size && this.#cover(whole, seen, AHEAD), REST_MS);
  }

  /** @param {{ left: number, right: number, height: number }} whole @param {{ top: number, bottom: number }} seen @param {number} ahead */
  #cover({ left, right, height }, { top, bottom }, ahead) {
    const first = Math.max(0, Math.floor((top - ahead) / STRIP_HEIGHT));
    const end = right > left ? Math.ceil(Math.min(height, bottom + ahead) / STRIP_HEIGHT) : 0;
    for (const [place, canvas] of this.#canvases) {
      if (place >= first && place < end) continue;
      canvas.remove();
      this.#canvases.delete(place);
      this.#painted.delete(place);
    }
    for (let place = first; place < end; place++) {
      if (this.#painted.has(place)) continue;
      const canvas = this.#canvases.get(place) ?? htmlNode(this.#holder, "canvas");
      const part = {
        left,
        right,
        top: place * STRIP_HEIGHT,
        height: Math.min(STRIP_HEIGHT + OVERLAP, height - place * STRIP_HEIGHT),
      };
      this.#canvases.set(place, canvas);
      this.#painted.add(place);
      this.#paint(new CanvasPicture(canvas, part), part);
    }
  }
}
