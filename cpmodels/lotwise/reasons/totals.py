"""The figures that every summary of a schedule shows."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from lotwise.domain.schedule import Lot, Schedule, ScheduleStatus, StockLevel


class Run(NamedTuple):
    """A line's consecutive lots of one product inside one period."""

    line: str
    period: str
    product: str
    lots: tuple[Lot, ...]

    @property
    def quantity(self) -> float:
        """The units of all its lots."""
        return sum(lot.quantity for lot in self.lots)


def has_plan(schedule: Schedule) -> bool:
    """False for the answer of a solve that found nothing. An empty plan is still a plan."""
    failed = schedule.status in (ScheduleStatus.INFEASIBLE, ScheduleStatus.NOT_FOUND)
    return not failed or bool(schedule.lots or schedule.volumes)


def gap(cost: float, lower_bound: float) -> float:
    """The most of the cost, as a fraction, that a better plan could save."""
    return 1 - max(0.0, lower_bound) / cost if cost - max(0.0, lower_bound) > 1e-6 * (1 + cost) else 0.0


def runs_of(schedule: Schedule) -> list[Run]:
    """By line, then by time."""
    lots = sorted(schedule.lots, key=lambda lot: (lot.line, lot.fill.start))
    groups = itertools.groupby(lots, key=lambda lot: (lot.line, lot.period, lot.product))
    return [Run(*key, tuple(group)) for key, group in groups]


def share_of_demand_met(schedule: Schedule, *, on_time: bool = False) -> float:
    """The fraction of all units due that are there by the horizon's end or, with `on_time`, when due.

    It reads the schedule's `stock` and `shortfalls`, which `solve` and `explain` fill. An opening backlog
    counts as due in the first period. It is 1 where nothing is due, and 0 where there is no plan.
    """
    if not has_plan(schedule):
        return 0.0
    short = {(row.product, row.period): row.quantity for row in schedule.shortfalls}
    levels: dict[str, list[StockLevel]] = {}
    for level in schedule.stock:
        levels.setdefault(level.product, []).append(level)
    total = missed = 0.0
    for product, rows in levels.items():
        due = [row.demand for row in rows]
        due[0] += max(0.0, rows[0].made + rows[0].lost - rows[0].demand - rows[0].stock)
        total += sum(due)
        if any(row.lost for row in rows):
            missed += sum(row.lost for row in rows if (product, row.period) in short)
        elif on_time and rows[0].late is not None:
            missed += sum(row.late or 0.0 for row in rows if (product, row.period) in short)
        elif on_time:
            # Old backlog is served first, so a period's shortfall falls on its own demand first.
            missed += sum(
                min(d, short.get((product, row.period), 0.0)) for d, row in zip(due, rows, strict=True)
            )
        elif (product, rows[-1].period) in short:
            missed += max(0.0, -rows[-1].stock)
    return max(0.0, 1 - missed / total) if total > 1e-9 else 1.0
