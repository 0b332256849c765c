// The tabs beside the chart: orders, costs and, when there are any, broken rules.

import { button, fill, h, meter, named, redraw } from "../ui/dom.js";
import { capital, figure, percent, sentence, withChartTimes } from "../ui/words.js";
import { proof } from "./figures.js";
import { card, cardList, orderList } from "./orders.js";

/** @import { View } from "../api/types.js" */
/** @import { Reveal } from "./orders.js" */

/** @param {import("./open_plan.js").OpenPlan} open @param {Reveal} reveal */
export function sidePanel(open, reveal) {
  const orders = orderList(open, reveal);
  const panels = {
    Rules: h("div", { class: "scrolls" }),
    Orders: orders.element,
    Costs: h("div", { class: "scrolls costs", tabindex: 0 }),
  };
  /** @typedef {keyof typeof panels} Tab */
  const tabs = h("div", { class: "tabs", role: "tablist", onkeydown });
  const body = h("div", { class: "side-list", role: "tabpanel" });
  /** @type {Tab[]} */
  let offered = [];
  /** @type {Tab} */
  let chosen = "Orders";

  /** @param {Tab} name */
  function choose(name) {
    chosen = name;
    const label = (/** @type {Tab} */ each) =>
      each === "Orders" && !open.shown.display.orders.length ? "Demand" : each;
    const state = (/** @type {Tab} */ each) => ({
      "aria-selected": String(each === name),
      tabindex: each === name ? 0 : -1,
    });
    redraw(
      tabs,
      offered.map((each) => button(label(each), () => choose(each), { role: "tab", "data-key": each, ...state(each) })),
    );
    body.setAttribute("aria-label", label(name));
    if (panels[name].parentNode !== body) fill(body, panels[name]);
  }

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!way) return;
    choose(offered.at((offered.indexOf(chosen) + way) % offered.length) ?? chosen);
    /** @type {HTMLElement} */ (tabs.children[offered.indexOf(chosen)]).focus();
  }

  open.on(["view"], () => {
    const broken = brokenRules(open.shown, reveal);
    const newlyBroken = broken && !offered.includes("Rules");
    offered = broken ? ["Rules", "Orders", "Costs"] : ["Orders", "Costs"];
    fill(panels.Rules, broken);
    fill(panels.Costs, costs(open.shown));
    choose(newlyBroken ? "Rules" : offered.includes(chosen) ? chosen : "Orders");
  });
  return { element: h("section", { class: "side" }, tabs, body), markLots: orders.markLots };
}

/** What the schedule breaks, or what keeps the plant from having one. @param {View} view @param {Reveal} reveal */
function brokenRules({ display: { conflict, chart }, violations }, reveal) {
  if (conflict) {
    const { message, items } = conflict;
    const parts = items.map((item) => h("li", {}, withChartTimes(sentence(item))));
    return h(
      "div",
      { class: "conflict" },
      h("h3", {}, "No plan can keep all the rules"),
      h("p", {}, withChartTimes(message)),
      h("ul", { class: "notes" }, parts),
    );
  }
  const cards = violations?.slice(0, 200).map(({ rule = "", message = "", lot }, place) => {
    const id = lot === undefined ? undefined : chart.lots[lot]?.id;
    return card(
      `rule ${place}`,
      "late",
      [h("b", {}, capital(rule)), h("p", { class: "reason" }, withChartTimes(sentence(message)))],
      () => id && reveal([id]),
    );
  });
  return cards && cardList(cards);
}

/** @param {View} view */
function costs({ display: { figures } }) {
  if (!figures) return h("p", { class: "empty" }, "Costs show here once there is a plan.");
  const row = (
    /** @type {import("../ui/dom.js").Child} */ name,
    /** @type {string} */ value,
    /** @type {number[]} */ shares,
  ) => h("li", {}, h("span", {}, name), h("b", {}, value), meter(...shares));
  return [
    h("h3", {}, "What it costs"),
    figures.costs.length
      ? h(
          "ul",
          {},
          figures.costs.map(([name, value]) => row(name, figure(value), [value / figures.cost])),
        )
      : h("p", {}, "Nothing in this plan has a cost."),
    h("h3", {}, "How far it is proven"),
    h("p", {}, figures.gap_meaning || proof(figures)),
    h("h3", {}, "Working time of the lines"),
    h(
      "ul",
      {},
      figures.lines.map(({ line, filling, cleaning }) =>
        row(named(line), `${percent(filling)} filling, ${percent(cleaning)} cleaning`, [filling, cleaning]),
      ),
    ),
  ];
}
