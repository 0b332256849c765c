"""The earliest time for one more lot, with its cleanings just before it."""

from __future__ import annotations

import math
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedPin, IndexedResource
from lotwise.plan.plan import Kind, PlannedLot, Step
from lotwise.rules.lot_limits import LotRange
from lotwise.scheduling.floor import EPSILON, Floor, Work, equipment_for
from lotwise.sizing.pattern import Slot

_MOST_ATTEMPTS = 200


class Request(NamedTuple):
    line: IndexedResource
    tank: IndexedResource | None
    product: int
    period: int
    slot: Slot
    early: bool = False
    """Whether the line's changeover may lie in an earlier period."""
    trim: LotRange | None = None
    """The sizes to which the lot may shrink, so that it fits before a stop or `until`."""
    until: float = math.inf
    pin: IndexedPin | None = None


class _Side:
    """The cleanings that one resource needs before the lot."""

    def __init__(
        self, floor: Floor, resource: IndexedResource, request: Request, cleaned: bool, early: bool
    ) -> None:
        self.floor, self.resource = floor, resource
        self.standing = floor.standing[resource.index]
        self.opens = floor.indexed.periods[request.period].start
        due = floor.setup_due(resource, request.product, request.period)
        self.forbidden = bool(due and due[1].forbidden)
        self.cost = due[1].cost if due else 0.0
        self.reset_by_lot = bool(due and due[0] == Kind.STARTUP and not due[1].minutes)
        self.works: list[Work] = [due] if due and due[1].minutes else []
        self.early = early and not (due and due[0] == Kind.STARTUP)
        self.last_from = -math.inf
        """The earliest start of the last cleaning."""
        self.timed = resource.clock_minutes < math.inf or resource.clean_hold < math.inf
        if not self.resets() and (cleaned or self.standing.lots_since_reset >= resource.clock_lots):
            self._clean()

    def resets(self) -> bool:
        return self.reset_by_lot or bool(self.works and self.works[-1][1].resets)

    def _clean(self) -> None:
        if self.resource.cleaning:
            self.works.append((Kind.PERIODIC, self.resource.cleaning))
            self.cost += self.resource.cleaning.cost

    def soonest(self) -> tuple[list[Step], float]:
        """Its cleanings as early as they can go, and when they are over."""
        steps, free = [], self.standing.free
        for place, (kind, setup) in enumerate(self.works, 1):
            if not self.early or (kind == Kind.CHANGEOVER and self.resource.no_early_changeover):
                free = max(free, self.opens)
            if place == len(self.works):
                free = max(free, self.last_from)
            start = self.floor.earliest(
                self.resource, equipment_for(self.resource, kind), free, setup.minutes
            )
            steps.append(Step(kind, start, setup.minutes))
            free = start + setup.minutes
        return steps, free

    def just_before(self, steps: list[Step], start: float) -> list[Step]:
        if self.resource.is_line and not self.timed:
            return steps
        late = []
        for step in reversed(steps):
            equipment = equipment_for(self.resource, step.kind)
            start = self.floor.latest(self.resource, equipment, start, step.minutes, step.start)
            late.append(step._replace(start=start))
        return late[::-1]

    def holds(self, steps: list[Step], start: float, end: float) -> bool:
        """Whether the stay keeps the clock and the clean hold. If not, the next attempt cleans, or later."""
        if not self.timed:
            return True
        resource = self.resource
        if not self.resets():
            reset_at = start if self.standing.reset_at is None else self.standing.reset_at
            if end - reset_at > resource.clock_minutes + EPSILON:
                self._clean()
                return False
        if not steps:
            return True
        clean_from = end - resource.clock_minutes if self.works[-1][1].resets else -math.inf
        if steps[-1].minutes:
            clean_from = max(clean_from, start - resource.clean_hold)
        elif len(steps) > 1 and steps[0].start + steps[0].minutes < start - resource.clean_hold - EPSILON:
            self.standing = self.standing._replace(free=start - resource.clean_hold - steps[0].minutes)
            return False
        if steps[-1].start + steps[-1].minutes >= clean_from - EPSILON:
            return True
        self.last_from = clean_from - steps[-1].minutes
        return False

    def book(self, steps: list[Step], taken: bool) -> None:
        for step in steps if self.floor.booked else ():
            change = self.floor.book if taken else self.floor.release
            change(equipment_for(self.resource, step.kind), step.start, step.start + step.minutes)


