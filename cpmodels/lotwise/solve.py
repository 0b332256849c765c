"""The way into the planner."""

from __future__ import annotations

import dataclasses
import threading
import time
from collections.abc import Callable

from lotwise.domain.digest import problem_digest
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule, ScheduleStatus, SearchReport
from lotwise.options import Options, Progress
from lotwise.reasons.conflict import evident_conflict, find_conflict
from lotwise.reasons.explanation import explain
from lotwise.rolling.lot_ids import with_lasting_ids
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
    indexed, digest = IndexedProblem(problem), problem_digest(problem)
    if conflict := evident_conflict(indexed):
        report = SearchReport(seconds=time.monotonic() - started)
        return Schedule(
            status=ScheduleStatus.INFEASIBLE, conflict=conflict, search=report, problem_digest=digest
        )

    def report_progress(progress: Progress) -> None:
        if progress.schedule:
            named = with_lasting_ids(indexed, progress.schedule, start_from)
            progress = dataclasses.replace(
                progress, schedule=named.model_copy(update={"problem_digest": digest})
            )
        if on_progress:
            on_progress(progress)

    search = Coordinator(indexed, options, started, on_progress and report_progress, stop)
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
    schedule = with_lasting_ids(indexed, schedule, start_from)
    return explain(indexed, schedule).model_copy(update={"search": search.report(), "problem_digest": digest})
