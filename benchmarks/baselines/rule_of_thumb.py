"""A planner's rule of thumb: full tanks, products in turn, clean when due.

Each period makes what is due by its end, and nothing ahead. A product goes to the line that is free first,
and spills to the next when that one is full. Only a product's last tank is part full.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from benchmarks.baselines.draft import Draft, Wash, refuse, washes_before
from lotwise import Options, Problem, Progress, Schedule
from lotwise.domain.indexed import NONE, IndexedPeriod, IndexedProblem, IndexedProduct, IndexedResource
from lotwise.rules.lot_limits import lot_range

_SLACK = 1e-6


def solve(
    problem: Problem, options: Options | None = None, *, on_progress: Callable[[Progress], None] | None = None
) -> Schedule:
    """One pass, so there is nothing to set and no progress to report."""
    indexed = IndexedProblem(problem)
    refuse(
        {
            "shared equipment": indexed.equipment,
            "pins or a frozen zone": indexed.pins or indexed.frozen_until,
            "periods that are sized only": len(indexed.timed_periods) < len(indexed.periods),
        }
    )
    floor = _Floor(indexed)
    stock = [product.initial_stock for product in indexed.products]
    for period in indexed.periods:
        for product in indexed.products:
            stock[product.index] -= product.demand[period.index]
            wanted = (product.safety[period.index] - stock[product.index]) * product.unit
            stock[product.index] += floor.make(period, product, wanted) / product.unit
    return floor.draft.priced()


@dataclass
class _State:
    """Where a tank or line stands after the lots planned so far."""

    resource: IndexedResource
    product: int
    reset: float | None
    lots_since_reset: int
    period: int = NONE
    free: float = 0.0
    lots: Counter[int] = field(default_factory=Counter)
    runs: Counter[int] = field(default_factory=Counter)

    def starts_up(self, period: int) -> bool:
        return self.period != period and self.resource.starts_up(period)


class _Stay(NamedTuple):
    state: _State
    washes: list[Wash]
    start: float
    end: float

    def clock(self) -> tuple[float, int]:
        """The last reset, and the lots since then with this one."""
        if any(wash.setup.resets for wash in self.washes):
            return self.start, 1
        return self.start if self.state.reset is None else self.state.reset, self.state.lots_since_reset + 1

    def is_overdue(self) -> bool:
        (reset, lots), resource = self.clock(), self.state.resource
        return self.end - reset > resource.clock_minutes + _SLACK or lots > resource.clock_lots


class _Placed(NamedTuple):
    size: float
    stays: list[_Stay]
    """On the line, and then in the tank if there is one."""


class _Floor:
    def __init__(self, indexed: IndexedProblem) -> None:
        self._indexed = indexed
        self.draft = Draft(indexed)
        self._states = [
            _State(
                r, r.initial_product, None if r.opening_clock is None else -r.opening_clock, r.opening_lots
            )
            for r in indexed.resources
        ]

    def make(self, period: IndexedPeriod, product: IndexedProduct, wanted: float) -> float:
        """Plans lots until the size wanted is made or nothing fits, and returns the size made."""
        made = 0.0
        for line in sorted(self._states[: len(self._indexed.lines)], key=lambda state: state.free):
            if wanted - made > _SLACK and product.index in line.resource.rates:
                made += self._run(line, period, product, wanted - made)
        return made

    def _run(self, line: _State, period: IndexedPeriod, product: IndexedProduct, wanted: float) -> float:
        """One line's share. It is taken back if it ends under the least run."""
        is_new = line.product != product.index or line.starts_up(period.index)
        least = line.resource.rates[product.index].min_run * is_new
        tanks = [self._states[index] for index in line.resource.partners]
        before = [replace(state, lots=state.lots.copy(), runs=state.runs.copy()) for state in (line, *tanks)]
        wanted, made, lots = max(wanted, least), 0.0, []
        while wanted - made > _SLACK:
            routes = [[line, tank] for tank in sorted(tanks, key=lambda state: state.free)] or [[line]]
            tried = (self._largest_lot(route, period, product, wanted - made) for route in routes)
            if not (placed := next(filter(None, tried), None)):
                break
            self._advance(period.index, product.index, placed)
            lots.append(placed)
            made += placed.size
        if made < least - _SLACK:
            for state in before:
                self._states[state.resource.index] = state
            return 0.0
        for placed in lots:
            self._write(period.index, product.index, placed)
        return made

    def _largest_lot(
        self, route: list[_State], period: IndexedPeriod, product: IndexedProduct, wanted: float
    ) -> _Placed | None:
        line = route[0]
        sizes = lot_range(self._indexed, line.resource, product, route[1].resource if route[1:] else None)
        changes = line.product != product.index
        runs = line.runs[period.index] + (changes or line.period != period.index)
        capped = any(state.lots[period.index] >= state.resource.max_lots for state in route)
        if not sizes or capped or runs > line.resource.run_cap(period):
            return None
        if 0 < wanted - sizes.high < sizes.low:
            # A full tank would leave less than a least lot, so the last two tanks share the rest.
            wanted -= sizes.low
        high = min(max(sizes.ceil(wanted), sizes.low), sizes.high)
        if best := self._place(route, period, product, high):
            return best
        best = self._place(route, period, product, sizes.low)
        while best and best.size + 0.01 < (middle := sizes.floor((best.size + high) / 2)):
            if placed := self._place(route, period, product, middle):
                best = placed
            else:
                high = middle
        return best

    def _place(
        self, route: list[_State], period: IndexedPeriod, product: IndexedProduct, size: float
    ) -> _Placed | None:
        """The lot at its earliest, with a cleaning on each resource where one is due."""
        cleaned: set[int] = set()
        while stays := self._earliest(route, period, product, size, cleaned):
            overdue = {stay.state.resource.index for stay in stays if stay.is_overdue()}
            if not overdue:
                return _Placed(size, stays)
            if overdue & cleaned:
                break
            cleaned |= overdue
        return None

    def _earliest(
        self,
        route: list[_State],
        period: IndexedPeriod,
        product: IndexedProduct,
        size: float,
        cleaned: set[int],
    ) -> list[_Stay]:
        line = route[0].resource
        offsets = [
            (0.0, size / line.rates[product.index].speed),
            (-product.prep, line.drain_minutes(product.index, size)),
        ]
        stays, fill_windows = [], []
        for state, (start, end) in zip(route, offsets, strict=False):
            resource, starts_up = state.resource, state.starts_up(period.index)
            washes = washes_before(
                self._indexed,
                resource,
                state.product,
                product.index,
                starts_up=starts_up,
                cleans=resource.index in cleaned,
            )
            if any(wash.setup.forbidden for wash in washes):
                return []
            lead = sum(wash.setup.minutes for wash in washes) - start
            windows = resource.windows(max(state.free, period.start), period.end)
            fill_windows.append([(opens + lead, closes - end + _SLACK) for opens, closes in windows])
            stays.append(_Stay(state, washes, start, end))
        fitting = (
            minute
            for windows in fill_windows
            for minute, _ in windows
            if all(any(first <= minute <= last for first, last in each) for each in fill_windows)
        )
        if (fill := min(fitting, default=math.inf)) == math.inf:
            return []
        return [stay._replace(start=fill + stay.start, end=fill + stay.end) for stay in stays]

    def _write(self, period: int, product: int, placed: _Placed) -> None:
        on_line, last = placed.stays[0], placed.stays[-1]
        line, tank = on_line.state.resource, None if last is on_line else last.state.resource
        self.draft.fill(line, tank, period, product, placed.size, prep=last.start, fill=on_line.start)
        for stay in placed.stays:
            self.draft.wash(stay.state.resource, stay.washes, stay.start)

    def _advance(self, period: int, product: int, placed: _Placed) -> None:
        for stay in placed.stays:
            state = stay.state
            state.reset, state.lots_since_reset = stay.clock()
            state.lots[period] += 1
            state.runs[period] += (state.product, state.period) != (product, period)
            state.product, state.period, state.free = product, period, stay.end
