"""Decomposition: size runs without their order, order and time them, and size again if they overrun."""

from __future__ import annotations

import time

from lotwise.search.workbench import Trial, Workbench
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.linear import Solver
from lotwise.sizing.model import SizingModel
from lotwise.sizing.reading import read_runs
from lotwise.sizing.shop import CellKey
from lotwise.sizing.walk import Choice

STAGE = "decompose"
_MOST_CHOICES = 1000
"""Of a product for a cell, in one model. A larger plant is sized a few periods at a time."""
_ROUNDS = 4


def decompose(bench: Workbench, seconds: float) -> Trial | None:
    """Offers its plans, and returns the last."""
    bench.enter(STAGE)
    shop, deadline = bench.shop, time.monotonic() + seconds
    choices = sum(len(shop.products(key)) for key in shop.cells)
    count = len(bench.facts.periods)
    width = max(1, count * _MOST_CHOICES // max(choices, 1))
    starts, trial = range(0, count, width), None
    for done, first in enumerate(starts):
        keys = [key for key in shop.cells if first <= key[1] < first + width]
        trial = _size_until_it_fits(
            bench, keys, len(starts) == 1, (deadline - time.monotonic()) / (len(starts) - done)
        )
    return trial


def _size_until_it_fits(bench: Workbench, keys: list[CellKey], whole: bool, seconds: float) -> Trial | None:
    shop, deadline = bench.shop, time.monotonic() + seconds
    scope = {key: Choice(shop.products(key), unordered=True) for key in keys}
    margins: dict[CellKey, float] = {}
    best: Trial | None = None
    for _ in range(_ROUNDS):
        left, base = min(deadline - time.monotonic(), bench.seconds_left()), None if whole else bench.best
        if left <= 0:
            break
        sizing = SizingModel(
            shop, scope, records=base.records if base else None, margins=margins, penalty=bench.penalty
        )
        cuts, solver = Cuts(sizing), Solver(sizing.model, bench.seed())
        cuts.tighten(solver, left / 4, 5)
        solver.set(mip_rel_gap=0.002)
        values = solver.whole(left * 0.6, hints={}, keep_going=lambda _: bench.keep_going()).values
        trial = bench.time_runs(read_runs(sizing, values), base) if values is not None else None
        bench.offer(trial)
        if trial and not (best and best.price.beats(trial.price)):
            best = trial
        if trial is None or not trial.lost:
            break
        for key, minutes in trial.lost.items():
            margins[key] = margins.get(key, 0.0) + minutes
    return best
