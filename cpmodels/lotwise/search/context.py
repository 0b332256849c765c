"""What every stage has at hand: the plant, the best plan, the clock, and a way to try out runs."""

from __future__ import annotations

import logging
import math
import os
import queue
import random
import threading
import time
from collections.abc import Callable, Collection
from functools import cached_property

from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.assemble import to_schedule
from lotwise.plan.plan import Plan
from lotwise.plan.price import Price, breach_penalty
from lotwise.rules.checker import check_indexed
from lotwise.search.best import finishing_seconds, is_better
from lotwise.search.dispatch import dispatch
from lotwise.sizing.runs import Records, Run, Runs, records_of, runs_in
from lotwise.sizing.view import CellKey, SizingView
from lotwise.timing.loading import rough_runs
from lotwise.timing.polish import polish
from lotwise.timing.timer import Timer
from lotwise.workers.messages import (
    REFUSED_PLAN,
    Bound,
    Entered,
    Fault,
    Finish,
    Found,
    Idle,
    Message,
    Revert,
    Task,
)

WITHOUT_STAGES = "LOTWISE_WITHOUT_STAGES"
_MOST_LOTS_ALWAYS_CHECKED = 150
_MOST_LOTS_POLISHED_WHOLE = 400

log = logging.getLogger("lotwise.search")


class PricedPlan:
    """A timed and priced plan."""

    def __init__(
        self, view: SizingView, plan: Plan, price: Price, lost: dict[CellKey, float] | None = None
    ) -> None:
        self._view, self.plan, self.price = view, plan, price
        self.lost = lost or {}
        """The minutes of filling that were asked for and did not fit."""

    @cached_property
    def records(self) -> Records:
        """The plan as a start for a sizing model, with a record for every cell."""
        return records_of(self._view, self.plan)

    @cached_property
    def runs(self) -> Runs:
        """By cell, without their counts and without the frozen lots."""
        return runs_in(self._view, self.plan)


