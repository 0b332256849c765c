"""The rows of a Gantt chart: the bars of each tank, line and piece of equipment."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from lotwise.domain.indexed import IndexedEquipment, IndexedResource, Interval, merged
from lotwise.domain.schedule import Lot
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.reasons.wording import count, duration, percent
from lotwise_client.report.activities import Activity, Task, equipment_for, stage_of
from lotwise_client.report.batches import Batch, line_making, size_of, working_parts
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.clock import time_label

_MOST_TRACKS = 12


class Bar(NamedTuple):
    """The chart reads these fields by their place."""

    kind: str
    start: float
    end: float
    product: int | None = None
    lot: int | None = None
    note: str = ""
    batch: int | None = None
    """For work on a whole batch that is not for one lot: its place in the chart's `batches`."""
    track: int | None = None
    """Where a row has several bars at once: which of them this is, from the top."""


class Rows:
    """Makes the rows of one plan. `products` gives each product's place in the chart's list of them."""

    def __init__(self, plan: CheckedPlan, products: Mapping[str, int]) -> None:
        self._plan, self._indexed, self._products = plan, plan.indexed, products
        self._lot_places = {lot.id: place for place, lot in enumerate(plan.schedule.lots)}
        self.batches = [
            each.batch
            for tank in plan.indexed.tanks
            for each in plan.activities[tank.id]
            if each.batch and not each.lot
        ]
        self._batch_places = {id(batch): place for place, batch in enumerate(self.batches)}
        self.batch_of = {lot.id: place for place, batch in enumerate(self.batches) for lot in batch.lots}
        self._feeds = {
            id(each.lot): working_parts(plan.indexed, each.lot, each.end)
            for tank in plan.indexed.tanks
            for each in plan.activities[tank.id]
            if each.lot and each.task is Task.FEED
        }
        self._work = {
            resource.id: [
                (activity.task, bar)
                for activity in plan.activities[resource.id]
                for bar in self._bars(resource, activity)
            ]
            for resource in plan.indexed.resources
        }

    def resource_row(self, resource: IndexedResource) -> dict[str, Any]:
        """Its bars are in the order of painting: what comes later lies on top."""
        plan = self._plan
        closed = self._indexed.timeline.closed(resource.id)
        down = _without(resource.downtimes, merged([*closed, *resource.under_way]))
        bars = [Bar("closed", *span) for span in closed]
        bars += [Bar("downtime", max(start, 0.0), min(end, plan.horizon)) for start, end in down]
        work = [bar for _, bar in self._work[resource.id]]
        bars += [bar for bar in work if bar.kind != "feeding"]
        bars += _on_tracks((bar for bar in work if bar.kind == "feeding"), resource.outlets)
        bars += self._volumes(resource)
        role = "Line" if resource.is_line else "Shared tank" if len(resource.partners) > 1 else "Tank"
        return _row(resource.id, stage_of(self._indexed, resource), role, bars, pauses=resource.pauses)

    def equipment_row(self, index: int, equipment: IndexedEquipment) -> dict[str, Any]:
        """The work that needs it, and its own washes."""
        plan = self._plan
        bars = []
        for resource in self._indexed.resources:
            if tasks := [task for task in Task if index in equipment_for(resource, task)]:
                note = f"On {resource.id}"
                bars += [
                    Bar("crew" if bar.kind == "fill" else bar.kind, *bar[1:5], note, bar.batch)
                    for task, bar in self._work[resource.id]
                    if task in tasks and bar.kind not in ("waiting", "paused")
                ]
        bars += [Bar("busy", *span, note="With work that began before the start") for span in equipment.taken]
        if washing := equipment.washing:
            washes = (each for each in plan.activities[washing.id] if each.task is not Task.MIX)
            bars += [bar for activity in washes for bar in self._bars(washing, activity)]
        role = "Equipment" if equipment.units == 1 else f"{equipment.units:,} at once"
        return _row(equipment.id, "equipment", role, _on_tracks(bars, equipment.units))

    def _bars(self, resource: IndexedResource, activity: Activity) -> Iterator[Bar]:
        task, start, end, lot = activity.task, activity.start, activity.end, activity.lot
        if activity.batch and task in (Task.PREP, Task.OPENING):
            yield from self._batch_bars(activity, activity.batch)
        elif lot is None:
            yield Bar(task.name.lower(), start, end, note=self._plan.note_on(resource, activity))
        elif task is Task.UNDER_WAY:
            note = f"Under way at the start: {count(lot.quantity, 'unit')}, lot {lot.id}"
            yield Bar("fill", start, end, self._products.get(lot.product), note=note)
        else:
            which = self._products.get(lot.product), self._lot_places[lot.id]
            if task is Task.FILL:
                parts = working_parts(self._indexed, lot)
                note = self._fill_note(resource, lot, len(parts) - 1)
                yield from (Bar("fill", *part, *which, note) for part in parts)
                yield from (Bar("paused", a[1], b[0], *which, note) for a, b in itertools.pairwise(parts))
            else:
                yield from (Bar("feeding", *part, *which) for part in self._feeds[id(lot)])

    def _fill_note(self, line: IndexedResource, lot: Lot, pauses: int) -> str:
        notes = []
        if pauses:
            start, end = (time_label(self._plan.clock, each) for each in (lot.fill.start, lot.fill.end))
            notes.append(f"The whole fill: {start} to {end}, with {count(pauses, 'pause')}")
        if (factor := line.factors.get(self._indexed.period_index.get(lot.period, -1), 1.0)) != 1:
            notes.append(f"At {percent(factor)} of the usual speed")
        return ". ".join(notes)

    def _batch_bars(self, activity: Activity, batch: Batch) -> Iterator[Bar]:
        """Its prep, and the time for which it stays in the tank; the fills are painted over that."""
        product = self._products.get(batch.lots[0].product) if batch.lots else None
        lot = self._lot_places[activity.lot.id] if activity.lot else None
        note = "In the tank at the start" if activity.task is Task.OPENING else ""
        bar = Bar("prep", activity.start, activity.end, product, lot, note, self._batch_places.get(id(batch)))
        yield bar
        free = activity.end
        for start, end in sorted(part for each in batch.lots for part in self._feeds[id(each)]):
            if start > free:
                yield Bar("waiting", free, start, *bar[3:])
            free = max(free, end)
        if not batch.lots:
            yield Bar("waiting", free, self._plan.horizon, *bar[3:])

    def _volumes(self, line: IndexedResource) -> Iterator[Bar]:
        """Volumes have no times: each gets its share of the period's working time, in the order listed."""
        indexed = self._indexed
        volumes = [
            v for v in self._plan.schedule.volumes if v.line == line.id and v.period in indexed.period_index
        ]
        volumes.sort(key=lambda volume: volume.period)
        for period_id, group in itertools.groupby(volumes, key=lambda volume: volume.period):
            period = indexed.periods[indexed.period_index[period_id]]
            working = line.working_minutes(period.start, period.end)
            stretch = (period.end - period.start) / working if working else 1.0
            start = period.start
            for volume in group:
                minutes = 0.0
                if line_making(indexed, line.id, volume.product):
                    speed = line.speed(indexed.product_index[volume.product], period.index)
                    minutes = size_of(indexed, volume.product, volume.quantity) / speed
                note = f"{count(volume.quantity, 'unit')} in {period_id}, filled in {duration(minutes)}"
                end = min(start + minutes * stretch, period.end)
                yield Bar("volume", start, end, self._products.get(volume.product), note=note)
                start = end


