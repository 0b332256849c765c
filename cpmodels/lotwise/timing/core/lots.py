"""Finds a run's next lot a tank and a time that leave room for the pins ahead."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.checkpoints import restore, save, spare_slot
from lotwise.timing.core.cleanings import changeover
from lotwise.timing.core.occupying import occupy
from lotwise.timing.core.placing import place
from lotwise.timing.core.plant import INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import Hall
from lotwise.timing.core.shifts import period_of_start
from lotwise.timing.core.tanks import draft_lot, next_tank
from lotwise.timing.native.marks import compiled

_PINS_TRIED = 10
"""Beyond so many pins after a lot, only the next ones on its own line are looked at."""
_MOST_PINS_PASSED = 400


@compiled
def place_pin(core: Core, index: int) -> bool:
    """Places a pinned run as `core.lot`, with other cleanings than it asks for if need be."""
    placed = _place_pin(core, index)
    run = core.runs[index]
    if not placed and (
        run.cleans_line or run.cleans_tank or run.line_cleaned_from + run.tank_cleaned_from > 0
    ):
        core.draft.is_held = False
        placed = _place_pin(core, index)
        core.draft.is_held = True
    return placed


@compiled
def _place_pin(core: Core, index: int) -> bool:
    run = core.runs[index]
    core.attempt += 1
    attempt, period = core.attempt, period_of_start(core, run.fill_from)
    if core.resources[run.line].partners == 0:
        return draft_lot(core, index, NONE, period, False, INF) and place(core, run)
    while True:
        tank = next_tank(core, run, period, attempt)
        if tank == NONE:
            return False
        if draft_lot(core, index, tank, period, False, INF) and place(core, run):
            return True


@compiled
def place_lot(core: Core, hall: Hall, index: int) -> bool:
    """Places the run's next lot as `core.lot`. A lot that fits nowhere whole is trimmed in any case."""
    run, standing = core.runs[index], core.standings[core.runs[index].line]
    period = max(run.period, standing.period)
    has_tanks = core.resources[run.line].partners != 0
    core.hindered = False
    for round_ in range(1 if run.trims else 2):
        core.attempt += 1
        attempt = core.attempt
        while True:
            tank = next_tank(core, run, period, attempt) if has_tanks else NONE
            if has_tanks and tank == NONE:
                break
            trims, until = run.trims or round_ == 1, INF
            if core.progress.pin != NONE:
                until = _room_before_pins(core, hall, index, tank, period, trims)
            if until > 0 and draft_lot(core, index, tank, period, trims, until) and place(core, run):
                return True
            if not has_tanks:
                break
    return False


@compiled
def _room_before_pins(core: Core, hall: Hall, index: int, tank: int, period: int, trims: bool) -> float:
    """The minute by which the lot must end so that the pins hold; 0 if it cannot come before them."""
    run, line, until = core.runs[index], core.resources[core.runs[index].line], INF
    slot, hindered = spare_slot(core, hall), core.hindered
    save(core, hall, slot)
    for cuts in range(3):
        placed = draft_lot(core, index, tank, period, trims, until) and place(core, run)
        pin = _first_lost_pin(core, index) if placed else NONE
        restore(core, hall, slot)
        core.hindered = hindered or cuts > 0 or pin != NONE
        if pin == NONE:
            return until if placed else 0.0
        if not trims:
            break
        setup = core.setups[changeover(core, line, run.product, core.runs[pin].product)]
        until = core.runs[pin].fill_from - setup.minutes - cuts * line.cleaning_minutes
    return 0.0


@compiled
def _first_lost_pin(core: Core, index: int) -> int:
    line, end = core.lot.line, core.lot.end
    tank = core.lot.tank
    if occupy(core, core.runs[index], False) != NONE:
        return core.progress.pin
    pin, later, own = core.progress.pin, 0, 0
    while pin != NONE and later < _MOST_PINS_PASSED:
        run = core.runs[pin]
        later += 1 if run.fill_from > end else 0
        is_own = run.line == line or (tank != NONE and run.tank == tank)
        if later <= _PINS_TRIED or (is_own and (own < 2 or (core.resources[line].by_period and own < 40))):
            if not place_pin(core, pin):
                return pin
            short = occupy(core, run, False)
            if short != NONE and not core.runs[short].pinned:
                return pin
            own += 1 if is_own else 0
        pin = run.next
    return NONE
