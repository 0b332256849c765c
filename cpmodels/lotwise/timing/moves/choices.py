"""Moves that change how a run goes about its lots: tanks, turns, trimming and cleanings."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.root import Core
from lotwise.timing.core.trials import changed
from lotwise.timing.moves.chance import any_tank, below, chance, spread, uniform
from lotwise.timing.moves.queues import let_go, run_at
from lotwise.timing.native.marks import compiled


@compiled
def change_choice(core: Core, index: int) -> bool:
    """One of the run's choices but its tank."""
    run, draw = changed(core, index), below(core, 8)
    line = core.resources[run.line]
    let_go(run)
    if draw < 2:
        run.trims = not run.trims
    elif draw == 2:
        run.even = not run.even
        return run.last_size < run.size
    elif draw == 3:
        run.cleans_line = not run.cleans_line
        return line.has_cleaning
    elif draw == 4:
        if run.tank != NONE and core.resources[run.tank].has_cleaning:
            run.cleans_tank = not run.cleans_tank
        else:
            run.early, run.late = chance(core, 0.7), chance(core, 0.3)
    else:
        run.bias = 0.0 if run.bias != 0 and chance(core, 0.5) else core.lot_minutes * (2 * uniform(core) - 1)
        return core.lists[core.halls[line.hall].lines + 1] != NONE
    return True


@compiled
def change_tank(core: Core, index: int) -> bool:
    """A run insists on another tank, or takes whichever suits."""
    run = changed(core, index)
    tank = any_tank(core, run.line)
    let_go(run)
    if run.firm and chance(core, 0.4):
        run.firm = False
        return True
    run.firm = True
    if run.last_size < run.size and chance(core, 0.5):
        run.second_tank, tank = tank, run.second_tank
        return tank != run.second_tank
    run.tank, tank = tank, run.tank
    return tank != run.tank


@compiled
def swap_tanks(core: Core, index: int) -> bool:
    """For a while from this run on, two tanks take each other's lots."""
    run = core.runs[index]
    first, second, start = run.tank, any_tank(core, run.line), run.start
    if first in (NONE, second):
        return False
    end, lines = start + core.lot_minutes * spread(core, 1.0, 12.0), core.resources[first].partners
    while core.lists[lines] != NONE:
        other = core.runs[run_at(core, core.lists[lines], start - 1e-3)].next
        while other != NONE and core.runs[other].start < end:
            seen = core.runs[other]
            if (
                seen.tank == first
                or seen.tank == second
                or seen.second_tank == first
                or seen.second_tank == second
            ):
                changed(core, other)
                seen.tank = _other(seen.tank, first, second)
                seen.second_tank = _other(seen.second_tank, first, second)
            other = seen.next
        lines += 1
    run.firm = True
    return True


@compiled
def _other(tank: int, first: int, second: int) -> int:
    return second if tank == first else first if tank == second else tank
