// Fits text into the room that a chart has for it.

const ruler = document.createElement("canvas").getContext("2d");
const textWidths = new Map();
const SMALL = 9 / 11;

/** In pixels, at the chart's bold 11px. */
function textWidth(text) {
  if (!textWidths.has(text)) {
    ruler.font = `600 11px ${getComputedStyle(document.body).fontFamily}`;
    textWidths.set(text, ruler.measureText(text).width);
  }
  return textWidths.get(text);
}

/** The text, or as much of it as fits with an ellipsis, or "" where too little would be left. */
function fitted(text, room) {
  if (textWidth(text) <= room) return text;
  const letters = [...text];
  const kept = Math.floor((letters.length * (room - 12)) / textWidth(text));
  return kept >= 4 ? `${letters.slice(0, kept).join("")}…` : "";
}

/** The text in two lines, broken at a space or hyphen so that they are about as long; null if it has none. */
function twoLines(text) {
  const cuts = [...text.matchAll(/[ -](?=\S)/g)].map(({ index }) => [text.slice(0, index + 1).trimEnd(), text.slice(index + 1)]);
  const width = (lines) => Math.max(...lines.map(textWidth));
  return cuts.reduce((best, lines) => (best && width(best) <= width(lines) ? best : lines), null);
}

/** How to label a bar: by its whole name if that fits in any way, else by its letters. Null if nothing fits. */
function labelFor(name, letters, width, height) {
  const attempt = (lines, upright, margin) => {
    const [along, across] = upright ? [height, width] : [width, height];
    const needed = Math.max(...lines.map(textWidth));
    if (needed + 4 <= along && across >= 12 * lines.length) return { lines, upright, small: false };
    if (needed * SMALL + margin <= along && across >= 9.5 * lines.length) return { lines, upright, small: true };
    return null;
  };
  const two = twoLines(name);
  return (
    attempt([name], false, 3) ?? (two && attempt(two, false, 3)) ??
    attempt([name], true, 5) ?? (two && attempt(two, true, 5)) ??
    attempt([letters], false, 0)
  );
}
