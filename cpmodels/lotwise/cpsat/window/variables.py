"""The decisions about each lot and batch of a window."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.cpsat.scale import power_of_ten
from lotwise.cpsat.window.builder import Amount, Builder, Flag, Number, no, tick, total, worth
from lotwise.cpsat.window.choices import BatchChoice, LotChoice, Window
from lotwise.domain.indexed import LEAST_QUANTITY, NONE, IndexedProblem, IndexedProduct
from lotwise.rules.lot_limits import grain_of

_SIZES_OF_A_LOT = 200
"""A lot that may change its size has at least so many to choose from, unless its grain leaves fewer."""


class Use(NamedTuple):
    """An activity that needs a piece of equipment."""

    start: Number
    ticks: Number
    end: Number
    present: Flag


@dataclass(slots=True, eq=False)
class LotVars:
    """A lot of the window. Its size is `least` and `steps` times `step`. Its times are free while absent."""

    choice: LotChoice
    product: IndexedProduct
    present: Flag
    lines: dict[int, Flag]
    least: float
    step: float
    steps: Number
    size: Amount
    """Nothing while absent."""
    fill: Number
    ticks: Number
    end: Number
    leaves: Number
    """When it has left its tank."""
    ended: dict[int, tuple[Flag, Amount]] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class BatchVars:
    """A batch of the window. Without a tank, its times are those of its fill's start."""

    choice: BatchChoice
    lots: list[LotVars]
    present: Flag
    in_tank: Flag
    tanks: dict[int, Flag]
    size: Amount
    prep: Number
    prep_ticks: Number
    prep_end: Number
    release: Number

    @property
    def product(self) -> IndexedProduct:
        """One that stands for its recipe."""
        return self.lots[0].product

    @property
    def is_opening(self) -> bool:
        """Whether its tank holds it at minute 0."""
        return bool(self.choice.batch and self.choice.batch.is_opening)


