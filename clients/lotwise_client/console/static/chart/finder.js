// The search field: it brings forward the lots of a product, an order or a customer, and Enter goes through them.

import { htmlNode } from "./dom.js";
import { counted } from "./labels.js";
import { accountOfBar, spoken } from "./words.js";

/** @import { Lot, Plan } from "./data.js" */
/** @import { GanttView } from "./view.js" */

export class Finder {
  /** Earliest first. @type {Lot[]} */
  #found = [];
  #view;

  /** @param {Element} parent @param {GanttView} view */
  constructor(parent, view) {
    this.#view = view;
    const holder = htmlNode(parent, "div", "chart-find");
    this.input = Object.assign(htmlNode(holder, "input"), {
      type: "search",
      placeholder: "Find a product, order or lot",
      ariaLabel: "Find a product, order or lot",
    });
    this.count = htmlNode(holder, "output", "chart-quiet");
    this.input.addEventListener("input", () => this.update());
    this.input.addEventListener("keydown", (event) => event.key === "Enter" && this.#next(event.shiftKey ? -1 : 1));
  }

  /** @param {string} text */
  find(text) {
    this.input.value = text;
    this.update();
  }

  /** Searches the view's plan again. */
  update() {
    const { plan } = this.#view;
    const text = this.input.value.trim().toLowerCase();
    if (!plan || !text) {
      this.#found = [];
      this.count.value = "";
      if (this.#view.look.forward) this.#view.bringForward(null);
      return;
    }
    const { products, lots } = matches(plan, text);
    const batches = new Set([...lots].map((lot) => (lot.batch === null ? null : plan.data.batches[lot.batch])));
    this.#found = [...lots].sort((a, b) => a.start - b.start);
    this.count.value = lots.size ? counted(lots.size, "lot") : "No lots";
    this.#view.bringForward(({ lot, batch, product }) =>
      lot ? lots.has(lot) : batch ? batches.has(batch) : product !== null && products.has(plan.data.products[product]),
    );
  }

  /** @param {1 | -1} way */
  #next(way) {
    const [view, found] = [this.#view, this.#found];
    if (!found.length || !view.plan) return;
    const now = found.indexOf(view.selected[0]);
    const place = now < 0 ? (way > 0 ? 0 : found.length - 1) : (now + way + found.length) % found.length;
    view.select([found[place]], { byUser: true });
    view.revealSelected();
    this.count.value = `${place + 1} of ${found.length}`;
    if (view.cursor?.bar) view.tip.say(spoken(accountOfBar(view.plan, view.cursor.bar, view.look)));
  }
}

/** Whole names come first, so that "P1" does not find P10. "late" and "locked" find such lots. @param {Plan} plan @param {string} text In lower case. */
function matches(plan, text) {
  const { data } = plan;
  /** @param {(name: string) => boolean} fits */
  const search = (fits) => {
    const products = new Set(data.products.filter(fits));
    const served = data.orders
      .filter((order) => fits(order.id) || fits(order.label))
      .flatMap((order) => plan.lotsFor(order));
    const named = data.lots.filter(
      (lot) =>
        products.has(lot.product) ||
        [lot.id.toLowerCase(), `lot ${lot.id.toLowerCase()}`, lot.hold, plan.late.has(lot) && "late"].includes(text),
    );
    return { products, lots: new Set([...named, ...served]) };
  };
  const whole = search((name) => name.toLowerCase() === text);
  return whole.products.size || whole.lots.size ? whole : search((name) => name.toLowerCase().includes(text));
}
