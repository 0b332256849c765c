// Zoom, hover, the product filter and printing. All charts of a page share one view.

const KIND_NAMES = {
  prep: "Prep", waiting: "Waiting in the tank", feeding: "Feeding the line", fill: "Filling", volume: "Sized only",
  startup: "Startup", changeover: "Changeover", periodic: "Periodic cleaning", downtime: "Downtime",
  paused: "Paused", crew: "Working on a fill", busy: "Busy",
};

const byId = (id) => document.getElementById(id);

function htmlNode(parent, name, className, text = "") {
  const node = Object.assign(document.createElement(name), { className, textContent: text });
  parent.append(node);
  return node;
}

class Page {
  constructor({ products, letters, charts }) {
    Object.assign(this, { products, letters, charts, chosen: new Set(), drawings: [], pending: false });
    this.frames = [...document.querySelectorAll(".gantt")];
    // A plan that breaks the rules may run past the horizon, and must still be seen.
    this.start = 0;
    this.end = Math.max(1e-3, ...charts.map((chart) => chart.horizon));
    for (const row of charts.flatMap((chart) => chart.groups.flat())) {
      row.bars = row.bars.map(([kind, start, end, product, lot, note, batch, track]) => ({ kind, start, end, product, lot, note, batch, track }));
      for (const bar of row.bars) [this.start, this.end] = [Math.min(this.start, bar.start), Math.max(this.end, bar.end)];
    }
    [this.from, this.to] = [this.start, this.end];
    this.wireTools();
    this.wireFilter();
    this.frames.forEach((frame, index) => this.wireFrame(frame, index));
    this.draw();
    new ResizeObserver(() => this.redraw()).observe(this.frames[0].parentNode);
    addEventListener("beforeprint", () => this.layOutSheets());
    addEventListener("afterprint", () => byId("sheets").replaceChildren());
  }

  get zoomed() {
    return this.to - this.from < (this.end - this.start) * 0.9999;
  }

  show(from, span) {
    const whole = this.end - this.start;
    span = Math.min(Math.max(span, Math.min(20, whole / 50)), whole);
    this.from = Math.min(Math.max(from, this.start), this.end - span);
    this.to = this.from + span;
    this.redraw();
  }

  zoom(factor, around = (this.from + this.to) / 2) {
    const span = Math.max((this.to - this.from) / factor, Math.min(20, (this.end - this.start) / 50));
    this.show(around - ((around - this.from) * span) / (this.to - this.from), span);
  }

  pan(minutes) {
    this.show(this.from + minutes, this.to - this.from);
  }

