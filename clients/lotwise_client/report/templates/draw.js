// Draws a stretch of a Gantt chart as SVG. All bars of one kind and product share one path, so that the
// page stays quick with many thousands of lots. Users' text only ever enters the page as text nodes.

const AXIS_HEIGHT = 42;
const GROUP_GAP = 9;
const LAYERS = ["downtime", "volume", "prep", "waiting", "feeding", "paused", "fill", "crew", "busy", "mark", "seam", "startup", "changeover", "periodic", "fault", "flag"];
const LABELLED = ["fill", "volume", "prep", "feeding", "crew"];

function svgNode(parent, name, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  parent?.append(node);
  return node;
}

const box = (left, right, top, height) => `M${left.toFixed(1)} ${top}H${right.toFixed(1)}v${height}H${left.toFixed(1)}z`;

/** A plant with few rows gets taller ones. */
function rowHeight(chart, row) {
  const roomy = chart.groups.flat().length <= 6;
  return row.isLine ? (roomy ? 46 : 32) : Math.max(roomy ? 28 : 20, 6 + 12 * row.tracks);
}

class Drawing {
  /** `chosen` holds the products to bring forward; empty means all. `tall` stretches the rows. */
  constructor(chart, groups, { from, to, width, products, letters, chosen, tall = 1 }) {
    Object.assign(this, { chart, from, to, width, products, letters, chosen, rows: [], paths: new Map(), labels: [] });
    const rows = chart.groups.flat();
    this.roleWidth = Math.max(...rows.map((row) => textWidth(row.role)));
    this.left = Math.min(width / 4, 22 + this.roleWidth + Math.max(...rows.map((row) => 1.2 * textWidth(row.id))));
    this.scale = (width - this.left) / (to - from);
    let top = AXIS_HEIGHT;
    for (const group of groups) {
      for (const row of group) {
        const height = Math.floor(rowHeight(chart, row) * (row.isLine ? tall : Math.min(tall, 1.4)));
        this.rows.push({ row, top, height });
        top += height;
      }
      top += GROUP_GAP;
    }
    this.bottom = top - GROUP_GAP;
    this.svg = svgNode(null, "svg", { viewBox: `0 0 ${width} ${this.bottom + 2}` });
    this.drawLanes();
    this.drawTicks();
    for (const lane of this.rows) this.addBars(lane);
    this.drawBars();
    this.drawPeriods();
    this.focus = svgNode(this.svg, "path", { class: "focus" });
  }

  x(minute) {
    return this.left + (Math.min(Math.max(minute, this.from), this.to) - this.from) * this.scale;
  }

  minuteAt(x) {
    return this.from + (x - this.left) / this.scale;
  }

  shows(bar) {
    return bar.end >= this.from && bar.start < this.to;
  }

  /** [left, right, top, height] in pixels. The shortest bar stays visible. */
  bounds(bar, { row, top, height }) {
    const left = this.x(bar.start);
    const inset = { downtime: 0, waiting: height / 2 - 1.5, paused: height / 2 - 1.5 }[bar.kind] ?? 3;
    const room = (height - 2 * inset) / (bar.track === null ? 1 : row.tracks);
    return [left, Math.max(this.x(bar.end), left + 0.6), top + inset + room * bar.track, room];
  }

  drawLanes() {
    for (const { row, top, height } of this.rows) {
      svgNode(this.svg, "path", { class: "lane", d: box(this.left, this.width, top, height) });
      const y = top + height / 2 + 4;
      const name = fitted(row.id, (this.left - this.roleWidth - 20) / 1.2);
      svgNode(this.svg, "text", { class: `resource ${row.isLine ? "line" : ""}`, x: 0, y }, name || fitted(row.id, this.left / 1.3));
      if (name) svgNode(this.svg, "text", { class: "role", x: this.left - 8, y, "text-anchor": "end" }, row.role);
    }
  }

  drawTicks() {
    const room = this.chart.origin === null ? 52 : 68;
    for (const [minute, label] of ticks(this.chart, this.from, Math.min(this.to, this.chart.horizon), room / this.scale)) {
      const x = Math.round(this.x(minute)) + 0.5;
      svgNode(this.svg, "path", { class: "grid", d: `M${x} 25V${this.bottom}` });
      if (x + textWidth(label) < this.width) svgNode(this.svg, "text", { class: "tick", x: x + 4, y: 36 }, label);
    }
  }

  drawPeriods() {
    let free = 0;
    const names = svgNode(null, "g", {});
    for (const period of this.chart.periods) {
      if (period.end <= this.from || period.start >= this.to || period.end === period.start) continue;
      const [left, right] = [this.x(period.start), this.x(period.end)];
      const wide = right - left > 24;
      svgNode(this.svg, "path", { class: `band ${period.sizedOnly ? "sized" : ""}`, d: box(left, right + (wide ? -1 : 0.5), 0, 20) });
      if (wide && period.start > this.from) svgNode(this.svg, "path", { class: "edge", d: `M${left - 0.5} 20V${this.bottom}` });
      const full = period.sizedOnly ? `${period.id} · sized only` : period.id;
      const name = (right - left > 80 && fitted(full, right - left - 12)) || period.id;
      if (left >= free && left + textWidth(name) + 6 < this.width) {
        svgNode(names, "text", { class: "period", x: left + 6, y: 14 }, name);
        free = left + textWidth(name) + (wide ? 8 : 30);
      }
    }
    this.svg.append(names);
  }

