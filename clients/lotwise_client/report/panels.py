"""The figures of the report's smaller charts and tables, laid out for the templates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from lotwise.domain.schedule import Cost, Shortfall, StockLevel
from lotwise.reasons.wording import number
from lotwise_client.report.activities import floor_order
from lotwise_client.report.checked import CheckedPlan

TIME_PARTS = {
    "filling": "Filling",
    "prep": "Prep",
    "changeover": "Changeover",
    "cleaning": "Cleaning",
    "waiting": "Waiting for the other stage",
    "idle": "Idle",
    "downtime": "Downtime",
}
_WORK = ("filling", "prep", "changeover", "cleaning")
_COST_NAMES = {
    "changeover": "Changeovers",
    "cleaning": "Startups and cleanings",
    "moves": "Moved lots",
    "lateness": "Lateness of orders",
}

# The plot inside a small chart's view box, which the template sets to 260 by 118.
LEFT, RIGHT, TOP, BOTTOM = 38.0, 256.0, 8.0, 100.0


class TimeRow(NamedTuple):
    resource: str
    is_line: bool
    minutes: dict[str, float]

    @property
    def total(self) -> float:
        return sum(self.minutes.values())

    @property
    def busy(self) -> float | None:
        """The share of its working time in which it works; None if it has no working time."""
        working = self.total - self.minutes["downtime"]
        return sum(self.minutes[part] for part in _WORK) / working if working > 1e-6 else None


class StockChart(NamedTuple):
    product: str
    levels: Sequence[StockLevel]
    late: bool
    due: str
    """This and the next three are SVG paths."""
    made: str
    stock: str
    backlog: str
    points: list[tuple[float, float]]
    y_ticks: list[tuple[float, str]]
    x_ticks: list[tuple[float, str]]


def cost_parts(cost: Cost) -> list[tuple[str, float]]:
    """The kinds that cost anything, dearest first."""
    parts = [(kind, float(value)) for kind, value in cost if kind != "total" and value >= 0.005]
    parts.sort(key=lambda part: -part[1])
    return [(_COST_NAMES.get(kind, kind.replace("_", " ").capitalize()), value) for kind, value in parts]


def worst_shortfalls(plan: CheckedPlan) -> list[Shortfall]:
    """Each late product's deepest shortfall, deepest first."""
    worst: dict[str, Shortfall] = {}
    for shortfall in sorted(plan.schedule.shortfalls, key=lambda shortfall: -shortfall.quantity):
        worst.setdefault(shortfall.product, shortfall)
    return list(worst.values())


def time_rows(plan: CheckedPlan) -> list[TimeRow]:
    rows = {
        resource.id: TimeRow(resource.id, resource.is_line, dict.fromkeys(TIME_PARTS, 0.0))
        for group in floor_order(plan.indexed)
        for resource in group
    }
    for usage in (each for each in plan.schedule.usage if each.resource in rows):
        for part in TIME_PARTS:
            rows[usage.resource].minutes[part] += max(0.0, getattr(usage, part))
    return [row for row in rows.values() if row.total > 0]


def stock_levels(plan: CheckedPlan) -> dict[str, list[StockLevel]]:
    """By product, without those that are neither due, made nor in stock."""
    levels: dict[str, list[StockLevel]] = {}
    for level in plan.schedule.stock:
        levels.setdefault(level.product, []).append(level)
    return {id_: rows for id_, rows in levels.items() if any(r.made or r.demand or r.stock for r in rows)}


def stock_charts(plan: CheckedPlan, most: int) -> list[StockChart]:
    """In the plant's order. Where there are too many products, the late ones have first claim."""
    levels, late = stock_levels(plan), {shortfall.product for shortfall in plan.schedule.shortfalls}
    shown = set(sorted(levels, key=lambda product: product not in late)[:most])
    return [_stock_chart(id_, rows, id_ in late) for id_, rows in levels.items() if id_ in shown]


def _stock_chart(product: str, levels: Sequence[StockLevel], late: bool) -> StockChart:
    high = _round_up(max(max(level.made, level.demand, level.stock) for level in levels))
    low = min(0.0, *(min(level.stock, -level.lost) for level in levels))
    slot = (RIGHT - LEFT) / len(levels)
    width = min(0.36 * slot, 22.0)
    middles = [round(LEFT + slot * (i + 0.5), 2) for i in range(len(levels))]

    def y(value: float) -> float:
        return round(TOP + (high - value) / (high - low) * (BOTTOM - TOP), 2)

    def bars(values: Sequence[float], shift: float, breadth: float) -> str:
        return "".join(
            f"M{x + shift:.2f} {y(0)}V{y(value)}h{breadth:.2f}V{y(0)}z"
            for x, value in zip(middles, values, strict=True)
            if abs(value) > 1e-6
        )

    points = [(x, y(level.stock)) for x, level in zip(middles, levels, strict=True)]
    letters = min(max(len(level.period) for level in levels), 10)
    every = math.ceil((6 * letters + 8) / slot)
    return StockChart(
        product=product,
        levels=levels,
        late=late,
        due=bars([level.demand for level in levels], -width, width),
        made=bars([level.made for level in levels], 0, width),
        stock="M" + "L".join(f"{x} {y}" for x, y in points),
        backlog=bars([min(level.stock, -level.lost) for level in levels], -width, 2 * width),
        points=points if slot >= 8 else [],
        y_ticks=[(y(v), brief(v)) for v in (high, 0.0, low)[: 3 if y(low) - y(0) > 11 else 2]],
        x_ticks=[(x, level.period[:10]) for x, level in zip(middles, levels, strict=True)][::every],
    )


def _round_up(value: float) -> float:
    if value <= 1e-6:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(value))
    return next(step * unit for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * unit >= value * (1 - 1e-9))


def brief(value: float) -> str:
    """A figure for a chart's axis, such as 1.5k."""
    for unit, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k"), (1, "")):
        if abs(value) >= unit:
            return number(value / unit, 1 if abs(value) < 10 * unit else 0) + suffix
    return number(value)
