"""Moves that let runs of one recipe share a tankful, and part them again."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.root import Core
from lotwise.timing.core.sizes import least_part, part_grain, rate_of, rounded_down
from lotwise.timing.core.trials import changed
from lotwise.timing.moves.chance import any_line, any_run, below, chance
from lotwise.timing.moves.needs import load_chain, surplus_of
from lotwise.timing.moves.queues import attach, detach, leave_tankful, new_run, run_at
from lotwise.timing.native.marks import compiled


@compiled
def share(core: Core, index: int) -> bool:
    """A run's last lot and the first lot of a near run of its recipe become one tankful. One that is shared
    already may leave instead."""
    run = core.runs[index]
    if run.batch != NONE and chance(core, 0.6):
        changed(core, index)
        leave_tankful(core, index)
        return True
    other = _near_run_of_recipe(core, index)
    if other == NONE or core.runs[other].batch != NONE or run.tank == NONE:
        return False
    guest, held = core.runs[other], _tankful(core, index)
    if abs(guest.start - run.end) > core.lot_minutes and not _come_near(core, index, other):
        return False
    if run.batch == NONE and run.last_size < run.size and run.unmade == 0:
        index = _cut(core, index, run.size - run.last_size)
        if index == NONE:
            return False
        run = core.runs[index]
    room = min(core.products[run.product].max_batch, rate_of(core, guest.line, guest.product).high) - held
    if chance(core, 0.5):
        _shed_surplus(core, other)
    if guest.size > room and _cut(core, other, room) == NONE:
        return False
    changed(core, other)
    changed(core, index)
    if run.batch == NONE:
        run.batch, run.mate = core.trial, index
        _shed_surplus(core, index)
    guest.batch, guest.mate, run.mate = run.batch, run.mate, other
    return True


@compiled
def _tankful(core: Core, index: int) -> float:
    run = core.runs[index]
    size, mate = run.size if run.batch != NONE else min(run.size, run.last_size), run.mate
    while mate != NONE and mate != index:
        size, mate = size + core.runs[mate].size, core.runs[mate].mate
    return size


@compiled
def _near_run_of_recipe(core: Core, index: int) -> int:
    """The next run on its line if that will do, or else the nearest of a few that are drawn."""
    run, best = core.runs[index], NONE
    recipe = core.products[run.product].recipe
    for draw in range(24):
        other = run.next
        if draw > 12:
            other = any_run(core)
        elif draw > 0 or chance(core, 0.4):
            other = run_at(core, below(core, core.line_count), run.start + core.lot_minutes * below(core, 4))
        if (
            other >= core.first_run
            and other != index
            and core.products[core.runs[other].product].recipe == recipe
        ):
            if other == run.next:
                return other
            if best == NONE or abs(core.runs[other].start - run.end) < abs(core.runs[best].start - run.end):
                best = other
    return best


@compiled
def _come_near(core: Core, index: int, other: int) -> bool:
    run, line = core.runs[index], any_line(core, core.runs[other].product)
    if core.resources[line].hall != core.resources[run.line].hall:
        return False
    detach(core, other, other)
    attach(core, other, other, index if line == run.line else run_at(core, line, run.start), run.start)
    return True


@compiled
def _cut(core: Core, index: int, size: float) -> int:
    """The run keeps about this size, and a new one right behind it has the rest. Returns the new one."""
    run = changed(core, index)
    size = rounded_down(size, part_grain(core.products[run.product]))
    rest = NONE if size < least_part(core.products[run.product]) else new_run(core, run.product)
    if rest != NONE:
        attach(core, rest, rest, index, run.start)
        core.runs[rest].size, core.runs[rest].period, run.size = run.size - size, run.period, size
    return rest


@compiled
def _shed_surplus(core: Core, index: int) -> None:
    """A least lot may have made more than is ever needed, which a part of a tankful need not."""
    run, product = changed(core, index), core.products[core.runs[index].product]
    if load_chain(core, run.product, index) != NONE:
        surplus = surplus_of(core, run.product)
        surplus = rounded_down(min(surplus, run.size - least_part(product)), part_grain(product))
        run.size -= max(surplus, 0.0)
