"""Times one period of the lines that share tanks or equipment: whichever lot can start first goes next."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from lotwise.domain.indexed import NONE, IndexedPeriod, IndexedPin, IndexedResource
from lotwise.plan.plan import Kind, PlannedLot
from lotwise.rules.lot_limits import LotRange
from lotwise.scheduling.floor import EPSILON, Floor
from lotwise.scheduling.placing import Request, place
from lotwise.sizing.layout import split
from lotwise.sizing.pattern import Slot
from lotwise.sizing.view import SizingView


@dataclass(slots=True)
class Job:
    """What is left of a run."""

    number: int
    product: int
    slots: deque[Slot]
    early: bool = False
    as_laid_out: bool = True
    """Whether its lots have gone as the layout assumed, so that its cleanings still fall right."""

    def size(self) -> float:
        return sum(slot.size for slot in self.slots)


@dataclass(slots=True)
class _Queue:
    line: IndexedResource
    jobs: deque[Job]
    pins: deque[IndexedPin]
    lots: list[tuple[PlannedLot, int]] = field(default_factory=list)
    """With the numbers of their jobs."""
    runs: int = 0
    waits_for_pin: bool = False
    next: PlannedLot | None = None


class Shift:
    def __init__(
        self,
        view: SizingView,
        floor: Floor,
        period: IndexedPeriod,
        jobs: Mapping[int, Sequence[Job]],
        pins: Mapping[int, deque[IndexedPin]],
        announced: Mapping[IndexedPin, PlannedLot],
        due_by: Callable[[int, float, float], float | None],
        eager: bool,
    ) -> None:
        """`pins` are each line's from this period on. `due_by(product, start, end)` is a minute in that span
        at which an order lacks stock. An `eager` shift spends lots and cleanings to save time."""
        self.view, self.indexed, self.floor, self.period, self.eager = (
            view,
            view.indexed,
            floor,
            period,
            eager,
        )
        self.announced, self.due_by = announced, due_by
        self.queues = [
            _Queue(self.indexed.lines[line], deque(jobs[line]), deque(pins[line])) for line in jobs
        ]
        self.lost = 0.0
        """Minutes of filling that found no room."""

    def run(self) -> list[PlannedLot] | None:
        """None if a pin cannot be kept."""
        while True:
            ready = [queue for queue in self.queues if not queue.waits_for_pin and self._prepare(queue)]
            pinned = [q for q in self.queues if q.pins and q.pins[0].period == self.period.index]
            first = min(ready, key=lambda queue: queue.next.prep if queue.next else 0.0, default=None)
            held = min(pinned, key=lambda queue: self._pin_starts(queue.pins[0]), default=None)
            if (
                first
                and first.next
                and not (held and first.next.prep >= self._pin_starts(held.pins[0]) + EPSILON)
            ):
                self._go(first, first.next)
            elif held:
                if not self._keep_pin(held):
                    return None
            else:
                break
        for queue in self.queues:
            while queue.jobs:
                self._give_up(queue)
        return [lot for queue in self.queues for lot, _ in queue.lots]

    def short_run(self, opened_with: Mapping[int, int]) -> tuple[int, int] | None:
        """The line and job of a run under its least size. The job is `NONE` where pins alone make it."""
        for queue in self.queues:
            line, before = queue.line, opened_with[queue.line.index]
            for product, group in itertools.groupby(queue.lots, lambda placed: placed[0].product):
                run = list(group)
                new = product != before or line.starts_up(self.period.index)
                if new and sum(lot.size for lot, _ in run) < line.rates[product].min_run - 1e-5:
                    return line.index, max(number for _, number in run)
                before = product
        return None

    def _pin_starts(self, pin: IndexedPin) -> float:
        if pin.prep is not None:
            return pin.prep
        return pin.fill - (
            self.indexed.products[pin.product].prep if self.indexed.lines[pin.line].partners else 0.0
        )

    def _prepare(self, queue: _Queue) -> bool:
        while queue.jobs and queue.next is None:
            job = queue.jobs[0]
            if self._within_caps(queue, [job.product]):
                queue.next = self._best(queue, job, self.eager) or (
                    None if self.eager else self._best(queue, job, True)
                )
            if queue.next is None:
                if queue.pins and queue.pins[0].period == self.period.index:
                    queue.waits_for_pin = True
                    break
                self._give_up(queue)
        return queue.next is not None

    def _give_up(self, queue: _Queue) -> None:
        job = queue.jobs.popleft()
        self.lost += job.size() / queue.line.rates[job.product].speed

    def _within_caps(self, queue: _Queue, products: list[int]) -> bool:
        """Whether the line may take lots of these products, and then the period's pins."""
        line = queue.line
        if line.max_lots == math.inf and line.run_cap(self.period) == math.inf:
            return True
        ahead = [*products, *(pin.product for pin in queue.pins if pin.period == self.period.index)]
        continues = bool(queue.lots) and queue.lots[-1][0].product == ahead[0]
        runs = queue.runs + len(list(itertools.groupby(ahead))) - continues
        return len(queue.lots) + len(ahead) <= line.max_lots and runs <= line.run_cap(self.period)

    def _best(self, queue: _Queue, job: Job, trim: bool, until: float = math.inf) -> PlannedLot | None:
        line, pace = queue.line, self.view.paced(queue.line.index, job.product)
        slot = job.slots[0] if job.as_laid_out else Slot(job.slots[0].size)
        own, found = self.view.tank_of.get(line.index), []
        for tank in [own] if own and not self.eager else self._tanks(line):
            size, lots = slot.size, pace.lots
            if tank and tank.capacity < size:
                size = lots.floor(tank.capacity)
            if size < lots.low - 1e-9 or not self._has_room(tank):
                continue
            shrink = LotRange(lots.low, size, lots.grain) if trim else None
            request = Request(
                line, tank, job.product, self.period.index, slot._replace(size=size), job.early, shrink, until
            )
            if placed := self._place(request, job):
                lot, cost = placed
                behind = round(lot.fill + (slot.size - lot.size) / pace.speed, 5)
                idle = -self.floor.standing[tank.index].free if tank else 0.0
                key = (behind, cost) if self.eager else (cost, behind)
                found.append((*key, tank is not own, idle, lot))
        return min(found)[-1] if found else None

    def _place(self, request: Request, job: Job) -> tuple[PlannedLot, float] | None:
        placed = place(self.floor, request)
        if placed is None:
            return None
        lot, tank = placed[0], request.tank
        pace = self.view.paced(lot.line, lot.product)
        if (
            tank
            and tank.cleaning
            and _cleans(lot.line_steps)
            and not _cleans(lot.tank_steps)
            and not job.as_laid_out
        ):
            # The tank is cleaned in the shadow of the line's cleaning if the run would soon need it anyway.
            reset_at, _ = self.floor.clock(tank, lot, lot.tank_steps, lot.prep)
            rest = min(job.size() / pace.speed * pace.stretch, tank.clock_minutes / 2)
            if lot.fill + rest - reset_at > tank.clock_minutes:
                placed = (
                    place(self.floor, request._replace(slot=Slot(request.slot.size, True, True))) or placed
                )
        due = self.due_by(lot.product, lot.fill, lot.fill + lot.size / pace.speed)
        if due is not None and pace.may_repeat:
            size = pace.lots.floor(min((due - lot.fill) * pace.speed, job.size() - pace.lots.low))
            if size >= pace.lots.low:
                return place(self.floor, request._replace(slot=request.slot._replace(size=size))) or placed
        return placed

    def _tanks(self, line: IndexedResource) -> Sequence[IndexedResource | None]:
        return [self.indexed.resources[index] for index in line.partners] or [None]

    def _has_room(self, tank: IndexedResource | None, pinned: bool = False) -> bool:
        if tank is None or tank.max_lots == math.inf:
            return True
        standing, index = self.floor.standing[tank.index], self.period.index
        kept = sum(
            pin.period == index and (pin.tank == tank.index or queue.line.partners == [tank.index])
            for queue in (() if pinned else self.queues)
            for pin in queue.pins
        )
        return (standing.lots_in_period if standing.period == index else 0) + kept < tank.max_lots

    def _go(self, queue: _Queue, lot: PlannedLot) -> None:
        job = queue.jobs[0]
        if (pin := self._blocked_pin(lot)) is not None:
            setup = self.indexed.changeover(queue.line, lot.product, pin.product)
            margins = (
                setup.minutes if setup else 0.0,
                queue.line.cleaning.minutes if queue.line.cleaning else 0.0,
            )
            shorter = (self._best(queue, job, True, pin.fill - sum(margins[:count])) for count in (1, 2))
            fitting = next((x for x in shorter if x and self._blocked_pin(x) is None), None)
            if fitting is None:
                queue.waits_for_pin, queue.next = True, None
                return
            lot = fitting
        slot = job.slots.popleft()
        pace = self.view.paced(lot.line, lot.product)
        if lot.size < slot.size - 1e-7:
            rest = slot.size - lot.size + job.size()
            job.slots, job.as_laid_out = (
                deque(split(pace, pace.round_up(rest) if rest > 1e-6 else 0.0)),
                False,
            )
        elif (_cleans(lot.line_steps), _cleans(lot.tank_steps)) != slot[1:] and queue.lots:
            job.as_laid_out &= queue.lots[-1][1] != job.number
        job.early = False
        if not job.slots:
            queue.jobs.popleft()
        self._commit(queue, lot, job.number)

    def _commit(self, queue: _Queue, lot: PlannedLot, number: int) -> None:
        queue.runs += not queue.lots or queue.lots[-1][0].product != lot.product
        queue.lots.append((lot, number))
        self.floor.commit(lot)
        for other in self.queues:
            if (
                other is queue
                or self.floor.booked
                or self.eager
                or (other.next and other.next.tank == lot.tank)
            ):
                other.next = None

    def _blocked_pin(self, lot: PlannedLot) -> IndexedPin | None:
        """A pin that could no longer be kept after this lot."""
        if not any(queue.pins for queue in self.queues):
            return None
        saved = self.floor.save()
        self.floor.commit(lot)
        blocked = None
        for pin in sorted(
            (pin for q in self.queues for pin in itertools.islice(q.pins, 3)), key=self._pin_starts
        ):
            if (kept := self._pinned(pin)) is None:
                blocked = pin
                break
            self.floor.commit(kept)
        self.floor.restore(saved)
        if blocked and blocked.period > lot.period + 1 and blocked.line != lot.line:
            return None
        return blocked

    def _pinned(self, pin: IndexedPin) -> PlannedLot | None:
        known = self.announced.get(pin)
        if known and self.floor.admits(known):
            return known
        line, found = self.indexed.lines[pin.line], []
        planned = (
            Slot(pin.size, _cleans(known.line_steps), _cleans(known.tank_steps)) if known else Slot(pin.size)
        )
        for slot in [
            Slot(pin.size, True, True),
            Slot(pin.size, True),
            Slot(pin.size, False, True),
        ] * self.eager + [
            planned,
            Slot(pin.size),
        ]:
            for tank in self._tanks(line) if pin.tank == NONE else [self.indexed.resources[pin.tank]]:
                fits = tank is None or (
                    tank.capacity >= pin.size - 1e-6 and self._has_room(tank, pinned=True)
                )
                request = Request(line, tank, pin.product, pin.period, slot, early=True, pin=pin)
                if fits and (placed := place(self.floor, request)):
                    wanted = any(other.tank == placed[0].tank for q in self.queues for other in q.pins)
                    found.append((wanted, placed[1], placed[0]))
            if found:
                return min(found)[-1]
        return None

    def _keep_pin(self, queue: _Queue) -> bool:
        pin = queue.pins[0]
        if not self._within_caps(queue, []) or (lot := self._pinned(pin)) is None:
            return False
        queue.pins.popleft()
        self._commit(queue, lot, NONE)
        for other in self.queues:
            other.waits_for_pin, other.next = False, None
        for job in itertools.islice(queue.jobs, 1):
            job.as_laid_out &= not any(number == job.number for _, number in queue.lots)
        same = next((job for job in queue.jobs if job.product == pin.product), None)
        if same and pin.fill >= self.indexed.frozen_until:
            queue.jobs.remove(same)
            queue.jobs.appendleft(same)
        return True


def _cleans(steps: Sequence[tuple[Kind, float, float]]) -> bool:
    return any(step[0] == Kind.PERIODIC for step in steps)
