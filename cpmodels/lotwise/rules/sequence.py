"""The rules on what follows what: startups, changeovers, the cleaning clock, runs and caps on lots."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter, defaultdict
from operator import attrgetter

from lotwise.domain.errors import figure
from lotwise.domain.indexed import NONE, IndexedResource, Setup
from lotwise.domain.schedule import CleaningKind
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.rules.findings import Findings, PlacedLot, Rule
from lotwise.rules.occupancy import KIND_NAMES, Agenda, Stay, Wash, describe

_RULE_OF = {
    CleaningKind.UNSPECIFIED: Rule.ONE_AT_A_TIME,
    CleaningKind.STARTUP: Rule.STARTUP,
    CleaningKind.CHANGEOVER: Rule.CHANGEOVER,
    CleaningKind.PERIODIC: Rule.CLEANING_CLOCK,
}


def check_cleanings(found: Findings, agenda: Agenda) -> None:
    """Each startup, changeover and periodic cleaning that is due is done, and no other. Prices them."""
    resource, stays, washes, _ = agenda
    starts = [stay.start + MINUTE_TOLERANCE for stay in stays]
    ahead_of: dict[int, list[Wash]] = defaultdict(list)
    for wash in washes:
        ahead_of[bisect.bisect_left(starts, wash.end)].append(wash)
    state = _ResourceState(found, resource)
    for index, stay in enumerate(stays):
        state.take(stay, ahead_of.get(index, []))
    for wash in ahead_of[len(stays)]:
        found.add(Rule.ONE_AT_A_TIME, f"{describe(found, resource, wash)} comes before no lot")


class _ResourceState:
    """A tank or line as its lots pass through it."""

    def __init__(self, found: Findings, resource: IndexedResource) -> None:
        self._found = found
        self._resource = resource
        self._product = resource.initial_product
        self._period = NONE
        self._reset_at = None if resource.opening_clock is None else -resource.opening_clock
        self._lots_since_reset = resource.opening_lots

    def take(self, stay: Stay, washes: list[Wash]) -> None:
        lot = stay.lot
        kind, setup = self._setup_due(stay)
        if setup:
            self._pay_for_setup(lot, kind, setup, washes)
        for wash in washes:
            if wash.kind is CleaningKind.PERIODIC and self._resource.cleaning:
                self._found.cost["cleaning"] += self._resource.cleaning.cost
                self._do(wash, self._resource.cleaning, lot)
            elif setup and wash.kind is kind:
                self._check_not_early(wash, stay)
                self._do(wash, setup, lot)
            else:
                self._object(wash, lot, "is not called for")
        if setup and kind is CleaningKind.STARTUP and not setup.minutes:
            self._reset(stay.start)
        self._check_clock(stay)
        if washes:
            self._check_clean_hold(stay, washes)
        self._product, self._period = lot.product, stay.period

    def _setup_due(self, stay: Stay) -> tuple[CleaningKind, Setup | None]:
        if stay.period != self._period and self._resource.starts_up(stay.period):
            return CleaningKind.STARTUP, self._resource.startup
        return CleaningKind.CHANGEOVER, self._found.indexed.changeover(
            self._resource, self._product, stay.lot.product
        )

    def _pay_for_setup(self, lot: PlacedLot, kind: CleaningKind, setup: Setup, washes: list[Wash]) -> None:
        found, where = self._found, self._resource.id
        found.cost["cleaning" if kind is CleaningKind.STARTUP else "changeover"] += setup.cost
        listed = sum(wash.kind is kind for wash in washes)
        if setup.forbidden:
            before = found.indexed.products[self._product].id
            found.blame(
                Rule.CHANGEOVER, lot, f"follows {before} on {where}, and that changeover is forbidden"
            )
        elif setup.minutes and not listed:
            needed = f"a {KIND_NAMES[kind]} of {figure(setup.minutes)} minutes"
            found.blame(_RULE_OF[kind], lot, f"needs {needed} before it on {where}, and has none")
        if listed > 1:
            found.blame(
                _RULE_OF[kind], lot, f"has {listed} {KIND_NAMES[kind]}s before it on {where}; one is allowed"
            )

    def _do(self, wash: Wash, setup: Setup, lot: PlacedLot) -> None:
        given = wash.end - wash.start
        if abs(given - setup.minutes) > MINUTE_TOLERANCE:
            self._object(wash, lot, f"is given {figure(given)} minutes, but takes {figure(setup.minutes)}")
        if setup.resets:
            self._reset(wash.end)

    def _reset(self, minute: float) -> None:
        self._reset_at, self._lots_since_reset = minute, 0

    def _check_not_early(self, wash: Wash, stay: Stay) -> None:
        indexed = self._found.indexed
        index = indexed.period_of_start(stay.start + MINUTE_TOLERANCE) if indexed.continuous else stay.period
        period, lot = indexed.periods[index], stay.lot
        bound_to_period = wash.kind is CleaningKind.STARTUP or self._resource.no_early_changeover
        if bound_to_period and wash.start < period.start - MINUTE_TOLERANCE:
            self._object(wash, lot, f"must lie in {period.id}, the period of the lot that it serves")

    def _check_clock(self, stay: Stay) -> None:
        resource = self._resource
        if self._reset_at is None:
            self._reset_at = stay.start
        self._lots_since_reset += 1
        if stay.end - self._reset_at > resource.clock_minutes + MINUTE_TOLERANCE:
            ran = (
                f"leaves {resource.id} with {figure(stay.end - self._reset_at)} minutes on its cleaning clock"
            )
            due = f"a cleaning is due after {figure(resource.clock_minutes)}"
            self._found.blame(Rule.CLEANING_CLOCK, stay.lot, f"{ran}; {due}")
        if self._lots_since_reset > resource.clock_lots:
            ran = f"makes {self._lots_since_reset} lots on {resource.id} since it was cleaned"
            due = f"a cleaning is due after {figure(resource.clock_lots)}"
            self._found.blame(Rule.CLEANING_CLOCK, stay.lot, f"{ran}; {due}")

    def _check_clean_hold(self, stay: Stay, washes: list[Wash]) -> None:
        resource = self._resource
        cleaned = max((w.end for w in washes if w.end - w.start > MINUTE_TOLERANCE), default=stay.start)
        if stay.start - cleaned > resource.clean_hold + MINUTE_TOLERANCE:
            waited = f"starts on {resource.id} {figure(stay.start - cleaned)} minutes after its cleaning"
            self._found.blame(
                Rule.CLEAN_HOLD, stay.lot, f"{waited}; it stays clean for {figure(resource.clean_hold)}"
            )

    def _object(self, wash: Wash, lot: PlacedLot, what: str) -> None:
        self._found.add(
            _RULE_OF[wash.kind], f"{describe(self._found, self._resource, wash)} {what}", lot.number
        )


def check_runs(found: Findings, agenda: Agenda) -> None:
    """A line's runs are long enough, and few enough."""
    indexed, line = found.indexed, agenda.resource
    runs: Counter[int] = Counter()
    before = line.initial_product
    lots = (stay.lot for stay in agenda.stays)
    for (period, product), group in itertools.groupby(lots, attrgetter("period", "product")):
        runs[period] += 1
        if (product != before or line.starts_up(period)) and product in line.rates:
            run = list(group)
            size, least = sum(lot.size for lot in run), line.rates[product].min_run
            if size < least - SIZE_TOLERANCE:
                found.blame(
                    Rule.RUNS,
                    run[0],
                    f"starts a run of size {figure(size)}; the least run is {figure(least)}",
                )
        before = product
    for period, count in runs.items():
        if count > (most := line.run_cap(indexed.periods[period])):
            where = f"line {line.id} has {count} runs in {indexed.periods[period].id}"
            found.add(Rule.RUNS, f"{where}; the most is {figure(most)}")


def check_lot_cap(found: Findings, agenda: Agenda) -> None:
    """A line has few enough lots in each period, and a tank few enough batches."""
    resource = agenda.resource
    if resource.max_lots == math.inf:
        return
    for period, count in Counter(stay.period for stay in agenda.stays).items():
        if count > resource.max_lots:
            where = f"{'line' if resource.is_line else 'tank'} {resource.id} has {count} lots"
            found.add(
                Rule.LOT_CAP,
                f"{where} in {found.indexed.periods[period].id}; the most is {figure(resource.max_lots)}",
            )
