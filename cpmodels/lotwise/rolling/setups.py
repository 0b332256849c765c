"""What a tank, a line or a mixer is set up for at the minute of a roll, and what its clocks show.

A cleaning that has started is finished. Where no field can say what it commits the resource to, the lots that
keep that commitment are held in place by pins.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedResource, Setup
from lotwise.domain.schedule import Cleaning, CleaningKind, Lot
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.rolling.progress import Batch, Progress


class _Stay(NamedTuple):
    """A lot on its line, a batch in its tank, or a prep on its mixer."""

    start: float
    product: int
    period: int
    begun: bool
    lot: Lot


class Hold(NamedTuple):
    """A lot that must stay as planned, and why."""

    lot: Lot
    reason: str


@dataclass
class Standing:
    """Where a resource stands. Times are minutes of the problem that is rolled."""

    product: int
    reset_at: float | None
    lots_since_reset: int
    started_in: int
    """The period of its last lot or startup."""
    cleaned_until: float = 0.0
    """When the last cleaning that has started ends."""
    holds: list[Hold] = field(default_factory=list)
    held_until: float = 0.0
    """Nothing may come before its held lot, so it is kept free until then."""
    held_without_setup: bool = False
    """Its held lot has had a changeover that a lot of the same product would need again."""


def standings(progress: Progress) -> dict[str, Standing]:
    """By the id of each tank, line and mixer that is washed."""
    indexed = progress.indexed
    washes: dict[str, list[Cleaning]] = defaultdict(list)
    for cleaning in sorted(progress.schedule.cleanings, key=lambda c: (c.span.start, c.span.end)):
        washes[cleaning.resource].append(cleaning)
    stays: dict[str, list[_Stay]] = defaultdict(list)
    for id_, stay in _stays(progress):
        stays[id_].append(stay)
    mixers = [equipment.washing for equipment in indexed.equipment if equipment.washing]
    return {
        resource.id: _Replay(progress, resource).of(
            sorted(stays[resource.id], key=lambda stay: stay.start), washes[resource.id]
        )
        for resource in (*indexed.resources, *mixers)
    }


def _stays(progress: Progress) -> Iterator[tuple[str, _Stay]]:
    indexed = progress.indexed
    for lot in progress.lots:
        product, period = progress.product(lot).index, indexed.period_index[lot.period]
        yield lot.line, _Stay(lot.fill.start, product, period, progress.has_started(lot), lot)
    for batch in progress.batches:
        if batch.tank and batch.prep:
            lot, start = batch.lots[0], batch.prep.start
            period = indexed.period_of_start(start + MINUTE_TOLERANCE)
            stay = _Stay(start, progress.product(lot).index, period, progress.has_begun(batch), lot)
            yield batch.tank.id, stay
            for equipment in (indexed.equipment[index] for index in batch.tank.prep_equipment):
                if equipment.washing:
                    yield equipment.id, stay


class _Replay:
    """Takes one resource through its lots and cleanings until the roll."""

    def __init__(self, progress: Progress, resource: IndexedResource) -> None:
        self._progress, self._resource = progress, resource
        self._standing = Standing(
            product=resource.initial_product,
            reset_at=None if resource.opening_clock is None else -resource.opening_clock,
            lots_since_reset=resource.opening_lots,
            started_in=0 if resource.started else NONE,
        )
        self._run = NONE, NONE
        self._run_lacks = 0.0

    def of(self, stays: list[_Stay], washes: list[Cleaning]) -> Standing:
        starts = [stay.start + MINUTE_TOLERANCE for stay in stays]
        ahead_of: dict[int, list[Cleaning]] = defaultdict(list)
        for wash in washes:
            ahead_of[bisect.bisect_left(starts, wash.span.end)].append(wash)
            if self._progress.is_past(wash.span.start):
                self._standing.cleaned_until = max(self._standing.cleaned_until, wash.span.end)
        for place, stay in enumerate(stays):
            if not stay.begun:
                self._prepare_for(stays[place:], ahead_of[place])
                break
            self._take(stay, ahead_of[place])
        return self._standing

    def _setup_for(self, stay: _Stay) -> tuple[CleaningKind, Setup | None]:
        resource, standing = self._resource, self._standing
        if resource.startup and stay.period != standing.started_in:
            return CleaningKind.STARTUP, resource.startup
        return CleaningKind.CHANGEOVER, self._progress.indexed.changeover(
            resource, standing.product, stay.product
        )

    def _clean(self, washes: list[Cleaning], kind: CleaningKind, setup: Setup | None) -> None:
        for wash in washes:
            if wash.kind is CleaningKind.PERIODIC or (wash.kind is kind and setup and setup.resets):
                self._standing.reset_at, self._standing.lots_since_reset = wash.span.end, 0

    def _take(self, stay: _Stay, washes: list[Cleaning]) -> None:
        standing = self._standing
        kind, setup = self._setup_for(stay)
        self._clean(washes, kind, setup)
        if kind is CleaningKind.STARTUP and setup and not setup.minutes:
            standing.reset_at, standing.lots_since_reset = stay.start, 0
        if standing.reset_at is None:
            standing.reset_at = stay.start
        if self._run != (stay.period, stay.product):
            self._run = stay.period, stay.product
            is_new = kind is CleaningKind.STARTUP or stay.product != standing.product
            self._run_lacks = self._least_run(stay) if is_new else 0.0
        self._run_lacks -= self._progress.size(stay.lot)
        standing.lots_since_reset += 1
        standing.product, standing.started_in = stay.product, stay.period

    def _prepare_for(self, stays: list[_Stay], washes: list[Cleaning]) -> None:
        """Does the cleanings that have started before the first of the lots that have not."""
        standing, stay = self._standing, stays[0]
        kind, setup = self._setup_for(stay)
        is_set_up = bool(setup and setup.minutes)
        begun = [
            wash
            for wash in washes
            if self._progress.is_past(wash.span.start) and (is_set_up or wash.kind is not kind)
        ]
        self._clean(begun, kind, setup)
        later = [wash for wash in washes if not self._progress.is_past(wash.span.start)]
        next_work = later[0].span.start if later else stay.start
        if not any(wash.kind is kind for wash in begun):
            if self._run == (stay.period, stay.product):
                self._hold_least_run(stays, self._run_lacks, next_work)
        elif kind is CleaningKind.STARTUP:
            standing.product, standing.started_in = NONE, stay.period
        elif not self._change_over(stays, next_work):
            return
        cleaned = any(wash.span.end - wash.span.start > MINUTE_TOLERANCE for wash in begun)
        if cleaned and self._resource.clean_hold < math.inf:
            self._keep_clean(stay, [wash.kind for wash in later])

    def _keep_clean(self, stay: _Stay, to_come: list[CleaningKind]) -> None:
        resource, standing = self._resource, self._standing
        if CleaningKind.PERIODIC not in to_come or resource.cleaning is None:
            standing.holds.append(Hold(stay.lot, f"{resource.id} stays clean only so long"))
        # The plan cleans again before the lot. A clock that has run out makes the next plan do so too.
        elif resource.clock_lots < math.inf:
            standing.lots_since_reset = int(resource.clock_lots)
        else:
            standing.reset_at = self._progress.minute - resource.clock_minutes

    def _change_over(self, stays: list[_Stay], next_work: float) -> bool:
        """Returns False where the next plan has to do this changeover again."""
        standing, stay = self._standing, stays[0]
        least = self._least_run(stay)
        if self._progress.indexed.changeover(self._resource, stay.product, stay.product):
            # Only a resource without a product can go without the changeover, and it starts a new run.
            if sum(self._progress.size(each.lot) for each in _run_of(stays)) < least - SIZE_TOLERANCE:
                return False
            standing.held_without_setup = True
            self._hold(stay, next_work, f"{self._resource.id} has been changed over for it")
        elif least > self._progress.product(stay.lot).unit:
            self._hold_least_run(stays, least, next_work)
        standing.product = stay.product
        return True

    def _hold_least_run(self, stays: list[_Stay], lacks: float, next_work: float) -> None:
        for stay in _run_of(stays):
            if lacks <= SIZE_TOLERANCE:
                return
            self._hold(stay, next_work, f"its run on {self._resource.id} must reach the least run")
            lacks -= self._progress.size(stay.lot)

    def _hold(self, stay: _Stay, next_work: float, reason: str) -> None:
        self._standing.holds.append(Hold(stay.lot, reason))
        self._standing.held_until = next_work

    def _least_run(self, stay: _Stay) -> float:
        rate = self._resource.rates.get(stay.product)
        return rate.min_run if rate else 0.0


def _run_of(stays: list[_Stay]) -> Iterator[_Stay]:
    run = stays[0].period, stays[0].product
    return itertools.takewhile(lambda stay: (stay.period, stay.product) == run, stays)


def outlasts_clock(progress: Progress, batch: Batch, standing: Standing) -> bool:
    """Whether a new plan could keep this batch in its tank until the tank's cleaning is overdue."""
    tank = batch.tank
    if tank is None or batch.prep is None or standing.reset_at is None or tank.clock_minutes == math.inf:
        return False
    indexed, product = progress.indexed, progress.product(batch.lots[0])
    size = sum(map(progress.size, progress.waiting(batch)))
    speeds = [
        rate.speed * min([1.0, *line.factors.values()])
        for line in (indexed.lines[index] for index in tank.partners)
        for made, rate in line.rates.items()
        if indexed.products[made].recipe == product.recipe
    ]
    latest = batch.prep.end + product.max_wait + size / min(speeds, default=math.inf)
    if not tank.holds_over:
        latest = min([latest, *(start for start, _ in tank.downtimes if not progress.is_past(start))])
    return latest > standing.reset_at + tank.clock_minutes
