"""Solves the MILP of runs by day: a dive gives runs at once, and branching on parts betters them."""

from __future__ import annotations

import math
import random
import time
from collections import defaultdict
from collections.abc import Callable

from lotwise.milp.linear import Linear, Solver, Values
from lotwise.sizing.days.model import DayModel, RunKey

_DIVE_STEPS = 8
"""One in so many fractions is rounded at a time, or more where the time would not suffice."""
_LEAST_SECONDS_TO_BRANCH = 0.2
_SECONDS_TO_BRANCH = 0.7
_PATIENCE = 15
"""The parts in a row that may bring nothing."""


def solve(model: DayModel, seconds: float, seed: int, keep_going: Callable[[], bool]) -> Values | None:
    """The best values found, which have fractions of runs if time ran out. None if it ran out at once."""
    deadline, solver = time.monotonic() + seconds, Solver(model.linear, seed)
    if (values := solver.relaxed(seconds).values) is None:
        return None

    def seconds_left() -> float:
        return deadline - time.monotonic() if keep_going() else 0.0

    values = _dive(model.linear, solver, values, seconds_left)
    return _improve(model, solver, values, seconds_left, random.Random(seed))


def _fractions(linear: Linear, values: Values) -> list[int]:
    return [x for x in linear.integers if 1e-6 < values[x] < 1 - 1e-6]


def _dive(linear: Linear, solver: Solver, values: Values, seconds_left: Callable[[], float]) -> Values:
    """Rounds up the largest fractions, of changeovers first: what is carried over then mostly follows."""
    seconds = 0.0
    while (left := seconds_left()) > 0 and (parts := _fractions(linear, values)):
        parts = sorted([x for x in parts if linear.cost[x]] or parts, key=lambda x: -values[x])
        steps = min(_DIVE_STEPS, max(1.0, left / (seconds + 1e-9) / 3))
        least = 0.5 if steps == _DIVE_STEPS or not linear.cost[parts[0]] else 0.3
        chosen = [x for x in parts[: math.ceil(len(parts) / steps)] if values[x] > least] or parts[:1]
        for whole in (1.0, 0.0):
            solver.bound(chosen, [whole] * len(chosen), [whole] * len(chosen))
            if rounded := solver.relaxed(left).values:
                break
        if not rounded:
            break
        values, seconds = rounded, left - seconds_left()
    return values


def _improve(
    model: DayModel, solver: Solver, values: Values, seconds_left: Callable[[], float], rng: random.Random
) -> Values:
    """Branches on a share of the runs, with the others as they are. The share grows while HiGHS finishes."""
    linear, cost, share, failures = model.linear, math.inf, 0.25, 0
    solver.set(mip_rel_gap=0.002, mip_allow_restart=False, mip_heuristic_run_feasibility_jump=False)
    while (left := seconds_left()) > _LEAST_SECONDS_TO_BRANCH and failures < _PATIENCE:
        free = {x for key in _some_runs(list(model.runs), share, rng) for x in model.runs[key].decisions}
        free.update(_fractions(linear, values))
        whole = {x: float(round(values[x])) for x in linear.integers}
        lower = [0.0 if x in free else whole[x] for x in linear.integers]
        solver.bound(
            linear.integers, lower, [linear.upper[x] if x in free else whole[x] for x in linear.integers]
        )
        found = solver.whole(min(left, _SECONDS_TO_BRANCH), hints=whole)
        failures = 0 if found.objective < cost * (1 - 1e-4) else failures + 1
        if found.values and found.objective <= cost:
            values, cost = found.values, found.objective
        if found.finished and share >= 1:
            break
        share = min(1.0, share * (1.1 if found.finished else 0.75))
    return values


def _some_runs(keys: list[RunKey], share: float, rng: random.Random) -> list[RunKey]:
    """That share of them: those of neighbouring days, of some lines, or of some products."""
    day = rng.choice(keys).day + rng.random() - 0.5 if keys else 0.0
    lines: dict[int, float] = defaultdict(rng.random)
    products: dict[int, float] = defaultdict(rng.random)
    orders: list[Callable[[RunKey], tuple[float, float]]] = [
        lambda key: (abs(key.day - day), 0.0),
        lambda key: (lines[key.line], abs(key.day - day)),
        lambda key: (products[key.product], 0.0),
    ]
    return sorted(keys, key=rng.choice(orders))[: math.ceil(share * len(keys))]