class Variables(Builder):
    """The lots and batches of a window, on the builder that all its rules share."""

    def __init__(self, window: Window, keeps_periods: bool, deadline: float) -> None:
        super().__init__(deadline)
        self.window, self.timetable = window, window.timetable
        self.indexed: IndexedProblem = window.timetable.indexed
        self.keeps_periods = keeps_periods
        """Whether each prep and fill stays in its period, so that rules by period know what they count."""
        self.uses: dict[int, list[Use]] = defaultdict(list)
        """By equipment."""
        self.batches = [self._batch(choice) for choice in window.batches]
        self.lots = [lot for batch in self.batches for lot in batch.lots]
        moving = {choice.batch for choice in window.batches}
        self.staying = [batch for batch in self.timetable.batches if batch not in moving]

    def among(self, options: dict[int, Flag], chosen: Iterable[int], present: Flag) -> Flag:
        """Whether one of the chosen options is taken. `present` is whether any of them all is."""
        flags = [options[option] for option in chosen]
        return present if len(flags) == len(options) > 0 else self.one_of(flags)

    def ended_by(self, lot: LotVars, moment: int) -> tuple[Flag, Amount]:
        """Whether the lot is filled by that tick, and the size that it has given by then."""
        if moment not in lot.ended:
            ended = self.but_not(lot.present, self.reaches(lot.end, moment + 1))
            lot.ended[moment] = ended, self.size_if(lot, ended)
        return lot.ended[moment]

    def size_if(self, lot: LotVars, flag: Flag) -> Amount:
        """The lot's size if the flag is set, which it can only be while the lot is present."""
        if flag is lot.present:
            return lot.size
        if isinstance(lot.steps, int) or flag is False:
            return worth(flag, lot.least)
        steps = self.number(0, self.most(lot.steps))
        self.model.add(steps <= lot.steps)
        self.model.add(steps <= self.most(steps) * flag)
        self.model.add(steps >= lot.steps - self.most(steps) * (1 - flag))
        return worth(flag, lot.least).plus(self.amount(steps, lot.step))

    def _batch(self, choice: BatchChoice) -> BatchVars:
        lots, batch = [self._lot(choice, lot) for lot in choice.lots], choice.batch
        present, size = self._any_present(lots), total(lot.size for lot in lots)
        fed = [self.indexed.lines[line].partners for lot in choice.lots for line in lot.lines]
        if not any(fed):
            fill = lots[0].fill
            return BatchVars(choice, lots, present, False, {}, size, fill, 0, fill, fill)
        in_tank = present if all(fed) or (batch and batch.is_opening) else self.flag()
        if in_tank is not present:
            self.either([no(in_tank), present])
        tanks = self.choice(choice.tanks, in_tank, batch.tank if batch else NONE)
        last = max(self.most(lot.leaves) for lot in lots)
        release = lots[0].leaves
        if len(lots) > 1:
            release = self.number(min(self.least(lot.leaves) for lot in lots), last)
        if batch and batch.is_opening:
            return BatchVars(choice, lots, True, True, tanks, size, 0, 0, tick(batch.prep_end), release)
        first, latest = tick(choice.span[0]), last
        if self.keeps_periods:
            index = choice.lots[0].lot.period
            if batch and batch.tank != NONE:
                index = self.timetable.prep_period(batch.lots[0], self.indexed.resources[batch.tank])
            period = self.indexed.periods[index]
            first, latest = max(first, tick(period.start)), min(last, tick(period.end - 0.002))
        product = lots[0].product
        prep = self.moment(first, latest, batch.start if batch else None)
        per_size = size.times(1 / product.prep_speed) if product.prep_speed < math.inf else Amount()
        ticks = self.ticks(per_size.plus(product.prep))
        prep_end = self.number(first + self.least(ticks), max(latest, first) + self.most(ticks))
        self.model.add(prep_end == prep + ticks)
        return BatchVars(choice, lots, present, in_tank, tanks, size, prep, ticks, prep_end, release)

    def _any_present(self, lots: list[LotVars]) -> Flag:
        if any(lot.present is True for lot in lots):
            return True
        if len(lots) == 1:
            return lots[0].present
        some = self.flag()
        self.model.add_max_equality(some, [lot.present for lot in lots])
        return some

    def _lot(self, batch: BatchChoice, choice: LotChoice) -> LotVars:
        lot, product = choice.lot, self.indexed.products[choice.lot.product]
        present = self.flag(not choice.new) if choice.optional else True
        lines = self.choice(choice.lines, present, NONE if choice.new else lot.line)
        least, step, count = self._sizes(batch, choice, product)
        steps: Number = 0
        if count:
            steps = self.number(0, count, 0 if choice.new else round((lot.size - least) / step))
            if present is not True:
                self.model.add(steps <= count * present)
        size = worth(present, least).plus(self.amount(steps, step))
        first, last = tick(batch.span[0]), tick(batch.span[1])
        earliest_end, latest_fill = first, last
        if self.keeps_periods:
            ends_in = starts_in = self.indexed.periods[lot.period]
            if self.indexed.continuous and not choice.new:
                starts_in = self.indexed.periods[self.indexed.period_of_start(lot.fill + 1e-4)]
            first, last = max(first, tick(starts_in.start)), min(last, tick(ends_in.end))
            earliest_end, latest_fill = max(first, tick(ends_in.start)), min(last, tick(starts_in.end - 1e-3))
        if first > latest_fill or earliest_end > last:
            self.either([no(present)])
        fill = self.moment(first, latest_fill, None if choice.new else lot.fill)
        end = self.number(earliest_end, last)
        ticks = self.number(0, last - first)
        buffered = any(self.indexed.lines[line].buffer for line in choice.lines)
        leaves = self.number(first, last) if buffered and batch.tanks else end
        return LotVars(choice, product, present, lines, least, step, steps, size, fill, ticks, end, leaves)

    def _sizes(
        self, batch: BatchChoice, choice: LotChoice, product: IndexedProduct
    ) -> tuple[float, float, int]:
        """The least size, the step, and how many steps there are. The lot's own size is among them."""
        size, lines = choice.lot.size, [self.indexed.lines[line] for line in choice.lines]
        if not choice.resize:
            return size, 0.0, 0
        low = min(size, max(LEAST_QUANTITY, 1.0) * product.unit)
        if len(batch.lots) == 1:
            low = max(low, product.min_lot)
        needed = (sum(product.demand) + max(product.safety) - product.initial_stock) * product.unit
        high = min(
            product.max_lot,
            max(line.speed(product.index, choice.lot.period) for line in lines)
            * (batch.span[1] - batch.span[0]),
            max(size, low, needed, *(self.indexed.resources[tank].min_lot for tank in batch.tanks)),
        )
        if all(line.partners for line in lines):
            high = min(
                high, max((self.indexed.resources[tank].capacity for tank in batch.tanks), default=0.0)
            )
        if high <= low:
            return size, 0.0, 0
        step = product.unit * power_of_ten(high / product.unit / _SIZES_OF_A_LOT)
        if grain := grain_of(product):
            step = grain * max(1, round(step / grain))
        under, over = math.floor((size - low) / step + 1e-9), math.floor((high - size) / step + 1e-9)
        under = under if choice.new else max(under, 0)
        return size - under * step, step, max(0, under + (over if choice.new else max(over, 0)))
