"""Which lots serve which order: first in, first out."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.domain.limits import MAX_ID_CHARACTERS
from lotwise.domain.schedule import Delivery, Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.rules.stock import Balance, stock_ledger

# What the checker's tolerances let a plan fall short by.
_CRUMB = 1e-3

_Claim = tuple[int, bool, float, int, float]
"""(period, whether it is plain demand, minute due, the order's place or -1, units)"""


@dataclass(slots=True)
class _Supply:
    ready: float
    units: float
    lot: str = ""
    period: str | None = None
    """None for the opening stock."""


def deliveries(indexed: IndexedProblem, schedule: Schedule) -> tuple[Delivery, ...]:
    """One for each order, in the problem's order. Opening backlog and plain demand queue with the orders."""
    orders = indexed.problem.orders
    if not orders:
        return ()
    supplies = _supplies(indexed, schedule)
    claims: dict[str, list[_Claim]] = defaultdict(list)
    for place, order in enumerate(orders):
        due = indexed.timeline.due_minute(order)
        claims[order.product].append((indexed.period_of_end(due), False, due, place, order.quantity))
    for demand in indexed.problem.demands:
        if demand.product in claims:
            claims[demand.product].append(
                (indexed.period_index[demand.period], True, 0.0, -1, demand.quantity)
            )

    served: dict[int, Delivery] = {}
    ledger = stock_ledger(indexed, schedule) if any(p.loses_sales for p in indexed.products) else []
    for product, queue in claims.items():
        supply, item = supplies[product], indexed.products[indexed.product_index[product]]
        if item.loses_sales:
            served.update(_when_due_or_never(indexed, item, supply, sorted(queue), ledger[item.index]))
            continue
        _take(supply, -item.initial_stock)
        for index, _, due, place, units in sorted(queue):
            taken = _take(supply, units)
            if place >= 0:
                period = indexed.periods[index]
                due = max(due, period.end) if period.sized_only and not orders[place].late_cost else due
                served[place] = _delivery(orders[place].id, units, due, taken, indexed.periods[-1].end)
    return tuple(served[place] for place in range(len(orders)))


def _when_due_or_never(
    indexed: IndexedProblem,
    product: IndexedProduct,
    supply: deque[_Supply],
    claims: list[_Claim],
    balances: list[Balance],
) -> Iterator[tuple[int, Delivery]]:
    """By the order's place. Plain demand takes the rest of what the ledger says that its period hands out."""
    orders, backlog = deque(claim for claim in claims if not claim[1]), max(0.0, -product.initial_stock)
    for period, balance in zip(indexed.periods, balances, strict=True):
        left = backlog + balance.demand - balance.short
        while orders and orders[0][0] == period.index:
            _, _, due, place, units = orders.popleft()
            due = period.end if period.sized_only else max(due, 0.0)
            taken = _take(supply, backlog, due), _take(supply, units, due)
            left, backlog = left - sum(part.units for parts in taken for part in parts), 0.0
            delivery = _delivery(indexed.problem.orders[place].id, units, due, taken[1], due)
            yield place, delivery.model_copy(update={"lost": delivery.unserved > 0})
        _take(supply, left)
        backlog = 0.0


def _supplies(indexed: IndexedProblem, schedule: Schedule) -> dict[str, deque[_Supply]]:
    made: dict[str, list[_Supply]] = {p.id: [_Supply(0.0, p.initial_stock)] for p in indexed.products}
    for lot in schedule.lots:
        if lot.product in made:
            made[lot.product].append(_Supply(max(0.0, lot.fill.end), lot.quantity, lot.id, lot.period))
    for begun in indexed.problem.under_way:
        period = indexed.periods[indexed.period_of_end(begun.end)].id
        name = begun.id or f"under way on {begun.line}"[:MAX_ID_CHARACTERS]
        made[begun.product].append(_Supply(begun.end, begun.quantity, name, period))
    for volume in schedule.volumes:
        if volume.product in made and volume.period in indexed.period_index:
            ready = indexed.periods[indexed.period_index[volume.period]].end
            made[volume.product].append(_Supply(ready, volume.quantity, "", volume.period))
    return {
        product: deque(sorted((row for row in rows if row.units > 0), key=lambda row: row.ready))
        for product, rows in made.items()
    }


def _take(supply: deque[_Supply], units: float, by: float = math.inf) -> list[_Supply]:
    taken = []
    while supply and units > _CRUMB and supply[0].ready <= by + MINUTE_TOLERANCE:
        first = supply[0]
        part = min(units, first.units)
        if part > _CRUMB:
            taken.append(_Supply(first.ready, part, first.lot, first.period))
        units -= part
        first.units -= part
        if first.units <= 0:
            supply.popleft()
    return taken


def _delivery(order: str, units: float, due: float, taken: list[_Supply], horizon: float) -> Delivery:
    unserved = units - sum(part.units for part in taken)
    complete = unserved <= _CRUMB * (1 + len(taken))
    ready = taken[-1].ready if taken else 0.0
    late = (ready if complete else horizon) - due
    fields = {
        "order": order,
        "from_stock": sum(part.units for part in taken if part.period is None),
        "allocations": [
            {"lot": part.lot, "period": part.period, "quantity": part.units}
            for part in taken
            if part.period is not None
        ],
        "unserved": 0.0 if complete else unserved,
        "ready_minute": ready if complete else None,
        "late_minutes": late if late > 1e-3 and units > 0 else 0.0,
    }
    # These rows need no counting, which would take longer than all the rest.
    return cast(Delivery, Delivery.__pydantic_validator__.validate_python(fields))
