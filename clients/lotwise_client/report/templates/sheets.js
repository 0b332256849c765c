// Splits a chart into the parts that fit a printed page. A4 and A3 have one shape, so the parts suit both.

// In pixels: a landscape page of A4 or Letter, less its margins, heading and legend; and a bar that holds a label.
const SHEET = { width: 1040, height: 560, lotsPerLine: 45, mostStretches: 13, labelWidth: 14 };

/** The most minutes on one page at which nine runs in ten are wide enough for a label. */
function legibleMinutes(chart) {
  const runs = [];
  for (const row of chart.groups.flat()) {
    let last = null;
    for (const { kind, product, start, end } of row.bars) {
      if (kind !== "fill") continue;
      if (last?.product === product && start - last.end < 1) last.end = end;
      else runs.push((last = { product, start, end }));
    }
  }
  const lengths = runs.map(({ start, end }) => end - start).sort((a, b) => a - b);
  return ((lengths[Math.floor(lengths.length / 10)] ?? Infinity) * SHEET.width * 0.85) / SHEET.labelWidth;
}

/** The stretches of time that follow the overview, where that is too dense to read: periods, or parts of them. */
function detailStretches(chart) {
  const periods = chart.periods.filter((period) => period.end > period.start && !period.sizedOnly);
  if (!periods.length) return [];
  const busiest = Math.max(...chart.groups.flat().map((row) => row.bars.filter((bar) => bar.kind === "fill").length));
  const forLots = Math.min(Math.ceil(busiest / SHEET.lotsPerLine), periods.length);
  const pages = Math.min(Math.max(forLots, Math.ceil(periods.at(-1).end / legibleMinutes(chart))), SHEET.mostStretches);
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

/** About so many parts of a period, in whole days where they are that long. */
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

/** The rows, split between groups so that each part fits a page. */
function pageRows(chart) {
  const pages = [];
  let room = 0;
  for (const group of chart.groups) {
    for (const [place, row] of group.entries()) {
      const needed = place ? rowHeight(chart, row) : group.reduce((sum, r) => sum + rowHeight(chart, r), GROUP_GAP);
      if (needed > room) {
        pages.push([]);
        room = SHEET.height - AXIS_HEIGHT;
      }
      if (!place || !pages.at(-1).length) pages.at(-1).push([]);
      pages.at(-1).at(-1).push(row);
      room -= rowHeight(chart, row) + (place ? 0 : GROUP_GAP);
    }
  }
  return pages;
}

/** By how much these rows can be made taller to fill a page, so that narrow bars can bear a name upright. */
function pageStretch(chart, groups) {
  const used = groups.flat().reduce((sum, row) => sum + rowHeight(chart, row), 0);
  const room = SHEET.height - AXIS_HEIGHT - GROUP_GAP * groups.length;
  return chart.groups.flat().length <= 6 ? 1 : Math.max(1, Math.min(room / used, 2.4));
}
