"""The earliest time for one more lot from a given tank, with all its cleanings.

Each rule that is broken names a later minute, or asks for a cleaning, and the lot is tried again.
"""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.cleanings import begin_visit, clean_just_before, clean_soonest, put_off, stays_clean
from lotwise.timing.core.equipment import book, cancel_bookings
from lotwise.timing.core.fills import book_crew, fit_fill
from lotwise.timing.core.materials import materials_ready
from lotwise.timing.core.plant import EPSILON, INF
from lotwise.timing.core.preps import fit_draw, fit_prep, prep_minutes
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.core.shifts import period_of_start
from lotwise.timing.core.sizes import owed_by_next_lot, rate_of
from lotwise.timing.native.marks import compiled

_PIN_SLACK = 9e-4
"""A pin is as its user gave it, so it gets nearly all of the checker's tolerance."""
_MOST_ATTEMPTS = 400


@compiled
def place(core: Core, run: QueuedRun) -> bool:
    """Completes `core.lot` and `core.draft`, and books their equipment. False if the lot finds no time.

    They come with the lot's tank, the sizes that it may have, and whether it has a prep.
    """
    lot, line = core.lot, core.resources[run.line]
    lot.product, lot.line = run.product, run.line
    slack = _PIN_SLACK if run.pinned else EPSILON
    fill = _begin(core, run)
    prep_from = run.prep_from if run.pinned or core.standings[run.line].lots == 0 else 0.0
    prep_from = prep_from if run.pinned else max(prep_from, core.frozen_until)
    core.booking_count = 0
    for _ in range(_MOST_ATTEMPTS):
        cancel_bookings(core)
        if fill >= core.periods[core.timed_count - 1].end or (run.pinned and fill > run.fill_from):
            return False
        period = tank_period = period_of_start(core, fill)
        if period > run.last_period:
            return False
        closes, ready = core.periods[period].end, fill
        if lot.prepares:
            tank = core.resources[lot.tank]
            if tank.by_period and (tank.holds_over or core.continuous):
                tank_period = period_of_start(core, max(prep_from, core.standings[lot.tank].free))
            if _wash_for_prep(core, tank_period, prep_from) == INF:
                if not tank.by_period or core.periods[tank_period].end <= prep_from:
                    break
                prep_from = core.periods[tank_period].end
                fill = max(fill, prep_from)
                continue
            ready = core.draft.tank_ready + prep_minutes(core, 0.0) + core.products[lot.product].rest
        cleaned = clean_soonest(core, run.line, period, core.periods[period].start, run.early)
        if cleaned == INF and not line.by_period:
            break
        if cleaned < INF and not _settle(core, run, fill, max(ready, cleaned), slack):
            break
        moved_on = period if cleaned == INF else lot.period
        if core.continuous and cleaned < INF:
            moved_on = period_of_start(core, lot.fill)
        if moved_on != period and (line.by_period or not run.early):
            fill = max(fill, core.periods[moved_on].start)
        elif cleaned == INF or not _fits_the_period(core, run):
            fill = closes if cleaned == INF else max(closes, core.periods[lot.period].end)
        elif lot.prepares and lot.tank_period != tank_period and core.resources[lot.tank].by_period:
            prep_from = max(prep_from, core.periods[lot.tank_period].start)
            fill = max(fill, prep_from)
        elif _keeps_the_clocks(core, run, slack):
            return True
    cancel_bookings(core)
    return False


@compiled
def _begin(core: Core, run: QueuedRun) -> float:
    """Opens the visits, and returns the minute before which the fill cannot start."""
    lot, standing = core.lot, core.standings[run.line]
    first = run.pinned or standing.lots == 0
    held = first and core.draft.is_held
    begin_visit(core, run.line, held and run.cleans_line, run.line_cleaned_from if held else 0.0)
    if lot.prepares:
        begin_visit(core, lot.tank, held and run.cleans_tank, run.tank_cleaned_from if held else 0.0)
    if run.pinned:
        return run.fill_from
    return max(standing.free, core.periods[run.period].start, run.fill_from, core.frozen_until)


