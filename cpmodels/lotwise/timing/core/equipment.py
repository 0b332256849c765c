"""Shared equipment: how many units are taken over time. Only the latest levels are kept, and nothing can be
booked before the first of them."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.plant import EPSILON
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import Equipment
from lotwise.timing.native.marks import compiled


@compiled
def free_from(core: Core, needs: int, start: float, minutes: float) -> float:
    """`start` if the listed equipment is free for so long, else a later minute that is worth trying."""
    while core.lists[needs] != NONE:
        equipment = core.equipment[core.lists[needs]]
        start = max(start, core.levels[equipment.first_level].minute)
        for place in range(_level_at(core, equipment, start + EPSILON), equipment.levels_end - 1):
            level = core.levels[place]
            if level.minute >= start + minutes - EPSILON:
                break
            # Where one activity follows another, rounding may leave a sliver in which both are counted.
            if level.taken >= equipment.units and core.levels[place + 1].minute > level.minute + EPSILON:
                start = core.levels[place + 1].minute
        needs += 1
    return start


@compiled
def free_until(core: Core, needs: int, end: float, minutes: float) -> float:
    """`end` if the listed equipment is free for so long before it, else an earlier minute."""
    while core.lists[needs] != NONE:
        equipment = core.equipment[core.lists[needs]]
        place = _level_at(core, equipment, end - EPSILON)
        while place >= equipment.first_level:
            level = core.levels[place]
            if level.taken >= equipment.units:
                end = level.minute
            elif level.minute <= end - minutes + EPSILON:
                break
            place -= 1
        needs += 1
    return end


@compiled
def book(core: Core, needs: int, start: float, end: float) -> None:
    """Takes a unit of each of the listed equipment, in a way that `cancel_bookings` can undo."""
    if needs != 0 and end > start:
        if core.booking_count < core.booking_room:
            booking = core.bookings[core.booking_count]
            booking.needs, booking.start, booking.end = needs, start, end
            core.booking_count += 1
        _add(core, needs, start, end, 1)


@compiled
def cancel_booking(core: Core, needs: int, start: float) -> None:
    """Undoes one booking of the lot that is being placed."""
    for place in range(core.booking_count):
        booking = core.bookings[place]
        if booking.needs == needs and booking.start == start:
            _add(core, needs, start, booking.end, -1)
            core.booking_count -= 1
            last = core.bookings[core.booking_count]
            booking.needs, booking.start, booking.end = last.needs, last.start, last.end
            return


@compiled
def cancel_bookings(core: Core) -> None:
    """Undoes all bookings of the lot that is being placed."""
    for place in range(core.booking_count):
        booking = core.bookings[place]
        _add(core, booking.needs, booking.start, booking.end, -1)
    core.booking_count = 0


@compiled
def forget_until(core: Core, equipment: Equipment, minute: float) -> None:
    """Drops the levels before this minute."""
    first = core.levels[equipment.first_level]
    if minute > first.minute:
        _remove(
            core, equipment, equipment.first_level, _level_at(core, equipment, minute) - equipment.first_level
        )
        first.minute = minute


@compiled
def _level_at(core: Core, equipment: Equipment, minute: float) -> int:
    place = equipment.levels_end - 1
    while place > equipment.first_level and core.levels[place].minute > minute:
        place -= 1
    return place


@compiled
def _add(core: Core, needs: int, start: float, end: float, units: int) -> None:
    while core.lists[needs] != NONE:
        equipment = core.equipment[core.lists[needs]]
        needs += 1
        if equipment.levels_end - equipment.first_level + 2 > equipment.room:
            _remove(core, equipment, equipment.first_level, 4)
        if end > core.levels[equipment.first_level].minute:
            first = _split(core, equipment, start)
            last = _split(core, equipment, end)
            for place in range(first, last):
                core.levels[place].taken += units
            if last > first and core.levels[last].taken == core.levels[last - 1].taken:
                _remove(core, equipment, last, 1)
            if first > equipment.first_level and core.levels[first].taken == core.levels[first - 1].taken:
                _remove(core, equipment, first, 1)


@compiled
def _split(core: Core, equipment: Equipment, minute: float) -> int:
    """The level that starts at this minute, which is added if need be."""
    place = _level_at(core, equipment, minute)
    if core.levels[place].minute >= minute:
        return place
    for later in range(equipment.levels_end, place, -1):
        core.levels[later].minute = core.levels[later - 1].minute
        core.levels[later].taken = core.levels[later - 1].taken
    equipment.levels_end += 1
    core.levels[place + 1].minute = minute
    return place + 1


@compiled
def _remove(core: Core, equipment: Equipment, first: int, count: int) -> None:
    equipment.levels_end -= count
    for place in range(first, equipment.levels_end):
        core.levels[place].minute = core.levels[place + count].minute
        core.levels[place].taken = core.levels[place + count].taken