class SearchContext:
    """One for each worker and solve."""

    def __init__(
        self,
        task: Task,
        inbox: queue.SimpleQueue[Message],
        stop: threading.Event,
        reply: Callable[[Message], None],
    ) -> None:
        self.task, self._inbox, self._stop, self._reply = task, inbox, stop, reply
        self._deadline = time.monotonic() + task.seconds - min(max(time.time() - task.sent_at, 0.0), 5.0)
        self.indexed = indexed = IndexedProblem(task.problem)
        self.view = SizingView(indexed, relaxed=False)
        self.best: PricedPlan | None = None
        self.timer = Timer(indexed, self.keep_going)
        self.penalty = breach_penalty(indexed)
        self.random = random.Random(task.options.seed * 1000 + task.number)
        self.bound = 0.0
        self.unavoidable = 0.0
        """The part of the bound that lateness and backlog make up whatever the plan."""
        self.finish: Finish | None = None
        """The coordinator's request for the last word, once it has come."""
        self.stage = ""
        self.offers_taken = 0
        self.gained = 0.0
        """The sum of the shares by which this worker has cut the cost, or the breach."""
        self._has_grains = any(product.whole or product.step for product in indexed.products)
        self._constructed = False
        self._wary = False

    def seconds_left(self) -> float:
        """None, once the search has been told to stop."""
        reserve = (
            0.0
            if self.finish
            else finishing_seconds(self.task.options, len(self.best.plan.lots) if self.best else 0)
        )
        return 0.0 if self._stop.is_set() else max(0.0, self._deadline - reserve - time.monotonic())

    def keep_going(self) -> bool:
        """Whether any time is left."""
        return self.seconds_left() > 0

    def seed(self) -> int:
        """A fresh one for a solver."""
        return self.random.randrange(2**30)

    def may_run(self, stage: str) -> bool:
        """Whether the default uses the stage. A benchmark can leave some out, to see what they add."""
        return stage not in os.environ.get(WITHOUT_STAGES, "").split(",")

    def enter(self, stage: str) -> None:
        """Time and plans count for this stage from now on."""
        if stage != self.stage:
            self.stage = stage
            self._reply(Entered(stage))

    @property
    def cost(self) -> float:
        """Of the best plan that keeps all rules."""
        return self.best.price.cost if self.best and not self.best.price.breach else math.inf

    def await_first_plan(self) -> None:
        """Waits until the coordinator has a plan, or has found none."""
        while not (self._constructed or self.best) and self.keep_going():
            time.sleep(0.005)
            self.catch_up()

    def catch_up(self) -> None:
        """Takes in what the other workers have found."""
        while not self._inbox.empty():
            message = self._inbox.get()
            if isinstance(message, Revert):
                self._wary, self.best = True, None
            found = message.found if isinstance(message, Revert) else message
            if isinstance(found, Found) and self._leads(found):
                self.best = PricedPlan(self.view, found.plan, found.price)
            elif isinstance(message, Bound):
                self.bound = max(self.bound, message.value)
                self.unavoidable = max(self.unavoidable, message.value * message.by_due_times)
            elif isinstance(message, Finish):
                self.finish = message
            self._constructed |= isinstance(message, Entered)

    def await_finish(self) -> Finish | None:
        """Waits until the search is over. If a last word is then asked for, its seconds start."""
        self._reply(Idle())
        self._stop.wait()
        self.catch_up()
        if self.finish:
            self._deadline = (
                time.monotonic() + self.finish.seconds - max(0.0, time.time() - self.finish.sent_at)
            )
            self._stop.clear()
        return self.finish

    def prove(self, bound: float, *, by_due_times: bool = False) -> None:
        """Reports a lower bound, less what the solver's tolerances could have added to it."""
        bound = bound - 1e-7 * abs(bound) if bound < math.inf else bound
        if bound > self.bound + 1e-6 * abs(self.bound):
            self.bound, self.unavoidable = bound, bound if by_due_times else self.unavoidable
            self._reply(Bound(self.stage, bound, by_due_times))

    def offer(self, trial: PricedPlan | None, *, tidied: bool = False) -> bool:
        """Makes it the best plan if it is. A `tidied` one need only be as good."""
        self.catch_up()
        if trial is None or not self._leads(found := Found(self.stage, trial.price, trial.plan, tidied)):
            return False
        if not trial.price.breach and (self._wary or len(trial.plan.lots) <= _MOST_LOTS_ALWAYS_CHECKED):
            result = check_indexed(self.indexed, to_schedule(self.indexed, trial.plan))
            if not result.valid:
                self._reply(Fault(REFUSED_PLAN, f"{self.stage}: {result.violations[0]}"))
                return False
        if self.best and self.best.price.breach:
            self.gained += 1 - trial.price.breach / self.best.price.breach
        elif self.best:
            self.gained += (self.cost - trial.price.cost) / max(self.cost, 1e-9)
        self.best = trial
        self.offers_taken += 1
        self._reply(found)
        return True

    def apply(self, base: PricedPlan, runs: Runs) -> PricedPlan | None:
        """Offers the base plan with these runs. If another worker has bettered it meanwhile, tries to join
        the two changes. A plan that is as good as the best takes its place here, for variety."""
        self.catch_up()
        if self.best and self.best is not base:
            reordered = {
                key: new for key, new in runs.items() if _products(new) != _products(base.runs.get(key, []))
            }
            joined = self.time_runs(reordered, self.best) if reordered else None
            if self.offer(joined) and len(reordered) < len(self.view.cells) / 2:
                return joined
        trial = self.time_runs(runs, base)
        if self.offer(trial) or not trial or not (best := self.best):
            return trial
        if not best.price.beats(trial.price) and len(trial.plan.lots) <= len(best.plan.lots):
            self.best = trial
        return trial

    def _leads(self, found: Found) -> bool:
        return self.best is None or is_better(found, Found("", self.best.price, self.best.plan))

    def trial(self, plan: Plan) -> PricedPlan:
        """The plan with its price. It must keep the rules of the floor."""
        return PricedPlan(self.view, plan, self.timer.price(plan))

    def timed(self, rough: Plan) -> PricedPlan | None:
        """Lots of any size, in their order on each line and from their periods on, as far as they fit."""
        done = self.timer.time(rough_runs(self.indexed, rough))
        return self.trial(done.plan) if done else None

    def polished(self, plan: Plan, cells: Collection[CellKey] | None = None) -> PricedPlan | None:
        """The plan with its cheapest sizes and times, in these cells or in all."""
        seconds = min(self.seconds_left(), 1 + len(plan.lots) / 500)
        better = polish(self.indexed, plan, cells=cells, seconds=seconds, penalty=self.penalty)
        return self.trial(better) if better else None

    def time_runs(self, runs: Runs, base: PricedPlan | None = None) -> PricedPlan | None:
        """Lays the runs over the base plan, and settles the sizes afresh."""
        done = dispatch(self.view, self.timer, runs, base.plan if base else None, base.runs if base else None)
        if done is None:
            return None
        trial = self.trial(done.plan)
        small = len(done.plan.lots) <= _MOST_LOTS_POLISHED_WHOLE and not self._has_grains
        better = self.polished(done.plan, {*runs, *done.timed} if base and not small else None)
        if better and not trial.price.beats(better.price):
            trial = better
        trial.lost = done.lost
        return trial

    def tidy(self, trial: PricedPlan) -> PricedPlan:
        """The same runs in fewer lots, if resizing has left some half empty."""
        done = dispatch(self.view, self.timer, trial.runs)
        if done and len(done.plan.lots) < len(trial.plan.lots):
            neat = self.trial(done.plan)
            if not trial.price.beats(neat.price):
                return neat
        return trial


def _products(runs: list[Run]) -> list[int]:
    return [run.product for run in runs]
