"""Volumes, the stock balance, and moves."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from lotwise.milp.linear import Terms
from lotwise.milp.stock import Level, add_stock
from lotwise.plan.plan import PlannedLot
from lotwise.rules.lot_limits import LotRange, volume_terms
from lotwise.timing.polish.lots import Lot
from lotwise.timing.polish.program import ZERO, Amount, Program, fixed

Key = tuple[int, int, int]
"""A line, a period and a product."""


def add_volumes(
    program: Program, planned: Mapping[Key, float], free: Callable[[int, int], bool]
) -> dict[Key, Amount]:
    """Returns their sizes. `free` says which lines and periods may change."""
    indexed, sizes = program.indexed, dict[Key, Amount]()
    used: dict[tuple[int, int], Amount] = {}
    for (line, period, index), size in planned.items():
        product, amount = indexed.products[index], fixed(size)
        if free(line, period) and (terms := volume_terms(indexed, indexed.lines[line], product, period)):
            low, high, grain = terms.lots
            lots = max(1, math.ceil(size / high - 1e-7))
            if 2 * low <= high + grain:
                limits = LotRange(terms.least, math.inf, grain)
            else:
                limits = LotRange(max(terms.least, lots * low), lots * high, grain)
            amount = program.size(limits, size, indexed.lines[line].rates[index].unit_cost / product.unit)
            used[line, period] = (
                used.get((line, period), ZERO).plus(amount, terms.pace).plus(terms.setup_minutes)
            )
        sizes[line, period, index] = amount
    for (line, index), minutes in used.items():
        span = indexed.periods[index]
        working = indexed.lines[line].working_minutes(span.start, span.end)
        most = min(working, span.overtime_minutes)
        program.at_most(minutes, program.number(span.overtime_cost, upper=most).plus(working - most))
    return sizes


def add_balance(
    program: Program, lots: list[Lot], others: list[PlannedLot], volumes: Mapping[Key, Amount]
) -> dict[int, list[Level]]:
    """Returns the stock levels of the products whose quantities may change. `others` have no variables.

    Their shares on time are left to `cover_moments`.
    """
    indexed, sizes = program.indexed, dict(volumes)
    for lot in lots:
        key = lot.planned.line, lot.planned.period, lot.planned.product
        sizes[key] = sizes.get(key, ZERO).plus(lot.filling, lot.speed)
    made: dict[tuple[int, int], Terms] = defaultdict(list)
    settled: dict[tuple[int, int], float] = defaultdict(float)
    for (_, period, index), size in sizes.items():
        made[index, period] += size.terms
        settled[index, period] += size.constant
    for other in others:
        settled[other.product, other.period] += other.size
    for product in indexed.products if indexed.under_way else ():
        for _, period, units in product.under_way:
            settled[product.index, period] += units * product.unit
    for key, units in indexed.announced.items():
        if key in sizes and sizes[key].terms:
            moved = program.number(indexed.move_cost)
            program.at_most(fixed(units), moved.plus(sizes[key], 1 / indexed.products[key[2]].unit))
    products = {product for (product, _), terms in made.items() if terms}
    return add_stock(program.model, indexed, products, made, settled, program.penalty, shares=False)
