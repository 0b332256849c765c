"""Each product's stock and each material's level, minute by minute, for the console's chart of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule
from lotwise.rules.materials import material_levels


class _Level:
    """An amount that changes in steps, and evenly over stretches of time."""

    def __init__(self, opening: float, horizon: float) -> None:
        self._opening, self._horizon = opening, horizon
        self._steps: dict[float, float] = defaultdict(float)
        self._bends: dict[float, float] = defaultdict(float)

    def step(self, minute: float, change: float) -> None:
        self._steps[self._within(minute)] += change

    def spread(self, start: float, end: float, change: float) -> None:
        start, end = self._within(start), self._within(end)
        if end > start:
            self._bends[start] += change / (end - start)
            self._bends[end] -= change / (end - start)
        else:
            self.step(end, change)

    def points(self) -> list[tuple[float, float, float]]:
        """The (minute, level before, level after) of the start, each change and the end."""
        found, level, slope, last = [], self._opening, 0.0, 0.0
        for minute in sorted({0.0, self._horizon, *self._steps, *self._bends}):
            before = level + slope * (minute - last)
            level = before + self._steps.get(minute, 0.0)
            slope, last = slope + self._bends.get(minute, 0.0), minute
            found.append((round(minute, 3), round(before, 2), round(level, 2)))
        return found

    def _within(self, minute: float) -> float:
        # Rounded, so that a lot that ends just as an order is due shows no dip.
        return min(max(round(minute, 3), 0.0), self._horizon)


def levels_data(indexed: IndexedProblem, schedule: Schedule) -> list[dict[str, Any]]:
    """Products, then materials, without those of which there is never anything."""
    horizon = indexed.timeline.end
    stock = _stock(indexed, schedule)
    found = [_series("product", each.id, stock[each.id], each.safety) for each in indexed.products]
    for levels in material_levels(indexed, schedule):
        level = _Level(levels.material.initial_stock, horizon)
        for step in levels.steps:
            if step.change < 0 or step.minute <= horizon:
                level.step(step.minute, step.change)
        found.append(_series("material", levels.material.id, level, ()))
    return [each for each in found if len(each["points"]) > 2 or any(any(p[1:]) for p in each["points"])]


def _series(kind: str, id_: str, level: _Level, safety: Iterable[float]) -> dict[str, Any]:
    wanted = list(safety)
    return {"kind": kind, "id": id_, "points": level.points(), "safety": wanted if any(wanted) else []}


def _stock(indexed: IndexedProblem, schedule: Schedule) -> dict[str, _Level]:
    """A lot counts when its fill ends. In a period that is sized only, all comes and goes evenly."""
    problem, timeline = indexed.problem, indexed.timeline
    periods = {period.id: period for period in indexed.periods}
    stock = {product.id: _Level(product.initial_stock, timeline.end) for product in indexed.products}
    for demand in problem.demands:
        period = periods[demand.period]
        start = period.start if period.steady_draw or period.sized_only else period.end
        stock[demand.product].spread(start, period.end, -demand.quantity)
    for order in problem.orders:
        due = timeline.due_minute(order)
        period = indexed.periods[indexed.period_of_end(due)]
        start, end = (period.start, period.end) if period.sized_only else (due, due)
        stock[order.product].spread(start, end, -order.quantity)
    for running in problem.under_way:
        stock[running.product].step(running.end, running.quantity)
    for lot in schedule.lots:
        if lot.product in stock:
            stock[lot.product].step(lot.fill.end, lot.quantity)
    for volume in schedule.volumes:
        if volume.product in stock and volume.period in periods:
            period = periods[volume.period]
            stock[volume.product].spread(period.start, period.end, volume.quantity)
    return stock