@compiled
def _wash_for_prep(core: Core, period: int, prep_from: float) -> float:
    """Cleans the tank and its mixers, and returns when the prep could start."""
    index = core.lot.tank
    tank, standing = core.resources[index], core.standings[index]
    if (standing.period == period and standing.lots_in_period >= tank.max_lots) or tank.max_lots < 1:
        return INF
    opens = core.periods[period].start
    ready = max(prep_from, clean_soonest(core, index, period, opens, True), opens if tank.by_period else 0.0)
    mixer = tank.mixers
    while core.lists[mixer] != NONE:
        begin_visit(core, core.lists[mixer], False, 0.0)
        ready = max(ready, clean_soonest(core, core.lists[mixer], period, opens, True))
        mixer += 1
    core.draft.tank_ready = ready
    return ready


@compiled
def _settle(core: Core, run: QueuedRun, fill: float, ready: float, slack: float) -> bool:
    """Finds a fill and a prep that suit each other."""
    lot, draft = core.lot, core.draft
    prepared = draft.wanted + draft.others if lot.prepares or lot.tank == NONE else 0.0
    ready = max(ready, materials_ready(core, core.products[lot.product], prepared, draft.wanted, False))
    if ready > fill + (slack if run.pinned else 0.0):
        fill = ready
    for _ in range(_MOST_ATTEMPTS):
        if not fit_fill(core, run, fill, slack) or (run.pinned and lot.fill > run.fill_from + slack):
            return False
        if lot.tank == NONE:
            lot.prep = lot.fill
            return True
        fill = fit_prep(core, run, slack) if lot.prepares else fit_draw(core, run, slack)
        if fill <= lot.fill:
            return True
    return False


@compiled
def _fits_the_period(core: Core, run: QueuedRun) -> bool:
    """The line's caps on lots and runs, and time for a least run."""
    lot, line, standing = core.lot, core.resources[run.line], core.standings[run.line]
    if line.by_period:
        same = standing.period == lot.period
        lots = standing.lots_in_period if same else 0
        runs = (standing.runs_in_period if same else 0) + (
            0 if same and standing.product == lot.product else 1
        )
        if lots + 1 > line.max_lots or runs > core.cells[run.line * core.period_count + lot.period].max_runs:
            return False
    if run.pinned or standing.owed > 0 or lot.size >= rate_of(core, run.line, run.product).min_run:
        return True
    lacking = owed_by_next_lot(core, run.line, run.product, lot.period) - lot.size
    return lot.end + lacking / core.draft.speed <= core.periods[lot.period].end + EPSILON


@compiled
def _keeps_the_clocks(core: Core, run: QueuedRun, slack: float) -> bool:
    lot, draft, line = core.lot, core.draft, core.resources[run.line]
    book_crew(core)
    holds, stays = True, run.kept and run.pinned and draft.is_held and not run.late
    if lot.prepares:
        tank, minutes = core.resources[lot.tank], draft.prep_end - lot.prep
        book(core, tank.work_needs, lot.prep, draft.prep_end)
        if not stays and (run.late or tank.clock_minutes < INF or tank.clean_hold < INF):
            end = lot.fill - core.products[lot.product].rest
            if tank.by_period:
                end = min(end, core.periods[lot.tank_period].end + minutes - 0.01)
            if not run.prep_pinned and (run.late or tank.clock_minutes < INF):
                lot.prep = put_off(core, lot.tank, tank.work_needs, lot.prep, minutes, end)
                draft.prep_end = lot.prep + minutes
            clean_just_before(core, lot.tank, lot.prep)
        holds = stays_clean(core, lot.tank, lot.prep, draft.leaves, slack)
    if not stays and (run.late or line.clock_minutes < INF or line.clean_hold < INF):
        clean_just_before(core, run.line, lot.fill)
    return holds and stays_clean(core, run.line, lot.fill, lot.end, slack)
