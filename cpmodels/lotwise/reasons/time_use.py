"""Where each tank's and line's time went, and which stage limits output."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from typing import Literal, NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Interval, merged
from lotwise.domain.schedule import CleaningKind, Lot, Schedule, Stage, Usage
from lotwise.rules.lot_limits import volume_terms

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
    start: float
    end: float
    activity: Activity


class Tally(dict[Activity, float]):
    """Minutes by activity."""

    def __init__(self) -> None:
        super().__init__(dict.fromkeys(ACTIVITIES, 0.0))

    @property
    def work(self) -> float:
        return self["filling"] + self["prep"] + self["changeover"] + self["cleaning"]

    @property
    def open(self) -> float:
        return self.work + self["waiting"] + self["idle"]


class TimeUse:
    """Each resource's horizon, cut into stretches of one activity.

    A schedule that breaks rules is taken as it comes: of two things that overlap the earlier counts, and
    what names no known resource is left out.
    """

    def __init__(self, indexed: IndexedProblem, schedule: Schedule) -> None:
        self._indexed = indexed
        self.lots: list[list[Lot]] = [[] for _ in indexed.resources]
        """By resource, in the order of their fills."""
        busy: list[list[Stretch]] = [[] for _ in indexed.resources]
        for lot in sorted(schedule.lots, key=lambda lot: lot.fill.start):
            self._add_lot(lot, busy)
        for cleaning in schedule.cleanings:
            if (index := indexed.resource_index.get(cleaning.resource)) is not None:
                kind: Activity = "changeover" if cleaning.kind == CleaningKind.CHANGEOVER else "cleaning"
                busy[index].append(Stretch(cleaning.span.start, cleaning.span.end, kind))
        self._add_volumes(schedule, busy)
        blocks = {t.index: merged((s.start, s.end + _AT_ONCE) for s in busy[t.index]) for t in indexed.tanks}
        self._stretches = [
            self._cut(resource, busy[resource.index], self._waits(resource, blocks))
            for resource in indexed.resources
        ]
        self._starts = [[stretch.start for stretch in stretches] for stretches in self._stretches]

    def stretches(self, resource: IndexedResource, start: float, end: float) -> list[Stretch]:
        starts = self._starts[resource.index]
        first = max(0, bisect.bisect_right(starts, start) - 1)
        found = self._stretches[resource.index][first : bisect.bisect_left(starts, end)]
        if found:
            found[0] = found[0]._replace(start=max(start, found[0].start))
            found[-1] = found[-1]._replace(end=min(end, found[-1].end))
        return found

    def tally(self, resource: IndexedResource, start: float, end: float) -> Tally:
        return self.slack(resource, start, end)[0]

    def slack(self, resource: IndexedResource, start: float, end: float) -> tuple[Tally, list[float]]:
        """The tally, and the idle minutes of each stretch of working time, as lots can move up within one."""
        minutes, idle = Tally(), [0.0]
        for opens, closes, activity in self.stretches(resource, start, end):
            minutes[activity] += closes - opens
            if activity == "idle":
                idle[-1] += closes - opens
            elif activity == "downtime":
                idle.append(0.0)
        return minutes, idle

    def usage(self) -> tuple[Usage, ...]:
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
        for index, equipment in enumerate(indexed.equipment):
            users = [tallies[tank.index] for tank in indexed.tanks if index in tank.prep_equipment]
            if capacity := equipment.units * max((tally.open for tally in users), default=0.0):
                tanks = max(tanks, sum(tally["prep"] for tally in users) / capacity)
        return Stage.TANKS if tanks > lines + 1e-9 else Stage.LINES

    def _add_lot(self, lot: Lot, busy: list[list[Stretch]]) -> None:
        indexed = self._indexed
        line = indexed.resource_index.get(lot.line, NONE)
        if line == NONE or not indexed.resources[line].is_line:
            return
        self.lots[line].append(lot)
        busy[line].append(Stretch(lot.fill.start, lot.fill.end, "filling"))
        tank = indexed.resource_index.get(lot.tank or "", NONE)
        if tank == NONE or indexed.resources[tank].is_line or lot.prep is None:
            return
        self.lots[tank].append(lot)
        product, drain = indexed.product_index.get(lot.product, NONE), 0.0
        if product in indexed.lines[line].rates:
            drain = indexed.lines[line].drain_minutes(product, lot.quantity * indexed.products[product].unit)
        busy[tank] += [
            Stretch(lot.prep.start, lot.prep.end, "prep"),
            Stretch(lot.prep.end, lot.fill.start, "waiting"),
            Stretch(lot.fill.start, lot.fill.start + drain, "filling"),
        ]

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
            if (terms := volume_terms(indexed, line, product)) is None:
                continue
            size, minutes = volume.quantity * product.unit, loads[index, period]
            filling = size / line.rates[made].speed
            running = (
                size * terms.pace / (1 + (line.cleaning.minutes / line.clock_minutes if line.cleaning else 0))
            )
            minutes["filling"] += filling
            minutes["waiting"] += running - filling
            minutes["cleaning"] += size * terms.pace - running
            minutes["changeover"] += terms.setup_minutes
            lots = max(1, math.ceil(size / terms.lots.high - 1e-9))
            for tank in line.partners:
                share = lots / len(line.partners)
                loads[tank, period]["prep"] += share * product.prep
                loads[tank, period]["filling"] += share * line.drain_minutes(made, size / lots)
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
            if tank and lot.prep and lot.fill.start - lot.prep.end < _AT_ONCE:
                block = bisect.bisect_right(tank, lot.prep.start, key=lambda span: span[0]) - 1
                waits.append((tank[max(block, 0)][0], lot.fill.start))
        return merged(waits)

    def _cut(self, resource: IndexedResource, busy: list[Stretch], waits: list[Interval]) -> list[Stretch]:
        horizon = self._indexed.periods[-1].end if self._indexed.periods else 0.0
        taken = busy + [Stretch(start, end, "downtime") for start, end in resource.downtimes]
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


def load(tallies: list[Tally]) -> float:
    """Work as a share of working time."""
    working = sum(tally.open for tally in tallies)
    return sum(tally.work for tally in tallies) / working if working else 0.0
