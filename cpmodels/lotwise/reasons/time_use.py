"""Where each tank's and line's time went, and which stage limits output."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Literal, NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Interval, merged
from lotwise.domain.schedule import CleaningKind, Lot, Schedule, Stage, Usage
from lotwise.reasons.equipment_use import EquipmentUse
from lotwise.rules.lot_limits import tanks_for, volume_terms

Activity = Literal["filling", "prep", "changeover", "cleaning", "waiting", "idle", "downtime"]
ACTIVITIES: tuple[Activity, ...] = (
    "filling",
    "prep",
    "changeover",
    "cleaning",
    "waiting",
    "idle",
    "downtime",
)

# Activities this close follow each other at once: times that went through a solver are rounded to seconds.
_AT_ONCE = 0.1


class Stretch(NamedTuple):
    """Time in which a tank or line does one thing."""

    start: float
    end: float
    activity: Activity


class Tally(dict[Activity, float]):
    """Minutes by activity."""

    def __init__(self) -> None:
        super().__init__(dict.fromkeys(ACTIVITIES, 0.0))

    @property
    def work(self) -> float:
        """The minutes at work, without waiting."""
        return self["filling"] + self["prep"] + self["changeover"] + self["cleaning"]

    @property
    def open(self) -> float:
        """The minutes in which it can work."""
        return self.work + self["waiting"] + self["idle"]


class TimeUse:
    """Each resource's horizon, cut into stretches of one activity.

    A schedule that breaks rules is taken as it comes: of two things that overlap the earlier counts, and
    what names no known resource is left out.
    """

    def __init__(self, indexed: IndexedProblem, schedule: Schedule) -> None:
        self._indexed = indexed
        self.lots: list[list[Lot]] = [[] for _ in indexed.resources]
        """By resource, in the order of their fills. A tank has one lot for each batch that it prepares."""
        self._batches: dict[Hashable, list[Lot]] = defaultdict(list)
        busy = [[Stretch(*span, "filling") for span in resource.under_way] for resource in indexed.resources]
        for lot in sorted(schedule.lots, key=lambda lot: lot.fill.start):
            self._add_lot(lot, busy)
        for lots in self._batches.values():
            self._add_batch(lots, busy)
        washes: dict[str, list[Interval]] = defaultdict(list)
        for cleaning in schedule.cleanings:
            if (index := indexed.resource_index.get(cleaning.resource)) is not None:
                kind: Activity = "changeover" if cleaning.kind == CleaningKind.CHANGEOVER else "cleaning"
                busy[index].append(Stretch(cleaning.span.start, cleaning.span.end, kind))
            else:
                washes[cleaning.resource].append((cleaning.span.start, cleaning.span.end))
        self._add_volumes(schedule, busy)
        blocks = {t.index: merged((s.start, s.end + _AT_ONCE) for s in busy[t.index]) for t in indexed.tanks}
        self._stretches = [
            self._cut(resource, busy[resource.index], self._waits(resource, blocks))
            for resource in indexed.resources
        ]
        self._starts = [[stretch.start for stretch in stretches] for stretches in self._stretches]
        self.equipment = [
            EquipmentUse([*washes[equipment.id], *self._equipment_spans(index)], equipment.units)
            for index, equipment in enumerate(indexed.equipment)
        ]
        """For each of `IndexedProblem.equipment`."""

    def batch_of(self, lot: Lot) -> list[Lot]:
        """The lots that share its tankful, itself included."""
        return self._batches.get(_batch_key(lot)) or [lot]

    def free_since(self, resource: IndexedResource, minute: float) -> float:
        """Since when it has had nothing to do, at this minute."""
        stretches = self._stretches[resource.index]
        index = bisect.bisect_left(self._starts[resource.index], minute) - 1
        while index >= 0 and stretches[index].activity in ("idle", "downtime"):
            minute, index = stretches[index].start, index - 1
        return minute

    def stretches(self, resource: IndexedResource, start: float, end: float) -> list[Stretch]:
        """What it does between two minutes, in order."""
        starts = self._starts[resource.index]
        first = max(0, bisect.bisect_right(starts, start) - 1)
        found = self._stretches[resource.index][first : bisect.bisect_left(starts, end)]
        if found:
            found[0] = found[0]._replace(start=max(start, found[0].start))
            found[-1] = found[-1]._replace(end=min(end, found[-1].end))
        return found

    def tally(self, resource: IndexedResource, start: float, end: float) -> Tally:
        """Its minutes by activity between two minutes."""
        return self.slack(resource, start, end)[0]

    def slack(self, resource: IndexedResource, start: float, end: float) -> tuple[Tally, list[float]]:
        """The tally, and the idle minutes of each stretch of working time, as lots can move up within one.

        Downtime does not part the idle time of a line that pauses, or of a tank that holds over.
        """
        minutes, idle = Tally(), [0.0]
        for opens, closes, activity in self.stretches(resource, start, end):
            minutes[activity] += closes - opens
            if activity == "idle":
                idle[-1] += closes - opens
            elif activity == "downtime" and not (resource.pauses or resource.holds_over):
                idle.append(0.0)
        return minutes, idle

    def usage(self) -> tuple[Usage, ...]:
        """A schedule's `usage`."""
        rows = []
        for resource, period in itertools.product(self._indexed.resources, self._indexed.periods):
            minutes = self.tally(resource, period.start, period.end)
            parts = {str(activity): round(minutes[activity], 9) for activity in ACTIVITIES}
            rows.append(Usage(resource=resource.id, period=period.id, **parts))
        return tuple(rows)

    def bottleneck(self) -> Stage:
        """The stage with the highest load: work, without waiting, as a share of working time.

        The tanks that feed one line count together, since a plan may favour one of them for no reason.
        """
        indexed = self._indexed
        end = indexed.periods[-1].end if indexed.periods else 0.0
        tallies = [self.tally(resource, 0.0, end) for resource in indexed.resources]
        if not any(tally["filling"] for tally in tallies):
            return Stage.UNSPECIFIED
        lines = max(load([tallies[line.index]]) for line in indexed.lines)
        tanks = max(load([tallies[tank] for tank in line.partners]) for line in indexed.lines)
        for index, (equipment, use) in enumerate(zip(indexed.equipment, self.equipment, strict=True)):
            preps = [tallies[tank.index] for tank in indexed.tanks if index in tank.prep_equipment]
            fills = [tallies[line.index] for line in indexed.lines if index in line.fill_equipment]
            if capacity := equipment.units * max((tally.open for tally in preps + fills), default=0.0):
                prepared = use.used(0.0, end) if equipment.washing else sum(tally["prep"] for tally in preps)
                tanks = max(tanks, prepared / capacity)
                lines = max(lines, sum(tally["filling"] for tally in fills) / capacity)
        return Stage.TANKS if tanks > lines + 1e-9 else Stage.LINES

    def _equipment_spans(self, index: int) -> list[Interval]:
        """All that needs a piece of equipment, but its own washing."""
        spans = list(self._indexed.equipment[index].taken)
        for resource in self._indexed.resources:
            needs = {
                "prep": resource.prep_equipment,
                "changeover": resource.changeover_equipment,
                "cleaning": resource.cleaning_equipment,
                "filling": resource.fill_equipment,
            }
            if activities := {activity for activity, needed in needs.items() if index in needed}:
                begun = resource.under_way[-1][1] if resource.under_way else 0.0
                stretches = self._stretches[resource.index]
                spans += [s[:2] for s in stretches if s.activity in activities and s.end > begun]
        return spans

    def _add_lot(self, lot: Lot, busy: list[list[Stretch]]) -> None:
        indexed = self._indexed
        index = indexed.resource_index.get(lot.line, NONE)
        if index == NONE or not (line := indexed.resources[index]).is_line:
            return
        self.lots[index].append(lot)
        busy[index] += [Stretch(*span, "filling") for span in _at_work(line, lot.fill.start, lot.fill.end)]
        tank = indexed.resource_index.get(lot.tank or "", NONE)
        if tank >= len(indexed.lines) and (lot.prep or indexed.resources[tank].opening_batch):
            self._batches[_batch_key(lot)].append(lot)

    def _add_batch(self, lots: list[Lot], busy: list[list[Stretch]]) -> None:
        """From the end of its prep until its last lot has left, a tank that feeds no fill is waiting."""
        indexed, first = self._indexed, lots[0]
        tank, now = indexed.resources[indexed.resource_index[first.tank]], 0.0
        if first.prep:
            self.lots[tank.index].append(first)
            busy[tank.index].append(Stretch(first.prep.start, now := first.prep.end, "prep"))
        draws = []
        for lot in lots:
            line = indexed.lines[indexed.resource_index[lot.line]]
            product, leaves = indexed.product_index.get(lot.product, NONE), lot.fill.start
            if product in line.rates:
                size, period = (
                    lot.quantity * indexed.products[product].unit,
                    indexed.period_index.get(lot.period, NONE),
                )
                leaves = line.leaves_tank(product, period, size, lot.fill.start)
            draws += _at_work(line, lot.fill.start, leaves) or [(leaves, leaves)]
        for start, end in sorted(draws):
            busy[tank.index] += [Stretch(*span, "waiting") for span in tank.windows(now, start)]
            busy[tank.index].append(Stretch(start, end, "filling"))
            now = max(now, end)

    def _add_volumes(self, schedule: Schedule, busy: list[list[Stretch]]) -> None:
        """Volumes have no times, so what their rough rule takes is laid into the period from its start."""
        indexed = self._indexed
        loads: dict[tuple[int, int], Tally] = defaultdict(Tally)
        for volume in schedule.volumes:
            index = indexed.resource_index.get(volume.line, NONE)
            made, period = indexed.product_index.get(volume.product), indexed.period_index.get(volume.period)
            if not 0 <= index < len(indexed.lines) or made is None or period is None or volume.quantity <= 0:
                continue
            line, product = indexed.lines[index], indexed.products[made]
            if (terms := volume_terms(indexed, line, product, period)) is None:
                continue
            size, minutes = volume.quantity * product.unit, loads[index, period]
            filling = size / line.speed(made, period)
            running = (
                size * terms.pace / (1 + (line.cleaning.minutes / line.clock_minutes if line.cleaning else 0))
            )
            minutes["filling"] += filling
            minutes["waiting"] += running - filling
            minutes["cleaning"] += size * terms.pace - running
            minutes["changeover"] += terms.setup_minutes
            lots = max(1, math.ceil(size / terms.lots.high - 1e-9))
            drain = max(0.0, size / lots - line.buffer) / line.speed(made, period)
            for tank in (tanks := tanks_for(indexed, line, product)):
                loads[tank.index, period]["prep"] += lots / len(tanks) * product.prep_minutes(size / lots)
                loads[tank.index, period]["waiting"] += lots / len(tanks) * product.rest
                loads[tank.index, period]["filling"] += lots / len(tanks) * drain
        for (index, period), minutes in loads.items():
            for start, end in indexed.resources[index].windows(
                indexed.periods[period].start, indexed.periods[period].end
            ):
                for activity in ACTIVITIES:
                    if (taken := min(minutes[activity], end - start)) > 0:
                        busy[index].append(Stretch(start, start + taken, activity))
                        minutes[activity] -= taken
                        start += taken

    def _waits(self, line: IndexedResource, blocks: dict[int, list[Interval]]) -> list[Interval]:
        """A free line waits while a tank works without a break towards a lot that is filled at once."""
        waits = []
        for lot in self.lots[line.index] if line.is_line else ():
            tank = blocks.get(self._indexed.resource_index.get(lot.tank or "", NONE))
            product = self._indexed.product_index.get(lot.product)
            rest = 0.0 if product is None else self._indexed.products[product].rest
            if tank and lot.prep and lot.fill.start - lot.prep.end < rest + _AT_ONCE:
                block = bisect.bisect_right(tank, lot.prep.start, key=lambda span: span[0]) - 1
                waits.append((tank[max(block, 0)][0], lot.fill.start))
        return merged(waits)

    def _cut(self, resource: IndexedResource, busy: list[Stretch], waits: list[Interval]) -> list[Stretch]:
        horizon = self._indexed.periods[-1].end if self._indexed.periods else 0.0
        # A lot under way lies inside a downtime, so that is cut where the lot's work starts and ends.
        cuts = [minute for span in resource.under_way for minute in span]
        taken = list(busy)
        for start, end in resource.downtimes:
            parts = itertools.pairwise([start, *(cut for cut in cuts if start < cut < end), end])
            taken += [Stretch(*part, "downtime") for part in parts if part not in resource.under_way]
        stretches: list[Stretch] = []
        now, wait = 0.0, 0
        for start, end, activity in sorted([*taken, Stretch(horizon, math.inf, "downtime")]):
            while now < start:
                while wait < len(waits) and waits[wait][1] <= now:
                    wait += 1
                opens, closes = waits[wait] if wait < len(waits) else (math.inf, math.inf)
                until = min(start, closes if opens <= now else opens)
                stretches.append(Stretch(now, until, "waiting" if opens <= now else "idle"))
                now = until
            if end > now:
                stretches.append(Stretch(now, end, activity))
                now = end
        return stretches


def _batch_key(lot: Lot) -> Hashable:
    return (lot.tank, lot.batch or lot.prep.start) if lot.prep else lot.tank


def _at_work(line: IndexedResource, start: float, end: float) -> list[Interval]:
    return line.windows(start, end) if line.pauses else [(start, end)]


def load(tallies: list[Tally]) -> float:
    """Work as a share of working time."""
    working = sum(tally.open for tally in tallies)
    return sum(tally.work for tally in tallies) / working if working else 0.0
