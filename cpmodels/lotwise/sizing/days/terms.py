"""What a run takes and costs on average, before its place in the line's order is known."""

from __future__ import annotations

import math
import statistics
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.rules.lot_limits import LotRange, lot_range, tanks_for

_MOST_COMPARED = 60
_KEEPS_ITS_TANK = 0.2
"""The share of runs that find a tank that needs no changeover."""


class Change(NamedTuple):
    """The cost and minutes of a typical changeover."""

    cost: float = 0.0
    minutes: float = 0.0


class RunTerms(NamedTuple):
    """A product on a line."""

    lots: LotRange
    family: int
    """Products between which the line changes cheaply have the same number."""
    on_line: Change
    """Within the family."""
    in_tank: Change
    tanks: list[IndexedResource]


class LineTerms(NamedTuple):
    """The products that a line can make, and what it adds to a changeover that the family changes."""

    runs: dict[int, RunTerms]
    new_family: Change


def line_terms(indexed: IndexedProblem, line: IndexedResource, wanted: set[int]) -> LineTerms:
    """For those of the wanted products that the line can make."""
    ranges = {
        p: lot_range(indexed, line, indexed.products[p]) for p in sorted(wanted.intersection(line.rates))
    }
    products = [product for product, lots in ranges.items() if lots]
    compared = products[:: 1 + len(products) // _MOST_COMPARED]
    family = _families(indexed, line, products) if compared == products else dict.fromkeys(products, 0)
    runs, extras = {}, []
    for product in products:
        kin = [other for other in compared if family[other] == family[product]]
        others = [other for other in compared if family[other] != family[product]]
        across = _typical(indexed, line, others, product)
        within = _typical(indexed, line, kin, product) if len(kin) > 1 else across
        if others and len(kin) > 1:
            extras.append(Change(across.cost - within.cost, across.minutes - within.minutes))
        tanks = tanks_for(indexed, line, indexed.products[product])
        in_tank = Change()
        if tanks:
            recipe = indexed.products[product].recipe
            unlike = [other for other in compared if indexed.products[other].recipe != recipe]
            in_tank = Change(
                *(x * (1 - _KEEPS_ITS_TANK) for x in _typical(indexed, tanks[0], unlike, product))
            )
        lots = ranges[product]
        assert lots
        runs[product] = RunTerms(lots, family[product], within, in_tank, tanks)
    extra = Change(*(max(0.0, statistics.fmean(x)) for x in zip(*extras, strict=True)))
    return LineTerms(runs, extra)


def changeover_cost_per_minute(indexed: IndexedProblem) -> float:
    """What the plant's changeovers cost for each of their minutes, which tells what its time is worth."""
    tables = indexed.problem.plant.changeover_tables
    entries = [
        x for table in tables for x in (*table.product_entries, *table.recipe_entries, table.fallback) if x
    ]
    return (sum(x.cost for x in entries) + 1e-3) / (sum(x.minutes for x in entries) + 1.0)


def _typical(indexed: IndexedProblem, resource: IndexedResource, before: list[int], product: int) -> Change:
    """A good order finds one of the cheaper ways into a product: the mean of the cheaper half."""
    ways = sorted(_change(indexed, resource, other, product) for other in before if other != product)
    cheaper = [way for way in ways[: (len(ways) + 1) // 2] if way.cost < math.inf]
    return Change(*map(statistics.fmean, zip(*cheaper, strict=True)))


def _change(indexed: IndexedProblem, resource: IndexedResource, before: int, after: int) -> Change:
    setup = indexed.changeover(resource, before, after)
    if setup is None:
        return Change()
    return Change(math.inf, math.inf) if setup.forbidden else Change(setup.cost, setup.minutes)


def _families(indexed: IndexedProblem, line: IndexedResource, products: list[int]) -> dict[int, int]:
    """Joins products by their cheapest changeovers, up to the widest step in what those cost."""
    links = sorted(
        (min(_change(indexed, line, a, b).cost, _change(indexed, line, b, a).cost), a, b)
        for place, a in enumerate(products)
        for b in products[:place]
    )
    family, joins = {product: product for product in products}, []
    for cost, a, b in links:
        if family[a] != family[b] and cost < math.inf:
            joins.append((cost, family))
            family = {p: family[a] if own == family[b] else own for p, own in family.items()}
    steps = [(joins[i][0] - joins[i - 1][0], i) for i in range(1, len(joins))]
    step, place = max(steps, default=(0.0, 0))
    return joins[place][1] if step > 0 else dict.fromkeys(products, 0)
