"""Volumes, the stock balance, the moments in a period at which stock must cover demand, and moves."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from lotwise.domain.indexed import IndexedProduct
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.milp.linear import Terms
from lotwise.milp.stock import Level, add_stock, breach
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
    """Returns the stock levels of the products whose quantities may change. `others` have no variables."""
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
    return add_stock(program.model, indexed, products, made, settled, program.penalty)


def cover_moments(
    program: Program, product: IndexedProduct, levels: list[Level], lots: list[Lot], *, only_needed: bool
) -> Terms:
    """Prices the backlog inside each period, and returns it. `lots` are all of the product's.

    A lot counts for the due times by which it ends now, and must keep them. With `only_needed` it counts only
    from the first one that the lots before it do not cover, and is free to end later until then.
    """
    periods, by_period = program.indexed.periods, defaultdict[int, list[Lot]](list)
    for lot in lots:
        by_period[lot.planned.period].append(lot)
    backlog: Terms = []
    stock_now = product.initial_stock
    for period in periods:
        index, here = period.index, by_period.get(period.index, [])
        under_way = [(end, units) for end, ends_in, units in product.under_way if ends_in == index]
        if index in product.dues or (period.steady_draw and here):
            deeper = breach(program.model, product.backlog_cost, program.penalty)
            backlog += deeper
            cover = Amount([(levels[index].backlog, 1.0), *deeper], 0.0 if index else product.initial_stock)
            if index:
                cover = cover.plus(
                    Amount([(levels[index - 1].stock, 1.0), (levels[index - 1].backlog, -1.0)])
                )
            _cover_orders(program, product, index, cover, here, stock_now if only_needed else -math.inf)
            if period.steady_draw:
                _cover_steady_draw(program, product, index, cover.plus(sum(u for _, u in under_way)), here)
        stock_now += sum(lot.planned.size for lot in here) / product.unit - product.demand[index]
    return backlog


def _cover_orders(
    program: Program, product: IndexedProduct, period: int, cover: Amount, lots: list[Lot], at_hand: float
) -> None:
    """No lot is needed for the orders that `at_hand` and the lots before it cover."""
    dues = product.dues.get(period, [])
    minutes, ordered = [minute for minute, _ in dues], list(itertools.accumulate(units for _, units in dues))
    coming: list[list[Amount]] = [[] for _ in range(len(dues) + 1)]
    for end, ends_in, units in product.under_way:
        if ends_in == period:
            coming[bisect.bisect_left(minutes, end - MINUTE_TOLERANCE)].append(fixed(units))
    for lot in sorted(lots, key=lambda lot: lot.end_now) if dues else ():
        place = bisect.bisect_left(minutes, lot.end_now - MINUTE_TOLERANCE)
        place = max(place, bisect.bisect_right(ordered, at_hand + 1e-6))
        at_hand += lot.planned.size / product.unit
        coming[place].append(ZERO.plus(lot.filling, lot.speed / product.unit))
        if place < len(minutes):
            program.at_most(lot.end, minutes[place])
    for units, arrivals in zip(ordered, coming, strict=False):
        for amount in arrivals:
            cover = program.shortened(cover.plus(amount))
        program.at_most(fixed(units), cover)


def _cover_steady_draw(
    program: Program, product: IndexedProduct, period: int, cover: Amount, lots: list[Lot]
) -> None:
    """The product's lots keep their order, and each starts before the due times that it starts before now."""
    span, dues = program.indexed.periods[period], product.dues.get(period, [])
    minutes, ordered = [minute for minute, _ in dues], [0.0, *itertools.accumulate(u for _, u in dues)]
    rate = product.drawn.get(period, 0.0) / (span.end - span.start) if span.end > span.start else 0.0
    for earlier, lot in zip([None, *lots], lots, strict=False):
        fallen = bisect.bisect_left(minutes, lot.planned.fill - 1e-4)
        program.at_most(fixed(ordered[fallen] - rate * span.start).plus(lot.fill, rate), cover)
        if program.indexed.continuous:
            program.at_most(fixed(ordered[fallen]), cover)
        if fallen < len(minutes):
            program.at_most(lot.fill, minutes[fallen])
        if earlier:
            program.at_most(earlier.fill, lot.fill)
        cover = program.shortened(cover.plus(lot.filling, lot.speed / product.unit))
