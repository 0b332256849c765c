"""Pins as runs, with tanks, preps and cleanings under which they all hold together.

The core settles each pin as it comes to it, and so may take the tank, the mixer or the time that a later one
needs. A random search changes the choices of the pins just before the first that is lost.
"""

from __future__ import annotations

import dataclasses
import random
from collections.abc import Callable

from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.plan.assemble import to_plan
from lotwise.plan.plan import Plan
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.loading import exact_run
from lotwise.timing.mending import Timed

_MOST_TRIES = 300
"""For one lost pin."""


def pin_runs(indexed: IndexedProblem, like: Plan | None, held_until: float) -> list[QueuedRun]:
    """With the choices of the plan's lots that keep them, and before that minute with their times too.

    A pin that names no tank tries that of its neighbour on the line first.
    """
    known = {(lot.line, round(lot.fill, 2), lot.product): lot for lot in (like.lots if like else ())}
    runs = []
    for pin in indexed.pins:
        lot = known.get((pin.line, round(pin.fill, 2), pin.product))
        run = exact_run(indexed, lot, held=pin.fill < held_until) if lot else QueuedRun(pin.product, pin.line)
        run.size, run.batch, run.period, run.pinned, run.fill_from = pin.size, pin.batch, 0, True, pin.fill
        run.haste, run.start, run.end = 1.0, pin.fill, pin.fill
        if pin.tank != NONE:
            run.tank, run.tank_pinned = pin.tank, True
        if pin.prep is not None:
            run.prep_from, run.prep_pinned = pin.prep, True
        runs.append(run)
    for order in (runs, reversed(runs)):
        usual: dict[int, int] = {}
        for run in order:
            if run.tank != NONE:
                usual[run.line] = run.tank
            elif run.line in usual:
                run.tank, run.firm = usual[run.line], True
    return runs


def settled_pins(
    indexed: IndexedProblem,
    time: Callable[[list[QueuedRun]], Timed],
    keep_going: Callable[[], bool],
    rng: random.Random,
) -> list[QueuedRun]:
    """The choices that lose the fewest pins. Each then insists on the tank that it has had."""
    if not indexed.pins:
        return []
    earlier = to_plan(indexed, indexed.earlier) if indexed.earlier else None
    starts = [pin_runs(indexed, earlier, until) for until in (indexed.frozen_until, float("inf"), 0.0)]
    pins, held, timed = [], -1, None
    for start in [*starts, pin_runs(indexed, None, 0.0)] if earlier else starts[:1]:
        if held < len(start) and (count := _held(trial := time(start))) > held:
            pins, held, timed = start, count, trial
    tries = 0
    while held < len(pins) and tries < _MOST_TRIES and keep_going():
        changed = list(pins)
        for place in _suspects(pins, held, tries, rng):
            changed[place] = _varied(indexed, changed, place, rng)
        count, tries = _held(trial := time(changed)), tries + 1
        if count >= held:
            pins, held, timed, tries = changed, count, trial, tries if count == held else 0
    assert timed
    if held == len(pins):
        pins = _without_needless_cleanings(pins, time, keep_going)
    tanks = {(lot.line, lot.fill): lot.tank for lot in timed.plan.lots}
    for pin in pins:
        pin.tank, pin.firm = tanks.get((pin.line, pin.fill_from), pin.tank), True
    return pins


def _held(timed: Timed) -> int:
    return next((place for place, pin in enumerate(timed.pins) if pin.unmade), len(timed.pins))


def _suspects(pins: list[QueuedRun], lost: int, tries: int, rng: random.Random) -> list[int]:
    """A few pins up to the lost one: mostly near it, and half of the time on its line."""
    same_line = rng.random() < 0.5
    places = [place for place in range(lost, -1, -1) if not same_line or pins[place].line == pins[lost].line]
    reach = min(len(places), 4 + tries // 10)
    return [places[int(rng.random() ** 2 * reach)] for _ in range(rng.choice((1, 1, 2, 3, 6)))]


def _varied(indexed: IndexedProblem, pins: list[QueuedRun], place: int, rng: random.Random) -> QueuedRun:
    pin = dataclasses.replace(pins[place], line_cleaned_from=0.0, tank_cleaned_from=0.0)
    line, product = indexed.lines[pin.line], indexed.products[pin.product]
    if line.partners and not pin.tank_pinned and rng.random() < 0.5:
        pin.tank, pin.firm = rng.choice(line.partners), True
    if line.partners and indexed.pins[place].prep is None:
        # A prep is in another's way at the mixer unless it ends before that one, or starts after it.
        minutes = product.prep_minutes(pin.size)
        starts = [last := pin.fill_from - minutes - product.rest]
        for other in (other for other in pins[max(0, place - 6) : place + 12] if other.prep_pinned):
            taken = indexed.products[other.product].prep_minutes(other.size)
            starts += [other.prep_from - minutes, other.prep_from + taken]
        starts = sorted(start for start in starts if 0 <= start <= last)[-6:]
        pin.prep_pinned = bool(starts) and pin.batch == NONE and rng.random() < 0.7
        pin.prep_from = rng.choice(starts) if pin.prep_pinned else 0.0
    pin.late, pin.cleans_line, pin.cleans_tank = (rng.random() < share for share in (0.3, 0.6, 0.6))
    return pin


def _without_needless_cleanings(
    pins: list[QueuedRun], time: Callable[[list[QueuedRun]], Timed], keep_going: Callable[[], bool]
) -> list[QueuedRun]:
    cleaned = [place for place, pin in enumerate(pins) if pin.cleans_line or pin.cleans_tank]
    for place in [place for place in cleaned if not pins[place].line_cleaned_from][:_MOST_TRIES]:
        for name in ("cleans_line", "cleans_tank"):
            if getattr(pins[place], name) and keep_going():
                setattr(pins[place], name, False)
                setattr(pins[place], name, _held(time(pins)) < len(pins))
    return pins
