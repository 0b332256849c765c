"""How late each order is. The lots that complete an order now go on completing it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProduct, LateOrder
from lotwise.domain.tolerances import MINUTE_TOLERANCE, STOCK_TOLERANCE
from lotwise.milp.linear import Terms
from lotwise.timing.polish.lots import Lot
from lotwise.timing.polish.program import ZERO, Amount, Program, fixed
from lotwise.timing.polish.stock import Key


class Supply(NamedTuple):
    """A lot, a lot under way or a volume, with its end and its units as they are now and as variables."""

    end_now: float
    units_now: float
    end: Amount
    units: Amount
    line: int
    """`NONE` but for a lot."""


def supplies_of(
    program: Program,
    product: IndexedProduct,
    lots: list[Lot],
    volumes: Mapping[Key, tuple[float, Amount]],
) -> list[Supply]:
    """By their ends. `lots` and `volumes` are the product's, each volume with its size now."""
    unit, periods = product.unit, program.indexed.periods
    supplies = [
        Supply(x.end_now, x.planned.size / unit, x.end, ZERO.plus(x.filling, x.speed / unit), x.planned.line)
        for x in lots
    ]
    supplies += [Supply(end, units, fixed(end), fixed(units), NONE) for end, _, units in product.under_way]
    for (_, period, _), (now, size) in volumes.items():
        end = periods[period].end
        supplies.append(Supply(end, now / unit, fixed(end), ZERO.plus(size, 1 / unit), NONE))
    return sorted(supplies, key=lambda supply: supply.end_now)


def all_orders(product: IndexedProduct) -> list[LateOrder]:
    """Those of the timed periods, with or without a price, each at 1 a minute. Lost ones are never late."""
    if product.loses_sales:
        return []
    before, orders = list(itertools.accumulate(product.demand, initial=0.0)), []
    for period, dues in sorted(product.dues.items()):
        ordered = itertools.accumulate(units for _, units in dues)
        orders += [LateOrder(due, before[period] + x, 1.0) for (due, _), x in zip(dues, ordered, strict=True)]
    return orders


def add_lateness(
    program: Program,
    product: IndexedProduct,
    orders: Iterable[LateOrder],
    supplies: list[Supply],
    *,
    only_needed: bool,
) -> Terms:
    """Returns the cost of the orders that are completed at all. The others cost the same in any case.

    Unless `only_needed`, an order may also draw on the further lots that end before it is due.
    """
    cost: Terms = []
    cover, cover_now, used, complete = fixed(product.initial_stock), product.initial_stock, 0, 0.0
    last: dict[int, Amount] = {}
    """The end of the last supply from each line."""
    for order in orders:
        while used < len(supplies):
            supply, needed = supplies[used], cover_now < order.covered - STOCK_TOLERANCE
            if not needed and (only_needed or supply.end_now > max(order.due, complete) + MINUTE_TOLERANCE):
                break
            cover, cover_now = program.shortened(cover.plus(supply.units)), cover_now + supply.units_now
            last[supply.line], complete, used = supply.end, supply.end_now if needed else complete, used + 1
        if cover_now < order.covered - STOCK_TOLERANCE:
            break
        program.at_most(fixed(min(order.covered, cover_now)), cover)
        if any(end.terms for end in last.values()):
            late = program.number()
            cost.append((late.terms[0][0], order.cost_per_minute))
            for end in last.values():
                program.at_most(end, late.plus(order.due))
    return cost
