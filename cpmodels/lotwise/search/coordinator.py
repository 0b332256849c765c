"""Runs one search: makes the first plan, shares the best among the workers, and decides when to stop."""

from __future__ import annotations

import contextlib
import logging
import math
import queue
import threading
import time
from collections import defaultdict
from collections.abc import Callable

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule, SearchReport, StageReport
from lotwise.options import Method, Options, Progress
from lotwise.plan.assemble import to_plan, to_schedule
from lotwise.reasons.gap_meaning import recent_gain
from lotwise.rules.checker import check_indexed
from lotwise.search.best import MOST_LOTS_ANNEALED_LAST, Best, finishing_seconds
from lotwise.search.first_plan import CONSTRUCT, WARM_START, first_plans
from lotwise.timing.native import library
from lotwise.timing.timer import Timer
from lotwise.workers.cores import usable_cores
from lotwise.workers.messages import (
    DISPROVED_BOUND,
    FAILED_STAGE,
    REFUSED_PLAN,
    Bound,
    Done,
    Entered,
    Fault,
    Finish,
    Found,
    Idle,
    Message,
    Revert,
    Task,
)
from lotwise.workers.pool import Inbox, Worker

_MOST_DEFAULT_THREADS = 8
_TICK_SECONDS = 0.05
_MOST_SECONDS_FINISHING = 4.0
_MOST_FAULTS_NOTED = 20
_LONGEST_SOLVE_THAT_KEEPS_WORKERS = 5.0

_log = logging.getLogger(__name__)


class Coordinator:
    """Lives in the caller's process, and runs no solver there."""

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
        self._idle: set[Worker] = set()
        self._errors: list[str] = []
        self._faults: list[str] = []
        self._costs: list[tuple[float, float]] = []
        """The (seconds, cost) of each checked plan that led."""
        self._next_check = self._next_report = 0.0

    def run(self, start_from: Schedule | None = None) -> Schedule:
        """Returns the best schedule, checked but unexplained."""
        threads = self.options.threads or min(usable_cores(), _MOST_DEFAULT_THREADS)
        count = 0 if self.options.method is Method.CONSTRUCT else threads
        workers = [Worker.hire(self._inbox) for _ in range(count)]
        try:
            for number, worker in enumerate(workers):
                self._stages[worker] = "", 0.0
                worker.send(
                    Task(self.indexed.problem, self.options, self._seconds_left(), time.time(), number, count)
                )
            self._start(start_from)
            while self._stages.keys() - self._idle and self._keep_going():
                self._listen()
            self._finish()
        finally:
            for worker in workers:
                worker.dismiss(keep=self._elapsed() < _LONGEST_SOLVE_THAT_KEEPS_WORKERS and not self._errors)
        for worker in list(self._stages):
            self._enter(worker, "")
        if self.best.unchecked:
            self._check()
        if self.best.disproved:
            self._note(
                Fault(DISPROVED_BOUND, "a bound was above the cost of a checked plan, and was dropped")
            )
        if self._errors and len(self._errors) == count and not self.best.checked:
            raise RuntimeError(f"the search failed: {self._errors[0]}")
        return self.best.schedule()

    def report(self) -> SearchReport:
        """How the search went."""
        stages = tuple(
            StageReport(name=name, seconds=self._seconds[name], improvements=self.best.improvements[name])
            for name in dict.fromkeys([*self._seconds, *self.best.improvements])
        )
        return SearchReport(
            seconds=self._elapsed(),
            first_plan_seconds=self._costs[0][0] if self._costs else None,
            stages=stages,
            faults=tuple(self._faults),
            recent_gain=recent_gain(self._costs, self._elapsed()),
        )

    def _elapsed(self) -> float:
        return time.monotonic() - self.started

    def _seconds_left(self) -> float:
        """Less what it will take to check and explain the last plan."""
        return self.options.time_limit_seconds - self._elapsed() - 2 * self.best.checking_seconds

    def _keep_going(self) -> bool:
        if self.stop.is_set() or self._seconds_left() <= self._finishing_seconds():
            return False
        return not self.best.within(self.options.gap) and self.best.bound < math.inf

    def _finishing_seconds(self) -> float:
        lots = len(self.best.leader.plan.lots) if self.best.leader else 0
        return finishing_seconds(self.options, lots)

    def _finish(self) -> None:
        """Waits for the first worker that has had its last word."""
        small = self.best.leader and len(self.best.leader.plan.lots) <= MOST_LOTS_ANNEALED_LAST
        seconds = min(self._seconds_left(), _MOST_SECONDS_FINISHING if small else self._finishing_seconds())
        working = len(self._stages)
        if (
            not (working and self.best.leader and self.best.leader.plan.lots)
            or self.stop.is_set()
            or self.options.gap == 1
        ):
            return
        self._tell_all(Finish(0.9 * seconds, time.time(), self.best.within(self.options.gap)))
        until = self._elapsed() + seconds
        while len(self._stages) == working and self._elapsed() < until and not self.stop.is_set():
            with contextlib.suppress(queue.Empty):
                self._take(*self._inbox.get(timeout=_TICK_SECONDS / 5))

    def _start(self, start_from: Schedule | None) -> None:
        def keep_going() -> bool:
            # A first plan is worth a moment past a very short limit.
            grace = 0.0 if self.best.checked else 1.0
            return self._seconds_left() + grace > 0 and not (
                self.stop.is_set() and self._elapsed() > grace / 5
            )

        began, indexed, timer = self._elapsed(), self.indexed, Timer(self.indexed, keep_going)
        if not timer.is_compiled():
            library.compile_in_background()
        for schedule in filter(None, (start_from, indexed.earlier)):
            plan = to_plan(indexed, schedule)
            if check_indexed(indexed, to_schedule(indexed, plan)).valid:
                self._take(None, Found(WARM_START, timer.price(plan), plan))
        if self.best.unchecked:
            self._check()
        for stage, plan in first_plans(timer, start_from, keep_going):
            self._take(None, Found(stage, timer.price(plan), plan))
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
        elif isinstance(message, Fault):
            self._note(message)
        elif isinstance(message, Idle) and worker:
            self._enter(worker, "")
            self._idle.add(worker)
        elif isinstance(message, Done) and worker:
            self._enter(worker, "")
            del self._stages[worker]
            if message.error:
                self._errors.append(message.error)
                self._note(Fault(FAILED_STAGE, message.error))

    def _note(self, fault: Fault) -> None:
        if len(self._faults) < _MOST_FAULTS_NOTED:
            self._faults.append(fault.kind)
            _log.warning("a fault in Lotwise, which the answer does not rest on: %s: %s", *fault)

    def _enter(self, worker: Worker, stage: str) -> None:
        before, since = self._stages[worker]
        if before:
            self._seconds[before] += self._elapsed() - since
        self._stages[worker] = stage, self._elapsed()

    def _check(self) -> None:
        before = self.best.checked
        if complaint := self.best.check():
            self._note(Fault(REFUSED_PLAN, complaint))
        if self.best.checked and self.best.checked is not before:
            self._costs.append((self._elapsed(), self.best.cost))
            self._report_progress(self.best.checked.stage, self.best.schedule())
        else:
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
