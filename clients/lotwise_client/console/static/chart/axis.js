// The stretch of time in view. Charts that share an axis zoom and move together.

import { clamp } from "./dom.js";

const LEAST_MINUTES = 20;

export class TimeAxis {
  /** All that there is to see. */
  start = 0;
  end = 1;
  /** What is in view. */
  from = 0;
  to = 1;
  /** @type {Set<() => void>} */
  watchers = new Set();
  /** @type {Map<object, { start: number, end: number }>} */
  #extents = new Map();

  get span() {
    return this.to - this.from;
  }

  get zoomed() {
    return this.span < (this.end - this.start) * 0.9999;
  }

  get #leastSpan() {
    return Math.min(LEAST_MINUTES, (this.end - this.start) / 50);
  }

  /** Sets how far one chart's plan reaches. A zoomed view stays where it is. @param {object} chart @param {{ start: number, end: number } | null} extent */
  cover(chart, extent) {
    const span = this.zoomed ? this.span : Infinity;
    if (extent) this.#extents.set(chart, extent);
    else this.#extents.delete(chart);
    const all = [...this.#extents.values()];
    this.start = Math.min(0, ...all.map(({ start }) => start));
    this.end = Math.max(1e-3, ...all.map(({ end }) => end));
    this.show(this.from, all.length ? span : Infinity);
  }

  /** @param {number} from @param {number} span */
  show(from, span) {
    span = clamp(span, this.#leastSpan, this.end - this.start);
    this.from = clamp(from, this.start, this.end - span);
    this.to = this.from + span;
    for (const watcher of this.watchers) watcher();
  }

  fit() {
    this.show(this.start, Infinity);
  }

  /** @param {number} factor @param {number} around The minute that keeps its place on the screen. */
  zoom(factor, around = (this.from + this.to) / 2) {
    const span = Math.max(this.span / factor, this.#leastSpan);
    this.show(around - ((around - this.from) * span) / this.span, span);
  }

  /** @param {number} minutes */
  pan(minutes) {
    this.show(this.from + minutes, this.span);
  }

  /** Moves as little as it takes to show a stretch, or the start of one that is too long. @param {number} start @param {number} end */
  include(start, end) {
    if (start >= this.from && end <= this.to) return;
    const margin = this.span / 8;
    this.show(Math.min(start - margin, Math.max(this.from, end + margin - this.span)), this.span);
  }
}
