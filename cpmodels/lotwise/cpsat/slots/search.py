"""The whole of a small plant in one model, which finds the cheapest plan and proves it."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator

from lotwise.cpsat.scale import OffScale
from lotwise.cpsat.slots.descent import Settings
from lotwise.cpsat.slots.lot_counts import MANY, LineSpan
from lotwise.cpsat.slots.model import Model
from lotwise.cpsat.slots.scope import LEEWAY, Fixed, Scope, Slot, Track, useful_range
from lotwise.domain.indexed import NONE, IndexedPeriod, IndexedPin, IndexedProblem, IndexedResource
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.plan.plan import Plan, PlannedLot
from lotwise.rules.lot_limits import LotRange

_STEPS = 1e7
_HUGE = 10**6
_MOST_CHOICES = 1500
"""No proof is tried beyond this size."""


def can_prove(indexed: IndexedProblem) -> bool:
    """Whether the model has all the rules of this problem. Those that it lacks may allow cheaper plans."""
    return not indexed.uses_floor_rules


def exact_size(indexed: IndexedProblem) -> int:
    """The choices of a product for a slot that a proof takes. A million where that is out of reach."""
    if not can_prove(indexed):
        return _HUGE
    if len(indexed.timed_periods) * sum(len(line.rates) for line in indexed.lines) > _MOST_CHOICES:
        return _HUGE
    size = len(indexed.pins)
    for part in _line_spans(indexed):
        count = part.enough_slots()
        size += count * len(part.products)
        if count == MANY or size > _MOST_CHOICES:
            return _HUGE
    return size


def solve_exact(
    indexed: IndexedProblem,
    *,
    seconds: float,
    seed: int,
    hint: Plan | None,
    cutoff: float | None,
    on_plan: Callable[[Plan], None],
    on_bound: Callable[[float], None],
    workers: int = 1,
) -> None:
    """Reports plans that may cost less than `cutoff`, each to be polished, and bounds that are proven.

    Does nothing unless `can_prove`.
    """
    if not can_prove(indexed):
        return
    search = _Search(indexed, hint, math.inf if cutoff is None else cutoff, on_plan)
    settings = Settings(time.monotonic() + seconds, seed, workers)
    with contextlib.suppress(OffScale):
        if exact_size(indexed) < _HUGE:
            search.prove(settings, on_bound)
        else:
            spare = 1
            while spare < MANY and search.improve(search.likely_counts(spare), settings):
                spare *= 2


class _Search:
    """Models with fewer slots than a proof takes are quicker to find plans, but give no bounds."""

    def __init__(
        self, indexed: IndexedProblem, plan: Plan | None, cost: float, on_plan: Callable[[Plan], None]
    ) -> None:
        self._indexed, self._plan, self._cost, self._on_plan = indexed, plan, cost, on_plan
        self._line_spans = list(_line_spans(indexed))
        self._enough = [part.enough_slots() for part in self._line_spans]

    def prove(self, settings: Settings, on_bound: Callable[[float], None]) -> None:
        def proven(bound: float) -> None:
            if bound < math.inf or not self._indexed.pins:
                on_bound(bound)

        few = self.likely_counts(1)
        if 3 * sum(few) < 2 * sum(self._enough):
            self.improve(few, settings.share(0.25))
        finished = self.improve(self._enough, settings, proven)
        if finished and self._indexed.pins and self._cost == math.inf:
            # Pins that overlap by less than the checker's tolerance do not make a problem infeasible.
            self.improve(self._enough, settings, on_bound, MINUTE_TOLERANCE)

    def improve(
        self,
        counts: list[int],
        settings: Settings,
        on_bound: Callable[[float], None] = lambda bound: None,
        leeway: float = LEEWAY,
    ) -> bool:
        """Returns whether it has found the best plan that has so many slots."""
        scope = _scope(self._indexed, self._line_spans, counts, self._plan)
        scope.leeway = leeway
        try:
            model = Model(self._indexed, scope, _STEPS, settings)
        except TimeoutError:
            return False

        def found() -> None:
            if model.descent.cost < self._cost:
                self._plan, self._cost = model.read(), model.descent.cost
                self._on_plan(self._plan)

        if self._plan:
            model.start_from(self._plan.volumes)
            found()
        return model.descent.run(under=self._cost, on_solution=found, on_bound=on_bound)

    def likely_counts(self, spare: int) -> list[int]:
        """A few more slots than the best plan has lots, or than full lots for the demand would take."""
        counts = []
        for part, enough in zip(self._line_spans, self._enough, strict=True):
            likely = len(_lots_in(part, self._plan)) if self._plan else part.likely_lots()
            counts.append(min(enough, likely + spare))
        return counts


def _line_spans(indexed: IndexedProblem) -> Iterator[LineSpan]:
    """For each line and period, one before each pinned lot and one after the last."""
    for line in indexed.lines:
        prep = min((indexed.products[p].prep for p in line.rates), default=0.0) if line.partners else 0.0
        for period in indexed.timed_periods:
            start = max(period.start, indexed.frozen_until) + prep
            for pin in [*_pins_on(indexed, line, period), None]:
                end = pin.fill if pin else period.end
                span = min(start, end), end
                ranges = {p: useful_range(indexed, line, indexed.products[p], span) for p in line.rates}
                yield LineSpan(indexed, line, period, span, {p: lots for p, lots in ranges.items() if lots})
                if pin:
                    start = max(start, _fill_end(indexed, pin))


def _scope(
    indexed: IndexedProblem, line_spans: list[LineSpan], counts: list[int], hint: Plan | None
) -> Scope:
    """The hint's lots get slots even where that makes more than the count."""
    slots: list[Slot] = []
    pins = {}
    for part, count in zip(line_spans, counts, strict=True):
        line, key = part.line, (part.line.index, part.period.index)
        lots, previous = _lots_in(part, hint), None
        for lot in [*lots, *[None] * (count - len(lots))] if part.products else ():
            previous = Slot(*key, part.products, line.partners, part.span, needs=previous, hint=lot)
            slots.append(previous)
        if key not in pins:
            pins[key] = iter(_pins_on(indexed, line, part.period))
        if pin := next(pins[key], None):
            slots.append(_pinned_slot(indexed, pin, hint.lots if hint else []))

    slots.sort(key=lambda slot: slot.period)
    tracks = []
    for resource in indexed.resources:
        own = [slot for slot in slots if resource.index in (slot.line, *slot.tanks)]
        tracks.append(Track(resource, own, len({slot.line for slot in own}) < 2))
    return Scope(slots, tracks)


