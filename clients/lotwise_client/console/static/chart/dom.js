// Makes elements. Users' text only ever enters the page as text nodes.

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {Element | null} parent @param {K} name @param {Record<string, string | number>} [attributes] @param {string} [text]
 */
export function svgNode(parent, name, attributes = {}, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const key in attributes) node.setAttribute(key, String(attributes[key]));
  if (text !== undefined) node.textContent = text;
  parent?.append(node);
  return node;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {Element | null} parent @param {K} name
 */
export function htmlNode(parent, name, className = "", text = "") {
  const node = document.createElement(name);
  if (className) node.className = className;
  node.textContent = text;
  parent?.append(node);
  return node;
}

/** @param {Element} parent @param {string} text @param {string} title @param {() => void} action */
export function button(parent, text, title, action) {
  const node = Object.assign(htmlNode(parent, "button", "", text), { type: "button", title });
  node.addEventListener("click", action);
  return node;
}

/** Adds a path, unless it is empty. @param {Element} parent @param {string} className @param {string} d */
export function path(parent, className, d) {
  if (d) svgNode(parent, "path", { class: className, d });
}

/** Pixels to a tenth, which is quicker to write and to parse. @param {number} value */
export function px(value) {
  return Math.round(value * 10) / 10;
}

/** A rectangle as a part of a path. @param {number} left @param {number} right @param {number} top @param {number} height */
export function box(left, right, top, height) {
  return `M${px(left)} ${px(top)}H${px(right)}v${px(height)}H${px(left)}z`;
}

/** @param {number} value @param {number} least @param {number} most */
export function clamp(value, least, most) {
  return Math.max(least, Math.min(most, value));
}

/** A function that has `work` done before the next frame, once however often it is called. @param {() => void} work */
export function oncePerFrame(work) {
  let pending = false;
  return () => {
    if (pending) return;
    pending = true;
    requestAnimationFrame(() => {
      pending = false;
      work();
    });
  };
}
