"""The cleanings ahead of each visit: when they fit, what they need, and the cleaning clock."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python import cp_model

from lotwise.cpsat.window.builder import TICKS_PER_MINUTE, Flag, Number, length, limit, no, tick, worth
from lotwise.cpsat.window.fill_rules import period_ends, stops_of
from lotwise.cpsat.window.variables import Use, Variables
from lotwise.cpsat.window.visits import Cleaning, Track, Visit
from lotwise.domain.indexed import IndexedResource
from lotwise.plan.plan import Kind, equipment_for

_REACH = 3.0
"""A cleaning may start so many times its length, in working minutes, ahead of its visit's earliest start."""


class _Terms(NamedTuple):
    """What decides where a cleaning fits. Resources that are alike in this share one interval."""

    ticks: int
    earliest: int
    stops: tuple[tuple[int, int], ...]
    equipment: tuple[int, ...]


class CleaningRules:
    """Adds the startup or changeover, and the periodic cleaning, that may come ahead of one visit."""

    def __init__(self, variables: Variables, visit: Visit) -> None:
        self._vars, self._visit = variables, visit
        self._steps = visit.stay.steps if visit.stay else ()
        self._first, self._last = self._earliest(), variables.most(visit.start)
        self._stops: dict[Track, tuple[tuple[int, int], ...]] = {}

    def add_rules(self) -> None:
        """Makes room for both cleanings, in either order, ahead of the visit's start."""
        self._start_up_or_change_over()
        self._clean_periodically()
        self._start_while_still_clean(self._order_cleanings())

    def _start_up_or_change_over(self) -> None:
        v, visit = self._vars, self._visit
        if not (ways := [way for way in visit.ways if way.minutes]):
            return
        planned = next((step.start for step in self._steps if step.kind is not Kind.PERIODIC), None)
        alike = defaultdict(list)
        for way in ways:
            alike[self._terms(way.track, way.kind, way.minutes)].append(way.taken)
        visit.setup = self._cleaning({terms: v.one_of(flags) for terms, flags in alike.items()}, planned)
        for way in ways:
            v.when([way.taken], visit.setup.start >= (way.before.end if way.before else way.track.free_at))

    def _clean_periodically(self) -> None:
        """Only the last cleaning ahead of a lot counts for its clock, so one is enough."""
        v, visit = self._vars, self._visit
        planned = max((step.start for step in self._steps if step.kind is Kind.PERIODIC), default=None)
        alike = defaultdict(list)
        for track, here in visit.options:
            if rule := track.resource.cleaning:
                stays_here = any(stay is visit.stay for stay in track.surroundings.met)
                cleaned = v.flag(planned is not None and stays_here)
                v.either([~cleaned, here])
                v.charge(worth(cleaned, 1.0), rule.cost)
                alike[self._terms(track, Kind.PERIODIC, rule.minutes)].append(cleaned)
        if not alike:
            return
        flags = {terms: v.one_of(flags) for terms, flags in alike.items()}
        visit.periodic = periodic = self._cleaning(flags, planned)
        for terms, flag in flags.items():
            if not terms.ticks:
                v.when([flag], periodic.start == visit.start)
        for way in visit.ways:
            if way.track.resource.cleaning:
                free_at = way.before.end if way.before else way.track.free_at
                v.when([way.taken, periodic.present], periodic.start >= free_at)

    def _order_cleanings(self) -> Flag:
        """Returns whether the periodic cleaning comes first. Ahead of a reset it would be wasted."""
        v, setup, periodic = self._vars, self._visit.setup, self._visit.periodic
        if not (setup and periodic):
            return False
        first: Flag = False
        if plain := [x.taken for x in self._visit.ways if x.setup and x.minutes and not x.setup.resets]:
            first = v.flag(len(self._steps) > 1 and self._steps[-1].kind is not Kind.PERIODIC)
            v.either([~first, *plain])
            v.either([~first, periodic.present])
            v.when([first], setup.start >= periodic.end)
        v.when([no(first), setup.present, periodic.present], periodic.start >= setup.end)
        return first

    def _start_while_still_clean(self, periodic_first: Flag) -> None:
        v, visit, setup, periodic = self._vars, self._visit, self._visit.setup, self._visit.periodic
        for track, here in visit.options:
            resource = track.resource
            if resource.clean_hold == math.inf:
                continue
            earliest = visit.start - limit(resource.clean_hold)
            cleaned = (
                periodic.present if periodic and resource.cleaning and resource.cleaning.minutes else False
            )
            if periodic:
                v.when([here, cleaned, no(periodic_first)], periodic.end >= earliest)
            if setup:
                v.when([here, setup.present, no(cleaned)], setup.end >= earliest)
                v.when([here, periodic_first], setup.end >= earliest)

    def _cleaning(self, kinds: dict[_Terms, Flag], planned: float | None) -> Cleaning:
        v = self._vars
        start = v.moment(self._first, self._last, planned)
        end, present = v.number(self._first, self._last), v.one_of(kinds.values())
        v.when([present], end <= self._visit.start)
        v.when([no(present)], start == self._first)
        v.model.add(end == start + sum(terms.ticks * flag for terms, flag in kinds.items()))
        for terms, flag in kinds.items():
            if terms.ticks:
                fits = v.model.add_linear_expression_in_domain(start, self._starts(terms))
                fits.only_enforce_if(flag)
                for equipment in terms.equipment:
                    v.uses[equipment].append(Use(start, terms.ticks, end, flag))
        return Cleaning(present, start, end)

    def _terms(self, track: Track, kind: Kind, minutes: float) -> _Terms:
        resource, earliest = track.resource, self._first
        if kind is Kind.STARTUP or (kind is Kind.CHANGEOVER and resource.no_early_changeover):
            indexed = self._vars.indexed
            period = self._visit.period
            if indexed.continuous:
                period = indexed.period_of_start(self._last / TICKS_PER_MINUTE + 1e-4)
            earliest = max(earliest, tick(indexed.periods[period].start))
        if track not in self._stops:
            self._stops[track] = stops_of(resource, self._first, self._last)
        equipment = (track.stage,) if track.stage >= 0 else tuple(equipment_for(resource, kind))
        return _Terms(length(minutes), earliest, self._stops[track], equipment)

    def _starts(self, terms: _Terms) -> cp_model.Domain:
        """A cleaning lies between downtimes, and inside one period."""
        ends = [(end, end) for end in period_ends(self._vars, self._first, self._last)]
        starts, opens = [], terms.earliest
        for stop, resumes in [*sorted([*terms.stops, *ends]), (self._last, self._last)]:
            if opens <= stop - terms.ticks:
                starts.append([opens, stop - terms.ticks])
            opens = max(opens, resumes)
        return cp_model.Domain.from_intervals(starts)

    def _earliest(self) -> int:
        v, visit = self._vars, self._visit
        start = v.least(visit.start) / TICKS_PER_MINUTE
        earliest = min([start, *(step.start for step in self._steps)])
        longest = max((way.minutes for way in visit.ways), default=0.0)
        for track, _ in visit.options:
            resource = track.resource
            minutes = longest + (resource.cleaning.minutes if resource.cleaning else 0.0)
            earliest = min(earliest, _before_working(resource, start, _REACH * minutes))
        free_at = min(v.least(track.free_at) for track, _ in visit.options)
        return min(max(tick(earliest), free_at), v.most(visit.start))


