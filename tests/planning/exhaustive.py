"""The true optimum of a tiny plant, by exhaustive search. It shares no code with Lotwise.

For each outline (which lots, on which line and tank, in which order) the rules are linear in sizes and times
but for a finite number of choices: where to clean, in which stretch of working time, who has the shared
equipment first. Every choice is tried, and an LP settles the rest, so sizes and times are continuous.
Nothing is lost:

- There is no limit on lots but what the plant's own least lots, caps and period lengths imply.
- One periodic cleaning between two lots is enough. Of several, only the last resets the clock and starts the
  clean hold, so the others can be left out. It is tried both before and after the startup or changeover.
- An outline or a choice is skipped only when a lower bound on its cost reaches that of the best plan found.

It covers all rules but calendars, sized-only periods, pins that share a batch or draw an opening one, and a
steady draw with orders or several lines. Where a rule excludes a limit itself, as when a fill may not start
as a downtime does, the best plan found lies `JUST` inside it.
"""

import random
from contextlib import suppress
from math import inf

from tests.planning.either_or import TooManyChoicesError
from tests.planning.exhaustive_rules import Rules
from tests.planning.outlines import mixer_orders, outlines
from tests.planning.tiny_plant import TinyPlant

MOST_LPS = 10_000


def optimum(fields, most_lps=MOST_LPS, most_lots=inf):
    """The cheapest schedule, as the fields of a schedule file; None if there is no valid one.

    A few plants in a hundred raise TooManyChoicesError. With `most_lots`, only so small plans are tried.
    """
    plant = TinyPlant(fields)
    steady = any(period.get("steady_draw") for period in plant.periods)
    assert not (steady and (fields.get("orders") or len(plant.lines) > 1))
    assert "calendar" not in fields and not any(period.get("sized_only") for period in plant.periods)
    ranked = sorted(
        ((cost + _least_stock_cost(plant, outline), outline) for outline, cost in outlines(plant, most_lots)),
        key=lambda pair: (pair[0], len(pair[1])),
    )
    best, schedule, allowance = inf, None, iter(range(most_lps))
    for bound, outline in ranked:
        if bound >= best:
            break
        for orders in mixer_orders(plant, outline):
            rules = Rules(plant, outline, orders)
            if found := rules.program.cheapest(best, allowance):
                best, schedule = found[0], rules.schedule(*found)
    return schedule


def some_plan(fields, seed, tries=12):
    """The cheapest schedule for a random outline, a long one if it can be; None if a few tries find none."""
    plant, rng = TinyPlant(fields), random.Random(seed)
    ranked = [outline for outline, _ in outlines(plant) if _least_stock_cost(plant, outline) < inf]
    ranked.sort(key=lambda outline: rng.random() - 0.2 * len(outline))
    for outline in ranked[:: max(1, len(ranked) // tries)]:
        rules = Rules(plant, outline, rng.choice(mixer_orders(plant, outline)))
        with suppress(TooManyChoicesError):
            if found := rules.program.cheapest(inf, iter(range(200))):
                return rules.schedule(*found)
    return None


def _least_stock_cost(plant, outline):
    """Holding if all lots are least, and backlog or lost sales if all are full."""
    cost = 0.0
    for product, row in plant.products.items():
        low = high = plant.opening_stock[product]
        for period, demand in enumerate(plant.demand[product]):
            due = demand - sum(units for _, units in plant.arriving(product, period))
            limits = [plant.size_limits(s) for s in outline if (s.product, s.period) == (product, period)]
            low += sum(least for least, _ in limits) / plant.unit(product) - due
            high += sum(most for _, most in limits) / plant.unit(product) - due
            cost += max(low, 0) * plant.stock_figure(product, period, "holding_cost")
            if high < -1e-9:
                cost -= high * row.get("backlog_cost", row.get("lost_sale_cost", inf))
            if "lost_sale_cost" in row:
                # More may be lost at a due time, and is then in stock, but it has been paid for.
                low, high = max(low, 0), max(high, 0)
    return cost
