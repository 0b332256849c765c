"""Each line's list of runs: finding a place in it, and putting runs in and taking them out."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.checkpoints import slot_of
from lotwise.timing.core.cleanings import changeover
from lotwise.timing.core.plant import INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import NEVER, QueuedRun
from lotwise.timing.core.sweep import noted_run
from lotwise.timing.core.trials import changed, relinked
from lotwise.timing.moves.chance import below, chance, uniform
from lotwise.timing.native.marks import compiled, copy_row

_SIGHT = 6
"""How many runs a move looks past, either way, for a better place. Twice that where lateness decides."""


@compiled
def period_at(core: Core, minute: float) -> int:
    """The period that holds the minute, or the nearest."""
    low, high = 0, core.period_count - 1
    while low < high:
        middle = (low + high) >> 1
        if core.periods[middle].end > minute:
            high = middle
        else:
            low = middle + 1
    return low


@compiled
def run_at(core: Core, line: int, minute: float) -> int:
    """The line's last run that starts by this minute, which may be its empty one."""
    hall = core.halls[core.resources[line].hall]
    low, high = 0, hall.checkpoint_count - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if core.checkpoints[hall.first_checkpoint + middle].minute <= minute:
            low = middle
        else:
            high = middle - 1
    index = NONE
    while index == NONE or core.runs[index].changed:
        slot = slot_of(core, hall, low, 0)
        index, low = core.saved_standings[slot.standings + core.resources[line].place_in_hall].run, low - 1
    while index != line and core.runs[index].start > minute:
        index = core.runs[index].previous
    while core.runs[index].next != NONE and core.runs[core.runs[index].next].start <= minute:
        index = core.runs[index].next
    return index


@compiled
def run_near(core: Core, line: int, minute: float) -> int:
    """As `run_at`, or a few places from there, so that short runs are met as often as long ones."""
    index, steps = run_at(core, line, minute), int(3.5 * uniform(core) ** 2)
    forwards = chance(core, 0.5)
    for _ in range(steps):
        other = core.runs[index].next if forwards else core.runs[index].previous
        index = index if other == NONE else other
    return index


@compiled
def _effort(core: Core, line: int, before: int, after: int, per_minute: float) -> float:
    """What a changeover between the products of two runs weighs. Either may be missing."""
    if after == NONE:
        return 0.0
    product = core.openings[line].product if before == line else core.runs[before].product
    setup = core.setups[changeover(core, core.resources[line], product, core.runs[after].product)]
    return core.fault_penalty if setup.forbidden else setup.cost + per_minute * setup.minutes


@compiled
def _detour(
    core: Core, line: int, before: int, first: int, last: int, after: int, per_minute: float
) -> float:
    """What it adds to the changeovers to have the runs from `first` to `last` between two others."""
    added = _effort(core, line, before, first, per_minute) + _effort(core, line, last, after, per_minute)
    return added - _effort(core, line, before, after, per_minute)


@compiled
def good_place(core: Core, line: int, minute: float, first: int, last: int, unlike: int) -> int:
    """The run after which the detached runs from `first` to `last` fit well, near that minute."""
    reach = (
        below(core, _SIGHT if core.totals.lateness < 0.5 * core.totals.cost else 2 * _SIGHT)
        if core.resources[line].table != NONE
        else 0
    )
    index = run_at(core, line, minute) if reach > 0 else run_near(core, line, minute)
    for _ in range(reach):
        index = index if index == line else core.runs[index].previous
    best, lowest = NONE, INF
    per_minute = core.haste + core.totals.urgency * uniform(core) / core.line_count
    for _ in range(2 * reach + 1):
        following = core.runs[index].next
        added = core.temperature * uniform(core) + _detour(
            core, line, index, first, last, following, per_minute
        )
        if added < lowest and index != unlike:
            best, lowest = index, added
        if following == NONE:
            break
        index = following
    return best


@compiled
def detach(core: Core, first: int, last: int) -> None:
    """Takes a stretch of runs out of its line. They stay linked to each other."""
    index = first
    while True:
        changed(core, index)
        if index == last:
            break
        index = core.runs[index].next
    before, after = core.runs[first].previous, core.runs[last].next
    core.added_effort -= _detour(core, core.runs[before].line, before, first, last, after, core.minute_guide)
    core.runs[before].next = after
    if after != NONE:
        noted_run(core, after).previous = before


@compiled
def attach(core: Core, first: int, last: int, before: int, minute: float) -> None:
    """Puts detached runs behind another one, and has them wait for a period that suits the place."""
    ahead = relinked(core, before)
    line, after = ahead.line, ahead.next
    core.added_effort += _detour(core, line, before, first, last, after, core.minute_guide)
    period = period_at(core, minute)
    if after != NONE:
        period = min(period if chance(core, 0.7) else NEVER, noted_run(core, after).period)
        core.runs[after].previous = last
    period = ahead.period if chance(core, 0.2) else max(period, ahead.period)
    ahead.next, core.runs[first].previous, core.runs[last].next = first, before, after
    index = first
    while index != after:
        run = core.runs[index]
        run.line, run.period, run.start, run.checkpoint = line, period, minute, NEVER
        run.tank = run.second_tank = NONE
        run.bias, run.firm, run.cleans_line, run.cleans_tank = 0.0, False, False, False
        let_go(run)
        index = run.next


@compiled
def let_go(run: QueuedRun) -> None:
    """Nothing but its period holds the run back any more."""
    run.fill_from = run.prep_from = run.line_cleaned_from = run.tank_cleaned_from = 0.0


@compiled
def new_run(core: Core, product: int) -> int:
    """A detached run without a size, or `NONE` if the table is full."""
    totals, index = core.totals, core.totals.spare_run
    if index != NONE:
        totals.spare_run = core.runs[index].next
    elif totals.run_count < core.run_room:
        index, totals.run_count = totals.run_count, totals.run_count + 1
    else:
        return NONE
    run = noted_run(core, index)
    copy_row(run, core.blank_run)
    run.product, run.noted, run.haste, run.awaited, run.changed = product, core.trial, core.haste, True, True
    return index


@compiled
def drop_run(core: Core, index: int) -> None:
    """Takes it out of its line and its tankful for good."""
    detach(core, index, index)
    leave_tankful(core, index)
    run = core.runs[index]
    run.product, run.size, run.next, core.totals.spare_run = NONE, 0.0, core.totals.spare_run, index


@compiled
def leave_tankful(core: Core, index: int) -> None:
    """The run, which must have been `changed`, gets tankfuls of its own."""
    run = core.runs[index]
    if run.batch != NONE:
        other = core.runs[run.mate]
        while other.mate != index:
            other = core.runs[other.mate]
        other.mate = run.mate
        if core.runs[other.mate].mate == other.mate:
            other.batch = other.mate = NONE
        run.batch = run.mate = NONE
