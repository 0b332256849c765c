"""The way into the planner."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule, ScheduleStatus, SearchReport
from lotwise.options import Options, Progress
from lotwise.reasons.conflict import evident_conflict, find_conflict
from lotwise.reasons.explanation import explain
from lotwise.search.coordinator import Coordinator


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    start_from: Schedule | None = None,
) -> Schedule:
    """Plan until the time limit, the gap or `stop`, and return the best schedule, checked and explained.

    `on_progress` is called in the caller's thread. `start_from` is a schedule to improve on; it need not be
    valid. The solvers run in child processes, which end with this one.
    """
    started, options = time.monotonic(), options or Options()
    indexed = IndexedProblem(problem)
    if conflict := evident_conflict(indexed):
        report = SearchReport(seconds=time.monotonic() - started)
        return Schedule(status=ScheduleStatus.INFEASIBLE, conflict=conflict, search=report)
    search = Coordinator(indexed, options, started, on_progress, stop)
    schedule = search.run(start_from)
    if schedule.status is ScheduleStatus.INFEASIBLE:

        def proves_infeasible(variant: Problem, seconds: float) -> bool:
            if evident_conflict(others := IndexedProblem(variant)):
                return True
            first_plan = Options(time_limit_seconds=max(seconds, 0.01), gap=1, threads=options.threads)
            answer = Coordinator(others, first_plan, time.monotonic(), stop=stop).run()
            return answer.status is ScheduleStatus.INFEASIBLE

        conflict = find_conflict(problem, proves_infeasible, started + options.time_limit_seconds, stop)
        schedule = schedule.model_copy(update={"conflict": conflict})
    return explain(indexed, schedule).model_copy(update={"search": search.report()})
