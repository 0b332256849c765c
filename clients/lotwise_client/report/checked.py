"""A schedule as every report and export sees it: checked, priced and explained afresh."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Cost, Lot, Schedule, ScheduleStatus
from lotwise.reasons import has_plan, review
from lotwise.reasons.totals import gap
from lotwise.reasons.wording import count, listing
from lotwise.rules.checker import Violation
from lotwise_client.report.activities import Activity, activities_of
from lotwise_client.report.clock import Clock, clock_of

_OPTIMAL_GAP = 1e-4


@dataclass(frozen=True, kw_only=True)
class CheckedPlan:
    indexed: IndexedProblem
    schedule: Schedule
    """Each lot has an id of its own."""
    violations: tuple[Violation, ...]
    clock: Clock | None
    lower_bound: float | None = None
    """The bound that the solve stated, unless the plan or the problem has visibly changed since."""

    @property
    def name(self) -> str:
        return self.indexed.problem.name or "Production plan"

    @property
    def has_plan(self) -> bool:
        return has_plan(self.schedule)

    @property
    def valid(self) -> bool:
        return self.has_plan and not self.violations

    @property
    def cost(self) -> Cost:
        return self.schedule.cost or Cost()

    @property
    def horizon(self) -> float:
        return self.indexed.periods[-1].end if self.indexed.periods else 0.0

    @property
    def gap(self) -> float | None:
        if self.lower_bound is None:
            return None
        return gap(self.cost.total, self.lower_bound)

    @property
    def optimal(self) -> bool:
        return self.gap is not None and self.gap <= _OPTIMAL_GAP

    @property
    def verdict(self) -> str:
        if not self.has_plan:
            proven = self.schedule.status is ScheduleStatus.INFEASIBLE
            return "No plan can meet all the rules" if proven else "No plan was found within the time limit"
        if self.violations:
            return f"Do not run: breaks the rules in {count(len(self.violations), 'place')}"
        return "Keeps every rule"

    @cached_property
    def activities(self) -> dict[str, list[Activity]]:
        return activities_of(self.indexed, self.schedule)

    @cached_property
    def faults_by_lot(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for violation in self.violations:
            if violation.lot is not None:
                found.setdefault(self.schedule.lots[violation.lot].id, []).append(violation.message)
        return found

    @cached_property
    def orders_by_lot(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for delivery in self.schedule.deliveries:
            for allocation in delivery.allocations:
                found.setdefault(allocation.lot, []).append(delivery.order)
        return found

    @cached_property
    def clocks_change(self) -> bool:
        return self.clock is not None and len(self.clock.offsets(self.horizon)) > 1

    def note_on(self, activity: Activity) -> str:
        """What a cleaning lies between, or which orders a lot serves."""
        orders = self.orders_by_lot.get(activity.lot.id) if activity.lot else None
        return f"For {listing(orders)}" if orders else activity.note


def checked_plan(problem: Problem, schedule: Schedule, start: datetime | None = None) -> CheckedPlan:
    indexed = IndexedProblem(problem)
    clock = clock_of(indexed, start)
    if not has_plan(schedule):
        return CheckedPlan(indexed=indexed, schedule=schedule, violations=(), clock=clock)
    schedule, result = review(indexed, with_lot_ids(schedule))
    total, bound = result.cost.total, schedule.lower_bound
    known = bound > 0 or (total == 0 and result.valid)
    return CheckedPlan(
        indexed=indexed,
        schedule=schedule,
        violations=result.violations,
        clock=clock,
        lower_bound=min(bound, total) if known else None,
    )


def with_lot_ids(schedule: Schedule) -> Schedule:
    """Lots without an id, or with one that is taken, get the next free number, earliest first."""
    taken = {lot.id for lot in schedule.lots}
    free = (id_ for id_ in map(str, itertools.count(1)) if id_ not in taken)
    lots: list[Lot] = list(schedule.lots)
    seen = {""}
    for index in sorted(range(len(lots)), key=lambda i: lots[i].fill.start):
        if lots[index].id in seen:
            lots[index] = lots[index].model_copy(update={"id": next(free)})
        seen.add(lots[index].id)
    return schedule.model_copy(update={"lots": tuple(lots)})
