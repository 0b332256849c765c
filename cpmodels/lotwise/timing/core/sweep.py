"""Times a hall's runs in one pass: the line that is free first places its next lot.

What finds no place stays unmade, so the lots keep the rules of the floor. What that cannot mend is counted
as a fault: a lost pin, a run under its least size, or a tankful that is not emptied.
"""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.checkpoints import forget_the_past, is_as_saved, save, slot_of
from lotwise.timing.core.keeping import place_kept
from lotwise.timing.core.lots import place_lot, place_pin
from lotwise.timing.core.occupying import occupy
from lotwise.timing.core.plant import EPSILON, INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import Hall, QueuedRun
from lotwise.timing.core.supplies import (
    add_supply,
    charge,
    drop_old_supplies,
    energy,
    supply_lot,
    worth_of_a_lead,
)
from lotwise.timing.core.volumes import place_volume
from lotwise.timing.native.marks import compiled, copy_row

_CRUMB = 1e-4
"""A size that is not worth a lot."""


@compiled
def noted_run(core: Core, index: int) -> QueuedRun:
    """The run, with a copy kept so that the trial can be undone."""
    run = core.runs[index]
    if run.noted != core.trial:
        copy_row(core.runs_before[core.noted_run_count], run)
        core.noted_runs[core.noted_run_count] = index
        core.noted_run_count += 1
        run.noted = core.trial
    return run


@compiled
def sweep(core: Core, hall: Hall) -> bool:
    """From the state of checkpoint `hall.restart`. False as soon as the trial looks hopeless."""
    core.checkpoint, place = hall.restart, hall.lines
    while core.lists[place] != NONE:
        core.visits[core.lists[place]].lead = 0.0
        if core.standings[core.lists[place]].run == core.lists[place]:
            _finish_run(core, hall, core.lists[place])
        place += 1
    while not core.overflowed:
        line, turn = _next_turn(core, hall)
        pin = core.progress.pin
        if pin != NONE and core.runs[pin].fill_from <= turn:
            line, turn = NONE, core.runs[pin].fill_from
        before = core.checkpoint
        while core.checkpoint + 1 < hall.checkpoint_count:
            if turn < core.checkpoints[hall.first_checkpoint + core.checkpoint + 1].minute or (
                turn == INF and line != NONE
            ):
                break
            core.checkpoint += 1
            forget_the_past(core, hall)
            if (
                core.limit < INF
                and hall.awaited == 0
                and is_as_saved(core, hall, slot_of(core, hall, core.checkpoint, 0))
            ):
                hall.reached = core.checkpoint - 1
                return True
            save(core, hall, slot_of(core, hall, core.checkpoint, 1))
        if core.checkpoint > before and core.limit < INF and _is_hopeless(core, hall):
            return False
        if line != NONE:
            _take_turn(core, hall, line, turn == INF)
        elif pin != NONE:
            _keep_pin(core, hall)
        else:
            _close(core, hall)
            return True
    return False


@compiled
def _next_turn(core: Core, hall: Hall) -> tuple[int, float]:
    """A line that is blocked has its turn at infinity, when nothing else is left."""
    best, soonest, place = NONE, INF, hall.lines
    while core.lists[place] != NONE:
        line = core.lists[place]
        standing = core.standings[line]
        place += 1
        if standing.run != NONE:
            run = core.runs[standing.run]
            turn = max(standing.free, core.periods[run.period].start, run.fill_from)
            turn = INF if standing.blocked else turn + (run.bias if standing.lots == 0 else 0.0)
            if best == NONE or turn < soonest:
                best, soonest = line, turn
    return best, soonest


@compiled
def _is_hopeless(core: Core, hall: Hall) -> bool:
    """The lots that are not timed yet are taken to cost what they did, less what a line's lead may save."""
    if core.awaited > hall.awaited:
        return False  # Another hall may yet make up for it.
    lead, place = 0.0, hall.lines
    while core.lists[place] != NONE:
        lead += max(0.0, core.visits[core.lists[place]].lead)
        place += 1
    faults = core.progress.faults - slot_of(core, hall, core.checkpoint, 0).faults
    estimate = energy(core) + faults * core.fault_penalty
    if hall.faults > 0 and faults <= 0:
        return False
    estimate -= core.patience if core.awaited > 0 else 0.0
    return estimate - lead * worth_of_a_lead(core) > core.limit


