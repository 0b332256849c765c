"""Tanks, preps and cleanings with which all pins hold together.

A shift settles each pin as it comes to it, and so may take the tank, the mixer or the time that a later pin
needs. This search follows several choices at once.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedPin, IndexedProblem, Interval
from lotwise.plan.plan import Kind, PlannedLot
from lotwise.scheduling.floor import EPSILON, Floor, Standing, Windows
from lotwise.scheduling.placing import Request, place
from lotwise.sizing.pattern import Slot

_WIDTHS = (4, 48)


class _Trail(NamedTuple):
    floor: tuple[list[Standing], list[list[Interval]]]
    lots: tuple[PlannedLot, ...]


def settle_pins(
    indexed: IndexedProblem,
    windows: Sequence[Windows],
    pins: Sequence[IndexedPin],
    keep_going: Callable[[], bool],
) -> dict[IndexedPin, PlannedLot]:
    """A lot for each pin, with no other lots between them. Empty if none are found."""
    for width in _WIDTHS:
        if lots := _search(Floor(indexed, windows), pins, width, keep_going):
            return dict(zip(pins, _without_needless_cleanings(Floor(indexed, windows), lots), strict=True))
    return {}


def _search(
    floor: Floor, pins: Sequence[IndexedPin], width: int, keep_going: Callable[[], bool]
) -> list[PlannedLot]:
    """Of the trails that leave the resources alike, it keeps the one that has cleaned them last."""
    for pin in pins:
        floor.book(*_given_prep(floor.indexed, pin))
    trails = [_Trail(floor.save(), ())]
    for pin in pins:
        reached: dict[tuple[tuple[float, int], ...], _Trail] = {}
        for trail in trails if keep_going() else ():
            floor.restore(trail.floor)
            floor.release(*_given_prep(floor.indexed, pin))
            before = floor.save()
            for lot in list(_ways(floor, pin)):
                floor.restore(before)
                floor.commit(lot)
                longer = _Trail(floor.save(), (*trail.lots, lot))
                key = (*((x.free, x.product) for x in floor.standing), (lot.prep * bool(floor.booked), NONE))
                reached[key] = max(reached.get(key, longer), longer, key=_freshness)
        trails = sorted(reached.values(), key=_freshness, reverse=True)[:width]
    return list(trails[0].lots) if trails else []


def _freshness(trail: _Trail) -> float:
    return sum((standing.reset_at or 0.0) - standing.lots_since_reset for standing in trail.floor[0])


def _given_prep(indexed: IndexedProblem, pin: IndexedPin) -> tuple[list[int], float, float]:
    """The equipment that the pin needs at a known time, whichever tank it gets."""
    tanks = indexed.lines[pin.line].partners if pin.tank == NONE else [pin.tank]
    if pin.prep is None or not tanks:
        return [], 0.0, 0.0
    needed = set.intersection(*(set(indexed.resources[tank].prep_equipment) for tank in tanks))
    return sorted(needed), pin.prep, pin.prep + indexed.products[pin.product].prep


def _ways(floor: Floor, pin: IndexedPin) -> Iterator[PlannedLot]:
    indexed, line = floor.indexed, floor.indexed.lines[pin.line]
    for index in line.partners if line.partners and pin.tank == NONE else [pin.tank]:
        tank, preps = None if index == NONE else indexed.resources[index], [pin]
        if tank:
            standing = floor.standing[tank.index]
            taken = standing.lots_in_period if standing.period == pin.period else 0
            if tank.capacity < pin.size - EPSILON or taken >= tank.max_lots:
                continue
            latest = pin.fill - indexed.products[pin.product].prep
            if pin.prep is None and tank.prep_equipment:
                preps.append(pin._replace(prep=latest))
        cleanings = [{False, bool(resource and resource.cleaning)} for resource in (line, tank)]
        for timed, on_line, in_tank in itertools.product(preps, cleanings[0], cleanings[1]):
            slot = Slot(pin.size, on_line, in_tank)
            request = Request(line, tank, pin.product, pin.period, slot, early=True, pin=timed)
            if placed := place(floor, request):
                yield placed[0]


def _without_needless_cleanings(floor: Floor, lots: list[PlannedLot]) -> Iterator[PlannedLot]:
    for number, lot in enumerate(lots, 1):
        if [step.kind for step in lot.line_steps] == [Kind.PERIODIC]:
            bare = lot._replace(line_steps=())
            lot = bare if _clock_holds(floor, lot.line, [bare, *lots[number:]]) else lot
        if [step.kind for step in lot.tank_steps] == [Kind.PERIODIC]:
            bare = lot._replace(tank_steps=())
            lot = bare if _clock_holds(floor, lot.tank, [bare, *lots[number:]]) else lot
        floor.commit(lot)
        yield lot


def _clock_holds(floor: Floor, resource: int, lots: list[PlannedLot]) -> bool:
    """Up to the resource's next reset."""
    saved, holds = floor.save(), True
    for number, lot in enumerate(lots):
        if not (holds := floor.admits(lot)):
            break
        floor.commit(lot)
        if number and resource in (lot.line, lot.tank) and floor.standing[resource].lots_since_reset == 1:
            break
    floor.restore(saved)
    return holds
