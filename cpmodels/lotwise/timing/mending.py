"""Mends the faults that one pass of the core leaves, by adding or dropping runs and timing again."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from lotwise.domain.indexed import OPENING_BATCH, IndexedProblem, IndexedResource
from lotwise.plan.plan import Plan
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.halls import Halls

_MOST_PASSES = 40


class Timed(NamedTuple):
    """A plan, with the runs and pins that gave it and how each of them fared."""

    plan: Plan
    runs: list[QueuedRun]
    pins: list[QueuedRun]
    faults: int


def mended(
    halls: Halls,
    runs: list[QueuedRun],
    time: Callable[[list[QueuedRun]], Timed],
    keep_going: Callable[[], bool],
) -> Timed | None:
    """None if faults remain even with no runs but those that pins and full tanks call for."""
    indexed, timed = halls.tables.indexed, time(runs)
    emptying = {tank.index: _ways_to_empty(indexed, tank) for tank in indexed.tanks if tank.opening_batch}
    firsts, followed = dict[int, QueuedRun](), set[int]()
    for passes in range(_MOST_PASSES):
        if not timed.faults or not keep_going():
            break
        before = len(runs)
        kept = [run for run, seen in zip(runs, timed.runs[len(firsts) :], strict=True) if not seen.faulty]
        if lost := [pin for pin in timed.pins if pin.unmade]:
            kept = [run for run in kept if not any(_may_hinder(halls, run, pin, passes) for pin in lost[:1])]
        runs, changed = kept, len(kept) < before
        for place, pin in enumerate(timed.pins):
            if pin.faulty and not pin.unmade and place not in followed:
                followed.add(place)
                runs, changed = _with_rest_of_run(indexed, runs, pin), True
        for tank in _full_tanks(indexed, timed.plan):
            if first := next(emptying[tank], None):
                firsts[tank], changed = first, True
        if not changed or passes == _MOST_PASSES // 2:
            if not runs:
                break
            runs, followed = [], set()
        timed = time([*firsts.values(), *runs])
    return None if timed.faults else timed


def _may_hinder(halls: Halls, run: QueuedRun, pin: QueuedRun, passes: int) -> bool:
    """At first only the runs of the pin's line and period, and later all of its hall before it."""
    period = halls.tables.indexed.period_of_start(pin.fill_from)
    if passes < 2:
        return (run.line, run.period) == (pin.line, period)
    return halls.of_line(run.line) == halls.of_line(pin.line) and run.period <= period


def _with_rest_of_run(indexed: IndexedProblem, runs: list[QueuedRun], pin: QueuedRun) -> list[QueuedRun]:
    """A pin under the least run gets what it lacks right after it."""
    period = indexed.period_of_start(pin.fill_from)
    size = max(indexed.lines[pin.line].rates[pin.product].min_run - pin.size, 1e-3)
    rest = QueuedRun(pin.product, pin.line, size, period=period, last_period=period, fill_from=pin.end)
    later = (place for place, run in enumerate(runs) if run.line == pin.line and run.period >= period)
    place = next(later, len(runs))
    return [*runs[:place], rest, *runs[place:]]


def _full_tanks(indexed: IndexedProblem, plan: Plan) -> list[int]:
    left = {tank.index: tank.opening_batch.size for tank in indexed.tanks if tank.opening_batch}
    for lot in plan.lots if left else ():
        if lot.batch == OPENING_BATCH:
            left[lot.tank] -= lot.size
    return [tank for tank, size in left.items() if size > 1e-3]


def _ways_to_empty(indexed: IndexedProblem, tank: IndexedResource) -> Iterator[QueuedRun]:
    """Runs that take the tank's opening batch, round and round, beginning where a line is set up for it."""
    assert tank.opening_batch
    recipe, size, _ = tank.opening_batch
    ways = [
        (line.initial_product != product, -sum(indexed.products[product].demand), line.index, product)
        for line in map(indexed.resources.__getitem__, tank.partners)
        for product in line.rates
        if indexed.products[product].recipe == recipe
    ]
    runs = [QueuedRun(product, line, size, tank=tank.index) for *_, line, product in sorted(ways)]
    return itertools.cycle(runs)
