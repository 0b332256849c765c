"""Local search that judges each change by timing it, for what sizing does not see.

That is the moment at which an order falls due or a steady draw empties the store, and the last minutes that
whole lots leave in a shift.
"""

from __future__ import annotations

import itertools
import math
import random
import time

from lotwise.search.context import PricedPlan, SearchContext
from lotwise.search.focus import Focus
from lotwise.sizing.runs import Run, Runs
from lotwise.sizing.view import CellKey, SizingView

STAGE = "shuffle"
_ALLOWANCE = 0.02
"""A change may add about this share of the gap."""


def shuffle(context: SearchContext, base: PricedPlan, seconds: float) -> None:
    context.enter(STAGE)
    started, rng, focus = time.monotonic(), context.random, Focus(context.view, context.random)
    line, period, _ = focus.spot(base)
    moments = [p.index for p in context.indexed.timed_periods if p.steady_draw]
    moments += [period for product in context.indexed.products for period in product.dues]
    while context.keep_going() and (done := (time.monotonic() - started) / seconds) < 1:
        if rng.random() < 0.3:
            line, period, _ = focus.spot(base)
            period = rng.choice(moments) if moments and rng.random() < 0.7 else period
        runs = _changed(context.view, base.runs, (line, period), rng)
        if trial := context.time_runs(runs, base) if runs else None:
            context.offer(trial)
            allowance = (
                -math.log(1 - rng.random()) * _ALLOWANCE * (1 - done) * (base.price.cost - context.bound)
            )
            if not base.price._replace(cost=base.price.cost + allowance).beats(trial.price):
                base = trial


def _changed(view: SizingView, plan: Runs, key: CellKey, rng: random.Random) -> Runs | None:
    runs = list(plan.get(key, ()))
    if not runs or view.cells[key].period.sized_only:
        return None
    place = rng.randrange(len(runs))
    run, draw, changed = runs[place], rng.random(), {key: runs}
    pace = view.pace(key[0], run.product)
    if pace is None:
        return None
    lot = min(pace.lots.high, run.size) * rng.choice((0.2, 0.5, 1.0))
    if draw < 0.35:
        stretch = runs[place : place + rng.choice((1, 1, 2, 3))]
        del runs[place : place + len(stretch)]
        target = rng.randint(0, len(runs))
        runs[target:target] = stretch
    elif draw < 0.5:
        part = max(pace.least_run, run.size * rng.random() / 2)
        runs[place] = run._replace(size=run.size - part)
        runs.insert(rng.randint(0, len(runs)), Run(run.product, part))
    elif draw < 0.65:
        twins = [other for other, twin in enumerate(runs) if twin.product == run.product and other != place]
        if twins:
            twin = rng.choice(twins)
            runs[twin] = runs[twin]._replace(size=runs[twin].size + run.size)
        del runs[place]
    elif draw < 0.8:
        other_key = rng.choice(view.indexed.lines).index, key[1] + rng.choice((-1, 0, 1))
        if other_key == key or other_key not in view.cells or run.product not in view.products(other_key):
            return None
        part = rng.choice((lot, run.size))
        runs[place] = run._replace(size=run.size - part)
        others = changed[other_key] = list(plan.get(other_key, ()))
        twins = [other for other, twin in enumerate(others) if twin.product == run.product]
        others.insert(
            rng.choice(twins or [0, len(others), rng.randint(0, len(others))]), Run(run.product, part)
        )
    else:
        runs[place] = run._replace(size=run.size + lot)
        other = rng.randrange(len(runs))
        if other != place and (slower := view.pace(key[0], runs[other].product)):
            less = lot * pace.stretch / pace.speed * slower.speed / slower.stretch
            runs[other] = runs[other]._replace(size=runs[other].size - less)
    return {cell: _joined(cell_runs) for cell, cell_runs in changed.items()}


def _joined(runs: list[Run]) -> list[Run]:
    groups = itertools.groupby((run for run in runs if run.size > 1e-6), lambda run: run.product)
    return [Run(product, sum(run.size for run in group), early=True) for product, group in groups]
