"""The rules that only lines have: runs and overtime. Both go by period, so the window keeps periods."""

from __future__ import annotations

import math
from collections import defaultdict

from lotwise.cpsat.window.builder import TICKS_PER_MINUTE, Amount, Number, no, tick
from lotwise.cpsat.window.variables import Variables
from lotwise.cpsat.window.visits import Track, Visit, Way
from lotwise.domain.indexed import IndexedPeriod
from lotwise.plan.plan import Kind

_SIZE_PRECISION = 1e-4
_OVERTIME_STEP = tick(0.01)


class LineRules:
    """Adds the rules of one line."""

    def __init__(self, variables: Variables, track: Track) -> None:
        self._vars, self._track, self._line = variables, track, track.resource
        self._surroundings = track.surroundings

    def add_rules(self) -> None:
        """Adds nothing unless the window keeps periods."""
        if not self._vars.keeps_periods:
            return
        self._cap_runs()
        self._make_least_runs()
        for period in self._vars.indexed.timed_periods:
            if period.overtime_cost and period.overtime_minutes:
                self._pay_overtime(period)

    def _starts_run(self, visit: Visit, way: Way) -> bool:
        before = (way.before.product, way.before.period) if way.before else self._surroundings.opening[:2]
        return before != (visit.product, visit.period)

    def _cap_runs(self) -> None:
        starts = defaultdict(list)
        for visit, way in self._track.ways:
            if self._starts_run(visit, way):
                starts[visit.period].append(way.taken)
        for period, flags in starts.items():
            if (cap := self._line.run_cap(self._vars.indexed.periods[period])) < math.inf:
                self._vars.when([], sum(flags) <= int(cap) - self._surroundings.other_runs[period])

    def _make_least_runs(self) -> None:
        """A change to a product runs up a debt, which its lots pay off before the run ends."""
        v, track, opening = self._vars, self._track, self._surroundings.opening
        if not (self._surroundings.has_short_lots() or self._may_be_short()):
            return
        owed: dict[Visit | None, Amount] = {None: Amount(opening.owed)}
        for visit, _ in track.visits:
            least = self._line.rates[visit.product].min_run
            step = max(_SIZE_PRECISION, least / 1e9)
            owed[visit] = v.amount(v.number(0, math.ceil(least / step)), step)
        for visit, way in track.ways:
            debt = owed[way.before]
            if self._starts_run(visit, way):
                v.not_positive([way.taken], debt, _SIZE_PRECISION)
                held = way.before.product if way.before else opening.product
                anew = way.kind is Kind.STARTUP or held != visit.product
                debt = Amount(self._line.rates[visit.product].min_run if anew else 0.0)
            v.not_positive([way.taken], debt.minus(visit.size).minus(owed[visit]), _SIZE_PRECISION / 10)
        for last, taken in track.ends:
            v.not_positive([taken], owed[last].plus(-self._surroundings.rest_of_run), _SIZE_PRECISION)

    def _may_be_short(self) -> bool:
        line = self._line
        return any(
            line.index in lot.lines and lot.least < line.rates[lot.product.index].min_run - _SIZE_PRECISION
            for lot in self._vars.lots
        )

    def _pay_overtime(self, period: IndexedPeriod) -> None:
        v, line = self._vars, self._line
        visits = [(visit, here) for visit, here in self._track.visits if visit.period >= period.index]
        opens, closes = max(line.overtime_start(period), self._worked_until(period)), tick(period.end)
        stretches = [(tick(start), tick(end)) for start, end in line.windows(opens, period.end)]
        if not (stretches and visits):
            return
        last = v.number(stretches[0][0], closes)
        for visit, here in visits:
            if visit.period == period.index:
                v.when([here], last >= visit.end)
                continue
            for cleaning in filter(None, (visit.setup, visit.periodic)):
                v.when([here, cleaning.present, no(v.reaches(cleaning.start, closes))], last >= cleaning.end)
        v.charge(self._working_minutes(stretches, last), period.overtime_cost)

    def _worked_until(self, period: IndexedPeriod) -> float:
        """When the line's work outside the model ends in the period."""
        stays = self._surroundings.others
        ends = [stay.end for stay in stays if stay.period == period.index]
        ends += [
            step.start + step.minutes
            for stay in stays
            for step in stay.steps
            if step.minutes and period.start < step.start + step.minutes / 2 < period.end
        ]
        return max(ends, default=0.0)

    def _working_minutes(self, stretches: list[tuple[int, int]], until: Number) -> Amount:
        v, passed = self._vars, 0
        steps = v.number(0, sum(end - start for start, end in stretches) // _OVERTIME_STEP + 1)
        for start, end in stretches:
            reached, beyond = v.reaches(until, start), v.reaches(until, end + 1)
            v.when([reached, no(beyond)], _OVERTIME_STEP * steps >= passed + until - start)
            passed += end - start
            v.when([beyond], _OVERTIME_STEP * steps >= passed)
        return v.amount(steps, _OVERTIME_STEP / TICKS_PER_MINUTE)