def add_clock_rules(v: Variables, tracks: list[Track]) -> None:
    """Each visit leaves a reset at or before the clock's last one, and at least the count of lots since."""
    resets: dict[Visit, Number] = {}
    counts: dict[Visit, Number] = {}
    for track in tracks:
        resource, opening = track.resource, track.surroundings.opening
        for visit, _ in track.visits if resource.cleaning else ():
            if resource.clock_minutes < math.inf and visit not in resets:
                longest = max(
                    x.resource.clock_minutes for x, _ in visit.options if x.resource.clock_minutes < math.inf
                )
                resets[visit] = v.number(v.least(visit.start) - limit(longest), v.most(visit.start))
            if resource.clock_lots < math.inf and visit not in counts:
                counts[visit] = v.number(1, opening.lots + len(v.timetable.plan.lots) + len(v.lots) + 1)
    for track in tracks:
        if track.resource.clock_minutes < math.inf:
            _clean_before_clock_runs_out(v, track, resets)
        if track.resource.clock_lots < math.inf:
            _clean_after_so_many_lots(v, track, counts)


def _clean_before_clock_runs_out(v: Variables, track: Track, resets: dict[Visit, Number]) -> None:
    clock, opened = limit(track.resource.clock_minutes), track.surroundings.opening.reset_at
    for visit, here in track.visits:
        assert visit.periodic
        v.when([here], visit.end <= resets[visit] + clock)
        v.when([here], resets[visit] <= visit.start)
        v.when([here, visit.periodic.present], resets[visit] <= visit.periodic.end)
    for visit, way in track.ways:
        assert visit.periodic
        unless_cleaned = [way.taken, no(visit.periodic.present)]
        if way.setup and way.setup.resets:
            if visit.setup and way.minutes:
                v.when(unless_cleaned, resets[visit] <= visit.setup.end)
        elif way.before:
            v.when(unless_cleaned, resets[visit] <= resets[way.before])
        elif opened is not None:
            v.when(unless_cleaned, resets[visit] <= tick(opened))
    if track.last and (later := track.surroundings.on_same_clock):
        v.when([], resets[track.last] + clock >= length(later[-1].free_at))


def _clean_after_so_many_lots(v: Variables, track: Track, counts: dict[Visit, Number]) -> None:
    most = int(track.resource.clock_lots)
    for visit, here in track.visits:
        later = len(track.surroundings.on_same_clock) if visit is track.last else 0
        v.when([here], counts[visit] <= most - later)
    for visit, way in track.ways:
        assert visit.periodic
        if not (way.setup and way.setup.resets):
            before = counts[way.before] if way.before else track.surroundings.opening.lots
            v.when([way.taken, no(visit.periodic.present)], counts[visit] >= before + 1)


def _before_working(resource: IndexedResource, end: float, minutes: float) -> float:
    """The moment from which the resource has so many working minutes until the end."""
    for index in reversed(range(bisect.bisect_left(resource.downtimes, end, key=lambda down: down[0]))):
        stop, resumes = resource.downtimes[index]
        if end - resumes >= minutes:
            break
        minutes, end = minutes - max(0.0, end - resumes), stop
    return end - minutes
