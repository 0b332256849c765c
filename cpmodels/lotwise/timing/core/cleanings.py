"""Startups, changeovers and periodic cleanings: which are due before a lot, and when they take place."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.equipment import book, cancel_booking
from lotwise.timing.core.plant import INF, STARTUP, Resource
from lotwise.timing.core.root import Core
from lotwise.timing.core.shifts import earliest, latest
from lotwise.timing.native.marks import compiled


@compiled
def entry_key(table: int, by_recipe: int, before: int, after: int) -> int:
    """What a changeover entry is filed under."""
    return ((table * 2 + by_recipe) << 30) + (before << 15) + after


@compiled
def entry_place(key: int, mask: int) -> int:
    """The slot of the hash table at which the search for a key starts."""
    return ((key * 2_718_281 >> 7) + (key >> 15) * 40_503) & mask


@compiled
def _entry(core: Core, key: int) -> int:
    place = entry_place(key, core.entry_mask)
    while core.entry_keys[place] != key:
        if core.entry_keys[place] == NONE:
            return NONE
        place = (place + 1) & core.entry_mask
    return core.entry_setups[place]


@compiled
def changeover(core: Core, resource: Resource, before: int, after: int) -> int:
    """The row of `setups` that is due between lots of two products."""
    if resource.table == NONE or before == NONE:
        return 0
    if resource.by_product:
        found = _entry(core, entry_key(resource.table, 0, before, after))
        if found != NONE:
            return found
    if resource.is_line and before == after:
        return 0
    first, second = core.products[before].recipe, core.products[after].recipe
    found = _entry(core, entry_key(resource.table, 1, first, second))
    if found != NONE:
        return found
    return 0 if first == second and not resource.is_line else resource.fallback


@compiled
def starts_up(resource: Resource, period: int) -> bool:
    """Whether its first lot in that period needs a startup."""
    return resource.startup != 0 and not (resource.started and period == 0)


@compiled
def setup_due(core: Core, index: int, product: int, period: int) -> int:
    """The row of `setups` that the resource needs before its next lot."""
    resource, standing = core.resources[index], core.standings[index]
    if standing.period != period and starts_up(resource, period):
        return resource.startup
    return changeover(core, resource, standing.product, product)


@compiled
def begin_visit(core: Core, index: int, cleans: bool, first_from: float) -> None:
    """Forgets the last lot's cleanings."""
    resource, visit = core.resources[index], core.visits[index]
    visit.cleans = resource.has_cleaning and (
        cleans or core.standings[index].lots_since_reset >= resource.clock_lots
    )
    visit.first_from, visit.last_from = first_from, 0.0


@compiled
def is_cleaned(core: Core, index: int) -> bool:
    """Whether the visit has a periodic cleaning. A setup that resets the clock takes its place."""
    return core.visits[index].cleans and not core.visits[index].setup_resets


@compiled
def _setup_needs(core: Core, index: int) -> int:
    resource = core.resources[index]
    is_startup = core.setups[core.visits[index].setup].kind == STARTUP
    return resource.cleaning_needs if is_startup else resource.changeover_needs


@compiled
def clean_soonest(core: Core, index: int, period: int, opens: float, early: bool) -> float:
    """Books the visit's cleanings as early as they can go, and returns when they are over.

    That is never if the changeover is forbidden. `opens` is the start of the lot's period.
    """
    resource, standing, visit = core.resources[index], core.standings[index], core.visits[index]
    visit.setup = setup_due(core, index, core.lot.product, period)
    setup = core.setups[visit.setup]
    visit.setup_resets = setup.kind == STARTUP or (
        setup.minutes > 0 and core.products[standing.product].recipe != core.products[core.lot.product].recipe
    )
    if setup.forbidden:
        return INF
    free = standing.free
    cleaned = is_cleaned(core, index) and resource.cleaning_minutes > 0
    if setup.minutes > 0:
        if not early or setup.kind == STARTUP or resource.no_early_changeover:
            free = max(free, opens)
        free = max(free, visit.first_from, 0.0 if cleaned else visit.last_from)
        needs = _setup_needs(core, index)
        visit.setup_start = earliest(core, index, needs, free, setup.minutes)
        free = visit.setup_start + setup.minutes
        book(core, needs, visit.setup_start, free)
    if cleaned and free < INF:
        free = max(free, visit.first_from, visit.last_from, 0.0 if early else opens)
        visit.cleaning_start = earliest(core, index, resource.cleaning_needs, free, resource.cleaning_minutes)
        free = visit.cleaning_start + resource.cleaning_minutes
        book(core, resource.cleaning_needs, visit.cleaning_start, free)
    return free


@compiled
def put_off(core: Core, index: int, needs: int, start: float, minutes: float, end: float) -> float:
    """Moves a booked activity as close to `end` as it can go, and returns its new start."""
    if start + minutes >= end:
        return start
    cancel_booking(core, needs, start)
    start = latest(core, index, needs, start, end, minutes)
    book(core, needs, start, start + minutes)
    return start


@compiled
def clean_just_before(core: Core, index: int, start: float) -> None:
    """Puts the visit's cleanings off until just before its stay, which gives the most time on the clock."""
    resource, visit = core.resources[index], core.visits[index]
    if is_cleaned(core, index) and resource.cleaning_minutes > 0:
        start = put_off(
            core, index, resource.cleaning_needs, visit.cleaning_start, resource.cleaning_minutes, start
        )
        visit.cleaning_start = start
    minutes = core.setups[visit.setup].minutes
    if minutes > 0:
        visit.setup_start = put_off(core, index, _setup_needs(core, index), visit.setup_start, minutes, start)


@compiled
def stays_clean(core: Core, index: int, start: float, end: float, slack: float) -> bool:
    """Whether a stay keeps the clock and the clean hold. If not, the visit now asks for a cleaning, or for a
    later one."""
    resource, visit = core.resources[index], core.visits[index]
    cleaned, minutes = is_cleaned(core, index), core.setups[visit.setup].minutes
    clean_at = visit.setup_start + minutes if minutes > 0 else start
    if cleaned and resource.cleaning_minutes > 0:
        minutes = resource.cleaning_minutes
        clean_at = visit.cleaning_start + minutes
    if cleaned and resource.cleaning_minutes == 0:
        visit.cleaning_start = visit.reset_at = start
    elif cleaned or visit.setup_resets:
        visit.reset_at = clean_at
    else:
        visit.reset_at = min(core.standings[index].reset_at, start)
    needed = start - resource.clean_hold
    if end - visit.reset_at > resource.clock_minutes + slack:
        if not (cleaned or visit.setup_resets):
            visit.cleans = True
            return False
        needed = max(needed, end - resource.clock_minutes)
    if clean_at >= needed - slack:
        return True
    visit.last_from = needed - minutes
    return False
