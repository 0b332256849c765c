"""What lot sizing decides on: a cell for each line and period, and a move between two runs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import IndexedPeriod, IndexedResource

CellKey = tuple[int, int]
"""A line and a period."""


class Move(NamedTuple):
    """What lies between two runs, or before a period's first."""

    minutes: float
    wait: float
    """How much longer the line waits for its tank."""
    cost: float
    resets_line: bool
    resets_tank: bool
    tank_minutes: float = 0.0


@dataclass(slots=True)
class Cell:
    """What is left of a line's period after its frozen lots."""

    line: IndexedResource
    period: IndexedPeriod
    start: float
    fresh: bool
    """Whether it opens with a startup, so that nothing carries into it."""
    minutes: float
    """In which the line or one of its tanks can work."""
    line_minutes: float
    overtime: float
    """The last so many of the line's minutes cost overtime."""
    fill_minutes: float
    max_runs: float
    max_lots: float
    resumes: int | None = None
    """The product of the frozen lot that it follows."""
    pinned: dict[int, float] = field(default_factory=dict)
    """Sizes by product that its other pins ask for."""
    borrowed: float = 0.0
    """So many of its minutes lie in earlier periods, where a continuous plant may start the first lot."""
    first_fill: float = 0.0
    """No lot of it starts to fill before this minute."""

    def scale(self, factor: float) -> None:
        """Counts its time in minutes of filling at the line's usual speed."""
        self.minutes *= factor
        self.line_minutes *= factor
        self.overtime *= factor
        self.fill_minutes *= factor

    def borrow(self, minutes: float) -> None:
        """Adds minutes of earlier periods to its own."""
        self.borrowed = minutes
        self.minutes += minutes
        self.line_minutes += minutes
        self.fill_minutes += minutes
