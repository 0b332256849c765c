"""Relax-and-fix: decide a window of periods at a time, with those behind it fixed and those ahead relaxed."""

from __future__ import annotations

import time

from lotwise.milp.linear import Solver
from lotwise.search.context import PricedPlan, SearchContext
from lotwise.search.dispatch import dispatch
from lotwise.search.neighbourhoods import Neighbourhoods
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.model import SizingModel
from lotwise.sizing.reading import read_runs
from lotwise.sizing.runs import Runs, differ

STAGE = "relax-and-fix"
_FIRST_RUNS = 10.0
"""About how many runs a window decides."""
_MOST_RUNS_RELAXED = 24
_CUT_ROUNDS = 8
_SECONDS_A_WINDOW = 2.0


class RelaxAndFix:
    """Sweeps through the horizon, forwards and backwards by turns. Windows overlap by half, and grow from
    sweep to sweep while they solve in time. Where a window cannot hold all lines, a sweep takes some."""

    def __init__(self, context: SearchContext) -> None:
        self.context, self.neighbourhoods = context, Neighbourhoods(context.view, context.random)
        self.backwards = context.task.number % 2 == 1
        self.runs, self.seconds = _FIRST_RUNS, _SECONDS_A_WINDOW

    def step(self, base: PricedPlan) -> None:
        """One sweep. Each window starts from `base`, as the windows before it have changed it."""
        context, focus = self.context, self.neighbourhoods.focus
        context.enter(STAGE)
        cells = self.runs / focus.runs_per_cell(base)
        line, period, _ = focus.spot(base)
        lines = focus.related(base, line, period, max(2, round(cells / context.random.choice((1, 2)))))
        periods = sorted({period for line, period in context.view.cells if line in lines})
        periods = periods[::-1] if self.backwards else periods
        width = min(len(periods), max(1, round(cells / len(lines))))
        ahead = max(1, round(_MOST_RUNS_RELAXED / focus.runs_per_cell(base) / len(lines)))
        stride = (width + 1) // 2
        firsts = range(0, len(periods) - width + stride, stride)
        plan, solved, taken = base, 0, context.offers_taken
        for done, first in enumerate(firsts):
            seconds = min(self.seconds, 0.8 * context.seconds_left() / (len(firsts) - done))
            if not context.keep_going():
                return
            window, relaxed = periods[first:][:width], periods[first + width :][:ahead]
            runs, finished = self._decide(plan, lines, window, relaxed, seconds)
            plan, solved = self._timed(plan, runs), solved + finished
        self.backwards = not self.backwards
        self.runs *= 1.3 if solved > 0.7 * len(firsts) else 0.85
        self.runs = min(max(self.runs, 3.0), 2 * focus.runs_per_cell(base) * len(context.view.cells))
        self.seconds *= 1.15 if context.offers_taken == taken and solved < len(firsts) else 1.0

    def _decide(
        self, plan: PricedPlan, lines: list[int], window: list[int], relaxed: list[int], seconds: float
    ) -> tuple[Runs, bool]:
        """The runs that change outside the relaxed periods, and whether they are the window's best."""
        context, deadline = self.context, time.monotonic() + seconds
        scope = self.neighbourhoods.window(plan, lines, window, relaxed, self.runs)
        margins = {key: plan.records[key].lost for key in scope}
        sizing = SizingModel(
            context.view, scope, records=plan.records, margins=margins, penalty=context.penalty
        )
        cuts, solver = Cuts(sizing), Solver(sizing.model, context.seed())
        cuts.tighten(solver, seconds / 5, _CUT_ROUNDS)
        solver.set(mip_rel_gap=1e-4)
        solver.only_branch()
        loose = {variable for period in relaxed for variable in sizing.integers[period]}
        outcome = solver.whole(
            max(deadline - time.monotonic(), seconds / 2),
            integers=[variable for variable in sizing.model.integers if variable not in loose],
            keep_going=lambda _: context.keep_going(),
        )
        if outcome.values is None:
            return {}, False
        runs = read_runs(sizing, outcome.values, but=relaxed)
        return {
            key: new for key, new in runs.items() if differ(new, plan.runs.get(key, []))
        }, outcome.finished

    def _timed(self, plan: PricedPlan, runs: Runs) -> PricedPlan:
        """The sweep goes on unpolished: a polish would fit the runs to periods yet to be decided."""
        context = self.context
        done = dispatch(context.view, context.timer, runs, plan.plan, plan.runs) if runs else None
        if done is None:
            return plan
        trial = context.trial(done.plan)
        context.offer(trial)
        context.offer(context.polished(done.plan, {*runs, *done.timed}))
        return trial
