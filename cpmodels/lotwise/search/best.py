"""The best plan so far and the best bound. Nothing counts as a plan until the checker has accepted it."""

from __future__ import annotations

import math
import time
from collections import Counter

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule, ScheduleStatus
from lotwise.domain.tolerances import cost_tolerance
from lotwise.options import Options
from lotwise.plan.assemble import to_schedule
from lotwise.plan.plan import Plan
from lotwise.rules.checker import check_indexed
from lotwise.workers.messages import Found

OPTIMAL_GAP = 1e-4
MOST_LOTS_ANNEALED_LAST = 60
_ROUNDING = 1e-4
"""What the last digits of the quantities can add to a cost of nothing."""


class Best:
    """What the coordinator knows of all workers' results."""

    def __init__(self, indexed: IndexedProblem) -> None:
        self.indexed = indexed
        self.leader: Found | None = None
        """The best that the search has found, checked or not."""
        self.checked: Found | None = None
        self.cost = math.inf
        self.improvements: Counter[str] = Counter()
        self.checking_seconds = 0.0
        self._schedule: Schedule | None = None
        self._bounds = {0.0}

    def offer(self, found: Found) -> bool:
        """Returns whether the plan now leads."""
        if self.leader and not is_better(found, self.leader):
            return False
        self.leader = found
        self.improvements[found.stage] += 1
        return True

    @property
    def unchecked(self) -> bool:
        """Whether the leader may be valid, and has not been checked."""
        return self.leader is not self.checked and self.leader is not None and not self.leader.price.breach

    def check(self) -> str | None:
        """Checks the leader. If it is wrong in any way, says how. The last checked plan then leads again,
        unless this one is only mispriced and still the cheaper."""
        assert self.leader
        started = time.monotonic()
        schedule = to_schedule(self.indexed, self.leader.plan)
        result = check_indexed(self.indexed, schedule)
        self.checking_seconds = time.monotonic() - started
        cost, stage, price = result.cost.total, self.leader.stage, self.leader.price.cost
        complaint = f"{stage}: {result.violations[0]}" if result.violations else None
        if not complaint and abs(cost - price) > cost_tolerance(cost):
            complaint = f"{stage}: it is priced at {price}, and costs {cost}"
        if result.valid and cost <= self.cost + cost_tolerance(cost):
            self.checked, self.cost = self.leader, cost
            self._schedule = schedule.model_copy(update={"cost": result.cost})
        self.leader = self.checked
        return complaint

    def add_bound(self, value: float) -> None:
        """Takes note of a proven lower bound."""
        self._bounds.add(value)

    @property
    def bound(self) -> float:
        """A bound above the cost of a checked plan has been disproved, beyond what tolerances explain."""
        limit = self.cost + 0.01 + 1e-5 * self.cost
        return min(self.cost, max(bound for bound in self._bounds if bound <= limit))

    @property
    def disproved(self) -> bool:
        """Whether a bound was above the cost of a checked plan."""
        return max(self._bounds) > self.cost + 0.01 + 1e-5 * self.cost

    def within(self, gap: float) -> bool:
        """Whether a checked plan is proven to be within this share of the best."""
        return self._schedule is not None and self.cost - self.bound <= gap * self.cost + _ROUNDING

    def schedule(self) -> Schedule:
        """The checked plan with its status and bound, unexplained."""
        if self._schedule is None:
            if self.bound == math.inf:
                return Schedule(status=ScheduleStatus.INFEASIBLE)
            return Schedule(status=ScheduleStatus.NOT_FOUND, lower_bound=self.bound)
        status = ScheduleStatus.OPTIMAL if self.within(OPTIMAL_GAP) else ScheduleStatus.FEASIBLE
        return self._schedule.model_copy(update={"status": status, "lower_bound": self.bound})


def finishing_seconds(options: Options, lots: int) -> float:
    """What the search leaves of its time limit for the last word on a plan of so many lots."""
    return min(0.05 * options.time_limit_seconds, 0.25 + lots / 800)


def is_better(new: Found, old: Found) -> bool:
    """Cheaper; or as cheap, with late orders sooner, or else less cleaning, or else fewer lots."""
    if new.price.beats(old.price):
        return True
    if old.price.beats(new.price._replace(cost=new.price.cost * (1 - 1e-7 * new.tidied) - 1e-4 * new.tidied)):
        return False
    ranks = [_rank(found.price.late_minutes, found.plan) for found in (new, old)]
    return ranks[0] <= ranks[1] if new.tidied else ranks[0] < ranks[1]


def _rank(late_minutes: float, plan: Plan) -> tuple[float, float, int]:
    steps = (
        step
        for lot in plan.lots
        for step in (*lot.line_steps, *lot.tank_steps, *(s for _, s in lot.mixer_steps))
    )
    return round(late_minutes, 2), round(sum(step.minutes for step in steps), 3), len(plan.lots)
