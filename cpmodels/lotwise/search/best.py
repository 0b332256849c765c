"""The best plan so far and the best bound. Nothing counts as a plan until the checker has accepted it."""

from __future__ import annotations

import logging
import math
import time
from collections import Counter

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule, ScheduleStatus
from lotwise.plan.assemble import to_schedule
from lotwise.rules.checker import check_indexed
from lotwise.search.messages import Found

OPTIMAL_GAP = 1e-4
_ROUNDING = 1e-4
"""What the last digits of the quantities can add to a cost of nothing."""

_log = logging.getLogger(__name__)


class Best:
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
        if self.leader and not is_better(found, self.leader):
            return False
        self.leader = found
        self.improvements[found.stage] += 1
        return True

    @property
    def unchecked(self) -> bool:
        return self.leader is not self.checked and self.leader is not None and not self.leader.price.breach

    def check(self) -> bool:
        """Checks the leader. If it fails, the last checked plan leads again."""
        assert self.leader
        started = time.monotonic()
        schedule = to_schedule(self.indexed, self.leader.plan)
        result = check_indexed(self.indexed, schedule)
        self.checking_seconds = time.monotonic() - started
        if not result.valid or result.cost.total > self.cost + 1e-6 * (1 + self.cost):
            why = result.violations[0] if result.violations else "it is dearer than its price"
            _log.debug("the checker refused a plan of %s: %s", self.leader.stage, why)
            self.leader = self.checked
            return False
        self.checked, self.cost = self.leader, result.cost.total
        self._schedule = schedule.model_copy(update={"cost": result.cost})
        return True

    def add_bound(self, value: float) -> None:
        self._bounds.add(value)

    @property
    def bound(self) -> float:
        """A bound above the cost of a checked plan has been disproved, beyond what tolerances explain."""
        limit = self.cost + 0.01 + 1e-5 * self.cost
        return min(self.cost, max(bound for bound in self._bounds if bound <= limit))

    @property
    def disproved(self) -> bool:
        return max(self._bounds) > self.cost + 0.01 + 1e-5 * self.cost

    def within(self, gap: float) -> bool:
        return self._schedule is not None and self.cost - self.bound <= gap * self.cost + _ROUNDING

    def schedule(self) -> Schedule:
        if self._schedule is None:
            if self.bound == math.inf:
                return Schedule(status=ScheduleStatus.INFEASIBLE)
            return Schedule(status=ScheduleStatus.NOT_FOUND, lower_bound=self.bound)
        status = ScheduleStatus.OPTIMAL if self.within(OPTIMAL_GAP) else ScheduleStatus.FEASIBLE
        return self._schedule.model_copy(update={"status": status, "lower_bound": self.bound})


def is_better(new: Found, old: Found) -> bool:
    """Cheaper, or as cheap with fewer lots."""
    if new.price.beats(old.price):
        return True
    return len(new.plan.lots) < len(old.plan.lots) and not old.price.beats(new.price)
