"""When the lot that is being placed can be filled: shifts, pauses, a slow period and crews."""

from lotwise.timing.core.equipment import book, free_from
from lotwise.timing.core.plant import EPSILON
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.core.shifts import after_working, period_of_end, working_minutes
from lotwise.timing.core.sizes import rate_of, trimmed
from lotwise.timing.native.marks import compiled


@compiled
def fit_fill(core: Core, run: QueuedRun, fill: float, slack: float) -> bool:
    """Gives the lot its first fill from that minute on, with its size and period. False if there is none."""
    lot, draft, line = core.lot, core.draft, core.resources[run.line]
    place = core.standings[run.line].window
    while place < line.windows_end:
        window = core.windows[place]
        fill = max(fill, window.start)
        if window.period > run.last_period or fill >= draft.until:
            return False
        if fill >= window.end - 1e-9:
            place += 1
            continue
        factor = core.cells[run.line * core.period_count + window.period].factor
        draft.speed, draft.window = rate_of(core, run.line, run.product).speed * factor, place
        closes = min(draft.until, fill + line.clock_minutes)
        if line.pauses:
            closes = min(closes, core.periods[core.timed_count - 1 if core.continuous else window.period].end)
            room = working_minutes(core, run.line, place, fill, min(closes, fill + 2 * line.longest))
        else:
            room = min(closes, window.end) - fill
        size = draft.wanted
        if size > (room + slack) * draft.speed:
            is_last = place + 1 == line.windows_end or core.windows[place + 1].period > run.last_period
            size = trimmed(core, room * draft.speed, is_last)
        if size == 0:
            place += 1
            continue
        lot.fill, lot.period = fill, window.period
        resize(core, size)
        later = _crew_free_from(core)
        if later <= fill:
            return True
        fill = later
    return False


@compiled
def resize(core: Core, size: float) -> None:
    """Works out when a lot of this size leaves its tank and its line."""
    lot, draft, line = core.lot, core.draft, core.resources[core.lot.line]
    filling, draining = size / draft.speed, max(0.0, size - line.buffer) / draft.speed
    lot.size = size
    if line.pauses:
        lot.end = after_working(core, lot.line, draft.window, lot.fill, filling)
        draft.leaves = after_working(core, lot.line, draft.window, lot.fill, draining)
    else:
        lot.end, draft.leaves = lot.fill + filling, lot.fill + draining
    if core.continuous:
        lot.period = period_of_end(core, lot.end)


@compiled
def _crew_free_from(core: Core) -> float:
    lot, line = core.lot, core.resources[core.lot.line]
    place = core.draft.window
    while line.work_needs != 0 and place < line.windows_end and core.windows[place].start < lot.end - EPSILON:
        start = max(lot.fill, core.windows[place].start)
        free = free_from(core, line.work_needs, start, min(lot.end, core.windows[place].end) - start)
        if free > start:
            return free
        place += 1
    return lot.fill


@compiled
def book_crew(core: Core) -> None:
    """For the working minutes of the fill."""
    lot, line = core.lot, core.resources[core.lot.line]
    place = core.draft.window
    while line.work_needs != 0 and place < line.windows_end and core.windows[place].start < lot.end - EPSILON:
        window = core.windows[place]
        book(core, line.work_needs, max(lot.fill, window.start), min(lot.end, window.end))
        place += 1
