"""Drives CP-SAT down a cost that is all but continuous.

After a solution, the solver asks for one that is cheaper by one unit of the objective. With millions of
quanta to a lot, it can then spend minutes passing that one unit back and forth between two constraints. So it
is given the cost in notches of a few millionths, and starts afresh with finer ones when the cost falls far.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.scale import LARGEST_TERM, OffScale, power_of_ten
from lotwise.cpsat.slots.variables import least, most, total

_PRICE_DIGITS = 1e7
_NOTCH_SHARE = 4e-6
_FALL = 12
"""With this, a notch is never more than half of the gap that counts as optimal."""


class Settings(NamedTuple):
    """Until when CP-SAT may search, with which seed, and on how many threads."""

    deadline: float
    """By `time.monotonic`."""
    seed: int
    workers: int

    def share(self, part: float) -> Settings:
        """With that part of the time that is left."""
        now = time.monotonic()
        return self._replace(deadline=now + part * (self.deadline - now))


class Descent:
    """`values` holds the best solution so far, by variable index. Its `cost` is infinite without one."""

    def __init__(
        self, model: cp_model.CpModel, charges: list[tuple[IntVar, float]], settings: Settings
    ) -> None:
        self._model, self._settings = model, settings
        self._scale = _price_scale(charges)
        # Prices are rounded down, and no amount is negative, so a bound stays a bound.
        self._terms = [(amount, math.floor(price * self._scale * (1 + 1e-15))) for amount, price in charges]
        self.values: list[int] = []
        self._best = sum(most(amount) * price for amount, price in self._terms)
        if model.validate():
            raise OffScale

    @property
    def cost(self) -> float:
        """Of the best solution so far, in the problem's own units."""
        return self._best / self._scale if self.values else math.inf

    def start_from(self, hints: list[tuple[IntVar, int]]) -> None:
        """Works out all other variables. If no solution has these values, they stay as a loose hint."""
        for variable, value in {variable.index: (variable, value) for variable, value in hints}.values():
            self._model.add_hint(variable, min(max(value, least(variable)), most(variable)))
        solver = _solver(self._settings.share(0.4))
        solver.parameters.fix_variables_to_their_hinted_value = True
        self._model.minimize(total(price * amount for amount, price in self._terms))
        solver.parameters.relative_gap_limit = _NOTCH_SHARE
        if solver.solve(self._model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self._keep(list(solver.response_proto.solution))

    def run(
        self,
        *,
        under: float = math.inf,
        on_solution: Callable[[], None] = lambda: None,
        on_bound: Callable[[float], None] = lambda bound: None,
    ) -> bool:
        """Looks for solutions that cost less than `under`. Returns whether none is left, by proof."""
        while time.monotonic() < self._settings.deadline:
            ceiling = math.ceil(min(self._best, under * self._scale))
            notch = max(1, int(ceiling * _NOTCH_SHARE))
            enough = min(notch / _NOTCH_SHARE / _FALL, ceiling) if notch > 1 else 0
            status = self._descend(ceiling, notch, enough, on_solution, on_bound)
            if status == cp_model.INFEASIBLE:
                on_bound(under if not self.values else min(under, self.cost))
                return True
            if not (self.values and self._best < enough):
                return status == cp_model.OPTIMAL
        return False

    def _descend(
        self,
        ceiling: int,
        notch: int,
        enough: float,
        on_solution: Callable[[], None],
        on_bound: Callable[[float], None],
    ) -> cp_model.CpSolverStatus:
        """Costs are rounded to the nearest notch, which keeps round costs away from the edge between two."""
        model, spare = self._model.clone(), notch // 2
        notches = model.new_int_var(0, (ceiling - spare + notch - 1) // notch, "")
        model.add(total(price * amount for amount, price in self._terms) <= notch * notches + spare)
        model.minimize(notches)
        if self.values:
            model.clear_hints()  # type: ignore[no-untyped-call]
            model.proto.solution_hint.vars.extend(range(len(self.values)))
            model.proto.solution_hint.values.extend(self.values)
            model.add_hint(notches, most(notches))

        def found(values: list[int]) -> bool:
            before = self._best if self.values else math.inf
            if self._keep(values[:-1]) and self._best < before - spare:
                on_solution()
            return self._best < enough

        def proven(count: float) -> None:
            on_bound(max(0, min(ceiling, (round(count) - 1) * notch + spare + 1)) / self._scale)

        solver = _solver(self._settings)
        solver.best_bound_callback = proven
        status = solver.solve(model, _Listener(found))
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            proven(solver.best_objective_bound)
        return status

    def _keep(self, values: list[int]) -> bool:
        cost = sum(price * values[amount.index] for amount, price in self._terms)
        if self.values and cost >= self._best:
            return False
        self.values, self._best = values, cost
        return True


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, found: Callable[[list[int]], bool]) -> None:
        """`found` returns whether to stop."""
        super().__init__()
        self._found = found

    def on_solution_callback(self) -> None:
        if self._found(list(self.response_proto.solution)):
            self.stop_search()


def _solver(settings: Settings) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = max(0.0, settings.deadline - time.monotonic())
    parameters.num_workers = settings.workers
    parameters.random_seed = settings.seed % 2**31
    parameters.linearization_level = 2
    # This part of the presolve can cut off the optimum: https://github.com/google/or-tools/issues/5293
    parameters.presolve_inclusion_work_limit = 0
    parameters.catch_sigint_signal = False
    return solver


def _price_scale(charges: list[tuple[IntVar, float]]) -> float:
    """The least power of ten that keeps the digits of every price, as far as 64 bits allow."""
    prices = {price for _, price in charges}
    if not prices:
        return 1.0
    dearest = sum(max(most(amount), 1) * price for amount, price in charges)
    finest = power_of_ten(min(LARGEST_TERM / dearest, 10 * _PRICE_DIGITS / min(prices)))
    scale = min(finest, power_of_ten(1 / min(prices)))
    while scale < finest and any(p * scale * (1 + 1e-15) % 1 > p * scale / _PRICE_DIGITS for p in prices):
        scale *= 10
    return scale
