"""Divides the plant into halls, and lays out the tables that hold their state."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedEquipment, IndexedResource
from lotwise.timing.commands import carry_out
from lotwise.timing.core import rows
from lotwise.timing.core.root import Core
from lotwise.timing.native import library
from lotwise.timing.native.memory import Memory
from lotwise.timing.tables import Tables

_LEVELS_KEPT = 28
"""Of equipment. More would reach further into the past, but take longer to save and to compare."""
_FIRST_TRIAL = 10**7
"""A new tankful is numbered by its trial, and so differs from those that came from outside."""


class _Members(NamedTuple):
    resources: list[int]
    equipment: list[int]
    materials: list[int]


class Halls:
    """Completes `tables` with each resource's hall."""

    def __init__(self, tables: Tables) -> None:
        self.tables, self.members = tables, _members(tables)
        self._rows = []
        for number, (resources, equipment, materials) in enumerate(self.members):
            for place, index in enumerate(resources):
                tables.core.resources[index].hall, tables.core.resources[index].place_in_hall = number, place
            lists = self.lines(number), resources, equipment, materials
            self._rows.append(rows.Hall(*map(tables.listed, lists)))

    def lines(self, hall: int) -> list[int]:
        """The hall's lines."""
        return [index for index in self.members[hall].resources if index < self.tables.core.line_count]

    def of_line(self, line: int) -> int:
        """The line's hall."""
        return self.tables.core.resources[line].hall

    def new_memory(
        self, checkpoints: Sequence[Sequence[float]] = (), levels_kept: int = _LEVELS_KEPT
    ) -> Memory[Core]:
        """A core without runs, compiled if that can be. `checkpoints` are each hall's minutes after 0."""
        indexed, static = self.tables.indexed, self.tables.core
        fresh = {"progress": rows.Progress(), "lot": rows.Lot(), "draft": rows.Draft()}
        core = dataclasses.replace(static, **fresh, totals=rows.Totals(), totals_before=rows.Totals())  # type: ignore[arg-type]
        core.materials = [dataclasses.replace(material) for material in static.materials]
        core.openings = [self._opening(index, r) for index, r in enumerate(self.tables.resources)]
        core.equipment, core.opening_levels, levels = [], [], 0
        for equipment in indexed.equipment:
            first = len(core.opening_levels)
            core.opening_levels += _opening_levels(equipment)
            room = levels_kept + 4 * min(equipment.units, static.resource_count) + 2 * len(equipment.taken)
            core.equipment.append(
                rows.Equipment(equipment.units, levels, levels, room, first, len(core.opening_levels))
            )
            levels += room
        core.halls, core.checkpoints, core.slots, used = [], [], [], [0, 0, 0]
        for number, (hall, members) in enumerate(zip(self._rows, self.members, strict=True)):
            minutes = [0.0, *(checkpoints[number] if checkpoints else ())]
            pins = (i for i, pin in enumerate(indexed.pins) if self.of_line(pin.line) == number)
            core.halls.append(
                dataclasses.replace(
                    hall,
                    first_pin=next((static.line_count + place for place in pins), NONE),
                    first_checkpoint=len(core.checkpoints),
                    checkpoint_count=len(minutes),
                    first_slot=len(core.slots),
                )
            )
            core.checkpoints += map(rows.Checkpoint, minutes)
            room = sum(core.equipment[index].room for index in members.equipment)
            sizes = len(members.resources), room, len(members.equipment) + len(members.materials)
            for _ in range(2 * len(minutes) + 1):
                core.slots.append(rows.Slot(*used))
                used = [had + size for had, size in zip(used, sizes, strict=True)]
        core.hall_count, core.trial, core.first_run = (
            len(core.halls),
            _FIRST_TRIAL,
            core.line_count + len(indexed.pins),
        )
        core.booking_room = (
            16
            + len(self.tables.mixers)
            + max((r.windows_end - r.first_window for r in core.resources if r.pauses), default=0)
        )
        core.lot_minutes = 1.0
        memory = Memory(core, carry_out, library.entry())
        rooms = {
            "standings": core.resource_count,
            "visits": core.resource_count,
            "levels": levels,
            "bookings": core.booking_room,
            "saved_standings": used[0],
            "saved_levels": used[1],
            "saved_numbers": used[2],
            "stocks_before": core.product_count,
            "noted_products": core.product_count,
            "changed_halls": core.hall_count,
            "held": core.product_count * core.period_count if core.storage < math.inf else 0,
            "stored": core.period_count,
        }
        for name, room in rooms.items():
            memory.write(name, [], room)
        return memory

    def _opening(self, index: int, resource: IndexedResource) -> rows.Standing:
        standing = rows.Standing(
            window=self.tables.core.resources[index].first_window,
            product=resource.initial_product,
            reset_at=math.inf if resource.opening_clock is None else -resource.opening_clock,
            lots_since_reset=resource.opening_lots,
            run=index if resource.is_line else NONE,
        )
        if batch := resource.opening_batch:
            standing.batch, standing.left, standing.prep_end = OPENING_BATCH, batch.size, batch.prep_end
            pins = self.tables.indexed.pins
            standing.owed = sum(pin.size for pin in pins if (pin.tank, pin.batch) == (index, OPENING_BATCH))
        return standing


def _opening_levels(equipment: IndexedEquipment) -> list[rows.Level]:
    minutes = sorted({0.0, *(max(edge, 0.0) for span in equipment.taken for edge in span)})
    return [rows.Level(at, sum(start <= at < end for start, end in equipment.taken)) for at in minutes]


def _members(tables: Tables) -> list[_Members]:
    """Resources belong together if they touch, or need the same equipment or material."""
    indexed, links = tables.indexed, defaultdict[Hashable, set[Hashable]](set)
    for index, resource in enumerate(tables.resources):
        uses = (
            use
            for p in resource.rates
            for use in (*indexed.products[p].uses, *indexed.products[p].recipe_uses)
        )
        shared = [("equipment", e) for e in tables.equipment_of(index)] + [("material", m) for m, _ in uses]
        for other in itertools.chain(resource.partners, shared):
            links[index].add(other)
            links[other].add(index)
    halls, seen = [], set[Hashable]()
    for line in indexed.lines:
        if line.index not in seen:
            hall: list[Hashable] = [line.index]
            seen.add(line.index)
            for member in hall:
                hall += links[member] - seen
                seen |= links[member]
            things = sorted(member for member in hall if isinstance(member, tuple))
            equipment, materials = (
                [i for name, i in things if name == kind] for kind in ("equipment", "material")
            )
            halls.append(
                _Members(sorted(member for member in hall if isinstance(member, int)), equipment, materials)
            )
    return halls
