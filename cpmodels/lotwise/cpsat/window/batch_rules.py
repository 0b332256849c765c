"""The rules of one tankful: its size, tank, prep, rest and wait, its outlets, and holding it over."""

from __future__ import annotations

import math
from collections import defaultdict

from lotwise.cpsat.window.builder import TICKS_PER_MINUTE, Expression, length, limit, no, tick, total, worth
from lotwise.cpsat.window.fill_rules import FillRules, period_ends, stops_of
from lotwise.cpsat.window.variables import BatchVars, LotVars, Use, Variables

_SIZE_PRECISION = 1e-4


class BatchRules:
    """Adds the rules of a batch and of its fills."""

    def __init__(self, variables: Variables, batch: BatchVars) -> None:
        self._vars, self._batch, self._indexed = variables, batch, variables.indexed
        self._tanks = [(self._indexed.resources[index], on) for index, on in batch.tanks.items()]
        self._first, self._last = tick(batch.choice.span[0]), tick(batch.choice.span[1])

    def add_rules(self) -> None:
        """A batch that cannot be in a tank gets only the rules of its size and its fills."""
        self._keep_to_batch_sizes()
        for lot in self._batch.lots:
            fill = FillRules(self._vars, lot)
            fill.add_rules()
            if self._batch.in_tank is not False:
                self._take_a_tank_that_feeds_the_line(lot)
                self._fill_after_prep_and_rest(lot)
                self._fill_before_batch_spoils(lot, fill.paused)
                self._draw_while_tank_is_up(lot)
                self._prep_in_period_of_fill(lot)
        if self._batch.in_tank is not False:
            self._hold_tank_until_all_have_left()
            self._draw_through_outlets()
            self._stay_out_of_downtime()
            self._prep_on_shared_equipment()

    def _keep_to_batch_sizes(self) -> None:
        v, batch, product = self._vars, self._batch, self._batch.product
        if batch.is_opening:
            return
        v.not_positive([], worth(batch.present, product.min_lot).minus(batch.size), _SIZE_PRECISION)
        if any(tank.min_lot > product.min_lot for tank, _ in self._tanks):
            least = total(worth(on, tank.min_lot) for tank, on in self._tanks)
            v.not_positive([], least.minus(batch.size), _SIZE_PRECISION)
        if product.max_lot < math.inf:
            v.not_positive([], batch.size.plus(-product.max_lot), _SIZE_PRECISION)
        largest = min(batch.size.high, product.max_lot)
        if any(tank.capacity < largest - _SIZE_PRECISION for tank, _ in self._tanks):
            lacking = total(worth(on, largest - min(tank.capacity, largest)) for tank, on in self._tanks)
            v.not_positive([], batch.size.plus(lacking).plus(-largest), _SIZE_PRECISION)
        if product.step and len(batch.lots) > 1 and batch.size.terms:
            steps = v.amount(v.number(0, math.ceil(largest / product.step)), product.step)
            v.not_positive([], batch.size.minus(steps), _SIZE_PRECISION)
            v.not_positive([], steps.minus(batch.size), _SIZE_PRECISION)

    def _take_a_tank_that_feeds_the_line(self, lot: LotVars) -> None:
        v, batch = self._vars, self._batch
        for index, on in lot.lines.items():
            feeding = self._indexed.lines[index].partners
            if not feeding:
                v.either([no(on), no(batch.in_tank)])
                v.when([on], batch.prep == lot.fill)
            elif batch.in_tank is not batch.present or any(tank not in feeding for tank in batch.tanks):
                v.either([no(on), *(flag for tank, flag in batch.tanks.items() if tank in feeding)])

    def _fill_after_prep_and_rest(self, lot: LotVars) -> None:
        batch = self._batch
        self._vars.when([lot.present, batch.in_tank], lot.fill >= batch.prep_end + length(lot.product.rest))

    def _fill_before_batch_spoils(self, lot: LotVars, paused: dict[int, Expression]) -> None:
        if lot.product.max_wait == math.inf:
            return
        v, batch = self._vars, self._batch
        latest = batch.prep_end + limit(lot.product.max_wait)
        v.when([lot.present, batch.in_tank], lot.fill <= latest)
        for line, ticks in paused.items():
            if not isinstance(ticks, int):
                v.when([lot.lines[line]], lot.fill + ticks <= latest)

    def _draw_while_tank_is_up(self, lot: LotVars) -> None:
        """A tank that holds over may be down with the batch in it, but not while the line works on it."""
        for tank, chosen in self._tanks:
            for opens, closes in stops_of(tank, self._first, self._last) if tank.holds_over else ():
                for index, on in lot.lines.items():
                    line = self._indexed.lines[index]
                    for start, end in line.windows(opens / TICKS_PER_MINUTE, closes / TICKS_PER_MINUTE):
                        if end - start > 1e-4:
                            self._vars.keep_clear(
                                [chosen, on], lot.fill, lot.leaves, (tick(start), tick(end))
                            )

    def _prep_in_period_of_fill(self, lot: LotVars) -> None:
        v, batch = self._vars, self._batch
        ends = [] if batch.is_opening else period_ends(v, self._first, self._last)
        if ends and (bound := [tank.index for tank, _ in self._tanks if not tank.holds_over]):
            chosen = v.among(batch.tanks, bound, batch.in_tank)
            for end in ends:
                v.either(
                    [no(chosen), no(lot.present), no(v.reaches(lot.fill, end)), v.reaches(batch.prep, end)]
                )
        elif batch.is_opening and not self._tanks[0][0].holds_over:
            for end in period_ends(v, 0, self._last)[:1]:
                v.when([], lot.fill < end)

    def _hold_tank_until_all_have_left(self) -> None:
        batch = self._batch
        for lot in batch.lots if len(batch.lots) > 1 else ():
            self._vars.when([lot.present], batch.release >= lot.leaves)

    def _draw_through_outlets(self) -> None:
        v, lots = self._vars, self._batch.lots
        if len(lots) < 2:
            return
        count = sum(lot.present for lot in lots)
        for tank, chosen in self._tanks:
            if not tank.outlets:
                v.when([chosen], count <= 1)
        lines = {line for lot in lots for line in lot.lines}
        if any(0 < tank.outlets < min(len(lots), len(lines)) for tank, _ in self._tanks):
            draws = [
                v.interval(lot.fill, v.number(0, self._last - self._first), lot.leaves, lot.present)
                for lot in lots
            ]
            outlets = v.number(1, len(lots))
            for tank, chosen in self._tanks:
                v.when([chosen], outlets == min(max(tank.outlets, 1), len(lots)))
            v.model.add_cumulative(draws, [1] * len(draws), outlets)

    def _stay_out_of_downtime(self) -> None:
        """Only the prep must be unbroken in a tank that holds over. An opening batch waits for the start."""
        v, batch = self._vars, self._batch
        tanks = defaultdict(list)
        for tank, _ in self._tanks:
            if not (batch.is_opening and tank.holds_over):
                for stop in stops_of(tank, v.least(batch.prep), self._last):
                    if batch.is_opening and stop[0] <= 0:
                        for lot in batch.lots:
                            v.when([], lot.fill >= stop[1])
                    else:
                        tanks[stop, tank.holds_over].append(tank.index)
        for (stop, holds_over), stopped in tanks.items():
            chosen = v.among(batch.tanks, stopped, batch.in_tank)
            v.keep_clear([chosen], batch.prep, batch.prep_end if holds_over else batch.release, stop)

    def _prep_on_shared_equipment(self) -> None:
        v, batch = self._vars, self._batch
        tanks = defaultdict(list)
        for tank, _ in () if batch.is_opening else self._tanks:
            for equipment in tank.prep_equipment:
                tanks[equipment].append(tank.index)
        for equipment, served in tanks.items():
            needed = v.among(batch.tanks, served, batch.in_tank)
            v.uses[equipment].append(Use(batch.prep, batch.prep_ticks, batch.prep_end, needed))
