// Reads and draws one product's stock, or one material's.

import { px } from "./dom.js";
import { figure, fitted, textWidth } from "./labels.js";

/** @import { Level, Plan } from "./data.js" */
/** @import { Scale } from "./layout.js" */
/** @import { Picture } from "./pictures.js" */

export const CURVE_HEIGHT = 54;
const BRIEF = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

/** After all that happens at that minute. @param {Level} level @param {number} minute */
export function levelAt({ points }, minute) {
  const place = points.findLastIndex(([at]) => at <= minute);
  if (place < 0) return points[0][1];
  const [[since, , from], next] = [points[place], points.at(place + 1)];
  return next ? from + ((next[1] - from) * (minute - since)) / (next[0] - since) : from;
}

/** @param {Level} level */
export function rangeOf({ points, safety }) {
  let [low, high] = [0, Math.max(0, ...safety)];
  for (const [, before, after] of points) [low, high] = [Math.min(low, before, after), Math.max(high, before, after)];
  return { low, high };
}

/** @param {Level} level @param {number} amount */
export function amountLabel({ kind }, amount) {
  return amount < -0.005
    ? `${figure(-amount)} short`
    : `${figure(Math.max(amount, 0))} ${kind === "product" ? "in stock" : "at hand"}`;
}

/** Its name and its curve, from `top` down. What is short hangs under the axis. @param {Picture} picture @param {Plan} plan @param {Level} level @param {Scale} scale @param {number} top */
export function drawCurve(picture, plan, level, scale, top) {
  const { low, high } = rangeOf(level);
  /** @param {number} amount */
  const y = (amount) => px(top + 6 + (high > low ? (high - amount) / (high - low) : 1) * (CURVE_HEIGHT - 13));
  const place = level.kind === "product" ? plan.data.products.indexOf(level.id) : -1;
  const inView = level.points.filter(([minute]) => scale.has(minute));
  const corners = [
    [scale.left, inView[0]?.[0] === scale.from ? inView[0][1] : levelAt(level, scale.from)],
    ...inView.flatMap(([minute, before, after]) => [
      [px(scale.x(minute)), before],
      [px(scale.x(minute)), after],
    ]),
    [scale.right, levelAt(level, scale.to)],
  ];
  /** @param {(amount: number) => number} cut */
  const area = (cut) =>
    `M${scale.left} ${y(0)}${withCrossings(corners)
      .map(([x, amount]) => `L${x} ${y(cut(amount))}`)
      .join("")}V${y(0)}z`;
  picture.path(
    `stocked ${place < 0 ? "" : `c${place % 8}`}`,
    area((amount) => Math.max(amount, 0)),
  );
  if (low < 0)
    picture.path(
      "lacking",
      area((amount) => Math.min(amount, 0)),
    );
  picture.path("zero", `M${scale.left} ${y(0)}H${scale.right}`);
  const wanted = plan.data.periods.flatMap((period, index) =>
    level.safety[index] && scale.shows(period)
      ? `M${px(scale.x(period.start))} ${y(level.safety[index])}H${px(scale.x(period.end))}`
      : [],
  );
  picture.path("safety", wanted.join(""));
  picture.path("curve", `M${corners.map(([x, amount]) => `${x} ${y(amount)}`).join("L")}`);
  picture.boxes("rule", [{ left: 0, right: scale.right, top: top + CURVE_HEIGHT - 1, height: 1 }]);

  const peak = high > 0 ? BRIEF.format(high) : "";
  const short = low < 0 ? `✕ ${BRIEF.format(-low)} short` : "";
  picture.text("role", scale.left - 6, top + 12, peak);
  picture.text(
    "kind",
    10,
    top + 12,
    fitted(level.kind === "product" ? "Stock" : "Material", scale.left - textWidth(peak) - 16),
  );
  picture.text("resource", 10, top + 29, fitted(level.id, (scale.left - 14) / 1.05));
  picture.text("shortage", 10, top + 45, short);
}

/** With a corner wherever the curve passes through 0. @param {number[][]} corners */
function withCrossings(corners) {
  return corners.flatMap(([x, amount], place) => {
    const [lastX, last] = corners[Math.max(0, place - 1)];
    return last * amount < 0
      ? [
          [px(lastX + ((x - lastX) * last) / (last - amount)), 0],
          [x, amount],
        ]
      : [[x, amount]];
  });
}
