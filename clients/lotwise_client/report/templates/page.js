// The report's charts, its product filter and its printing. All charts of a page share one view.

import { TimeAxis } from "../../console/static/chart/axis.js";
import { Plan } from "../../console/static/chart/data.js";
import { button, htmlNode } from "../../console/static/chart/dom.js";
import { legendOf } from "../../console/static/chart/legend.js";
import { timeLabel } from "../../console/static/chart/time.js";
import { GanttView } from "../../console/static/chart/view.js";
import { ZoomTools, addSlider } from "../../console/static/chart/zoom.js";
import { detailStretches, drawSheet, pageRows, productsIn } from "./sheets.js";

/** @import { ChartData } from "../../console/static/chart/data.js" */

/** @param {string} selector */
const all = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
/** @param {string} selector */
const one = (selector) => all(selector)[0];

class Page {
  axis = new TimeAxis();
  /** The products that are brought forward; empty means all. @type {Set<number | null>} */
  chosen = new Set();

  /** @param {ChartData[]} charts */
  constructor(charts) {
    const tools = one("#schedule .chart-tools");
    const zoom = new ZoomTools(tools, this.axis);
    button(tools, "Print", "Print, or save as PDF", () => print());
    addSlider(one("#below"), this.axis);
    this.charts = all("#schedule > .gantt").map((holder, index) => {
      const [view, plan] = [new GanttView(holder, this.axis), new Plan(charts[index])];
      view.setPlan(plan);
      addEventListener("scroll", () => view.tip.hide());
      return { holder, view, plan };
    });
    zoom.setPeriods(charts[0].periods);
    one("#below").append(
      legendOf(
        this.charts.map(({ plan }) => plan),
        "screen",
      ),
    );
    this.wireFilter();
    addEventListener("beforeprint", () => this.layOutSheets());
    addEventListener("afterprint", () => one("#sheets").replaceChildren());
  }

  wireFilter() {
    const { chosen } = this;
    const apply = () => {
      for (const node of all("[data-product]")) {
        const pressed = chosen.has(parseInt(node.dataset.product ?? ""));
        if (node.matches(".chip")) node.ariaPressed = String(pressed);
        else node.hidden = chosen.size > 0 && !pressed;
      }
      one("#all").hidden = !chosen.size;
      for (const { view } of this.charts) view.bringForward(chosen.size ? (bar) => chosen.has(bar.product) : null);
    };
    for (const chip of all(".chip")) {
      chip.onclick = () => {
        const product = Number(chip.dataset.product);
        if (!chosen.delete(product)) chosen.add(product);
        apply();
      };
    }
    one("#all").onclick = () => {
      chosen.clear();
      apply();
    };
  }

  /** The view on screen and, where that is the whole plan, the stretches in which it can be read. @param {Plan} plan */
  stretches(plan) {
    const { from, to, zoomed } = this.axis;
    const view = { from, to, name: zoomed ? "Schedule, in part" : "Schedule" };
    const fills = plan.rows.flatMap((row) => row.bars.filter((bar) => bar.kind === "fill"));
    const worked = detailStretches(plan).filter(({ from, to }) =>
      fills.some((bar) => bar.end > from && bar.start < to),
    );
    return zoomed ? [view] : [view, ...worked];
  }

  /** Each printed chart carries its own title and legends, as it may hang on the wall alone. */
  layOutSheets() {
    const [sheets, allChips] = [one("#sheets"), all("#schedule > .chips .chip")];
    sheets.replaceChildren();
    for (const { holder, view, plan } of this.charts) {
      const { title, warning } = holder.dataset;
      const legend = legendOf([plan], "paper");
      for (const stretch of this.stretches(plan)) {
        for (const { groups, tall } of pageRows(plan, stretch)) {
          const sheet = htmlNode(sheets, "div", "sheet");
          const heading = htmlNode(sheet, "div", "heading");
          htmlNode(heading, "h2", "", `${stretch.name} · ${title}`);
          if (warning) htmlNode(heading, "b", "late", `✕ ${warning}`);
          htmlNode(
            heading,
            "p",
            "note",
            `${timeLabel(plan.data, stretch.from)} to ${timeLabel(plan.data, stretch.to, true)}`,
          );
          const drawn = productsIn(groups, stretch);
          const chips = htmlNode(sheet, "div", "chips");
          for (const chip of allChips) {
            const product = Number(chip.dataset.product);
            if (drawn.has(product) && (!this.chosen.size || this.chosen.has(product)))
              chips.append(chip.cloneNode(true));
          }
          htmlNode(sheet, "div", "gantt").append(drawSheet(plan, groups, stretch, tall, view.look));
          sheet.append(legend.cloneNode(true));
        }
      }
    }
  }
}

if (one("#schedule")) new Page(JSON.parse(one("#data").textContent));
