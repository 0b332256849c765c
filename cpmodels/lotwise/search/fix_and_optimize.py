"""Fix-and-optimize: the sizing model decides one neighbourhood afresh while the rest of the plan stays."""

from __future__ import annotations

import time
from dataclasses import dataclass

from lotwise.search.neighbourhoods import Neighbourhoods
from lotwise.search.workbench import Trial, Workbench, log
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.linear import Solver
from lotwise.sizing.model import Scope, SizingModel
from lotwise.sizing.reading import read_runs
from lotwise.sizing.runs import Run, Runs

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
    def __init__(self, bench: Workbench) -> None:
        self.bench = bench
        self.neighbourhoods = Neighbourhoods(bench.shop, bench.random)
        self.records = {kind: _Record() for kind in self.neighbourhoods.kinds}
        self.failures = 0
        """Tries since the last improvement."""

    def run(self, seconds: float) -> None:
        bench, deadline = self.bench, time.monotonic() + seconds
        bench.enter(STAGE)
        while bench.keep_going() and time.monotonic() < deadline and bench.shop.cells:
            bench.catch_up()
            base = bench.best or bench.time_runs({})
            if base is None:
                return
            self._try(base)

    def _try(self, base: Trial) -> None:
        bench, started = self.bench, time.monotonic()
        weights = [(record.wins + 0.2) / record.seconds for record in self.records.values()]
        kind, record = bench.random.choices(list(self.records.items()), weights)[0]
        scope = self.neighbourhoods.kinds[kind](base, record.size)
        limit = min(_FIRST_SECONDS * (1 + self.failures / 5), bench.seconds_left())
        runs, finished = self._optimize(base, scope, limit)
        solved = time.monotonic()
        won = runs is not None and self._apply(base, runs)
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
            bench.best and bench.best.price,
        )
        self.failures = 0 if won else self.failures + 1
        record.wins, record.seconds = 0.9 * record.wins + won, 0.9 * record.seconds + spent
        if not finished:
            record.size = max(3.0, record.size * 0.8)
        elif spent < limit * (0.3 if won else 0.7):
            record.size = min(
                record.size * 1.15, 4.0 * (len(bench.shop.cells) + sum(map(len, base.runs.values()))) + 100
            )

    def _optimize(self, base: Trial, scope: Scope, seconds: float) -> tuple[Runs | None, bool]:
        """The runs of the cells that changed, and whether they are the neighbourhood's best."""
        bench = self.bench
        caution = bench.random.choice((1.0, 1.0, 0.5, 0.0))
        margins = {key: base.records[key].lost * caution for key in scope}
        sizing = SizingModel(bench.shop, scope, records=base.records, margins=margins, penalty=bench.penalty)
        cuts, solver = Cuts(sizing), Solver(sizing.model, bench.seed())
        cuts.tighten(solver, seconds / 3, _CUT_ROUNDS)
        solver.set(mip_rel_gap=1e-5)
        outcome = solver.whole(seconds, keep_going=lambda _: bench.keep_going())
        if outcome.values is None:
            return None, outcome.finished
        runs = {
            key: new
            for key, new in read_runs(sizing, outcome.values).items()
            if _differ(new, base.runs.get(key, []))
        }
        return runs or None, outcome.finished

    def _apply(self, base: Trial, runs: Runs) -> bool:
        bench = self.bench
        bench.catch_up()
        if (
            bench.best
            and bench.best is not base
            and bench.offer(bench.time_runs(runs, bench.best, resize=True))
        ):
            return True
        trial = bench.time_runs(runs, base)
        if bench.offer(trial):
            return True
        if (
            trial
            and bench.best
            and not bench.best.price.beats(trial.price)
            and len(trial.plan.lots) <= len(bench.best.plan.lots)
        ):
            bench.best = trial
        return False


def _differ(new: list[Run], old: list[Run]) -> bool:
    return len(new) != len(old) or any(
        a.product != b.product or a.early != b.early or abs(a.size - b.size) > 1e-6
        for a, b in zip(new, old, strict=True)
    )
