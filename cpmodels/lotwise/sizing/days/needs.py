"""The days of a plant, and what it needs by when."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from lotwise.domain.indexed import IndexedPeriod, IndexedProblem, IndexedProduct

_DAY = 1440.0
_MOST_DAYS = 60


class Day(NamedTuple):
    """A part of a period that ends with a day on which orders fall due, or with the period."""

    index: int  # type: ignore[assignment]
    period: int
    start: float
    end: float


class Need(NamedTuple):
    """Units that must be made by a minute, as no stock or pinned lot covers them."""

    due: float
    product: int
    period: int
    units: float
    late_cost: float
    """Per minute, for all of it."""


def days_of(indexed: IndexedProblem, needs: list[Need]) -> list[Day]:
    """The timed periods, cut. On a long horizon, a day stands for several."""
    dues = sorted({need.due for need in needs})
    length = _DAY * max(1, math.ceil(len({due // _DAY for due in dues}) / _MOST_DAYS))
    days: list[Day] = []
    for period in indexed.timed_periods:
        inside = dues[bisect.bisect_right(dues, period.start) : bisect.bisect_left(dues, period.end)]
        cuts = {period.start + length * math.ceil((due - period.start) / length) for due in inside}
        if inside:
            cuts.add(min(cuts) - length)
        edges = sorted({period.start, period.end, *(cut for cut in cuts if period.start < cut < period.end)})
        for start, end in itertools.pairwise(edges):
            opens = max(start, indexed.frozen_until)
            if any(line.working_minutes(opens, end) for line in indexed.lines):
                days.append(Day(len(days), period.index, opens, end))
    return days


def needs_of(indexed: IndexedProblem) -> list[Need]:
    """Of the timed periods, earliest first."""
    at_hand = [p.initial_stock + sum(units for _, _, units in p.under_way) for p in indexed.products]
    for pin in indexed.pins:
        at_hand[pin.product] += pin.size / indexed.products[pin.product].unit
    needs = []
    for product, covered in zip(indexed.products, at_hand, strict=True):
        orders = product.late_orders
        for due, period, wanted in _wanted(indexed.timed_periods, product):
            if wanted > covered + 1e-6:
                first = bisect.bisect_right(orders, covered + 1e-6, key=lambda order: order.covered)
                last = bisect.bisect_right(orders, wanted + 1e-6, key=lambda order: order.covered)
                late_cost = sum(order.cost_per_minute for order in orders[first:last])
                needs.append(Need(due, product.index, period, wanted - covered, late_cost))
                covered = wanted
    return sorted(needs)


def _wanted(periods: list[IndexedPeriod], product: IndexedProduct) -> Iterator[tuple[float, int, float]]:
    """The (minute, period, units in all) that should be at hand."""
    demand = 0.0
    for period in periods:
        ordered = demand
        for minute, units in product.dues.get(period.index, ()):
            ordered += units
            yield minute, period.index, ordered
        demand += product.demand[period.index]
        yield period.end, period.index, demand + product.safety[period.index]
