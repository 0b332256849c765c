"""Each material's stock through the plan: when it runs lowest, and what is needed by when."""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from typing import NamedTuple

from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.rules.materials import MaterialLevels, material_levels
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.panels import BOTTOM, LEFT, RIGHT, TOP, brief


class Need(NamedTuple):
    """What the plan takes of the opening stock, of one delivery, or beyond them all."""

    material: str
    by: float
    """The minute at which the first of it is taken."""
    amount: float
    supply: float
    """The whole of that stock or delivery; 0 beyond them all."""
    arrives: float | None
    """None for the opening stock, and beyond all deliveries."""

    @property
    def is_short(self) -> bool:
        """Whether it is not there when it is needed."""
        return not self.supply or (self.arrives or 0.0) > self.by + MINUTE_TOLERANCE


class MaterialRow(NamedTuple):
    """One material through the plan, and its chart in the coordinates of the view box."""

    id: str
    opening: float
    delivered: float
    taken: float
    lowest: float
    lowest_minute: float
    needs: list[Need]
    path: str
    lowest_point: tuple[float, float]
    y_ticks: list[tuple[float, str]]

    @property
    def is_short(self) -> bool:
        """Whether the plan takes more than there is at some time."""
        return self.lowest < -SIZE_TOLERANCE


def material_rows(plan: CheckedPlan) -> list[MaterialRow]:
    """In the plant's order."""
    return [_row(levels, plan.horizon) for levels in material_levels(plan.indexed, plan.schedule)]


def _row(levels: MaterialLevels, horizon: float) -> MaterialRow:
    material = levels.material
    steps = [step for step in levels.steps if step.change < 0 or step.minute <= horizon]
    takings = [step for step in steps if step.change < 0]
    # An empty store that waits for its first delivery is no news: the lowest point is after a taking.
    lowest, minute = min(((round(s.level, 6), s.minute) for s in takings), default=(levels.lowest, 0.0))
    high = max([1e-6, material.initial_stock, *(step.level for step in steps)])
    low = min(0.0, lowest)

    def x(minute: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * min(max(minute / (horizon or 1.0), 0.0), 1.0), 1)

    def y(level: float) -> float:
        return round(TOP + (high - level) / (high - low) * (BOTTOM - TOP), 1)

    stairs = "".join(f"H{x(step.minute)}V{y(step.level)}" for step in steps)
    return MaterialRow(
        id=material.id,
        opening=material.initial_stock,
        delivered=sum(step.change for step in steps if step.change > 0),
        taken=takings[-1].taken if takings else 0.0,
        lowest=lowest,
        lowest_minute=minute,
        needs=list(_needs(levels)),
        path=f"M{LEFT} {y(0)}V{y(material.initial_stock)}{stairs}H{RIGHT}V{y(0)}",
        lowest_point=(x(minute), y(lowest)),
        y_ticks=[(y(level), brief(level)) for level in (high, 0.0)],
    )


def _needs(levels: MaterialLevels) -> Iterator[Need]:
    """First in, first out."""
    material, takings = levels.material, [step for step in levels.steps if step.change < 0]
    supplies: list[tuple[float | None, float]] = [(None, material.initial_stock), *material.receipts]
    before = 0.0
    for arrives, supply in [*(row for row in supplies if row[1] > 0), (None, 0.0)]:
        first = bisect.bisect_right(takings, before + SIZE_TOLERANCE, key=lambda step: step.taken)
        if first == len(takings):
            return
        rest = takings[-1].taken - before
        yield Need(material.id, takings[first].minute, min(rest, supply or rest), supply, arrives)
        before += supply
