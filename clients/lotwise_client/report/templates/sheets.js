// Splits a chart into the parts that fit a printed page. A4 and A3 have one shape, so the parts suit both.

// In pixels: a landscape page of A4 or Letter, less its margins, heading and key; and a bar that holds a label.
const SHEET = { width: 1040, height: 620, lotsPerLine: 45, mostStretches: 13, labelWidth: 14 };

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

/** The height that these rows take in a stretch of time, and that which the axis and their products' legend leave. */
function heights(chart, groups, { from, to }, products) {
  const rows = groups.flat();
  const shown = new Set(rows.flatMap((row) => row.bars.filter((bar) => bar.end >= from && bar.start < to).map((bar) => bar.product)));
  const legendWidth = [...shown].reduce((sum, product) => sum + (product === null ? 0 : textWidth(products[product]) + 32), 0);
  const used = rows.reduce((sum, row) => sum + rowHeight(chart, row), 0);
  return { used, room: SHEET.height - AXIS_HEIGHT - GROUP_GAP * groups.length - 16 * Math.ceil(legendWidth / SHEET.width) };
}

/** The rows, split so that each part fits a page: between groups, unless one is too tall for a page by itself.
    `tall` is by how much a part's rows can grow to fill it, so that narrow bars can bear a name upright. */
function pageRows(chart, stretch, products) {
  const fits = (groups) => {
    const { used, room } = heights(chart, groups, stretch, products);
    return used <= room;
  };
  const pages = [];
  for (const group of chart.groups) {
    if (pages.length && fits([...pages.at(-1), group])) {
      pages.at(-1).push(group);
      continue;
    }
    pages.push([[]]);
    for (const row of group) {
      const [part] = pages.at(-1);
      if (!part.length || fits([[...part, row]])) part.push(row);
      else pages.push([[row]]);
    }
  }
  return pages.map((groups) => {
    const { used, room } = heights(chart, groups, stretch, products);
    return { groups, tall: chart.groups.flat().length <= 6 ? 1 : Math.max(1, Math.min(room / used, 2.4)) };
  });
}
