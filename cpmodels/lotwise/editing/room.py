"""Where there is room for a lot: estimates that choose what the core is asked to try."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Interval
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.lots import Runs
from lotwise.editing.sizes import is_valid_alone, tanks_that_take
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.retimer import Times


class Gap(NamedTuple):
    """A place between two lots of a line."""

    line: int
    start: float
    """When a fill could start there."""
    lack: float
    """The minutes by which the next lot would be put off."""
    setups: float
    """The minutes of changeover that the lot would add."""
    queue: list[int]
    position: int
    """The places of the line's lots, and how many of them are ahead."""


def timed_end(indexed: IndexedProblem) -> float:
    """The end of the last period that has lots."""
    return indexed.timed_periods[-1].end if indexed.timed_periods else 0.0


def fill_minutes(indexed: IndexedProblem, run: QueuedRun, line: int, start: float) -> float:
    """Without pauses."""
    return run.size / indexed.lines[line].speed(run.product, indexed.period_of_start(start))


def lead_minutes(indexed: IndexedProblem, run: QueuedRun) -> float:
    """The least time from the start of its prep to that of its fill, as a batch by itself."""
    product = indexed.products[run.product]
    return product.prep_minutes(run.size) + product.rest if indexed.lines[run.line].partners else 0.0


def setup_minutes(indexed: IndexedProblem, resource: int, before: int, after: int) -> float:
    """Of the changeover between two products; infinite if it is forbidden."""
    setup = indexed.changeover(indexed.resources[resource], before, after)
    return 0.0 if setup is None else math.inf if setup.forbidden else setup.minutes


def first_start(indexed: IndexedProblem, line: int, start: float, minutes: float) -> float:
    """From that minute on, by the line's working time alone. Infinite if there is none."""
    resource = indexed.lines[line]
    for period in _stretches(indexed)[0 if indexed.continuous else indexed.period_of_start(start) :]:
        for opens, closes in _windows(resource, max(start, period[0]), period[1]):
            end = resource.after_working(opens, minutes) if resource.pauses else opens + minutes
            if end <= (period[1] if resource.pauses else closes) + MINUTE_TOLERANCE:
                return opens
    return math.inf


def last_start(indexed: IndexedProblem, line: int, end: float, minutes: float) -> float:
    """For a fill that ends by that minute, by the line's working time alone. 0 if there is none."""
    resource = indexed.lines[line]
    for period in reversed(_stretches(indexed)[: indexed.period_of_end(end) + 1]):
        left = minutes
        for opens, closes in reversed(resource.windows(period[0], min(end, period[1]))):
            if closes - opens >= left:
                return closes - left
            left -= (closes - opens) * resource.pauses
    return 0.0


def tanks_by_fit(
    indexed: IndexedProblem, runs: Runs, times: Mapping[int, Times], place: int, line: int, start: float
) -> list[int]:
    """Those that can give the lot as a batch by itself, the least busy at that time first."""
    run = runs[place]
    product, resource = indexed.products[run.product], indexed.lines[line]
    if not resource.partners:
        return [NONE]
    opens = start - product.prep_minutes(run.size) - product.rest
    closes = resource.leaves_tank(run.product, indexed.period_of_start(start), run.size, start)
    busy = dict.fromkeys(tanks_that_take(indexed, [line], product, run.size), 0.0)
    held = {tank: (-math.inf, indexed.resources[tank].initial_product) for tank in busy}
    for other, at in times.items():
        if at.tank in busy and other != place and at.prep < closes and runs[other].kept:
            busy[at.tank] += max(0.0, min(closes, at.end) - max(opens, at.prep))
            held[at.tank] = max(held[at.tank], (at.fill, runs[other].product))
    for tank in busy:
        busy[tank] += closes - opens - indexed.resources[tank].working_minutes(opens, closes)
        busy[tank] += 0.1 * setup_minutes(indexed, tank, held[tank][1], run.product)
    return sorted(busy, key=lambda tank: (busy[tank], tank != run.tank))


def gaps_for(
    indexed: IndexedProblem, runs: Runs, times: Mapping[int, Times], run: QueuedRun, lines: Iterable[int]
) -> Iterator[Gap]:
    """All in which the run, as a batch by itself, makes no forbidden changeover."""
    product = indexed.products[run.product]
    queues = {x: list[int]() for x in lines if is_valid_alone(indexed, x, run)}
    for place in times:
        if runs[place].line in queues and runs[place].kept:
            queues[runs[place].line].append(place)
    for line, places in queues.items():
        resource = indexed.lines[line]
        lead = product.prep_minutes(run.size) + product.rest if resource.partners else 0.0
        free, before = 0.0, resource.initial_product
        for position, place in enumerate((*places, NONE)):
            after, until = (NONE, math.inf) if place == NONE else (runs[place].product, times[place].fill)
            into = setup_minutes(indexed, line, before, run.product)
            out = 0.0 if after == NONE else setup_minutes(indexed, line, run.product, after)
            if into + out < math.inf and until >= indexed.frozen_until:
                start = max(resource.after_working(free, into), indexed.frozen_until + lead)
                minutes = fill_minutes(indexed, run, line, start)
                if (start := first_start(indexed, line, start, minutes)) < math.inf:
                    lack = resource.working_minutes(until, resource.after_working(start, minutes + out))
                    saved = 0.0 if after == NONE else setup_minutes(indexed, line, before, after)
                    yield Gap(line, start, lack, into + out - min(saved, into + out), places, position)
            if place != NONE:
                free, before = times[place].end, after


def _stretches(indexed: IndexedProblem) -> list[Interval]:
    """Those that no fill may cross the end of."""
    if indexed.continuous:
        return [(0.0, timed_end(indexed))]
    return indexed.timeline.periods[: len(indexed.timed_periods)]


def _windows(resource: IndexedResource, start: float, end: float) -> Iterator[Interval]:
    """As `IndexedResource.windows`, but only as far as they are wanted."""
    downtimes = resource.downtimes
    for index in range(bisect.bisect_right(downtimes, start, key=itemgetter(1)), len(downtimes)):
        stops, goes_on = downtimes[index]
        if stops >= end:
            break
        if stops > start:
            yield start, stops
        start = goes_on
    if start < end:
        yield start, end
