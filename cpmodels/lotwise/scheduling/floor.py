"""The shop floor while a plan is being timed: where each resource stands, and when a next lot can go."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Interval, Setup
from lotwise.plan.plan import Kind, PlannedLot, Step
from lotwise.plan.plan import equipment_for as equipment_for
from lotwise.plan.windows import Windows as Windows

EPSILON = 1e-6

Work = tuple[Kind, Setup]


class Standing(NamedTuple):
    """A tank or line after its latest lot."""

    free: float
    product: int
    period: int
    reset_at: float | None
    lots_since_reset: int
    lots_in_period: int


class Floor:
    def __init__(self, indexed: IndexedProblem, windows: Sequence[Windows]) -> None:
        self.indexed, self.windows = indexed, windows
        self.standing = [
            Standing(
                0.0,
                r.initial_product,
                NONE,
                None if r.opening_clock is None else -r.opening_clock,
                r.opening_lots,
                0,
            )
            for r in indexed.resources
        ]
        self.booked: list[list[Interval]] = [[] for _ in indexed.equipment]
        """Sorted by their ends."""
        self._longest_booking = 0.0

    def save(self) -> tuple[list[Standing], list[list[Interval]]]:
        return list(self.standing), [list(spans) for spans in self.booked]

    def restore(self, saved: tuple[list[Standing], list[list[Interval]]]) -> None:
        self.standing, self.booked = list(saved[0]), [list(spans) for spans in saved[1]]

    def setup_due(self, resource: IndexedResource, product: int, period: int) -> Work | None:
        standing = self.standing[resource.index]
        if resource.startup and standing.period != period and resource.starts_up(period):
            return Kind.STARTUP, resource.startup
        setup = self.indexed.changeover(resource, standing.product, product)
        return (Kind.CHANGEOVER, setup) if setup else None

    def commit(self, lot: PlannedLot) -> None:
        for resource, steps, start, end in self.stays(lot):
            reset_at, count = self.clock(resource, lot, steps, start)
            standing = self.standing[resource.index]
            in_period = standing.lots_in_period if standing.period == lot.period else 0
            self.standing[resource.index] = Standing(
                end, lot.product, lot.period, reset_at, count + 1, in_period + 1
            )
        if self.booked:
            for equipment, start, end in self.bookings(lot):
                self.book(equipment, start, end)

    def book(self, equipment: Sequence[int], start: float, end: float) -> None:
        for index in equipment if end > start else ():
            bisect.insort(self.booked[index], (start, end), key=lambda span: span[1])
            self._longest_booking = max(self._longest_booking, end - start)

    def release(self, equipment: Sequence[int], start: float, end: float) -> None:
        for index in equipment if end > start else ():
            self.booked[index].remove((start, end))

    def stays(self, lot: PlannedLot) -> Iterator[tuple[IndexedResource, tuple[Step, ...], float, float]]:
        line = self.indexed.lines[lot.line]
        yield line, lot.line_steps, lot.fill, lot.fill + lot.size / line.rates[lot.product].speed
        if lot.tank != NONE:
            freed = lot.fill + line.drain_minutes(lot.product, lot.size)
            yield self.indexed.resources[lot.tank], lot.tank_steps, lot.prep, freed

    def bookings(self, lot: PlannedLot) -> Iterator[tuple[list[int], float, float]]:
        for resource, steps, start, _ in self.stays(lot):
            for step in steps:
                yield equipment_for(resource, step.kind), step.start, step.start + step.minutes
            yield resource.prep_equipment, start, start + self.indexed.products[lot.product].prep

    def clock(
        self, resource: IndexedResource, lot: PlannedLot, steps: Sequence[Step], start: float
    ) -> tuple[float, int]:
        """When the clock was last reset as the lot's stay starts, and the lots since."""
        standing, due = self.standing[resource.index], self.setup_due(resource, lot.product, lot.period)
        if due and due[0] == Kind.STARTUP and not due[1].minutes:
            return start, 0
        for step in reversed(steps):
            if step.kind == Kind.PERIODIC or (due and due[1].resets):
                return step.start + step.minutes, 0
        return start if standing.reset_at is None else standing.reset_at, standing.lots_since_reset

    def admits(self, lot: PlannedLot) -> bool:
        """Whether a lot that was timed before can come next as it is."""
        for resource, steps, start, end in self.stays(lot):
            due = self.setup_due(resource, lot.product, lot.period)
            listed = [(step.kind, step.minutes) for step in steps if step.kind != Kind.PERIODIC]
            if (due and due[1].forbidden) or listed != (
                [(due[0], due[1].minutes)] if due and due[1].minutes else []
            ):
                return False
            free = self.standing[resource.index].free
            for begin, finish in [*((step.start, step.start + step.minutes) for step in steps), (start, end)]:
                if begin < free - 100 * EPSILON:
                    return False
                if (
                    resource.downtimes
                    and resource.working_minutes(begin, finish) < finish - begin - 100 * EPSILON
                ):
                    return False
                free = finish
            reset_at, count = self.clock(resource, lot, steps, start)
            if end - reset_at > resource.clock_minutes + 100 * EPSILON or count >= resource.clock_lots:
                return False
        return not self.booked or not any(self.clash(*booking) for booking in self.bookings(lot))

    def earliest(
        self, resource: IndexedResource, equipment: Sequence[int], start: float, minutes: float
    ) -> float:
        """The first start from this one with the resource at work and the equipment free, or infinity."""
        for opens, closes in self.windows[resource.index].onward(start + minutes):
            start = max(start, opens)
            while start + minutes <= closes + EPSILON:
                if not (equipment and (busy := self.clash(equipment, start, start + minutes))):
                    return start
                start = busy[1]
        return math.inf

    def latest(
        self, resource: IndexedResource, equipment: Sequence[int], end: float, minutes: float, first: float
    ) -> float:
        """The last start, from `first` on, that ends by `end`. `first` itself must be possible."""
        for opens, closes in self.windows[resource.index].backward(end):
            end = min(end, closes)
            while end - minutes >= max(opens, first):
                if not (equipment and (busy := self.clash(equipment, end - minutes, end))):
                    return end - minutes
                end = busy[0]
            if opens <= first:
                break
        return first

    def clash(self, equipment: Sequence[int], start: float, end: float) -> Interval | None:
        """A stretch that meets this span and in which all units of some of the equipment are taken."""
        for index in equipment if end - start > EPSILON else ():
            spans, units = self.booked[index], self.indexed.equipment[index].units
            first = bisect.bisect_right(spans, start + EPSILON, key=lambda span: span[1])
            last = bisect.bisect_right(spans, end + self._longest_booking, key=lambda span: span[1])
            near = sorted(span for span in spans[first:last] if span[0] < end - EPSILON)
            for place in range(units - 1, len(near)):
                at_once = [stop for _, stop in near[: place + 1] if stop > near[place][0] + EPSILON]
                if len(at_once) >= units:
                    return near[place][0], min(at_once)
        return None
