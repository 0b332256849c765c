"""Places a lot of a schedule that is being edited: just where it was if it can be, and else as soon after.

A kept run with `prep_pinned` has such a place. It is tried as a pin is, but holds up no other lot.
"""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.equipment import cancel_bookings
from lotwise.timing.core.placing import place
from lotwise.timing.core.plant import INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.shifts import period_of_start
from lotwise.timing.core.tanks import draft_lot, next_tank
from lotwise.timing.native.marks import compiled

_SAME_MINUTE = 9e-4


@compiled
def place_kept(core: Core, index: int) -> bool:
    """Places a kept run as `core.lot`."""
    run = core.runs[index]
    period, has_a_place = period_of_start(core, run.fill_from), run.prep_pinned
    core.hindered = False
    if has_a_place and _place_as_it_was(core, index, period):
        return True
    run.prep_pinned = False
    placed = _place_soonest(core, index, period)
    run.prep_pinned = has_a_place
    return placed


@compiled
def _place_as_it_was(core: Core, index: int, period: int) -> bool:
    run, tank = core.runs[index], NONE
    if core.resources[run.line].partners != 0:
        core.attempt += 1
        tank = next_tank(core, run, period, core.attempt)
        if tank != run.tank or tank == NONE:
            return False
        held, outlets = core.standings[tank], core.resources[tank].outlets
        # `outlet_free` is exact for up to two outlets. With more, the checker has the last word.
        if 0 < outlets <= min(held.lots, 2) and held.outlet_free > run.fill_from + _SAME_MINUTE:
            return False
    run.pinned = True
    placed = draft_lot(core, index, tank, period, False, INF) and place(core, run)
    if not placed:
        core.draft.is_held = False
        placed = draft_lot(core, index, tank, period, False, INF) and place(core, run)
        core.draft.is_held = True
    run.pinned = False
    return placed


@compiled
def _place_soonest(core: Core, index: int, period: int) -> bool:
    """From its own tank if it is `firm`, and else from the one that lets it start first."""
    run = core.runs[index]
    if core.resources[run.line].partners == 0:
        return draft_lot(core, index, NONE, period, False, INF) and place(core, run)
    core.attempt += 1
    attempt, best, soonest = core.attempt, NONE, INF
    while True:
        tank = next_tank(core, run, period, attempt)
        if tank == NONE:
            return best != NONE and draft_lot(core, index, best, period, False, INF) and place(core, run)
        placed = draft_lot(core, index, tank, period, False, INF) and place(core, run)
        if not core.lot.prepares:
            return placed
        if placed:
            if run.firm or core.lot.fill <= run.fill_from + _SAME_MINUTE:
                return True
            cancel_bookings(core)
            if core.lot.fill < soonest - _SAME_MINUTE:
                best, soonest = tank, core.lot.fill
