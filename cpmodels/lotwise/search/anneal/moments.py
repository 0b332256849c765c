"""What it costs that stock runs out inside a period: at an order's due time, or under a steady draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProduct
from lotwise.search.anneal.lanes import Lane, Load


class _Timed(NamedTuple):
    """A run, in the working minutes of its lane."""

    lane: int
    start: float
    minutes: float
    units: float


class Moments:
    def __init__(
        self,
        lanes: Sequence[Lane],
        columns: Sequence[dict[int, int]],
        settled: Mapping[tuple[int, int], float],
        penalty: float,
    ) -> None:
        self.lanes, self.columns, self.penalty = lanes, columns, penalty
        self.indexed = indexed = lanes[0].view.indexed
        self.periods: dict[int, list[int]] = defaultdict(list)
        """The lanes of each period that has such moments."""
        for number, lane in enumerate(lanes):
            if any(
                lane.key[1] in product.dues or lane.key[1] in product.drawn for product in indexed.products
            ):
                self.periods[lane.key[1]].append(number)
        self._stocks: dict[int, list[tuple[IndexedProduct, float, list[int]]]] = defaultdict(list)
        """What a product opens with, besides what these columns make."""
        for period in self.periods:
            for product in (p for p in indexed.products if period in p.dues or period in p.drawn):
                made = sum(settled.get((product.index, t), 0.0) for t in range(period + 1)) / product.unit
                earlier = [
                    own[product.index]
                    for lane, own in zip(lanes, columns, strict=True)
                    if lane.key[1] < period and product.index in own
                ]
                stock = product.initial_stock + made - sum(product.demand[:period])
                self._stocks[period].append((product, stock, earlier))
        self._worked: dict[tuple[int, float], float] = {}

    def costs(self, loads: Sequence[Load], values: Sequence[float]) -> dict[int, float]:
        """By period, beyond the backlog at its end."""
        costs = {}
        for period, numbers in self.periods.items():
            runs: dict[int, list[_Timed]] = defaultdict(list)
            for number in numbers:
                self._time(number, loads[number], values, runs)
            costs[period] = 0.0
            for product, stock, earlier in self._stocks[period]:
                opening, own = stock + sum(values[column] for column in earlier), runs[product.index]
                closing = opening + sum(run.units for run in own) - product.demand[period]
                short = min(closing, 0.0) - opening - self._lowest(product, period, own)
                if short > 1e-6:
                    costs[period] += short * (
                        self.penalty if product.backlog_cost is None else product.backlog_cost
                    )
        return costs

    def _time(self, number: int, load: Load, values: Sequence[float], runs: dict[int, list[_Timed]]) -> None:
        lane, columns, before, minute = self.lanes[number], self.columns[number], load.opens, 0.0
        for run in lane.runs_of(load, {product: values[columns[product]] for product in load.spans}):
            rate, units = lane.rates[run.product], run.size / self.indexed.products[run.product].unit
            links = lane.links(before)
            minute += (
                links[run.product][1] + rate.head_start
                if run.product != before and run.product in links
                else 0.0
            )
            minutes = units * rate.minutes
            if cleaning := lane.links(run.product).get(run.product):
                minutes += cleaning[1] * (lane.blocks(run.product, units) - 1)
            runs[run.product].append(_Timed(number, minute, minutes, units))
            before, minute = run.product, minute + minutes

    def _lowest(self, product: IndexedProduct, period: int, runs: list[_Timed]) -> float:
        """The least that the stock has gained at any moment that counts."""
        lowest, ordered = product.demand[period], 0.0
        for minute, units in product.dues.get(period, ()):
            ordered += units
            shares = ((self._worked_by(run.lane, minute) - run.start) / run.minutes for run in runs)
            done = sum(run.units * min(max(share, 0.0), 1.0) for run, share in zip(runs, shares, strict=True))
            lowest = min(lowest, done - ordered)
        if drawn := product.drawn.get(period):
            started = 0.0
            for run in sorted(runs, key=lambda run: run.start):
                cell = self.lanes[run.lane].cell
                minute = cell.start + (cell.period.end - cell.start) * run.start / max(cell.line_minutes, 1.0)
                lowest = min(
                    lowest,
                    started - drawn * (minute - cell.period.start) / (cell.period.end - cell.period.start),
                )
                started += run.units
        return lowest

    def _worked_by(self, number: int, minute: float) -> float:
        if (number, minute) not in self._worked:
            cell = self.lanes[number].cell
            self._worked[number, minute] = cell.line.working_minutes(
                max(cell.start, self.indexed.frozen_until), minute
            )
        return self._worked[number, minute]