def place(floor: Floor, request: Request) -> tuple[PlannedLot, float] | None:
    """The lot at its earliest and the cost of its cleanings, or None if the period has no room for it."""
    line, tank, product, period, slot = request[:5]
    on_line = _Side(floor, line, request, slot.cleans_line, request.early)
    in_tank = _Side(floor, tank, request, slot.cleans_tank, True) if tank else None
    if on_line.forbidden or (in_tank and in_tank.forbidden):
        return None
    speed = line.rates[product].speed
    for _ in range(_MOST_ATTEMPTS):
        tank_steps, tank_ready = in_tank.soonest() if in_tank else ([], 0.0)
        if tank_ready == math.inf:
            return None
        if in_tank:
            in_tank.book(tank_steps, True)
        line_steps, line_ready = on_line.soonest()
        on_line.book(line_steps if line_ready < math.inf else [], True)
        found = _times(floor, request, line_ready, tank_ready)
        on_line.book(line_steps if line_ready < math.inf else [], False)
        if found is None:
            if in_tank:
                in_tank.book(tank_steps, False)
            return None
        prep, fill, size = found
        if in_tank and tank:
            prepared = prep + floor.indexed.products[product].prep
            floor.book(tank.prep_equipment, prep, prepared)
            line_steps = on_line.just_before(line_steps, fill)
            on_line.book(line_steps, True)
            in_tank.book(tank_steps, False)
            tank_steps = in_tank.just_before(tank_steps, prep)
            on_line.book(line_steps, False)
            floor.release(tank.prep_equipment, prep, prepared)
            if not in_tank.holds(tank_steps, prep, fill + line.drain_minutes(product, size)):
                continue
        else:
            line_steps = on_line.just_before(line_steps, fill)
        if on_line.holds(line_steps, fill, fill + size / speed):
            steps = tuple(line_steps), tuple(tank_steps)
            lot = PlannedLot(
                product, period, line.index, tank.index if tank else NONE, size, prep, fill, *steps
            )
            return lot._replace(pinned=True) if request.pin else lot, on_line.cost + (
                in_tank.cost if in_tank else 0.0
            )
    return None


def _times(
    floor: Floor, request: Request, line_ready: float, tank_ready: float
) -> tuple[float, float, float] | None:
    """When prep and fill start, and the size."""
    line, tank, pin, trim = request.line, request.tank, request.pin, request.trim
    product, period = floor.indexed.products[request.product], floor.indexed.periods[request.period]
    speed, wanted = line.rates[product.index].speed, request.slot.size
    least = trim.low if trim else wanted
    opens = period.start if pin else max(period.start, floor.indexed.frozen_until)
    tank_ready = max(tank_ready, opens, pin.prep if pin and pin.prep is not None else opens)
    fill = max(line_ready, tank_ready + product.prep if tank else opens, pin.fill if pin else opens)
    closes = min(period.end, request.until)
    while True:
        fill = floor.earliest(line, (), fill, least / speed)
        if fill + least / speed > closes + EPSILON or (pin and fill > pin.fill + 100 * EPSILON):
            return None
        fill = pin.fill if pin else fill
        room = min(closes, next(floor.windows[line.index].onward(fill + least / speed))[1]) - fill
        if tank is None:
            return fill, fill, _trimmed(wanted, room * speed, trim)
        stay = product.prep + line.drain_minutes(product.index, least)
        if (
            start := floor.earliest(tank, (), fill - product.prep, stay)
        ) > fill - product.prep + 100 * EPSILON:
            fill = max(start + product.prep, fill + 200 * EPSILON)
            continue
        tank_opens, tank_closes = next(floor.windows[tank.index].onward(start + stay))
        size = _trimmed(wanted, min(room * speed, (tank_closes - fill) * speed + line.buffer), trim)
        prep = fill - product.prep
        freed = fill + line.drain_minutes(product.index, size)
        if freed - prep > tank.clock_minutes + EPSILON or size / speed > line.clock_minutes + EPSILON:
            return None
        if pin and pin.prep is not None:
            taken = floor.clash(tank.prep_equipment, pin.prep, pin.prep + product.prep)
            return None if taken or tank_ready > pin.prep + 100 * EPSILON else (pin.prep, fill, size)
        if tank.prep_equipment:
            first = max(tank_ready, tank_opens, prep - product.max_wait, freed - tank.clock_minutes)
            first = floor.earliest(tank, tank.prep_equipment, first, product.prep)
            if first > prep + EPSILON:
                fill = max(first + product.prep, fill + 200 * EPSILON)
                continue
            # A prep that waits for nothing leaves the equipment no gap that is too short to use.
            hurry = max(
                first,
                floor.earliest(tank, tank.prep_equipment, max(first, prep - product.prep), product.prep),
            )
            prep = first if prep - first <= product.prep else hurry if hurry <= prep else first
        return prep, fill, size


def _trimmed(wanted: float, room: float, trim: LotRange | None) -> float:
    return wanted if trim is None or wanted <= room + 1e-7 else max(trim.low, trim.floor(room))