def _without(spans: Iterable[Interval], holes: Sequence[Interval]) -> Iterator[Interval]:
    """What is left of the spans. The holes are sorted and disjoint."""
    for start, end in spans:
        first = bisect.bisect_right(holes, start, key=lambda hole: hole[1])
        for opens, closes in holes[first : bisect.bisect_left(holes, (end, end))]:
            if opens > start:
                yield start, opens
            start = closes
        if start < end:
            yield start, end


def _row(id_: str, stage: str, role: str, bars: list[Bar], *, pauses: bool = False) -> dict[str, Any]:
    # Thousandths of a minute. `round(x, 3)` would take a tenth of the whole time.
    shown = [
        (bar.kind, round(bar.start * 1000) / 1000, round(bar.end * 1000) / 1000, *bar[3:])
        for bar in bars
        if bar.end - bar.start > MINUTE_TOLERANCE or bar.kind == "fill"
    ]
    tracks = 1 + max((bar.track or 0 for bar in bars), default=0)
    return {"id": id_, "stage": stage, "role": role, "pauses": pauses, "tracks": tracks, "bars": shown}


def _on_tracks(bars: Iterable[Bar], most: int) -> list[Bar]:
    """Each bar on a free track; at best that on which the same place's last bar lay.

    Bars overlap only where more than `most` run at once, in a plan that breaks the rules.
    """
    ends: list[float] = []
    last: dict[object, int] = {}
    placed = []
    for bar in sorted(bars, key=lambda bar: bar.start):
        free = [track for track, end in enumerate(ends) if end <= bar.start + 2 * MINUTE_TOLERANCE]
        if not free and len(ends) < max(1, min(most, _MOST_TRACKS)):
            free = [len(ends)]
            ends.append(bar.end)
        place = bar.note or bar.lot
        track = last[place] if last.get(place) in free else free[0] if free else ends.index(min(ends))
        ends[track], last[place] = max(ends[track], bar.end), track
        placed.append(Bar(*bar[:7], track))
    return placed