def _lots_in(part: LineSpan, plan: Plan | None) -> list[PlannedLot]:
    start, end = part.span
    return [
        lot
        for lot in (plan.lots if plan else ())
        if (lot.line, lot.period, lot.pinned) == (part.line.index, part.period.index, False)
        and start - MINUTE_TOLERANCE <= lot.fill < end
    ]


def _pinned_slot(indexed: IndexedProblem, pin: IndexedPin, hinted: list[PlannedLot]) -> Slot:
    period = indexed.periods[pin.period]
    tanks = indexed.lines[pin.line].partners if pin.tank == NONE else [pin.tank]
    limits = {tank: (indexed.resources[tank].min_lot, indexed.resources[tank].capacity) for tank in tanks}
    return Slot(
        pin.line,
        pin.period,
        {pin.product: LotRange(pin.size, pin.size, 0.0)},
        [x for x, (low, high) in limits.items() if low - SIZE_TOLERANCE <= pin.size <= high + SIZE_TOLERANCE]
        or tanks,
        (period.start, period.end),
        Fixed(pin.size, pin.fill, pin.prep),
        hint=next(
            (lot for lot in hinted if lot.line == pin.line and abs(lot.fill - pin.fill) <= MINUTE_TOLERANCE),
            None,
        ),
    )


def _pins_on(indexed: IndexedProblem, line: IndexedResource, period: IndexedPeriod) -> list[IndexedPin]:
    return [pin for pin in indexed.pins if (pin.line, pin.period) == (line.index, period.index)]


def _fill_end(indexed: IndexedProblem, pin: IndexedPin) -> float:
    return pin.fill + pin.size / indexed.lines[pin.line].rates[pin.product].speed