@compiled
def _take_turn(core: Core, hall: Hall, line: int, is_last_resort: bool) -> None:
    standing = core.standings[line]
    index = standing.run
    run = noted_run(core, index)
    is_volume = run.period >= core.timed_count
    if run.kept:
        placed = place_kept(core, index)
    else:
        placed = place_volume(core, index) if is_volume else place_lot(core, hall, index)
    if not placed and not is_volume and core.hindered and not is_last_resort:
        standing.blocked = True
        return
    if standing.lots == 0:
        start = core.lot.fill if placed else max(standing.free, core.periods[run.period].start)
        if not run.changed:
            core.visits[line].lead = run.start - start
        run.start, run.end, run.checkpoint, run.faulty = start, start, core.checkpoint, False
    if not placed:
        if run.batch != NONE:
            _fault(core, index)
        _finish_run(core, hall, line)
        return
    if not is_volume:
        _fault(core, occupy(core, run, True))
    if not run.firm and not run.kept and standing.lots == 0:
        run.tank = core.lot.tank
    elif not run.firm and standing.lots == 1:
        run.second_tank = core.lot.tank
    _enter_lot(core, hall, run)
    standing.left, standing.lots = standing.left - core.lot.size, standing.lots + 1
    goes_on = run.next != NONE and core.runs[run.next].product == run.product
    is_one_lot = is_volume or run.kept or run.batch != NONE
    if is_one_lot or (standing.left <= _CRUMB and (standing.owed == 0 or goes_on)):
        _finish_run(core, hall, line)


@compiled
def _keep_pin(core: Core, hall: Hall) -> None:
    index = core.progress.pin
    run = noted_run(core, index)
    run.faulty, run.unmade = False, 0.0
    if place_pin(core, index):
        _fault(core, occupy(core, run, True))
        _enter_lot(core, hall, run)
    else:
        _fault(core, index)
        run.unmade = run.size
        _unblock(core, hall)
        if not core.records:
            drop_old_supplies(core, run.product, index, 0)
    core.progress.pin = run.next


@compiled
def _enter_lot(core: Core, hall: Hall, run: QueuedRun) -> None:
    run.end, run.last_size = core.lot.end, core.lot.size
    if run.pinned or core.lot.batch != NONE:
        _unblock(core, hall)
    if not core.records:
        supply_lot(core, hall.restart, core.limit < INF)
    elif core.lot_count == core.lot_room:
        core.overflowed = True
    else:
        copy_row(core.lots[core.lot_count], core.lot)
        core.lot_count += 1


@compiled
def _unblock(core: Core, hall: Hall) -> None:
    place = hall.lines
    while core.lists[place] != NONE:
        core.standings[core.lists[place]].blocked = False
        place += 1


@compiled
def _fault(core: Core, index: int) -> None:
    if index != NONE:
        noted_run(core, index).faulty = True
        core.progress.faults += 1


@compiled
def _finish_run(core: Core, hall: Hall, line: int) -> None:
    standing = core.standings[line]
    run = noted_run(core, standing.run)
    run.unmade = standing.left if standing.left > _CRUMB else 0.0
    if run.product != NONE and not core.records:
        if core.limit < INF:
            drop_old_supplies(core, run.product, standing.run, hall.restart)
        if run.unmade > 0 or standing.lots == 0:
            units = run.unmade / core.products[run.product].unit
            supply = add_supply(core, core.stocks[run.product], core.period_count, INF, units)
            supply.start, supply.line, supply.run = INF, line, standing.run
            charge(core, supply, 0.0, core.lot_guide)
    if run.awaited:
        hall.awaited, core.awaited = hall.awaited - 1, core.awaited - 1
    run.awaited = run.changed = False
    standing.run, standing.lots, standing.blocked = run.next, 0, False
    standing.left = 0.0 if run.next == NONE else core.runs[run.next].size


@compiled
def _close(core: Core, hall: Hall) -> None:
    place = hall.resources
    while core.lists[place] != NONE:
        standing = core.standings[core.lists[place]]
        if core.resources[core.lists[place]].is_line:
            _fault(core, standing.owing)
        elif standing.left > EPSILON:
            core.progress.faults += 1
        place += 1
    core.totals.faults += core.progress.faults - hall.faults
    hall.faults, hall.reached = core.progress.faults, hall.checkpoint_count - 1