  redraw() {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => this.draw());
  }

  drawing(chart, groups, from, to, width, tall = 1) {
    const { products, letters, chosen } = this;
    return new Drawing(chart, groups, { from, to, width, products, letters, chosen, tall });
  }

  draw() {
    this.pending = false;
    byId("tip").hidden = true;
    this.frames.forEach((frame, index) => {
      const chart = this.charts[index];
      this.drawings[index] = this.drawing(chart, chart.groups, this.from, this.to, frame.clientWidth || SHEET.width);
      frame.replaceChildren(this.drawings[index].svg);
      frame.classList.toggle("zoomed", this.zoomed);
    });
    byId("pan").hidden = byId("zoom-out").disabled = byId("fit").disabled = !this.zoomed;
    if (this.zoomed) byId("pan").value = (this.from - this.start) / (this.end - this.start - (this.to - this.from));
    const shown = this.charts[0].periods.findIndex((p) => Math.abs(p.start - this.from) + Math.abs(p.end - this.to) < 1e-6);
    byId("period").value = this.zoomed ? shown : "";
    if (byId("period").selectedIndex < 0) byId("period").value = "part";
  }

  wireTools() {
    const periods = this.charts[0].periods;
    periods.forEach((period, index) => period.end > period.start && byId("period").add(new Option(period.id, index)));
    byId("period").add(Object.assign(new Option("Zoomed in", "part"), { hidden: true }));
    byId("period").onchange = ({ target }) => {
      const { start, end } = periods[target.value] ?? this;
      this.show(start, end - start);
    };
    byId("zoom-in").onclick = () => this.zoom(2);
    byId("zoom-out").onclick = () => this.zoom(0.5);
    byId("fit").onclick = () => this.show(this.start, Infinity);
    byId("print").onclick = () => print();
    byId("pan").oninput = ({ target }) => {
      const span = this.to - this.from;
      this.show(this.start + target.value * (this.end - this.start - span), span);
    };
  }

  wireFilter() {
    const apply = () => {
      for (const node of document.querySelectorAll("[data-product]")) {
        const chosen = this.chosen.has(parseInt(node.dataset.product));
        if (node.matches(".chip")) node.setAttribute("aria-pressed", chosen);
        else node.hidden = this.chosen.size > 0 && !chosen;
      }
      byId("all").hidden = !this.chosen.size;
      this.redraw();
    };
    for (const chip of document.querySelectorAll(".chip")) {
      chip.onclick = () => {
        const product = Number(chip.dataset.product);
        if (!this.chosen.delete(product)) this.chosen.add(product);
        apply();
      };
    }
    byId("all").onclick = () => {
      this.chosen.clear();
      apply();
    };
  }

  wireFrame(frame, index) {
    let dragged = null;
    const pointOf = (event) => {
      const { left, top } = frame.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    };
    const minuteOf = (event) => this.drawings[index].minuteAt(pointOf(event)[0]);
    const hover = (event) => this.tell(index, this.drawings[index].barAt(...pointOf(event)), event);
    frame.onpointerdown = (event) => {
      dragged = event.button ? null : event.clientX;
      frame.setPointerCapture(event.pointerId);
      hover(event);
    };
    frame.onpointerup = frame.onpointercancel = () => (dragged = null);
    frame.onpointermove = (event) => {
      if (dragged === null || !this.zoomed) return hover(event);
      this.pan((dragged - event.clientX) / this.drawings[index].scale);
      dragged = event.clientX;
    };
    // A finger leaves as soon as it lifts; its details stay until the next touch or scroll.
    frame.onpointerleave = (event) => event.pointerType === "touch" || this.tell(index, null);
    addEventListener("scroll", () => this.tell(index, null));
    frame.ondblclick = (event) => this.zoom(2, minuteOf(event));
    frame.addEventListener("wheel", (event) => {
      const sideways = event.shiftKey ? event.deltaX + event.deltaY : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
      if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(-Math.max(-50, Math.min(50, event.deltaY)) / 120), minuteOf(event));
      else if (sideways && this.zoomed) this.pan(sideways / this.drawings[index].scale);
      else return;
      event.preventDefault();
    }, { passive: false });
    frame.onkeydown = (event) => {
      const step = (this.to - this.from) / 5;
      const action = {
        ArrowLeft: () => this.pan(-step), ArrowRight: () => this.pan(step),
        "+": () => this.zoom(2), "=": () => this.zoom(2), "-": () => this.zoom(0.5), 0: () => this.show(this.start, Infinity),
      }[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    };
  }

  tell(index, hit, event) {
    const [tip, chart] = [byId("tip"), this.charts[index]];
    this.drawings[index].outline(hit);
    tip.hidden = !hit;
    if (!hit) return;
    const { bar, row } = hit;
    const lot = chart.lots[bar.lot];
    const batch = chart.batches[bar.batch ?? lot?.batch];
    const product = lot?.product ?? batch?.recipe ?? this.products[bar.product];
    const lines = [
      `${KIND_NAMES[bar.kind]}${product === undefined ? "" : ` · ${product}`}`,
      bar.kind !== "volume" && `${timeLabel(chart, bar.start)} to ${timeLabel(chart, bar.end)} (${durationLabel(bar.end - bar.start)})`,
      lot && `${figure(lot.quantity)} units${lot.size === lot.quantity ? "" : `, size ${figure(lot.size)}`}`,
      lot ? `Lot ${lot.id} · ${lot.route} · ${lot.period}` : `${row.role} ${row.id}`,
      batch?.about,
      lot?.orders && `For ${lot.orders}`,
      bar.note,
    ];
    tip.replaceChildren();
    for (const line of lines.filter(Boolean)) htmlNode(tip, "div", "", line);
    for (const fault of lot?.faults ?? []) htmlNode(tip, "div", "breaks", `✕ ${fault}`);
    Object.assign(tip.style, { left: 0, top: 0 });
    const below = event.clientY + 18;
    Object.assign(tip.style, {
      left: `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`,
      top: `${below + tip.offsetHeight < innerHeight ? below : event.clientY - tip.offsetHeight - 12}px`,
    });
  }

  /** The view on screen and, where that is the whole plan, the stretches in which it can be read. */
  stretches(chart) {
    const view = { from: this.from, to: this.to, name: this.zoomed ? "Schedule, in part" : "Schedule" };
    const fills = chart.groups.flat().flatMap((row) => row.bars.filter((bar) => bar.kind === "fill"));
    const hasWork = ({ from, to }) => fills.some((bar) => bar.end > from && bar.start < to);
    return this.zoomed ? [view] : [view, ...detailStretches(chart).filter(hasWork)];
  }

  /** Each printed chart carries its own title and legends, as it may hang on the wall alone. */
  layOutSheets() {
    byId("sheets").replaceChildren();
    this.charts.forEach((chart, index) => {
      const { title, warning } = this.frames[index].dataset;
      for (const { from, to, name } of this.stretches(chart)) {
        for (const { groups, tall } of pageRows(chart, { from, to }, this.products)) {
          const sheet = htmlNode(byId("sheets"), "div", "sheet");
          const heading = htmlNode(sheet, "div", "heading");
          htmlNode(heading, "h2", "", `${name} · ${title}`);
          if (warning) htmlNode(heading, "b", "late", `✕ ${warning}`);
          htmlNode(heading, "p", "note", `${timeLabel(chart, from)} to ${timeLabel(chart, to, true)}`);
          const drawing = this.drawing(chart, groups, from, to, SHEET.width, tall);
          const drawn = new Set([...drawing.paths.values()].map((path) => path.product));
          const chips = htmlNode(sheet, "div", "chips");
          for (const chip of document.querySelectorAll("#schedule > .chips .chip")) {
            const product = Number(chip.dataset.product);
            if (drawn.has(product) && (!this.chosen.size || this.chosen.has(product))) chips.append(chip.cloneNode(true));
          }
          htmlNode(sheet, "div", "gantt").append(drawing.svg);
          sheet.append(document.querySelector("#schedule > .legend").cloneNode(true));
        }
      }
    });
  }
}

if (byId("schedule")) new Page(JSON.parse(byId("data").textContent));
