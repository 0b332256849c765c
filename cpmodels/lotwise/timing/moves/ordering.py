"""Moves that put runs in another order, on another line or in another period."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.root import Core
from lotwise.timing.core.sizes import rate_of
from lotwise.timing.core.trials import changed
from lotwise.timing.moves.chance import any_line, below, chance, some_minutes
from lotwise.timing.moves.needs import add_to
from lotwise.timing.moves.queues import attach, detach, drop_run, good_place, let_go, period_at, run_near
from lotwise.timing.native.marks import compiled


@compiled
def _stretch_end(core: Core, first: int) -> int:
    """Mostly the run itself; else the last of its recipe's block, or one of the next few."""
    last, draw = first, below(core, 10)
    recipe = core.products[core.runs[first].product].recipe
    for _ in range(0 if draw < 5 else 6 if draw < 7 else 1 + below(core, 2 if draw < 9 else 6)):
        following = core.runs[last].next
        if following == NONE or (draw < 7 and core.products[core.runs[following].product].recipe != recipe):
            break
        last = following
    return last


@compiled
def _can_make(core: Core, line: int, first: int, last: int) -> bool:
    while rate_of(core, line, core.runs[first].product).speed > 0:
        if first == last:
            return True
        first = core.runs[first].next
    return False


@compiled
def relocate(core: Core, first: int) -> bool:
    """A stretch of runs goes to a good place near by, on any line."""
    run, last = core.runs[first], _stretch_end(core, first)
    line = run.line if chance(core, 0.5) else any_line(core, run.product)
    if not _can_make(core, line, first, last):
        return False
    minute, unlike = run.start + (some_minutes(core) if chance(core, 0.85) else 0.0), run.previous
    detach(core, first, last)
    before = good_place(core, line, minute, first, last, unlike)
    if before == NONE:
        return False
    attach(core, first, last, before, minute)
    if core.runs[before].product == run.product and run.batch == NONE and core.runs[before].batch == NONE:
        add_to(core, before, run.size)
        drop_run(core, first)
    return True


@compiled
def swap(core: Core, first: int) -> bool:
    """Two stretches of runs change places."""
    run = core.runs[first]
    line = run.line if chance(core, 0.5) else any_line(core, run.product)
    other = run_near(core, line, run.start + (some_minutes(core) if chance(core, 0.7) else 0.0))
    if other in (line, first):
        return False
    if line == run.line and core.runs[other].start < run.start:
        first, other = other, first
    last, other_last = _stretch_end(core, first), _stretch_end(core, other)
    if _holds(core, first, last, other) or _holds(core, other, other_last, first):
        last, other_last = first, other
    here, there = core.runs[first], core.runs[other]
    if not (_can_make(core, there.line, first, last) and _can_make(core, here.line, other, other_last)):
        return False
    start, other_start, period, other_period = here.start, there.start, here.period, there.period
    before, other_before = here.previous, there.previous
    if before == other_last:
        return False
    detach(core, other, other_last)
    detach(core, first, last)
    attach(core, other, other_last, before, start)
    attach(core, first, last, other_last if other_before == last else other_before, other_start)
    _wait_for(core, other, other_last, period)
    _wait_for(core, first, last, other_period)
    return True


@compiled
def _holds(core: Core, first: int, last: int, wanted: int) -> bool:
    while first != wanted and first != last:
        first = core.runs[first].next
    return first == wanted


@compiled
def _wait_for(core: Core, first: int, last: int, period: int) -> None:
    core.runs[last].period = period
    while first != last:
        core.runs[first].period, first = period, core.runs[first].next


@compiled
def reverse(core: Core, first: int) -> bool:
    """A few runs go in the opposite order."""
    before, start, period = core.runs[first].previous, core.runs[first].start, core.runs[first].period
    if core.runs[first].next == NONE:
        return False
    for _ in range(1 + below(core, 4)):
        index = core.runs[first].next
        if index == NONE:
            break
        detach(core, index, index)
        attach(core, index, index, before, start)
        core.runs[index].period = period
    return True


@compiled
def change_period(core: Core, index: int) -> bool:
    """A run waits for the next period, or no longer for its own. Its neighbours keep their order."""
    run = core.runs[index]
    if run.fill_from > 0:
        let_go(changed(core, index))
    elif chance(core, 0.5):
        period = max(run.period, period_at(core, run.start - 1e-3)) + 1
        if period == core.period_count:
            return False
        while index != NONE and core.runs[index].period < period:
            changed(core, index).period = period
            index = core.runs[index].next
    else:
        period = run.period - 1
        if period < 0:
            return False
        for _ in range(below(core, 3)):
            index = index if core.runs[index].next == NONE else core.runs[index].next
        while index >= core.first_run and core.runs[index].period > period:
            changed(core, index).period = period
            index = core.runs[index].previous
    return True
