"""The records that `IndexedProblem` holds: one for each period, product, tank, line, pin and setup."""

from __future__ import annotations

import bisect
import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

Interval = tuple[float, float]


class Setup(NamedTuple):
    """A startup, changeover or periodic cleaning, and whether its end resets the cleaning clock."""

    minutes: float
    cost: float
    resets: bool
    forbidden: bool = False


class IndexedRate(NamedTuple):
    speed: float
    unit_cost: float
    min_run: float


class IndexedPin(NamedTuple):
    """A lot from `pins` or from the frozen zone."""

    name: str
    product: int
    period: int
    line: int
    tank: int
    size: float
    fill: float
    prep: float | None


@dataclass(slots=True)
class IndexedPeriod:
    index: int
    id: str
    start: float
    end: float
    overtime_minutes: float
    overtime_cost: float
    max_runs: int | None
    steady_draw: bool
    sized_only: bool


@dataclass(slots=True)
class IndexedProduct:
    """A product with its recipe's limits. Lots are in sizes; stock, demand and their costs are in units."""

    index: int
    id: str
    recipe: int
    recipe_id: str | None
    unit: float
    whole: bool
    min_lot: float
    max_lot: float
    step: float | None
    prep: float
    max_wait: float
    backlog_cost: float | None
    safety_cost: float | None
    initial_stock: float
    shelf_life: int | None
    demand: list[float]
    """By period, orders included."""
    holding: list[float]
    safety: list[float]
    drawn: dict[int, float] = field(default_factory=dict)
    """By period with a steady draw: the units drawn evenly through it."""
    dues: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    """By timed period: the (minute, units) of its orders, earliest first. Overdue ones are due at 0."""

    def stock_caps(self) -> list[float]:
        """The most stock that shelf life allows at each period's end."""
        caps = [math.inf] * len(self.demand)
        if self.shelf_life is not None:
            due = list(itertools.accumulate(self.demand))
            for period in range(len(due) - self.shelf_life):
                wanted = due[period + self.shelf_life] - due[period] + self.safety[period]
                caps[period] = max(wanted, self.initial_stock - due[period])
        return caps


@dataclass(slots=True)
class IndexedResource:
    """A tank or a line. Lines come first among the resources, so a line has one index in both lists."""

    index: int
    id: str
    is_line: bool
    startup: Setup | None
    cleaning: Setup | None
    clock_minutes: float
    clock_lots: float
    clean_hold: float
    max_lots: float
    table: str | None
    initial_product: int
    opening_clock: float | None
    opening_lots: int
    started: bool
    downtimes: list[Interval]
    """Sorted and disjoint; with closures, time outside shifts, and the time before `free_from`."""
    prep_equipment: list[int] = field(default_factory=list)
    changeover_equipment: list[int] = field(default_factory=list)
    cleaning_equipment: list[int] = field(default_factory=list)
    partners: list[int] = field(default_factory=list)
    """The tanks that feed this line, or the lines that this tank feeds."""
    capacity: float = math.inf
    buffer: float = 0.0
    max_runs: float = math.inf
    no_early_changeover: bool = False
    rates: dict[int, IndexedRate] = field(default_factory=dict)
    """The products to which this line gives a speed."""

    def starts_up(self, period: int) -> bool:
        """Whether its first lot in that period needs a startup."""
        return self.startup is not None and not (self.started and period == 0)

    def windows(self, start: float, end: float) -> list[Interval]:
        """The stretches between `start` and `end` in which it can work."""
        found = []
        first = bisect.bisect_right(self.downtimes, start, key=lambda down: down[1])
        for down_start, down_end in itertools.islice(self.downtimes, first, None):
            if down_start >= end:
                break
            if down_start > start:
                found.append((start, down_start))
            start = down_end
        return [*found, (start, end)] if start < end else found

    def working_minutes(self, start: float, end: float) -> float:
        return sum(b - a for a, b in self.windows(start, end))

    def drain_minutes(self, product: int, size: float) -> float:
        """How long after its fill starts on this line a lot still holds its tank."""
        return max(0.0, size - self.buffer) / self.rates[product].speed

    def run_cap(self, period: IndexedPeriod) -> float:
        return self.max_runs if period.max_runs is None else period.max_runs

    def overtime_start(self, period: IndexedPeriod) -> float:
        """The minute from which this line's work in the period is overtime."""
        left = period.overtime_minutes
        if not left:
            return period.end
        for start, end in reversed(self.windows(period.start, period.end)):
            if end - start >= left:
                return end - left
            left -= end - start
        return period.start


class IndexedEquipment(NamedTuple):
    id: str
    units: int
