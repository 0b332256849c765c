// The list of orders, late ones first. A click on one shows its lots in the chart.

import { button, fill, h, named } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { count, duration, figure, listing, withChartTimes } from "../ui/words.js";

/** @import { OrderRow, ShortRow } from "../api/types.js" */
/** @import { Child } from "../ui/dom.js" */
/** @typedef {(lots: string[], order?: string) => void} Reveal */

const AT_A_TIME = 60;

/** @param {import("./open_plan.js").OpenPlan} open @param {Reveal} reveal */
export function orderList(open, reveal) {
  const list = h("div", { class: "scrolls" });
  const search = h("input", {
    type: "search",
    placeholder: "Find an order, customer or product",
    "aria-label": "Find an order",
    oninput: startOver,
  });
  let most = AT_A_TIME;
  let chosen = "";
  /** @type {string[]} The lots that were picked in the chart. */
  let picked = [];

  function startOver() {
    most = AT_A_TIME;
    draw();
    list.scrollTop = 0;
  }

  /** @param {string} key @param {string[]} lots @param {string} [order] */
  function choose(key, lots, order) {
    chosen = key;
    draw();
    reveal(lots, order);
  }

  /** @param {OrderRow | ShortRow} row @param {string} section */
  function cardOf(row, section) {
    const order = "id" in row ? row : undefined;
    const key = `${section} ${order?.id ?? JSON.stringify([row.product, "period" in row && row.period])}`;
    const tone = `${order && !order.late ? "" : "late"} ${key === chosen ? "chosen" : ""}`;
    return card(key, tone, "id" in row ? orderText(row, section === "Late") : shortText(row), () =>
      choose(key, row.lots ?? [], order?.id),
    );
  }

  function draw() {
    const { orders, short, figures } = open.shown.display;
    const words = search.value.toLowerCase().split(/\s+/);
    const matches = (/** @type {string[]} */ ...texts) =>
      words.every((word) => texts.some((text) => text.toLowerCase().includes(word)));
    const found = orders.filter((order) => matches(order.id, order.customer, order.product));
    /** @type {[string, (OrderRow | ShortRow)[]][]} */
    const sections = [
      [`Served by lot ${listing(picked)}`, found.filter((order) => order.lots?.some((lot) => picked.includes(lot)))],
      ["Late", found.filter((order) => order.late)],
      ["Short", short.filter((row) => matches(row.product, row.period))],
      [figures ? "On time" : "To plan", found.filter((order) => !order.late)],
    ];
    const filled = sections.filter(([, rows]) => rows.length);
    const showMore = () => {
      most += 4 * AT_A_TIME;
      draw();
    };
    const parts = filled.flatMap(([title, rows]) => [
      h("h3", {}, title, h("span", {}, figure(rows.length))),
      ...rows.slice(0, most).map((row) => cardOf(row, title)),
      ...(rows.length > most
        ? [card(`more ${title}`, "more", `Show more (${figure(rows.length - most)} left)`, showMore)]
        : []),
    ]);
    search.hidden = orders.length + short.length === 0 && !search.value;
    const nothing = search.value
      ? "Nothing matches."
      : figures
        ? "All demand is met on time."
        : "This plant has no dated orders. Demand that a plan leaves short will show here.";
    fill(list, parts.length ? cardList(parts) : h("p", { class: "empty" }, nothing));
  }

  open.on(["view"], draw);

  /** @param {string[]} lots */
  function markLots(lots) {
    picked = lots;
    chosen = "";
    draw();
    if (lots.length) list.scrollTop = 0;
  }
  return { element: h("div", { class: "orders" }, search, list), markLots };
}

/** @param {OrderRow} order @param {boolean} withReason */
function orderText({ id, customer, product, quantity, due, lots, from_stock: stock, late }, withReason) {
  const sources = [stock && "stock", lots?.length && (lots.length > 1 ? count(lots.length, "lot") : `lot ${lots[0]}`)]
    .filter(Boolean)
    .join(" + ");
  const state =
    late &&
    (late.unserved ? `${figure(late.unserved)} ${late.lost ? "lost" : "short"}` : `${duration(late.minutes)} late`);
  const ready =
    late &&
    [late.ready && `Ready ${late.ready}.`, late.cost > 0 && `Lateness costs ${figure(late.cost)}.`]
      .filter(Boolean)
      .join(" ");
  return [
    line([h("b", {}, named(id)), " ", named(customer)], state && h("b", { class: "bad" }, icon("clock"), state)),
    line([`${figure(quantity)} × `, named(product)]),
    line(`Due ${due}`, sources && named(`from ${sources}`)),
    late && withReason && h("p", { class: "reason" }, `${withChartTimes(late.reason)} ${ready}`),
  ];
}

/** @param {ShortRow} row */
const shortText = ({ product, period, quantity, reason }) => [
  line(h("b", {}, named(product)), h("b", { class: "bad" }, icon("clock"), `${count(quantity, "unit")} short`)),
  line(["In ", named(period)]),
  h("p", { class: "reason" }, withChartTimes(reason)),
];

/** @param {Child} left @param {Child} [right] */
const line = (left, right) => h("p", { class: "line" }, h("span", {}, left), right && h("span", {}, right));

/** An entry of a `cardList`. @param {string} key @param {string} tone @param {Child} content @param {() => unknown} action */
export const card = (key, tone, content, action) =>
  button(content, action, { class: `entry ${tone}`, "data-key": key, tabindex: -1 });

/** One stop for Tab, however long it is. The arrow keys go from entry to entry. @param {HTMLElement[]} parts */
export function cardList(parts) {
  const entries = parts.filter((part) => part instanceof HTMLButtonElement);
  const stopAt = (/** @type {unknown} */ stop) =>
    entries.forEach((entry) => (entry.tabIndex = entry === stop ? 0 : -1));

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const at = entries.findIndex((entry) => entry === event.target);
    const next = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: entries.length - 1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    entries[next]?.focus();
  }
  stopAt(entries[0]);
  return h("div", { class: "entries", onkeydown, onfocusin: (event) => stopAt(event.target) }, parts);
}
