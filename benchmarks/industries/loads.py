"""How much of a plant's time its demand takes, before any changeover."""

from __future__ import annotations

from typing import NamedTuple

from lotwise import Problem
from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.rules.lot_limits import volume_terms


class Load(NamedTuple):
    """Minutes needed over regular working minutes."""

    overall: float
    """For the horizon's demand less the opening stock."""
    peak: float
    """For the demand of the busiest period."""


def load_of(problem: Problem) -> Load:
    """All lines count together, or their crews where those are fewer.

    A product goes at the mean pace of its lines with full lots, as a volume does: a line waits for its tank
    and for its periodic cleanings. A crew does not.
    """
    indexed = IndexedProblem(problem)
    crews = [equipment.count or 1 for equipment in problem.plant.equipment if equipment.fills_on]
    manned = min([len(indexed.lines), *crews]) / len(indexed.lines)
    minutes = [
        manned * sum(line.working_minutes(p.start, p.end) - p.overtime_minutes for line in indexed.lines)
        for p in indexed.periods
    ]
    paces = [(product, _minutes_a_unit(indexed, product, manned == 1)) for product in indexed.products]
    overall = sum(pace * max(0.0, sum(product.demand) - product.initial_stock) for product, pace in paces)
    needs = [sum(pace * product.demand[p.index] for product, pace in paces) for p in indexed.periods]
    peak = max(need / room for need, room in zip(needs, minutes, strict=True) if need)
    return Load(overall / sum(minutes), peak)


def _minutes_a_unit(indexed: IndexedProblem, product: IndexedProduct, waits: bool) -> float:
    paces = [
        terms.pace if waits else 1 / line.rates[product.index].speed
        for line in indexed.lines
        if (terms := volume_terms(indexed, line, product))
    ]
    return product.unit * len(paces) / sum(1 / pace for pace in paces)
