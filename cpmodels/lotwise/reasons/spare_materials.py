"""From when a plan leaves enough of each material for one more lot."""

from __future__ import annotations

import bisect
import itertools
import math

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule, ShortfallCause
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.reasons.limits import Obstacle
from lotwise.reasons.wording import moment, number
from lotwise.rules.materials import material_levels


class SpareMaterials:
    """What is spare at a minute is the lowest level from then on: taking more would starve a later lot."""

    def __init__(self, indexed: IndexedProblem, schedule: Schedule) -> None:
        self._indexed = indexed
        self._minutes: list[list[float]] = []
        self._spare: list[list[float]] = []
        for material, steps, _, _ in material_levels(indexed, schedule):
            levels = [material.initial_stock, *(step.level for step in steps)]
            self._minutes.append([0.0, *(step.minute for step in steps)])
            self._spare.append(list(itertools.accumulate(reversed(levels), min))[::-1])

    def since(self, uses: list[tuple[int, float]], made: float) -> tuple[float, Obstacle | None]:
        """The first minute at which all that so much takes is spare, and the material that sets it."""
        minute, index = max(((self._first(i, amount * made), i) for i, amount in uses), default=(0.0, 0))
        if minute <= 0:
            return 0.0, None
        material = self._indexed.materials[index]
        supply = material.initial_stock + sum(units for _, units in material.receipts)
        if not supply:
            text = f"there is no {material.id}: it has no opening stock and no receipts"
        elif minute == math.inf:
            left = max(0.0, self._spare[index][-1])
            text = f"{material.id} runs out: of {number(supply)} in stock and receipts, "
            text += f"{number(left)} is left"
            if left > 2 * SIZE_TOLERANCE:
                text += f", and the least that can be added takes {number(dict(uses)[index] * made)}"
        else:
            text = f"no {material.id} is spare until its receipt at {moment(self._indexed, minute)}"
        return minute, Obstacle(ShortfallCause.NO_MATERIAL, text)

    def _first(self, index: int, amount: float) -> float:
        step = bisect.bisect_left(self._spare[index], max(amount - 1e-6, 2 * SIZE_TOLERANCE))
        return self._minutes[index][step] if step < len(self._minutes[index]) else math.inf
