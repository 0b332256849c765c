"""A worker's main loop: the stages that better a plan take turns, and those that succeed get more time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from lotwise.search.anneal import anneal
from lotwise.search.context import PricedPlan, SearchContext, log
from lotwise.search.cp_windows import CpWindows
from lotwise.search.decompose import Decomposition
from lotwise.search.first_plan import times_decide
from lotwise.search.fix_and_optimize import FixAndOptimize
from lotwise.search.focus import Focus
from lotwise.search.timed_anneal import anneal_in_time
from lotwise.sizing.view import CellKey

_SECONDS_PER_RUN = 0.04
"""Of annealing."""
_LEAST_SHARE = 0.15
"""Of the time, for a stage that has not gained of late, next to 1 for the one that has gained most."""
_CRUMB_OF_THE_GAP = 3e-4
_MEMORY_SECONDS = 15.0
_MOST_RUNS_ANNEALED = 400


@dataclass(slots=True)
class _Stage:
    name: str
    step: Callable[[PricedPlan], None]
    weight: float
    """Its share while no stage gains."""
    turn: float = 0.0
    gained: float = 0.0
    seconds: float = 1.0


class Improver:
    """Each stage is a step that takes a second or so."""

    def __init__(self, context: SearchContext) -> None:
        self.context, self.focus = context, Focus(context.view, context.random)
        self.windows = CpWindows(context)
        self.fixer = FixAndOptimize(context)
        indexed = context.indexed
        self.counted = any(line.partners or line.cleaning for line in indexed.lines)
        counts = [len(context.view.products(key)) for key in context.view.cells]
        self.choices, self.moves = sum(counts), sum(count**2 for count in counts)
        """Of a product for a cell, and of a changeover in one: what the size of a model depends on."""
        self._stages = [stage for stage in self._suitable_stages() if context.may_run(stage.name)]

    def _suitable_stages(self) -> Iterator[_Stage]:
        context, indexed = self.context, self.context.indexed
        in_time = times_decide(indexed)
        by_period = 1.0 if not in_time else 0.3 if len(indexed.problem.orders) < 30 else 0.02
        waits = 0.5 / by_period if in_time else 0.0
        yield _Stage("anneal", self.anneal_a_part, 4.0 * by_period, turn=waits)
        yield _Stage(
            "fix-and-optimize",
            self.fixer.step,
            (0.5 if in_time and not self.counted else 2.0) * by_period,
            turn=waits,
        )
        if not (in_time or self.counted):
            yield _Stage("decompose", Decomposition(context).step, 1.5)
        pooled = any(line.partners and line.index not in context.view.tank_of for line in indexed.lines)
        hindered = pooled or indexed.equipment or indexed.pins or any(r.downtimes for r in indexed.resources)
        drawn = any(period.overtime_cost or period.steady_draw for period in indexed.periods)
        weight = 4.0 if in_time else 2.0 if hindered or drawn else 0.5
        yield _Stage("timed-anneal", self.anneal_in_time, weight)
        if in_time or hindered or drawn or self.counted:
            yield _Stage(
                "cp-windows", self._solve_windows, 4.0 if in_time else 0.5, turn=0.0 if in_time else 2.0
            )

    def run(
        self, only: Callable[[PricedPlan], None] | None = None, until: Callable[[], bool] = lambda: False
    ) -> None:
        """Until the time is up, or `until` says so; with `only`, that step alone."""
        context = self.context
        while context.keep_going() and context.view.cells and not until():
            started = time.monotonic()
            context.catch_up()
            base = context.best or context.time_runs({})
            if base is None:
                anneal_in_time(context, None, 2.0, 1.0)
                continue
            if context.seconds_left() < 1.2 * _seconds_to_finish(base) or not self._stages:
                return
            stage, before = min(self._stages, key=lambda stage: stage.turn), context.gained
            (only or stage.step)(base)
            spent = time.monotonic() - started + 0.01
            log.debug(
                "%s: %.1f s, gained %.5f, %s", context.stage, spent, context.gained - before, context.cost
            )
            kept = math.exp(-spent / _MEMORY_SECONDS)
            stage.gained = stage.gained * kept + context.gained - before
            stage.seconds = stage.seconds * kept + spent
            # Where the gap is wide, crumbs are no sign that a stage is on to something.
            crumbs = _CRUMB_OF_THE_GAP * (1 - context.bound / max(context.cost, 1e-9))
            most = max(other.gained / other.seconds for other in self._stages) + max(crumbs, 1e-6)
            stage.turn += spent / (_LEAST_SHARE * stage.weight + stage.gained / stage.seconds / most)

    def anneal_all(self, base: PricedPlan, seconds: float, heat: float) -> None:
        """A large plan goes a few periods at a time."""
        context, count = self.context, len(self.context.indexed.periods)
        runs, deadline = sum(map(len, base.runs.values())), time.monotonic() + seconds
        width = max(2, count * _MOST_RUNS_ANNEALED // max(runs, 1))
        starts = range(0, count, width)
        for done, first in enumerate(starts):
            cells = {key for key in context.view.cells if first <= key[1] < first + width}
            if cells and context.keep_going() and (left := deadline - time.monotonic()) > 0:
                self._anneal(base, cells, left / (len(starts) - done), heat)
                base = context.best or base

    def seconds_to_anneal(self, base: PricedPlan) -> float:
        """About what one cooling of all its runs is worth."""
        return _SECONDS_PER_RUN * (2 + sum(map(len, base.runs.values())))

    def anneal_a_part(self, base: PricedPlan) -> None:
        """Some lines and periods around a place that costs much."""
        context, rng, focus = self.context, self.context.random, self.focus
        line, period, _ = focus.spot(base)
        cells = rng.choice((20, 30, 45, 70, 100)) / focus.runs_per_cell(base)
        count = len(context.indexed.lines)
        lines = focus.related(base, line, period, rng.choice((count, rng.randint(min(2, count), count))))
        width = min(len(context.indexed.periods), max(1, round(cells / len(lines))))
        keys = set(focus.cells(lines, period, width))
        seconds = _SECONDS_PER_RUN * (2 + sum(len(base.runs.get(key, ())) for key in keys))
        seconds = max(seconds * rng.choice((0.5, 1.0, 1.5)), len(base.plan.lots) / 3000)
        self._anneal(base, keys, seconds, math.exp(rng.uniform(math.log(0.2), math.log(3.0))))

    def _anneal(self, base: PricedPlan, cells: Collection[CellKey], seconds: float, heat: float) -> None:
        context = self.context
        seconds = min(seconds, context.seconds_left() - _seconds_to_finish(base))
        result = anneal(context, base, cells, seconds, heat) if seconds > 0 else None
        if result and self.counted and (tight := [key for key in result.tight if key in cells]):
            self.fixer.recount(result.trial, tight, min(max(seconds / 3, 0.5), context.seconds_left()))

    def _solve_windows(self, base: PricedPlan) -> None:
        self.windows.step(base)

    def anneal_in_time(self, base: PricedPlan) -> None:
        """From the plan, warmed a little or a lot; at times a small plant starts afresh."""
        rng, afresh = self.context.random, len(base.plan.lots) < 30 and self.context.random.random() < 0.3
        heat = 2.0 if afresh else math.exp(rng.uniform(math.log(0.02), math.log(0.6)))
        anneal_in_time(self.context, None if afresh else base.plan, 1.5, heat)


def _seconds_to_finish(base: PricedPlan) -> float:
    """About what it takes to time a changed plan and hand it over."""
    return 0.02 + len(base.plan.lots) / 5000
