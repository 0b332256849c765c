"""The scope for one period of some lines: what the rest of a plan leaves to their new lots."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from lotwise.cpsat.scope import Fixed, Made, Opening, Scope, Slot, Track
from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Interval
from lotwise.plan.plan import Kind, Plan, PlannedLot, Step
from lotwise.rules.lot_limits import LotRange

_MOST_IN_ANY_ORDER = 14
"""Beyond this many lots, a tank that lines share takes them in the order in which they are expected."""


class Surroundings:
    """The lots that stay. Those that share the period with new ones, and each resource's next lot after it,
    enter the model, because their cleanings depend on what comes before them.
    """

    def __init__(self, indexed: IndexedProblem, plan: Plan, period: int, lines: Collection[int]) -> None:
        self._indexed, self._plan, self._period = indexed, plan, period
        self.freed: list[PlannedLot] = []
        self._staying: list[PlannedLot] = []
        for lot in plan.lots:
            free = lot.period == period and lot.line in lines and not lot.pinned
            (self.freed if free else self._staying).append(lot)
        tanks = sorted({tank for line in lines for tank in indexed.lines[line].partners})
        self._kept: dict[PlannedLot, Slot] = {}
        self._tracks = [self._track(indexed.resources[index]) for index in [*lines, *tanks]]

    def scope(self, expected: dict[Slot, float], wanted: dict[tuple[int, int], float]) -> Scope:
        """`expected` holds the free slots, each with the minute at which its fill may start."""
        indexed = self._indexed
        products = {product for slot in expected for product in slot.products}
        products |= {lot.product for lot in self.freed}
        settled = [
            Made(x.product, x.period, x.line, x.size, (x.fill, self.fill_end(x))) for x in self._staying
        ]
        settled += [Made(key[2], key[1], key[0], size, None) for key, size in self._plan.volumes.items()]
        visited = {(slot.hint, track.resource.index) for track in self._tracks for slot in track.slots}
        return Scope(
            slots=[*expected, *self._kept.values()],
            tracks=[self._with_free_slots(track, expected) for track in self._tracks],
            products=sorted(products),
            settled=settled,
            equipment_busy=self._equipment_busy(visited) if indexed.equipment else {},
            worked_until=self._worked_until(visited),
            stored=self._stored(settled, products) if indexed.storage < math.inf else {},
            soft_stock=True,
            wanted=wanted,
        )

    def with_lots(self, lots: Collection[PlannedLot]) -> Plan:
        """The whole plan, given the lots of a solution."""
        others = [lot for lot in self._staying if lot not in self._kept]
        return Plan(sorted([*others, *lots], key=lambda lot: lot.fill), dict(self._plan.volumes))

    def gaps(self, line: int) -> list[Interval]:
        """The stretches of the period that pinned lots and the frozen zone leave on a line."""
        period = self._indexed.periods[self._period]
        pinned = [lot for lot in self._staying if (lot.line, lot.period) == (line, period.index)]
        starts = [period.start, *map(self.fill_end, pinned)]
        ends = [*(lot.fill for lot in pinned), period.end]
        gaps = [
            (max(start, self._indexed.frozen_until), end) for start, end in zip(starts, ends, strict=True)
        ]
        return [(start, end) for start, end in gaps if start < end]

    def fill_end(self, lot: PlannedLot) -> float:
        return lot.fill + lot.size / self._indexed.lines[lot.line].rates[lot.product].speed

    def _track(self, resource: IndexedResource) -> Track:
        lots = [lot for lot in self._staying if resource.index in (lot.line, lot.tank)]
        states = list(self._states(resource, lots))
        first = sum(lot.period < self._period for lot in lots)
        last = min(len(lots), sum(lot.period <= self._period for lot in lots) + 1)
        track = Track(resource, states[first], [self._keep(lot) for lot in lots[first:last]])
        for state in itertools.takewhile(lambda state: state.lots > 1, states[last + 1 :]):
            track.clock_until, track.lots_after = state.free_at, track.lots_after + 1
        if resource.is_line and track.slots and (fixed := track.slots[-1].fixed):
            run = lots[last - 1].product, lots[last - 1].period
            rest = itertools.takewhile(lambda lot: (lot.product, lot.period) == run, lots[last:])
            track.slots[-1].fixed = fixed._replace(rest_of_run=sum(lot.size for lot in rest))
        return track

    def _states(self, resource: IndexedResource, lots: list[PlannedLot]) -> Iterator[Opening]:
        """Before the first lot, and after each."""
        state = Opening.of(resource)
        yield state
        for lot in lots:
            start, end, steps = self._stay(lot, resource)
            reset_at, count = start if state.reset_at is None else state.reset_at, state.lots
            change = self._indexed.changeover(resource, state.product, lot.product)
            for step in steps:
                if step.kind is not Kind.CHANGEOVER or (change and change.resets):
                    reset_at, count = step.start + step.minutes, 0
            if resource.startup and not resource.startup.minutes and lot.period != state.period:
                reset_at, count = start, 0
            state = Opening(lot.product, lot.period, end, reset_at, count + 1)
            yield state

    def _stay(self, lot: PlannedLot, resource: IndexedResource) -> _Stay:
        if resource.is_line:
            return _Stay(lot.fill, self.fill_end(lot), lot.line_steps)
        drain = self._indexed.lines[lot.line].drain_minutes(lot.product, lot.size)
        return _Stay(lot.prep, lot.fill + drain, lot.tank_steps)

    def _keep(self, lot: PlannedLot) -> Slot:
        if lot not in self._kept:
            period = self._indexed.periods[lot.period]
            self._kept[lot] = Slot(
                lot.line,
                lot.period,
                {lot.product: LotRange(lot.size, lot.size, 0.0)},
                [] if lot.tank == NONE else [lot.tank],
                (period.start, period.end),
                Fixed(lot.size, lot.fill, lot.prep),
                pinned=lot.pinned,
                kept=True,
                hint=lot,
            )
        return self._kept[lot]

    def _with_free_slots(self, track: Track, expected: dict[Slot, float]) -> Track:
        """Whatever their lines, lots leave a tank in the order in which their fills start."""
        free = [slot for slot in expected if track.resource.index in (slot.line, *slot.tanks)]
        slots = sorted(
            [*free, *track.slots], key=lambda s: (s.period, s.fixed.fill if s.fixed else expected[s])
        )
        here = [slot.line for slot in slots if slot.period == self._period]
        ordered = len(set(here)) < 2 or len(here) > _MOST_IN_ANY_ORDER
        return Track(track.resource, track.opening, slots, ordered, track.clock_until, track.lots_after)

    def _equipment_busy(self, visited: set[tuple[PlannedLot | None, int]]) -> dict[int, list[Interval]]:
        busy = defaultdict(list)
        for lot in self._staying:
            for index, steps in ((lot.line, lot.line_steps), (lot.tank, lot.tank_steps)):
                for step in () if (lot, index) in visited else steps:
                    resource, changes = self._indexed.resources[index], step.kind is Kind.CHANGEOVER
                    for equipment in (
                        resource.changeover_equipment if changes else resource.cleaning_equipment
                    ):
                        busy[equipment].append((step.start, step.start + step.minutes))
            if lot.tank != NONE and lot not in self._kept:
                for equipment in self._indexed.resources[lot.tank].prep_equipment:
                    busy[equipment].append((lot.prep, lot.prep + self._indexed.products[lot.product].prep))
        return busy

    def _worked_until(self, visited: set[tuple[PlannedLot | None, int]]) -> dict[tuple[int, int], float]:
        until: dict[tuple[int, int], float] = defaultdict(float)
        for lot in self._staying if any(period.overtime_cost for period in self._indexed.periods) else ():
            steps = () if (lot, lot.line) in visited else lot.line_steps
            for end in [self.fill_end(lot), *(step.start + step.minutes for step in steps if step.minutes)]:
                key = lot.line, self._indexed.period_of_end(end)
                until[key] = max(until[key], end)
        return until

    def _stored(self, settled: list[Made], modelled: set[int]) -> dict[int, float]:
        sizes: dict[tuple[int, int], float] = defaultdict(float)
        for made in settled:
            sizes[made.product, made.period] += made.size
        stored: dict[int, float] = defaultdict(float)
        for product in self._indexed.products:
            stock = product.initial_stock
            for period, demand in () if product.index in modelled else enumerate(product.demand):
                stock += sizes.get((product.index, period), 0.0) / product.unit - demand
                stored[period] += max(stock, 0.0)
        return stored


class _Stay(NamedTuple):
    start: float
    end: float
    steps: tuple[Step, ...]
