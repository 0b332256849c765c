// Line icons on a grid of 16 by 16. Each stands beside words or in a button that has a label.

const PATHS = {
  play: "M4.5 2.5v11l9-5.5z",
  stop: "M3.5 3.5h9v9h-9z",
  improve: "M1.5 4l4.5 4.5 2.5-2.5 6 6M14.5 8v4h-4",
  undo: "M5.5 2.5l-3 3 3 3M2.5 5.5h7a4 4 0 010 8h-3",
  redo: "M10.5 2.5l3 3-3 3M13.5 5.5h-7a4 4 0 000 8h3",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  breakdown: "M9 1.5l-6 7.5h4.5l-.5 5.5 6-7.5h-4.5z",
  upload: "M8 10.5v-8M5 5.5l3-3 3 3M2.5 10.5v3h11v-3",
  download: "M8 2.5v8M5 7.5l3 3 3-3M2.5 10.5v3h11v-3",
  compare: "M2 2.5h4.5v11h-4.5zM9.5 6.5h4.5v7h-4.5z",
  publish: "M14 2l-12 5 5 2 2 5zM14 2l-7 7",
  roll: "M2 8h9M8 4.5l3.5 3.5-3.5 3.5M14 3v10",
  check: "M3 8.5l3.2 3.2 6.8-7.4",
  warning: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1",
  refused: "M8 2a6 6 0 100 12 6 6 0 000-12zM3.8 3.8l8.4 8.4",
  clock: "M8 2a6 6 0 100 12 6 6 0 000-12zM8 4.5v3.5l2.5 1.5",
  info: "M8 2a6 6 0 100 12 6 6 0 000-12zM8 7.5v3.5M8 5v.1",
  lock: "M3.5 7h9v6.5h-9zM5.5 7v-2a2.5 2.5 0 015 0v2",
  close: "M4 4l8 8M12 4l-8 8",
  down: "M4 6l4 4 4-4",
  keys: "M1.5 4h13v8h-13zM4 6.7h.1M6.7 6.7h.1M9.3 6.7h.1M12 6.7h.1M5 9.5h6",
  panel: "M2 3h12v10h-12zM10 3v10",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  const space = "http://www.w3.org/2000/svg";
  const [svg, path] = [document.createElementNS(space, "svg"), document.createElementNS(space, "path")];
  svg.setAttribute("class", "icon");
  svg.setAttribute("viewBox", "0 0 16 16");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", PATHS[name]);
  svg.append(path);
  return svg;
}
