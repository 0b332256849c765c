"""How soon a product can be there, if it has all its lines to itself."""

from __future__ import annotations

import itertools
import math
from functools import cached_property

from lotwise.domain.indexed import NONE, IndexedResource
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.milp.stock import forgiven
from lotwise.sizing.lot_sizes import opening_size
from lotwise.sizing.materials import amounts_of, at_the_start
from lotwise.sizing.view import Cell, SizingView

_HALVINGS = 40


class Soonest:
    """One product, over a relaxed view. No valid plan has more of it by any minute. All is in units."""

    def __init__(self, view: SizingView, index: int) -> None:
        self.view, self.indexed, self.product = view, view.indexed, view.indexed.products[index]
        self.lines = [line for line in view.indexed.lines if index in line.rates]
        self.ready = {line.index: max(self._line_ready(line), self._tank_ready(line)) for line in self.lines}
        """By line: no fill of the product starts before this minute."""
        self._first_fills: dict[tuple[int, int], float] = {}

    def in_period(self, period: int, minute: float) -> float:
        """The most that the period's lots, and those under way, can have delivered by that minute."""
        return self._frozen(period, minute) + sum(self._filled(x, period, minute) for x in self.lines)

    def by(self, minute: float) -> float:
        """The most that the opening stock and all fills can come to by that minute."""
        period = self.indexed.period_of_end(minute)
        frozen, filled = self._before[period]
        filled += sum(self._filled(line, period, minute) for line in self.lines)
        if self.indexed.continuous:
            filled = min(filled, sum(self._filled_since_the_start(line, minute) for line in self.lines))
        frozen += self._frozen(period, minute)
        return self.product.initial_stock + frozen + min(filled, self._materials_allow(minute))

    def completion(self, covered: float, due: float) -> float:
        """No order that waits for so many units is complete before this minute, unless it is on time."""
        early, late = max(due, 0.0), self.indexed.periods[-1].end
        enough = covered - forgiven(covered - self.product.initial_stock) - 1e-7
        if self.by(early) >= enough:
            return early
        if self.by(late) < enough:
            return late
        for _ in range(_HALVINGS):
            middle = (early + late) / 2
            early, late = (early, middle) if self.by(middle) >= enough else (middle, late)
        return early if early > due + 2 * MINUTE_TOLERANCE else max(due, 0.0)

    @cached_property
    def _before(self) -> list[tuple[float, float]]:
        """By period: the frozen units and the most others of all earlier periods."""
        periods = self.indexed.periods
        frozen = (self._frozen(period.index, math.inf) for period in periods)
        filled = (sum(self._filled(x, period.index, period.end) for x in self.lines) for period in periods)
        sums = (itertools.accumulate(units, initial=0.0) for units in (frozen, filled))
        return list(zip(*sums, strict=True))

    def _frozen(self, period: int, minute: float) -> float:
        ends = self.view.frozen_ends.get((self.product.index, period), ())
        return sum(size for end, size in ends if end <= minute + MINUTE_TOLERANCE) / self.product.unit

    def _filled(self, line: IndexedResource, period: int, minute: float) -> float:
        cell, product = self.view.cells.get((line.index, period)), self.product
        if cell is None:
            return 0.0
        if cell.period.sized_only:
            terms = self.view.volume(line.index, product.index, period)
            return (
                cell.line_minutes / terms.pace / product.unit if terms and minute >= cell.period.end else 0.0
            )
        minutes = line.working_minutes(self._first_fill(cell), minute)
        if cell.borrowed:
            minutes = min(minutes, line.working_minutes(cell.start, minute) + cell.borrowed)
        return self._units_in(line, period, minutes)

    def _filled_since_the_start(self, line: IndexedResource, minute: float) -> float:
        return self._units_in(line, 0, line.working_minutes(self.ready[line.index], minute))

    def _units_in(self, line: IndexedResource, period: int, minutes: float) -> float:
        pace = self.view.pace(line.index, self.product.index, period)
        if pace is None or minutes < pace.shortest - 1e-9:
            return 0.0
        return max(pace.lots.low, pace.lots.floor(minutes * pace.speed)) / self.product.unit

    def _first_fill(self, cell: Cell) -> float:
        line, period = cell.line, cell.period
        if (line.index, period.index) not in self._first_fills:
            first = max(cell.first_fill, self.ready[line.index])
            if not self.indexed.continuous:
                first = max(
                    first, period.start + self.view.first_prep(line.index, period, self.product.index)
                )
            if cell.fresh and line.startup:
                first = max(first, line.after_working(period.start, line.startup.minutes))
            self._first_fills[line.index, period.index] = first
        return self._first_fills[line.index, period.index]

    def _line_ready(self, line: IndexedResource) -> float:
        """After the changeover from the line's first product, or after two by way of another."""
        index, first = self.product.index, line.initial_product
        if line.startup or first in (NONE, index):
            return 0.0

        def minutes(before: int, after: int) -> float:
            setup = self.indexed.changeover(line, before, after)
            return 0.0 if setup is None else math.inf if setup.forbidden else setup.minutes

        least = minutes(first, index)
        others = [other for other in line.rates if other not in (first, index)] if least else []
        away = min((minutes(first, other) for other in others), default=math.inf)
        if away < least:
            least = min(least, away + min(minutes(other, index) for other in others))
        return line.after_working(0.0, least)

    def _tank_ready(self, line: IndexedResource) -> float:
        product, tanks = self.product, self.view.tanks(line.index)
        if not tanks or any(opening_size(tank, product.recipe) for tank in tanks):
            return 0.0
        prep = product.prep_minutes(product.min_lot)
        ends = (tank.after_working(0.0, prep) for tank in tanks if tank.may_hold(product))
        return min(ends, default=math.inf) + product.rest

    @cached_property
    def _materials(self) -> list[tuple[float, float, list[tuple[float, float]]]]:
        """For each that it uses: the amount for a unit, the opening stock and the receipts."""
        indexed = self.indexed
        return [
            (amount * self.product.unit, at_the_start(indexed, index), indexed.materials[index].receipts)
            for index, amount in amounts_of(self.product).items()
        ]

    def _materials_allow(self, minute: float) -> float:
        return min(
            (
                (opening + sum(quantity for at, quantity in receipts if at <= minute)) / amount
                for amount, opening, receipts in self._materials
            ),
            default=math.inf,
        )
