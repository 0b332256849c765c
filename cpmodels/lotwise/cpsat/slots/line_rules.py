"""The rules that only lines have: runs and overtime."""

from __future__ import annotations

import itertools

from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.slots.variables import Expression, Variables, least, total
from lotwise.cpsat.slots.visits import Visit
from lotwise.domain.indexed import IndexedPeriod, IndexedResource


class LineRules:
    """Adds the rules of one line, given its visits in order."""

    def __init__(self, variables: Variables, line: IndexedResource, visits: list[Visit]) -> None:
        self._vars, self._line, self._visits = variables, line, visits
        self._model, self._grid, self._indexed = variables.model, variables.grid, variables.indexed

    def add_rules(self) -> None:
        """Caps the runs of each period, keeps them to their least sizes, and charges for overtime."""
        for index, group in itertools.groupby(self._visits, lambda visit: visit.lot.slot.period):
            visits = list(group)
            self._cap_runs(visits, self._indexed.periods[index])
            for product in dict.fromkeys(product for visit in visits for product in visit.lot.makes):
                self._make_least_run(visits, product)
        for period in self._indexed.timed_periods:
            self._pay_overtime(period)

    def _cap_runs(self, visits: list[Visit], period: IndexedPeriod) -> None:
        cap = self._line.run_cap(period)
        if cap >= len(visits):
            return
        starts = [self._vars.flag() for _ in visits]
        for count, (visit, start) in enumerate(zip(visits, starts, strict=True)):
            self._model.add(start >= total(way.taken for way in visit.ways if way.before != way.after))
            if not visit.lot.slot.needs:
                self._model.add_bool_or([~visit.present, *starts[: count + 1]])
        self._model.add(total(starts) <= int(cap))

    def _make_least_run(self, visits: list[Visit], product: int) -> None:
        """A change to the product runs up a debt, which its lots pay off before the line moves on."""
        min_run = self._line.rates[product].min_run
        slots = [visit.lot.slot for visit in visits]
        if all(slot.products[product].low >= min_run for slot in slots if product in slot.products):
            return
        debt = self._grid.at_least(product, min_run)
        owed = self._vars.no
        for visit in visits:
            if product in visit.lot.makes:
                changed = total(way.taken for way in visit.ways if way.before != way.after == product)
                owed = self._vars.excess(owed + debt * changed - self._run_quanta(visit, product), debt)
            if owed is not self._vars.no:
                self._model.add(owed <= debt * visit.holds.get(product, 0))
        self._model.add(owed <= 0)

    def _run_quanta(self, visit: Visit, product: int) -> Expression:
        if fixed := visit.lot.slot.fixed:
            return self._grid.quanta_over(product, fixed.size)
        return visit.lot.sizes[product]

    def _pay_overtime(self, period: IndexedPeriod) -> None:
        v, line = self._vars, self._line
        if not (period.overtime_cost and period.overtime_minutes):
            return
        windows = self._grid.windows(line, (line.overtime_start(period), period.end))
        if not windows:
            return
        opens, closes = windows[0][0], self._grid.tick(period.end)
        last = v.number(opens, closes)
        for visit in self._visits:
            slot = visit.lot.slot
            if slot.period == period.index:
                v.when(visit.present, last >= visit.end)
            elif slot.period > period.index and not slot.needs:
                for cleaning in visit.cleanings:
                    if least(cleaning.start) < closes:
                        later = v.flag()
                        v.when(later, cleaning.start >= closes)
                        v.when([cleaning.present, ~later], last >= cleaning.end)
        v.charge(self._working_ticks(windows, last), period.overtime_cost / self._grid.ticks_per_minute)

    def _working_ticks(self, windows: list[tuple[int, int]], until: IntVar) -> IntVar:
        """A tick is taken off each window, as its edges were rounded."""
        v, passed = self._vars, 0
        ticks = v.number(0, sum(end - start for start, end in windows))
        for (start, end), inside in zip(windows, v.choice(range(len(windows)), v.yes).values(), strict=True):
            v.when(inside, until <= end)
            v.when(inside, ticks >= passed)
            v.when(inside, ticks >= passed + until - start - 1)
            passed += max(0, end - start - 1)
        return ticks
