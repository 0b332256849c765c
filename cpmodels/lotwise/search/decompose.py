"""Decomposition: size runs without their order, order and time them, and size again if they overrun."""

from __future__ import annotations

import time

from lotwise.milp.linear import Solver
from lotwise.search.context import PricedPlan, SearchContext
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.model import SizingModel
from lotwise.sizing.reading import read_runs
from lotwise.sizing.sequence import Choice
from lotwise.sizing.view import CellKey

STAGE = "decompose"
_MOST_CHOICES = 1000
"""Of a product for a cell, in one model. A larger plant is sized a few periods at a time."""
_ROUNDS = 4


def decompose(context: SearchContext, seconds: float) -> PricedPlan | None:
    """Offers its plans, and returns the last."""
    context.enter(STAGE)
    view, deadline = context.view, time.monotonic() + seconds
    choices = sum(len(view.products(key)) for key in view.cells)
    count = len(context.indexed.periods)
    width = max(1, count * _MOST_CHOICES // max(choices, 1))
    starts, trial = range(0, count, width), None
    for done, first in enumerate(starts):
        keys = [key for key in view.cells if first <= key[1] < first + width]
        trial = _size_until_it_fits(
            context, keys, len(starts) == 1, (deadline - time.monotonic()) / (len(starts) - done)
        )
    return trial


def _size_until_it_fits(
    context: SearchContext, keys: list[CellKey], whole: bool, seconds: float
) -> PricedPlan | None:
    view, deadline = context.view, time.monotonic() + seconds
    scope = {key: Choice(view.products(key), unordered=True) for key in keys}
    margins: dict[CellKey, float] = {}
    best: PricedPlan | None = None
    for _ in range(_ROUNDS):
        left, base = min(deadline - time.monotonic(), context.seconds_left()), None if whole else context.best
        if left <= 0:
            break
        sizing = SizingModel(
            view, scope, records=base.records if base else None, margins=margins, penalty=context.penalty
        )
        cuts, solver = Cuts(sizing), Solver(sizing.model, context.seed())
        cuts.tighten(solver, left / 4, 5)
        solver.set(mip_rel_gap=0.002)
        values = solver.whole(left * 0.6, hints={}, keep_going=lambda _: context.keep_going()).values
        trial = context.time_runs(read_runs(sizing, values), base) if values is not None else None
        context.offer(trial)
        if trial and not (best and best.price.beats(trial.price)):
            best = trial
        if trial is None or not trial.lost:
            break
        for key, minutes in trial.lost.items():
            margins[key] = margins.get(key, 0.0) + minutes
    return best
