// Splits a chart into the parts that fit a printed page, and draws them. A4 and A3 have one shape, so the parts suit both.

import { drawNames, drawRows, drawRuler } from "../../console/static/chart/backdrop.js";
import { svgNode } from "../../console/static/chart/dom.js";
import { textWidth } from "../../console/static/chart/labels.js";
import { GROUP_GAP, RULER_HEIGHT, Scale, layOut, namesWidth, rowHeight } from "../../console/static/chart/layout.js";
import { SvgPicture } from "../../console/static/chart/pictures.js";
import { DAY } from "../../console/static/chart/time.js";

/** @import { Look } from "../../console/static/chart/bars.js" */
/** @import { Period, Plan, Row } from "../../console/static/chart/data.js" */
/** @typedef {{ from: number, to: number, name: string }} Stretch */

// In pixels: a landscape page of A4 or Letter, less its margins, heading and key; and a bar that holds a label.
const SHEET = { width: 1040, height: 620, lotsPerLine: 45, mostStretches: 13, labelWidth: 14 };

/** The most minutes on one page at which nine runs in ten are wide enough for a label. @param {Plan} plan */
function legibleMinutes(plan) {
  /** @type {{ product: number | null, start: number, end: number }[]} */
  const runs = [];
  for (const row of plan.rows) {
    let last = null;
    for (const { kind, product, start, end } of row.bars) {
      if (kind !== "fill") continue;
      if (last && last.product === product && start - last.end < 1) last.end = end;
      else runs.push((last = { product, start, end }));
    }
  }
  const lengths = runs.map(({ start, end }) => end - start).sort((a, b) => a - b);
  return ((lengths[Math.floor(lengths.length / 10)] ?? Infinity) * SHEET.width * 0.85) / SHEET.labelWidth;
}

/** The stretches of time that follow the overview, where that is too dense to read: periods, or parts of them. @param {Plan} plan @returns {Stretch[]} */
export function detailStretches(plan) {
  const periods = plan.data.periods.filter((period) => period.end > period.start && !period.sizedOnly);
  if (!periods.length) return [];
  const busiest = Math.max(...plan.rows.map((row) => row.bars.filter((bar) => bar.kind === "fill").length));
  const forLots = Math.min(Math.ceil(busiest / SHEET.lotsPerLine), periods.length);
  const pages = Math.min(
    Math.max(forLots, Math.ceil(periods[periods.length - 1].end / legibleMinutes(plan))),
    SHEET.mostStretches,
  );
  if (pages <= 1) return [];
  if (pages > periods.length) return periods.flatMap((period) => partsOf(period, Math.round(pages / periods.length)));
  const found = [];
  const each = Math.ceil(periods.length / pages);
  for (let first = 0; first < periods.length; first += each) {
    const [a, b] = [periods[first], periods[Math.min(first + each, periods.length) - 1]];
    found.push({ from: a.start, to: b.end, name: a === b ? a.id : `${a.id} to ${b.id}` });
  }
  return found;
}

/** About so many parts of a period, in whole days where they are that long. @param {Period} period @param {number} wanted */
function partsOf({ id, start, end }, wanted) {
  const even = (end - start) / wanted;
  const step = even > 0.9 * DAY ? DAY * Math.ceil(even / DAY - 0.1) : even;
  const count = Math.ceil((end - start) / step - 0.1);
  return Array.from({ length: count }, (_, part) => ({
    from: start + part * step,
    to: part + 1 < count ? start + (part + 1) * step : end,
    name: count > 1 ? `${id}, part ${part + 1} of ${count}` : id,
  }));
}

/** The places of the products that these rows show in a stretch of time. @param {Row[][]} groups @param {Stretch} stretch */
export function productsIn(groups, { from, to }) {
  const bars = groups.flat().flatMap((row) => row.bars.filter((bar) => bar.end >= from && bar.start < to));
  return new Set(bars.flatMap((bar) => bar.product ?? []));
}

/**
 * The height that these rows take in a stretch of time, and that which the axis and their products' legend leave.
 * @param {Plan} plan @param {Row[][]} groups @param {Stretch} stretch
 */
function heights(plan, groups, stretch) {
  const legendWidth = [...productsIn(groups, stretch)].reduce(
    (sum, product) => sum + textWidth(plan.data.products[product]) + 32,
    0,
  );
  const used = groups.flat().reduce((sum, row) => sum + rowHeight(plan, row), 0);
  return {
    used,
    room: SHEET.height - RULER_HEIGHT - GROUP_GAP * groups.length - 16 * Math.ceil(legendWidth / SHEET.width),
  };
}

/** The rows, split so that each part fits a page: between groups, unless one is too tall for a page by itself.
    `tall` is by how much a part's rows can grow to fill it, so that narrow bars can bear a name upright.
    @param {Plan} plan @param {Stretch} stretch */
export function pageRows(plan, stretch) {
  /** @param {Row[][]} groups */
  const fits = (groups) => {
    const { used, room } = heights(plan, groups, stretch);
    return used <= room;
  };
  /** @type {Row[][][]} */
  const pages = [];
  for (const group of plan.groups) {
    const last = pages.at(-1);
    if (last && fits([...last, group])) {
      last.push(group);
      continue;
    }
    pages.push([[]]);
    for (const row of group) {
      const [part] = pages[pages.length - 1];
      if (!part.length || fits([[...part, row]])) part.push(row);
      else pages.push([[row]]);
    }
  }
  return pages.map((groups) => {
    const { used, room } = heights(plan, groups, stretch);
    return { groups, tall: plan.rows.length <= 6 ? 1 : Math.max(1, Math.min(room / used, 2.4)) };
  });
}

/** @param {Plan} plan @param {Row[][]} groups @param {Stretch} stretch @param {number} tall @param {Look} look */
export function drawSheet(plan, groups, stretch, tall, look) {
  const { lanes, height } = layOut(plan, groups, tall);
  const scale = new Scale(stretch, namesWidth(plan, SHEET.width), SHEET.width);
  const svg = svgNode(null, "svg", { viewBox: `0 0 ${SHEET.width} ${RULER_HEIGHT + height + 2}` });
  drawRuler(new SvgPicture(svg), plan, scale);
  const body = new SvgPicture(svgNode(svg, "g", { transform: `translate(0 ${RULER_HEIGHT})` }));
  drawNames(body, plan, lanes.values(), scale);
  drawRows(body, plan, lanes.values(), scale, look, { left: scale.left, right: scale.right, top: 0, height });
  return svg;
}