  add(layer, product, path) {
    const key = `${layer} ${product}`;
    if (!this.paths.has(key)) this.paths.set(key, { layer, product, parts: [] });
    this.paths.get(key).parts.push(path);
  }

  addBars(lane) {
    const blocks = [];
    for (const bar of lane.row.bars) {
      if (!this.shows(bar)) continue;
      const [left, right, top, height] = this.bounds(bar, lane);
      if (bar.lot !== null && this.chart.lots[bar.lot].faults.length && (bar.kind === "fill" || bar.kind === "prep")) {
        this.add("fault", null, box(left, right, top, height));
        this.add("flag", null, `M${(left + right) / 2 - 6} ${top - 3}h12l-6 10z`);
      }
      // Lots of one product that touch form a block with one label, parted by seams where there is room.
      const last = blocks.at(-1);
      if (bar.kind === "fill" && last?.kind === "fill" && last.product === bar.product && left - last.right < 0.7) {
        if (right - left > 3.5) this.add("seam", bar.product, `M${left.toFixed(1)} ${top}v${height}`);
        last.right = Math.max(last.right, right);
      } else {
        blocks.push({ kind: bar.kind, product: bar.product, batch: bar.batch, left, right, top, height });
      }
    }
    let named = null;
    for (const block of blocks) {
      const { kind, product, left, right, top, height } = block;
      this.add(kind, product, box(left, right, top, height));
      if (!LABELLED.includes(kind)) continue;
      const marks = kind === "fill" || kind === "volume" ? Math.floor(product / 8) % 4 : 0;
      if (marks & 1) this.add("mark", product, box(left, right, top + height - 4, 4));
      if (marks & 2) this.add("mark", product, box(left, right, top, 4));
      // Where the line pauses briefly between lots, one label still spans them.
      const continues = named?.product === product && named.kind === kind && named.top === top && named.batch === block.batch;
      if (continues && left >= named.left && left - named.right < 2.5) named.right = Math.max(named.right, right);
      else if (product !== null) this.labels.push((named = { ...block }));
    }
  }

  productGroup(product) {
    const dim = this.chosen.size && !this.chosen.has(product);
    return svgNode(this.svg, "g", { class: `${product === null ? "" : `c${product % 8}`} ${dim ? "dim" : ""}` });
  }

  drawBars() {
    const paths = [...this.paths.values()].sort((a, b) => LAYERS.indexOf(a.layer) - LAYERS.indexOf(b.layer));
    for (const { layer, product, parts } of paths) {
      const parent = product === null && ["downtime", "fault", "flag"].includes(layer) ? this.svg : this.productGroup(product);
      svgNode(parent, "path", { class: layer, d: parts.join("") });
    }
    for (const block of this.labels) this.drawLabel(block);
  }

  /** A prep for several lots bears its recipe, and all else its product. */
  drawLabel({ kind, product, batch, left, right, top, height }) {
    const label = labelFor(this.chart.batches[batch]?.recipe ?? this.products[product], this.letters[product], right - left, height);
    if (!label) return;
    const [size, group] = [label.small ? 9 : 11, this.productGroup(product)];
    const style = `run ${label.small ? "small" : ""} ${["volume", "prep"].includes(kind) ? "pale" : ""}`;
    const [x, middle] = [(left + right) / 2, top + height / 2];
    const turn = label.upright ? { transform: `rotate(-90 ${x} ${middle})` } : {};
    label.lines.forEach((line, place) => {
      const y = middle + size * (0.36 + place - (label.lines.length - 1) / 2);
      svgNode(group, "text", { class: style, x, y, "text-anchor": "middle", ...turn }, line);
    });
  }

  /** The bar at a point of the drawing, or the nearest within three pixels. */
  barAt(x, y) {
    const lane = this.rows.find(({ top, height }) => y >= top && y < top + height);
    if (!lane || x < this.left) return null;
    let [best, nearest] = [null, 3];
    for (const bar of lane.row.bars) {
      const [left, right, top, height] = this.bounds(bar, lane);
      const beside = bar.track !== null && lane.row.tracks > 1 && (y < top || y > top + height);
      const distance = Math.max(left - x, x - right, beside ? 2 : 0);
      if (this.shows(bar) && distance <= nearest) [best, nearest] = [bar, distance];
    }
    return best && { bar: best, row: lane.row };
  }

  /** Outlines a bar, or all that belong to its lot or its batch, on the tank and on the lines. */
  outline(hit) {
    const parts = [];
    const batchOf = (bar) => bar.batch ?? this.chart.lots[bar.lot]?.batch ?? null;
    const together = (a, b) => (a.lot !== null && a.lot === b.lot) || (batchOf(a) !== null && batchOf(a) === batchOf(b));
    for (const lane of hit ? this.rows : []) {
      for (const bar of lane.row.bars) {
        const same = bar === hit.bar || together(bar, hit.bar);
        if (same && this.shows(bar)) parts.push(box(...this.bounds(bar, lane)));
      }
    }
    this.focus.setAttribute("d", parts.join(""));
  }
}
