"""Decomposition: size runs without their order, order and time them, and size again with what that showed."""

from __future__ import annotations

import time

from lotwise.milp.linear import Solver
from lotwise.search.context import PricedPlan, SearchContext
from lotwise.search.neighbourhoods import Neighbourhoods
from lotwise.search.tight_periods import tight_periods
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.model import Scope, SizingModel
from lotwise.sizing.reading import read_runs
from lotwise.sizing.runs import Runs, differ
from lotwise.sizing.view import CellKey

STAGE = "decompose"
_FIRST_RUNS = 20.0
"""About how many runs one model sizes."""
_SECONDS_A_MODEL = 1.0
_CUT_ROUNDS = 6
_ROUNDS = 3


class Decomposition:
    """Sizing learns two things from the timed plan: what a changeover costs among the runs that a line has
    there, and how many minutes did not fit. It takes as many lines and periods as it can solve in time."""

    def __init__(self, context: SearchContext) -> None:
        self.context, self.neighbourhoods = context, Neighbourhoods(context.view, context.random)
        self.runs = _FIRST_RUNS

    def step(self, base: PricedPlan) -> None:
        """Sizes a part of the plant, starting from `base`, until its runs fit."""
        context = self.context
        context.enter(STAGE)
        scope = self.neighbourhoods.without_order(base, self.runs * context.random.uniform(0.5, 1.0))
        margins = {key: base.records[key].lost * context.random.choice((1.0, 0.5)) for key in scope}
        for _ in range(_ROUNDS):
            runs = self._size(base, scope, margins) if context.keep_going() else None
            trial = context.apply(base, runs) if runs else None
            if trial is None or trial is context.best or sum(trial.lost.values()) < 1:
                return
            for key, minutes in trial.lost.items():
                margins[key] = margins.get(key, 0.0) + minutes

    def _size(self, base: PricedPlan, scope: Scope, margins: dict[CellKey, float]) -> Runs:
        """The runs of the cells that change, in a short order."""
        context, started = self.context, time.monotonic()
        seconds = min(_SECONDS_A_MODEL, context.seconds_left())
        sizing = SizingModel(
            context.view, scope, records=base.records, margins=margins, penalty=context.penalty
        )
        cuts, solver = Cuts(sizing), Solver(sizing.model, context.seed())
        root = cuts.tighten(solver, seconds / 3, _CUT_ROUNDS)
        solver.set(mip_rel_gap=1e-4)
        if sizing.counts_lots and root.finished and tight_periods(sizing, solver.row_prices(), root.bound):
            # Whole lots that fill a period are found by HiGHS's heuristics, which need longer.
            seconds = min(3 * seconds, context.seconds_left())
            solver.set(mip_rel_gap=2e-3)
        else:
            solver.only_branch()
        outcome = solver.whole(seconds, keep_going=lambda _: context.keep_going())
        if not outcome.finished:
            self.runs = max(4.0, 0.8 * self.runs)
        elif time.monotonic() - started < seconds / 2:
            whole = self.neighbourhoods.focus.runs_per_cell(base) * len(context.view.cells)
            self.runs = min(1.15 * self.runs, 4 * whole)
        runs = {} if outcome.values is None else read_runs(sizing, outcome.values)
        return {key: new for key, new in runs.items() if differ(new, base.runs.get(key, []))}
