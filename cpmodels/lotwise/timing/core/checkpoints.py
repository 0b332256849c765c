"""A hall's state, saved and restored, so that a change is timed only from just before it until the hall is
back in a state that it has had."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.equipment import forget_until
from lotwise.timing.core.plant import INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import Hall, Slot
from lotwise.timing.native.marks import compiled, copy_row, same_row


@compiled
def slot_of(core: Core, hall: Hall, checkpoint: int, of_trial: int) -> Slot:
    """The current plan's slot of a checkpoint, or with `of_trial` 1 the other."""
    side = core.checkpoints[hall.first_checkpoint + checkpoint].side ^ of_trial
    return core.slots[hall.first_slot + 2 * checkpoint + side]


@compiled
def spare_slot(core: Core, hall: Hall) -> Slot:
    """The one for looking ahead."""
    return core.slots[hall.first_slot + 2 * hall.checkpoint_count]


@compiled
def open_hall(core: Core, hall: Hall) -> None:
    """Puts it in its state at minute 0."""
    core.progress.pin, core.progress.faults = hall.first_pin, 0
    place = hall.resources
    while core.lists[place] != NONE:
        copy_row(core.standings[core.lists[place]], core.openings[core.lists[place]])
        place += 1
    place = hall.equipment
    while core.lists[place] != NONE:
        equipment = core.equipment[core.lists[place]]
        equipment.levels_end = equipment.first_level
        for level in range(equipment.first_taken, equipment.taken_end):
            copy_row(core.levels[equipment.levels_end], core.opening_levels[level])
            equipment.levels_end += 1
        place += 1
    place = hall.materials
    while core.lists[place] != NONE:
        core.materials[core.lists[place]].taken = 0.0
        place += 1


@compiled
def forget_the_past(core: Core, hall: Hall) -> None:
    """Drops the bookings that no resource can reach any more, as they would keep two states apart."""
    past, place = INF, hall.resources
    while core.lists[place] != NONE:
        past = min(past, core.standings[core.lists[place]].free)
        place += 1
    place = hall.equipment
    while core.lists[place] != NONE:
        forget_until(core, core.equipment[core.lists[place]], past)
        place += 1


@compiled
def save(core: Core, hall: Hall, slot: Slot) -> None:
    """Writes the hall's state to the slot."""
    slot.pin, slot.faults = core.progress.pin, core.progress.faults
    place, row = hall.resources, slot.standings
    while core.lists[place] != NONE:
        copy_row(core.saved_standings[row], core.standings[core.lists[place]])
        place, row = place + 1, row + 1
    place, row, number = hall.equipment, slot.levels, slot.numbers
    while core.lists[place] != NONE:
        equipment = core.equipment[core.lists[place]]
        core.saved_numbers[number] = equipment.levels_end
        for level in range(equipment.first_level, equipment.levels_end):
            copy_row(core.saved_levels[row], core.levels[level])
            row += 1
        place, number = place + 1, number + 1
    place = hall.materials
    while core.lists[place] != NONE:
        core.saved_numbers[number] = core.materials[core.lists[place]].taken
        place, number = place + 1, number + 1


@compiled
def restore(core: Core, hall: Hall, slot: Slot) -> None:
    """Reads the hall's state from the slot."""
    core.progress.pin, core.progress.faults = slot.pin, slot.faults
    place, row = hall.resources, slot.standings
    while core.lists[place] != NONE:
        copy_row(core.standings[core.lists[place]], core.saved_standings[row])
        place, row = place + 1, row + 1
    place, row, number = hall.equipment, slot.levels, slot.numbers
    while core.lists[place] != NONE:
        equipment = core.equipment[core.lists[place]]
        equipment.levels_end = int(core.saved_numbers[number])
        for level in range(equipment.first_level, equipment.levels_end):
            copy_row(core.levels[level], core.saved_levels[row])
            row += 1
        place, number = place + 1, number + 1
    place = hall.materials
    while core.lists[place] != NONE:
        core.materials[core.lists[place]].taken = core.saved_numbers[number]
        place, number = place + 1, number + 1


@compiled
def is_as_saved(core: Core, hall: Hall, slot: Slot) -> bool:
    """Whether the hall is in the slot's state."""
    place, row = hall.resources, slot.standings
    while core.lists[place] != NONE:
        if not same_row(core.standings[core.lists[place]], core.saved_standings[row]):
            return False
        place, row = place + 1, row + 1
    place, row, number = hall.equipment, slot.levels, slot.numbers
    while core.lists[place] != NONE:
        equipment = core.equipment[core.lists[place]]
        if equipment.levels_end != core.saved_numbers[number]:
            return False
        for level in range(equipment.first_level, equipment.levels_end):
            if not same_row(core.levels[level], core.saved_levels[row]):
                return False
            row += 1
        place, number = place + 1, number + 1
    place = hall.materials
    while core.lists[place] != NONE:
        if abs(core.materials[core.lists[place]].taken - core.saved_numbers[number]) > 1e-7:
            return False
        place, number = place + 1, number + 1
    return slot.pin == core.progress.pin and slot.faults == core.progress.faults
