// Fits text into the room that a chart has for it.

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
/** @type {Map<string, number>} */
const textWidths = new Map();
const SMALL = 9 / 11;

/** In pixels, at the chart's bold 11px. @param {string} text */
export function textWidth(text) {
  if (!textWidths.size) ruler.font = `600 11px ${getComputedStyle(document.body).fontFamily}`;
  let width = textWidths.get(text);
  if (width === undefined) textWidths.set(text, (width = ruler.measureText(text).width));
  return width;
}

/** The text, or as much of it as fits with an ellipsis, or "" where too little would be left. @param {string} text @param {number} room */
export function fitted(text, room) {
  if (textWidth(text) <= room) return text;
  const letters = [...text];
  const kept = Math.floor((letters.length * (room - 12)) / textWidth(text));
  return kept >= 4 ? `${letters.slice(0, kept).join("")}…` : "";
}

/** The text in two lines, broken at a space or hyphen so that they are about as long. @param {string} text */
function twoLines(text) {
  const cuts = [...text.matchAll(/[ -](?=\S)/g)].map(({ index }) => [
    text.slice(0, index + 1).trimEnd(),
    text.slice(index + 1),
  ]);
  return cuts.sort((a, b) => Math.max(...a.map(textWidth)) - Math.max(...b.map(textWidth))).at(0);
}

/** @typedef {{ lines: string[], length: number, upright: boolean, margin: number }} Setting One way to set a label. */
/** By letters and name. @type {Map<string, Map<string, Setting[]>>} */
const settings = new Map();

/** The best first. @param {string} name @param {string} letters */
function settingsOf(name, letters) {
  const byName = settings.get(letters) ?? new Map();
  if (!byName.has(name)) {
    const two = twoLines(name);
    const forms = two ? [[name], two] : [[name]];
    /** @param {string[]} lines @param {boolean} upright @param {number} margin */
    const setting = (lines, upright, margin) => ({ lines, upright, margin, length: Math.max(...lines.map(textWidth)) });
    byName.set(name, [
      ...forms.map((lines) => setting(lines, false, 3)),
      ...forms.map((lines) => setting(lines, true, 5)),
      setting([letters], false, 0),
    ]);
    settings.set(letters, byName);
  }
  return /** @type {Setting[]} */ (byName.get(name));
}

/**
 * How to label a bar: by its whole name if that fits in any way, else by its letters. Null if nothing fits.
 * @param {string} name @param {string} letters @param {number} width @param {number} height
 */
export function labelFor(name, letters, width, height) {
  for (const { lines, length, upright, margin } of width < 4 ? [] : settingsOf(name, letters)) {
    const along = upright ? height : width;
    const across = upright ? width : height;
    if (length + 4 <= along && across >= 12 * lines.length) return { lines, upright, small: false };
    if (length * SMALL + margin <= along && across >= 9.5 * lines.length) return { lines, upright, small: true };
  }
  return null;
}

/** A product's short label: A to Z, then AA. A number would be taken for a lot's. @param {number} place @returns {string} */
export function lettersOf(place) {
  return (place >= 26 ? lettersOf(Math.floor(place / 26) - 1) : "") + String.fromCharCode(65 + (place % 26));
}

const FIGURES = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });

/** @param {number} value */
export function figure(value) {
  return FIGURES.format(value || 0);
}

/** Such as "1 lot" and "2,400 units". @param {number} value @param {string} noun */
export function counted(value, noun) {
  return `${figure(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** Such as "A, B and C", or "A, B and 5 more". @param {string[]} names */
export function listing(names, most = 4) {
  const shown = names.length > most ? [...names.slice(0, most - 1), `${names.length - most + 1} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown.join("");
}
