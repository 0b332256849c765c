"""Runs one search: makes the first plan, shares the best among the workers, and decides when to stop."""

from __future__ import annotations

import logging
import math
import os
import queue
import threading
import time
from collections import defaultdict
from collections.abc import Callable

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule, SearchReport, StageReport
from lotwise.options import Method, Options, Progress
from lotwise.plan.assemble import to_plan
from lotwise.scheduling.pricing import Pricer
from lotwise.search.best import Best
from lotwise.search.first_plan import CONSTRUCT, WARM_START, first_plans
from lotwise.search.messages import Bound, Done, Entered, Found, Message, Revert, Task
from lotwise.workers.pool import Inbox, Worker

_MOST_DEFAULT_THREADS = 8
_TICK_SECONDS = 0.05
_LONGEST_SOLVE_THAT_KEEPS_WORKERS = 5.0

_log = logging.getLogger(__name__)


class Coordinator:
    def __init__(
        self,
        indexed: IndexedProblem,
        options: Options,
        started: float,
        on_progress: Callable[[Progress], None] | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        self.indexed, self.options, self.started = indexed, options, started
        self.on_progress, self.stop = on_progress, stop or threading.Event()
        self.best = Best(indexed)
        self._inbox: Inbox = queue.SimpleQueue()
        self._stages: dict[Worker, tuple[str, float]] = {}
        """What each worker that is still at work does, and since when."""
        self._seconds: dict[str, float] = defaultdict(float)
        self._errors: list[str] = []
        self._first_plan: float | None = None
        self._next_check = self._next_report = 0.0

    def run(self, start_from: Schedule | None = None) -> Schedule:
        count = 0 if self.options.method is Method.CONSTRUCT else self.options.threads or _usable_cores()
        workers = [Worker.hire(self._inbox) for _ in range(count)]
        try:
            for number, worker in enumerate(workers):
                self._stages[worker] = "", 0.0
                worker.send(
                    Task(self.indexed.problem, self.options, self._seconds_left(), time.time(), number, count)
                )
            self._start(start_from)
            while self._stages and self._keep_going():
                self._listen()
        finally:
            for worker in workers:
                worker.dismiss(keep=self._elapsed() < _LONGEST_SOLVE_THAT_KEEPS_WORKERS and not self._errors)
        for worker in list(self._stages):
            self._enter(worker, "")
        if self.best.unchecked:
            self._check()
        if self.best.disproved:
            _log.debug("a bound was above the cost of a checked plan, and was dropped")
        if self._errors and len(self._errors) == count and not self.best.checked:
            raise RuntimeError(f"the search failed: {self._errors[0]}")
        return self.best.schedule()

    def report(self) -> SearchReport:
        stages = tuple(
            StageReport(name=name, seconds=self._seconds[name], improvements=self.best.improvements[name])
            for name in dict.fromkeys([*self._seconds, *self.best.improvements])
        )
        return SearchReport(seconds=self._elapsed(), first_plan_seconds=self._first_plan, stages=stages)

    def _elapsed(self) -> float:
        return time.monotonic() - self.started

    def _seconds_left(self) -> float:
        """Less what it will take to check and explain the last plan."""
        return self.options.time_limit_seconds - self._elapsed() - 2 * self.best.checking_seconds

    def _keep_going(self) -> bool:
        if self.stop.is_set() or self._seconds_left() <= 0:
            return False
        return not self.best.within(self.options.gap) and self.best.bound < math.inf

    def _start(self, start_from: Schedule | None) -> None:
        indexed, pricer = self.indexed, Pricer(self.indexed)
        for schedule in filter(None, (start_from, indexed.earlier)):
            plan = to_plan(indexed, schedule)
            if not (price := pricer.price(plan)).breach and self.best.offer(Found(WARM_START, price, plan)):
                self._check(quietly=True)
        if self.best.leader:
            self._tell_all(self.best.leader)

        def keep_going() -> bool:
            # A first plan is worth a moment past a very short limit.
            grace = 0.0 if self.best.checked else 1.0
            return self._seconds_left() + grace > 0 and not (
                self.stop.is_set() and self._elapsed() > grace / 5
            )

        began = self._elapsed()
        for stage, plan in first_plans(indexed, start_from, keep_going):
            self._take(None, Found(stage, pricer.price(plan), plan))
            if self.best.unchecked:
                self._check()
            if self.best.within(self.options.gap):
                break
        self._seconds[CONSTRUCT] += self._elapsed() - began
        self._tell_all(Entered(CONSTRUCT))

    def _listen(self) -> None:
        try:
            self._take(*self._inbox.get(timeout=min(_TICK_SECONDS, max(0.0, self._seconds_left()))))
            while self._keep_going():
                self._take(*self._inbox.get_nowait())
        except queue.Empty:
            pass
        if self.best.unchecked and self._elapsed() >= self._next_check:
            self._check()
        elif self._elapsed() >= self._next_report:
            self._report_progress(
                next((stage for stage, _ in self._stages.values() if stage), CONSTRUCT), None
            )

    def _take(self, worker: Worker | None, message: Message) -> None:
        if isinstance(message, Found):
            if self.best.offer(message):
                self._tell_all(message, but=worker)
        elif isinstance(message, Bound):
            before = self.best.bound
            self.best.add_bound(message.value)
            if self.best.bound > before:
                self.best.improvements[message.stage] += 1
                self._tell_all(message, but=worker)
                self._report_progress(message.stage, None)
        elif isinstance(message, Entered) and worker:
            self._enter(worker, message.stage)
        elif isinstance(message, Done) and worker:
            self._enter(worker, "")
            del self._stages[worker]
            if message.error:
                self._errors.append(message.error)
                _log.warning("one part of the search failed, and the rest goes on: %s", message.error)

    def _enter(self, worker: Worker, stage: str) -> None:
        before, since = self._stages[worker]
        if before:
            self._seconds[before] += self._elapsed() - since
        self._stages[worker] = stage, self._elapsed()

    def _check(self, *, quietly: bool = False) -> None:
        if self.best.check() and self.best.checked:
            self._first_plan = self._first_plan or self._elapsed()
            self._report_progress(self.best.checked.stage, self.best.schedule())
        elif not quietly:
            self._tell_all(Revert(self.best.checked))
        self._next_check = self._elapsed() + 20 * self.best.checking_seconds

    def _tell_all(self, message: Message, but: Worker | None = None) -> None:
        for worker in self._stages:
            if worker is not but:
                worker.send(message)

    def _report_progress(self, stage: str, schedule: Schedule | None) -> None:
        self._next_report = self._elapsed() + 1.0
        if self.on_progress and self.best.bound < math.inf:
            cost = self.best.cost if self.best.checked else None
            self.on_progress(
                Progress(
                    seconds=self._elapsed(),
                    stage=stage,
                    cost=cost,
                    lower_bound=self.best.bound,
                    schedule=schedule,
                )
            )


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_THREADS)
