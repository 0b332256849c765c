"""The rules of one fill: its line's speed, downtime and pauses, its period, its crew and its price."""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict

from lotwise.cpsat.window.builder import TICKS_PER_MINUTE, Amount, Expression, Flag, Number, limit, no, tick
from lotwise.cpsat.window.variables import LotVars, Use, Variables
from lotwise.domain.indexed import IndexedResource

Stop = tuple[int, int]

_CLEAR = tick(0.002)
"""A fill that pauses works for so long before the stop and after it, or the checker sees it inside."""


def stops_of(resource: IndexedResource, first: int, last: int) -> tuple[Stop, ...]:
    """The resource's downtimes between two ticks."""
    downtimes, start, end = resource.downtimes, first / TICKS_PER_MINUTE, last / TICKS_PER_MINUTE
    later = itertools.islice(downtimes, bisect.bisect_left(downtimes, start, key=lambda down: down[1]), None)
    return tuple((tick(a), tick(b)) for a, b in itertools.takewhile(lambda down: down[0] <= end, later))


def period_ends(v: Variables, first: int, last: int) -> list[int]:
    """The ends of periods after the first tick and up to the last, which no work may cross."""
    if v.indexed.continuous:
        return []
    periods = v.indexed.periods[v.indexed.period_of_start(first / TICKS_PER_MINUTE) :]
    ends = itertools.takewhile(lambda end: end <= last, (tick(period.end) for period in periods))
    return [end for end in dict.fromkeys(ends) if end > first]


class FillRules:
    """Adds the rules of one lot on whichever line it takes."""

    def __init__(self, variables: Variables, lot: LotVars) -> None:
        self._vars, self._lot = variables, lot
        self._lines = [(variables.indexed.lines[index], on) for index, on in lot.lines.items()]
        self._first, self._last = variables.least(lot.fill), variables.most(lot.end)
        self.paused: dict[int, Expression] = {}
        """By line: the ticks for which the fill pauses before the lot has left its tank."""

    def add_rules(self) -> None:
        """Ties the fill's length to its size and line, limits when it may run, and charges for it."""
        self._vars.when([self._lot.present], self._lot.end == self._lot.fill + self._lot.ticks)
        for line, on in self._lines:
            work = self._working_ticks(line)
            self._fill_at_line_speed(line, on, work)
            self._leave_tank_when_lot_fits_buffer(line, on, work)
        self._stay_out_of_downtime()
        self._stay_in_one_period()
        self._need_a_crew()
        self._pay_for_making()
        self._pay_for_delay()

    def _working_ticks(self, line: IndexedResource) -> Number:
        v, lot = self._vars, self._lot
        size = v.amount(lot.steps, lot.step).plus(lot.least)
        return v.ticks(size.times(1 / line.speed(lot.product.index, lot.choice.lot.period)))

    def _fill_at_line_speed(self, line: IndexedResource, on: Flag, work: Number) -> None:
        lot = self._lot
        self._vars.when([on], lot.ticks == work + self._pause_for_downtime(line, on, lot.end))

    def _leave_tank_when_lot_fits_buffer(self, line: IndexedResource, on: Flag, work: Number) -> None:
        v, lot = self._vars, self._lot
        if not line.partners:
            return
        if lot.leaves is lot.end:
            self.paused[line.index] = lot.ticks - work if line.pauses else 0
            return
        buffer = limit(line.buffer / line.speed(lot.product.index, lot.choice.lot.period))
        if v.most(work) <= buffer:
            v.when([on], lot.leaves == lot.fill)
            return
        drain: Expression = work - buffer
        if v.least(work) < buffer:
            drain = v.number(0, v.most(work) - buffer)
            v.model.add_max_equality(drain, [0, work - buffer])
        self.paused[line.index] = self._pause_for_downtime(line, on, lot.leaves)
        v.when([on], lot.leaves == lot.fill + drain + self.paused[line.index])

    def _pause_for_downtime(self, line: IndexedResource, on: Flag, until: Number) -> Expression:
        """The ticks of the stops between the fill's start and a later moment. Neither lies in a stop."""
        v, fill = self._vars, self._lot.fill
        paused: Expression = 0
        for opens, closes in stops_of(line, self._first, self._last) if line.pauses else ():
            began_after, is_after = v.reaches(fill, closes), v.reaches(until, closes)
            v.when([on, no(began_after)], fill <= opens - _CLEAR)
            v.when([on, no(is_after)], until <= opens)
            v.when([on, is_after, no(began_after)], until >= closes + _CLEAR)
            paused += (closes - opens) * v.but_not(is_after, began_after)
        return paused

    def _stay_out_of_downtime(self) -> None:
        v, lot = self._vars, self._lot
        lines = defaultdict(list)
        for line, _ in self._lines:
            for stop in () if line.pauses else stops_of(line, self._first, self._last):
                lines[stop].append(line.index)
        for stop, stopped in lines.items():
            v.keep_clear([v.among(lot.lines, stopped, lot.present)], lot.fill, lot.end, stop)

    def _stay_in_one_period(self) -> None:
        lot = self._lot
        for end in period_ends(self._vars, self._first, self._last):
            self._vars.keep_clear([lot.present], lot.fill, lot.end, (end, end))

    def _need_a_crew(self) -> None:
        """The crew stays with a fill that pauses. That loses nothing where its lines stop together."""
        v, lot = self._vars, self._lot
        lines = defaultdict(list)
        for line, _ in self._lines:
            for equipment in line.fill_equipment:
                lines[equipment].append(line.index)
        for equipment, served in lines.items():
            v.uses[equipment].append(
                Use(lot.fill, lot.ticks, lot.end, v.among(lot.lines, served, lot.present))
            )

    def _pay_for_making(self) -> None:
        v, lot = self._vars, self._lot
        prices = [line.rates[lot.product.index].unit_cost / lot.product.unit for line, _ in self._lines]
        cheapest = min(prices, default=0.0)
        v.charge(lot.size, cheapest)
        for (_, on), price in zip(self._lines, prices, strict=True):
            if price > cheapest:
                v.charge(v.size_if(lot, on), price - cheapest)

    def _pay_for_delay(self) -> None:
        v, lot = self._vars, self._lot
        if lot.choice.target is not None and (target := tick(lot.choice.target)) < self._last:
            step = tick(10)
            delay = v.number(0, (self._last - target) // step + 1)
            v.when([lot.present], lot.end <= target + step * delay)
            v.charge(Amount(0.0, ((delay, 10.0, v.most(delay)),)), v.window.delay_cost)
