// The pointer, wheel and keys by which any chart on a time axis is moved and zoomed, and the course of a drag.

import { clamp } from "./dom.js";

/** @import { TimeAxis } from "./axis.js" */
/** @import { Scale } from "./layout.js" */
/** @typedef {{ frame: HTMLElement, axis: TimeAxis, scale: Scale }} Surface A frame that scrolls, with time across it. */
/**
 * @typedef {object} Drag
 * @property {(event: PointerEvent) => void} move
 * @property {() => void} [drop]
 * @property {() => void} [cancel]
 * @property {() => void} [click] The pointer was lifted where it went down.
 * @property {(event: PointerEvent) => void} [rest] Called on each frame once it has moved, with its last place.
 */

const SLACK = 4;

/** Follows a pointer from where it went down until it is lifted, or Escape is pressed. Returns a function that cancels it.
    @param {HTMLElement} frame @param {PointerEvent} down @param {Drag} drag */
export function follow(frame, down, drag) {
  const listening = new AbortController();
  const { signal } = listening;
  /** @type {PointerEvent | null} */
  let last = null;
  /** @param {(() => void) | undefined} outcome */
  const finish = (outcome) => {
    if (signal.aborted) return;
    listening.abort();
    delete frame.dataset.dragging;
    outcome?.();
  };
  const rest = () => {
    if (signal.aborted || !last) return;
    drag.rest?.(last);
    requestAnimationFrame(rest);
  };
  frame.setPointerCapture(down.pointerId);
  frame.addEventListener(
    "pointermove",
    (event) => {
      if (event.pointerId !== down.pointerId) return;
      if (!last && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < SLACK) return;
      if (!last && drag.rest) requestAnimationFrame(rest);
      last = event;
      frame.dataset.dragging = "";
      drag.move(event);
    },
    { signal },
  );
  frame.addEventListener("pointerup", () => finish(last ? drag.drop : drag.click), { signal });
  frame.addEventListener("lostpointercapture", () => finish(drag.cancel), { signal });
  addEventListener(
    "keydown",
    (event) => {
      if (event.key !== "Escape") return;
      event.stopPropagation();
      event.preventDefault();
      finish(drag.cancel);
    },
    { signal, capture: true },
  );
  return () => finish(drag.cancel);
}

/** Drags the view along. @param {Surface} surface @param {PointerEvent} down @returns {Drag} */
export function panning({ frame, axis, scale }, down) {
  const [from, top] = [axis.from, frame.scrollTop];
  return {
    move(event) {
      if (axis.zoomed) axis.show(from + (down.clientX - event.clientX) / scale.perMinute, axis.span);
      if (event.pointerType === "mouse") frame.scrollTop = top + down.clientY - event.clientY;
    },
  };
}

/** @param {Surface} surface @param {MouseEvent} event */
export function minuteUnder({ frame, scale }, event) {
  return scale.minuteAt(event.clientX - frame.getBoundingClientRect().left);
}

/** The wheel zooms with Ctrl held or over the `ruler`, and moves through time sideways. @param {Surface} surface @param {Element} [ruler] */
export function wireZoom(surface, ruler) {
  const { frame, axis } = surface;
  /** @param {MouseEvent} event */
  const around = (event) => clamp(minuteUnder(surface, event), axis.from, axis.to);
  frame.addEventListener("dblclick", (event) => axis.zoom(2, around(event)));
  frame.addEventListener(
    "wheel",
    (event) => {
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 20;
      const [across, down] = [event.deltaX * pixels, event.deltaY * pixels];
      const sideways = event.shiftKey ? across + down : Math.abs(across) > Math.abs(down) ? across : 0;
      const onRuler = event.target instanceof Node && ruler?.contains(event.target);
      if (event.ctrlKey || event.metaKey || (onRuler && !sideways))
        axis.zoom(Math.exp(-clamp(down, -50, 50) / 120), around(event));
      else if (sideways && axis.zoomed) axis.pan(sideways / surface.scale.perMinute);
      else return;
      event.preventDefault();
    },
    { passive: false },
  );
}

/** Acts on a key that zooms or moves the view, and says whether it was one. @param {TimeAxis} axis @param {KeyboardEvent} event @param {number} [around] */
export function zoomByKey(axis, { key, shiftKey, ctrlKey, metaKey, altKey }, around) {
  if (ctrlKey || metaKey || altKey) return false;
  if (around !== undefined && (around < axis.from || around > axis.to)) around = undefined;
  if (key === "+" || key === "=") axis.zoom(2, around);
  else if (key === "-") axis.zoom(0.5, around);
  else if (key === "0") axis.fit();
  else if (shiftKey && key === "ArrowLeft") axis.pan(-axis.span / 5);
  else if (shiftKey && key === "ArrowRight") axis.pan(axis.span / 5);
  else return false;
  return true;
}
