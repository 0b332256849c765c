"""The whole of a small plant in one model, which finds the cheapest plan and proves it."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator

from lotwise.domain.facts import NONE, Facts, PeriodFacts, PinFacts, ResourceFacts
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.rules.lot_limits import LotRange
from lotwise.scheduling.cpsat.descent import Settings
from lotwise.scheduling.cpsat.grid import OffScale
from lotwise.scheduling.cpsat.lot_counts import MANY, Stretch
from lotwise.scheduling.cpsat.model import Model
from lotwise.scheduling.cpsat.scope import (
    LEEWAY,
    Fixed,
    Made,
    Opening,
    Scope,
    Slot,
    Track,
    useful_range,
)
from lotwise.scheduling.plan import Plan, PlannedLot

_STEPS = 1e7
_HUGE = 10**6
_MOST_CHOICES = 1500
"""No proof is tried beyond this size."""


def exact_size(facts: Facts) -> int:
    """The choices of a product for a slot that a proof takes. A million where that is out of reach."""
    if len(facts.timed_periods) * sum(len(line.rates) for line in facts.lines) > _MOST_CHOICES:
        return _HUGE
    size = len(facts.pins)
    for stretch in _stretches(facts):
        count = stretch.enough_slots()
        size += count * len(stretch.products)
        if count == MANY or size > _MOST_CHOICES:
            return _HUGE
    return size


def solve_exact(
    facts: Facts,
    *,
    seconds: float,
    seed: int,
    hint: Plan | None,
    cutoff: float | None,
    on_plan: Callable[[Plan], None],
    on_bound: Callable[[float], None],
    workers: int = 1,
) -> None:
    """Reports plans that may cost less than `cutoff`, each to be polished, and bounds that are proven."""
    search = _Search(facts, hint, math.inf if cutoff is None else cutoff, on_plan)
    settings = Settings(time.monotonic() + seconds, seed, workers)
    with contextlib.suppress(OffScale):
        if exact_size(facts) < _HUGE:
            search.prove(settings, on_bound)
        else:
            spare = 1
            while spare < MANY and search.improve(search.likely_counts(spare), settings):
                spare *= 2


class _Search:
    """Models with fewer slots than a proof takes are quicker to find plans, but give no bounds."""

    def __init__(self, facts: Facts, plan: Plan | None, cost: float, on_plan: Callable[[Plan], None]) -> None:
        self._facts, self._plan, self._cost, self._on_plan = facts, plan, cost, on_plan
        self._stretches = list(_stretches(facts))
        self._enough = [stretch.enough_slots() for stretch in self._stretches]

    def prove(self, settings: Settings, on_bound: Callable[[float], None]) -> None:
        def proven(bound: float) -> None:
            if bound < math.inf or not self._facts.pins:
                on_bound(bound)

        few = self.likely_counts(1)
        if 3 * sum(few) < 2 * sum(self._enough):
            self.improve(few, settings.share(0.25))
        finished = self.improve(self._enough, settings, proven)
        if finished and self._facts.pins and self._cost == math.inf:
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
        scope = _scope(self._facts, self._stretches, counts, self._plan)
        scope.leeway = leeway
        try:
            model = Model(self._facts, scope, _STEPS, settings)
        except TimeoutError:
            return False

        def found() -> None:
            if model.descent.cost < self._cost:
                self._plan, self._cost = model.read().plan(), model.descent.cost
                self._on_plan(self._plan)

        if self._plan:
            model.start_from(self._plan.volumes)
            found()
        return model.descent.run(under=self._cost, on_solution=found, on_bound=on_bound)

    def likely_counts(self, spare: int) -> list[int]:
        """A few more slots than the best plan has lots, or than full lots for the demand would take."""
        counts = []
        for stretch, enough in zip(self._stretches, self._enough, strict=True):
            likely = len(_lots_in(stretch, self._plan)) if self._plan else stretch.likely_lots()
            counts.append(min(enough, likely + spare))
        return counts


def _stretches(facts: Facts) -> Iterator[Stretch]:
    """For each line and period, one before each pinned lot and one after the last."""
    for line in facts.lines:
        prep = min((facts.products[p].prep for p in line.rates), default=0.0) if line.partners else 0.0
        for period in facts.timed_periods:
            start = max(period.start, facts.frozen_until) + prep
            for pin in [*_pins_on(facts, line, period), None]:
                end = pin.fill if pin else period.end
                span = min(start, end), end
                ranges = {p: useful_range(facts, line, facts.products[p], span) for p in line.rates}
                yield Stretch(facts, line, period, span, {p: lots for p, lots in ranges.items() if lots})
                if pin:
                    start = max(start, _fill_end(facts, pin))


def _scope(facts: Facts, stretches: list[Stretch], counts: list[int], hint: Plan | None) -> Scope:
    """The hint's lots get slots even where that makes more than the count."""
    slots: list[Slot] = []
    pins = {}
    for stretch, count in zip(stretches, counts, strict=True):
        line, key = stretch.line, (stretch.line.index, stretch.period.index)
        lots, previous = _lots_in(stretch, hint), None
        for lot in [*lots, *[None] * (count - len(lots))] if stretch.products else ():
            previous = Slot(*key, stretch.products, line.partners, stretch.span, needs=previous, hint=lot)
            slots.append(previous)
        if key not in pins:
            pins[key] = iter(_pins_on(facts, line, stretch.period))
        if pin := next(pins[key], None):
            slots.append(_pinned_slot(facts, pin, hint.lots if hint else []))

    slots.sort(key=lambda slot: slot.period)
    tracks = []
    for resource in facts.resources:
        own = [slot for slot in slots if resource.index in (slot.line, *slot.tanks)]
        tracks.append(Track(resource, Opening.of(resource), own, len({slot.line for slot in own}) < 2))
    settled = [Made(p.product, p.period, p.line, p.size, (p.fill, _fill_end(facts, p))) for p in facts.pins]
    return Scope(slots, tracks, list(range(len(facts.products))), settled, sizes_volumes=True)


def _lots_in(stretch: Stretch, plan: Plan | None) -> list[PlannedLot]:
    start, end = stretch.span
    return [
        lot
        for lot in (plan.lots if plan else ())
        if (lot.line, lot.period, lot.pinned) == (stretch.line.index, stretch.period.index, False)
        and start - MINUTE_TOLERANCE <= lot.fill < end
    ]


def _pinned_slot(facts: Facts, pin: PinFacts, hinted: list[PlannedLot]) -> Slot:
    period = facts.periods[pin.period]
    tanks = facts.lines[pin.line].partners if pin.tank == NONE else [pin.tank]
    return Slot(
        pin.line,
        pin.period,
        {pin.product: LotRange(pin.size, pin.size, 0.0)},
        [tank for tank in tanks if facts.resources[tank].capacity >= pin.size - SIZE_TOLERANCE] or tanks,
        (period.start, period.end),
        Fixed(pin.size, pin.fill, pin.prep),
        pinned=True,
        hint=next(
            (lot for lot in hinted if lot.line == pin.line and abs(lot.fill - pin.fill) <= MINUTE_TOLERANCE),
            None,
        ),
    )


def _pins_on(facts: Facts, line: ResourceFacts, period: PeriodFacts) -> list[PinFacts]:
    return [pin for pin in facts.pins if (pin.line, pin.period) == (line.index, period.index)]


def _fill_end(facts: Facts, pin: PinFacts) -> float:
    return pin.fill + pin.size / facts.lines[pin.line].rates[pin.product].speed
