"""Who may visit each line, tank and mixer in a window."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.cpsat.window.builder import Amount, Flag, Number, length, tick
from lotwise.cpsat.window.surroundings import Surroundings
from lotwise.cpsat.window.timetable import Batch, Stay
from lotwise.cpsat.window.variables import BatchVars, LotVars, Variables
from lotwise.domain.indexed import IndexedResource, Setup
from lotwise.plan.plan import Kind, PlannedLot

LINE, TANK = -2, -1
"""The stages of a lot. That at a mixer goes by the equipment's index."""


class Way(NamedTuple):
    """One way to a visit: on which resource, after which visit, and what is due between the two."""

    track: Track
    before: Visit | None
    """None for the first in the window."""
    kind: Kind
    setup: Setup | None
    taken: Flag

    @property
    def minutes(self) -> float:
        """Of the setup that is due, and 0 without one."""
        return self.setup.minutes if self.setup else 0.0


class Cleaning(NamedTuple):
    """A cleaning that may come ahead of a visit. Its times are free while it is absent."""

    present: Flag
    start: Number
    end: Number


@dataclass(slots=True, eq=False)
class Visit:
    """A lot's time on a line, or a batch's in a tank or at a mixer, whichever resource it takes."""

    stage: int
    owner: LotVars | BatchVars | PlannedLot
    """A lot as planned where it lies outside the window, and only its cleanings may change."""
    product: int
    period: int
    """Only to be relied on where the window keeps periods."""
    start: Number
    end: Number
    size: Amount
    present: Flag = True
    reorder: bool = False
    stay: Stay | None = None
    """As it stands in the plan."""
    options: list[tuple[Track, Flag]] = field(default_factory=list)
    ways: list[Way] = field(default_factory=list)
    setup: Cleaning | None = None
    """A startup or changeover of more than zero minutes."""
    periodic: Cleaning | None = None


@dataclass(slots=True, eq=False)
class Track:
    """A resource with those who may visit it. Its visits in the plan come first, in their order."""

    stage: int
    surroundings: Surroundings
    free_at: Number
    visits: list[tuple[Visit, Flag]] = field(default_factory=list)
    ways: list[tuple[Visit, Way]] = field(default_factory=list)
    ends: list[tuple[Visit | None, Flag]] = field(default_factory=list)
    """The visits that may be its last in the window, None for having none."""

    @property
    def resource(self) -> IndexedResource:
        """The line, tank or mixer that is visited."""
        return self.surroundings.resource

    @property
    def last(self) -> Visit | None:
        """The visit beyond the window, if there is one."""
        return self.visits[len(self.surroundings.met) - 1][0] if self.surroundings.closed else None


def tracks_of(v: Variables, surroundings: dict[tuple[int, int], Surroundings]) -> list[Track]:
    """A track for each resource, given by (stage, index)."""
    tracks = {key: Track(key[0], x, length(x.opening.free_at)) for key, x in surroundings.items()}
    planned: dict[tuple[int, Batch | int], tuple[Visit, dict[int, Flag]]] = {}
    offered: list[tuple[Visit, dict[int, Flag]]] = []
    for batch in v.batches:
        for lot in batch.lots:
            offered.append((_on_line(lot), lot.lines))
            if not lot.choice.new:
                planned[LINE, id(lot.choice.lot)] = offered[-1]
        if batch.is_opening:
            track = tracks[TANK, batch.choice.tanks[0]]
            track.free_at = batch.release
            continue
        for visit, options in _in_tank_and_at_mixers(v, batch):
            offered.append((visit, options))
            if batch.choice.batch:
                planned[visit.stage, batch.choice.batch] = offered[-1]
    for outside in v.staying:
        if outside.is_opening and (held := tracks.get((TANK, outside.tank))):
            held.free_at = max(v.most(held.free_at), length(outside.release))
    for (stage, index), track in tracks.items():
        for stay in track.surroundings.met:
            key = stage, id(stay.lot) if stage == LINE else stay.batch
            visit, options = planned.get(key) or (_outside(stage, stay), {index: True})
            visit.stay = stay
            if stage != LINE:
                visit.period = stay.period
            _add(track, visit, options.get(index, False))
    for visit, options in offered:
        for index, chosen in options.items():
            if not any(track is tracks[visit.stage, index] for track, _ in visit.options):
                _add(tracks[visit.stage, index], visit, chosen)
    return list(tracks.values())


def _add(track: Track, visit: Visit, chosen: Flag) -> None:
    track.visits.append((visit, chosen))
    visit.options.append((track, chosen))


def _on_line(lot: LotVars) -> Visit:
    product, period = lot.choice.lot.product, lot.choice.lot.period
    return Visit(LINE, lot, product, period, lot.fill, lot.end, lot.size, lot.present, lot.choice.reorder)


def _in_tank_and_at_mixers(v: Variables, batch: BatchVars) -> list[tuple[Visit, dict[int, Flag]]]:
    def visit(stage: int, end: Number, present: Flag) -> Visit:
        product, period = batch.product.index, batch.choice.lots[0].lot.period
        return Visit(
            stage, batch, product, period, batch.prep, end, batch.size, present, batch.choice.reorder
        )

    visits = [(visit(TANK, batch.release, batch.in_tank), batch.tanks)] if batch.tanks else []
    for index, equipment in enumerate(v.indexed.equipment):
        served = [tank for tank in batch.tanks if index in v.indexed.resources[tank].prep_equipment]
        if equipment.washing and served:
            needed = v.among(batch.tanks, served, batch.in_tank)
            visits.append((visit(index, batch.prep_end, needed), {index: needed}))
    return visits


def _outside(stage: int, stay: Stay) -> Visit:
    """It is rounded as a visit in the window is, since the plan may have come from another window."""
    start = tick(stay.start)
    end = min(start + length(stay.end - stay.start), tick(stay.end))
    return Visit(stage, stay.lot, stay.lot.product, stay.period, start, end, Amount(stay.lot.size))
