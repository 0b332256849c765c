"""What a run takes and costs on average, before its place in the line's order is known."""

from __future__ import annotations

import math
import statistics
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.rules.lot_limits import LotRange, lot_range, tanks_for

_MOST_COMPARED = 40


class Change(NamedTuple):
    """The cost and minutes of a typical changeover."""

    cost: float = 0.0
    minutes: float = 0.0


class RunTerms(NamedTuple):
    """A product on a line."""

    lots: LotRange
    on_line: Change
    in_tank: Change
    tanks: list[IndexedResource]


def line_terms(indexed: IndexedProblem, line: IndexedResource, wanted: set[int]) -> dict[int, RunTerms]:
    """By product, for those of the wanted ones that the line can make."""
    ranges = {
        p: lot_range(indexed, line, indexed.products[p]) for p in sorted(wanted.intersection(line.rates))
    }
    products = [product for product, lots in ranges.items() if lots]
    compared, runs = products[:: 1 + len(products) // _MOST_COMPARED], {}
    for product, lots in ranges.items():
        if lots is None:
            continue
        tanks, in_tank = tanks_for(indexed, line, indexed.products[product]), Change()
        if tanks:
            recipe = indexed.products[product].recipe
            unlike = [other for other in compared if indexed.products[other].recipe != recipe]
            in_tank = _typical(indexed, tanks[0], unlike, product)
        runs[product] = RunTerms(lots, _typical(indexed, line, compared, product), in_tank, tanks)
    return runs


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
