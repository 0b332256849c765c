"""Fix-and-optimize: the sizing model decides one neighbourhood afresh while the rest of the plan stays."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass

from lotwise.milp.linear import Solver
from lotwise.search.context import PricedPlan, SearchContext, log
from lotwise.search.neighbourhoods import Neighbourhoods
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.model import Scope, SizingModel
from lotwise.sizing.reading import read_runs
from lotwise.sizing.runs import Runs, differ
from lotwise.sizing.view import CellKey

STAGE = "fix-and-optimize"
_FIRST_SIZE = 10.0
_FIRST_SECONDS = 1.0
_CUT_ROUNDS = 6


@dataclass(slots=True)
class _Record:
    """How a kind of neighbourhood has done of late."""

    size: float = _FIRST_SIZE
    wins: float = 1.0
    seconds: float = 1.0


class FixAndOptimize:
    """Favours the kinds of neighbourhood that win most for their time, and fits their sizes to the clock."""

    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self.neighbourhoods = Neighbourhoods(context.view, context.random)
        self.records = {kind: _Record() for kind in self.neighbourhoods.kinds}
        self.failures = 0
        """Tries since the last improvement."""

    def recount(self, base: PricedPlan, keys: Iterable[CellKey], seconds: float) -> None:
        """Finishes a plan whose sizes are rough."""
        runs, _ = self._optimize(base, self.neighbourhoods.recount(base, keys), seconds, 0.0)
        if runs:
            self.context.offer(self.context.time_runs(runs, base))

    def step(self, base: PricedPlan) -> None:
        """Solves one neighbourhood of `base`, and offers the context what comes of it."""
        context, started = self.context, time.monotonic()
        context.enter(STAGE)
        weights = [(record.wins + 0.2) / record.seconds for record in self.records.values()]
        kind, record = context.random.choices(list(self.records.items()), weights)[0]
        scope = self.neighbourhoods.kinds[kind](base, record.size)
        limit = min(_FIRST_SECONDS * (1 + self.failures / 8), context.seconds_left())
        runs, finished = self._optimize(base, scope, limit, context.random.choice((1.0, 1.0, 0.5, 0.0)))
        solved = time.monotonic()
        before = context.offers_taken
        if runs:
            context.apply(base, runs)
        won = context.offers_taken > before
        spent = time.monotonic() - started
        log.debug(
            "%s size %.0f free %d: %s in %.2f+%.2f s, %s %s",
            kind,
            record.size,
            sum(not c.fixed_order for c in scope.values()),
            "solved" if finished else "cut off",
            solved - started,
            spent - solved + started,
            "won" if won else "same" if runs is None else "no gain",
            context.best and context.best.price,
        )
        self.failures = 0 if won else self.failures + 1
        record.wins, record.seconds = 0.9 * record.wins + won, 0.9 * record.seconds + spent
        if not finished:
            record.size = max(3.0, record.size * 0.8)
        elif spent < limit * (0.3 if won else 0.7):
            record.size = min(
                record.size * 1.15, 4.0 * (len(context.view.cells) + sum(map(len, base.runs.values()))) + 100
            )

    def _optimize(
        self, base: PricedPlan, scope: Scope, seconds: float, caution: float
    ) -> tuple[Runs | None, bool]:
        """The runs of the cells that changed, and whether they are the neighbourhood's best. `caution` is
        the share of the minutes that the plan loses to shifts and sharing which stays free."""
        context = self.context
        margins = {key: base.records[key].lost * caution for key in scope}
        sizing = SizingModel(
            context.view, scope, records=base.records, margins=margins, penalty=context.penalty
        )
        cuts, solver = Cuts(sizing), Solver(sizing.model, context.seed())
        cuts.tighten(solver, seconds / 3, _CUT_ROUNDS)
        solver.set(mip_rel_gap=1e-5)
        if not sizing.counts_lots and context.random.random() < 0.5:
            solver.only_branch()
        outcome = solver.whole(seconds, keep_going=lambda _: context.keep_going())
        if outcome.values is None:
            return None, outcome.finished
        runs = {
            key: new
            for key, new in read_runs(sizing, outcome.values).items()
            if differ(new, base.runs.get(key, []))
        }
        return runs or None, outcome.finished
