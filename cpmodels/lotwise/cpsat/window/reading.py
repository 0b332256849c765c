"""From a solution of a window back to a plan."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from lotwise.cpsat.window.builder import TICKS_PER_MINUTE, Flag, Number, tick
from lotwise.cpsat.window.variables import BatchVars, LotVars, Variables
from lotwise.cpsat.window.visits import LINE, TANK, Visit
from lotwise.domain.indexed import NONE
from lotwise.plan.plan import OPENING_BATCH, Kind, Plan, PlannedLot, Step


class Reader:
    """Reads the values of a solution, by variable index."""

    def __init__(self, variables: Variables, visits: list[Visit], values: Sequence[int]) -> None:
        self._vars, self._indexed, self._values = variables, variables.indexed, values
        self._steps = {(id(x.owner), x.stage): self._cleanings(x) for x in visits if self._value(x.present)}
        self._mixers = sorted({visit.stage for visit in visits if visit.stage >= 0})
        used = {lot.batch for lot in variables.timetable.plan.lots}
        self._numbers = (number for number in itertools.count() if number not in used)

    def plan(self) -> Plan:
        """The whole plan, with the window's lots as solved."""
        v = self._vars
        lots = [self._outside(lot) for batch in v.staying for lot in batch.lots]
        lots += [lot for batch in v.batches for lot in self._batch(batch)]
        return Plan(sorted(lots, key=lambda lot: lot.fill), dict(v.timetable.plan.volumes))

    def _value(self, number: Number | Flag) -> int:
        return number if isinstance(number, int) else self._values[number.index]

    def _minute(self, moment: Number, planned: float) -> float:
        """A moment that has not moved keeps its last digits."""
        ticks = self._value(moment)
        return planned if ticks == tick(planned) else ticks / TICKS_PER_MINUTE

    def _outside(self, lot: PlannedLot) -> PlannedLot:
        key, steps = id(lot), self._steps
        if not any((key, stage) in steps for stage in (LINE, TANK, *self._mixers)):
            return lot
        washed = {mixer: steps[key, mixer] for mixer in self._mixers if (key, mixer) in steps}
        return lot._replace(
            line_steps=steps.get((key, LINE), lot.line_steps),
            tank_steps=steps.get((key, TANK), lot.tank_steps),
            mixer_steps=(
                *(entry for entry in lot.mixer_steps if entry[0] not in washed),
                *((mixer, step) for mixer, own in washed.items() for step in own),
            ),
        )

    def _batch(self, batch: BatchVars) -> list[PlannedLot]:
        lots = sorted((self._lot(x) for x in batch.lots if self._value(x.present)), key=lambda lot: lot.fill)
        tank = next((tank for tank, chosen in batch.tanks.items() if self._value(chosen)), NONE)
        if not lots or tank == NONE:
            return lots
        if batch.is_opening:
            return [lot._replace(tank=tank, prep=0.0, batch=OPENING_BATCH) for lot in lots]
        prep = self._minute(batch.prep, batch.choice.lots[0].lot.prep)
        number = next(self._numbers) if len(lots) > 1 else NONE
        lots = [lot._replace(tank=tank, prep=prep, batch=number) for lot in lots]
        washes = tuple((x, step) for x in self._mixers for step in self._steps.get((id(batch), x), ()))
        return [lots[0]._replace(tank_steps=self._steps[id(batch), TANK], mixer_steps=washes), *lots[1:]]

    def _lot(self, lot: LotVars) -> PlannedLot:
        planned, end = lot.choice.lot, self._value(lot.end) / TICKS_PER_MINUTE
        line = next(self._indexed.lines[line] for line, on in lot.lines.items() if self._value(on))
        size = round(lot.least + lot.step * self._value(lot.steps), 9)
        size = planned.size if abs(size - planned.size) < 1e-8 else size
        period = planned.period
        if not self._vars.keeps_periods:
            period = self._indexed.period_of_end(max(end - 0.5 / TICKS_PER_MINUTE, 1e-6))
        fill = self._minute(lot.fill, planned.fill)
        left = self._value(lot.leaves) / TICKS_PER_MINUTE
        if line.pauses and (
            line.fill_end(planned.product, period, size, fill) > end + 1e-3
            or line.leaves_tank(planned.product, period, size, fill) > left + 1e-3
        ):
            # What was rounded off the fill would have to wait for the end of the next stop.
            fill -= 4 / TICKS_PER_MINUTE
        steps = self._steps[id(lot), LINE]
        return PlannedLot(planned.product, period, line.index, NONE, size, fill, fill, steps)

    def _cleanings(self, visit: Visit) -> tuple[Step, ...]:
        way, steps = next(way for way in visit.ways if self._value(way.taken)), []
        planned = {step.kind: step.start for step in visit.stay.steps} if visit.stay else {}
        if visit.setup and way.minutes:
            steps.append(
                Step(way.kind, self._minute(visit.setup.start, planned.get(way.kind, 0.0)), way.minutes)
            )
        if visit.periodic and (rule := way.track.resource.cleaning) and self._value(visit.periodic.present):
            start = self._minute(visit.periodic.start, planned.get(Kind.PERIODIC, 0.0))
            steps.append(Step(Kind.PERIODIC, start, rule.minutes))
        return tuple(sorted(steps, key=lambda step: step.start))
