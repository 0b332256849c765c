"""A mixed-integer linear model in plain lists, and HiGHS to solve it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

Terms = list[tuple[int, float]]
"""A linear expression as (variable, coefficient) pairs. A variable may appear more than once."""

Values = Sequence[float]

_NODES_TO_COMPLETE = 100
_LEAST_DUAL = 1e-8


def scaled(terms: Iterable[tuple[int, float]], factor: float) -> Terms:
    """The expression times a factor."""
    return [(variable, weight * factor) for variable, weight in terms]


def value_of(terms: Iterable[tuple[int, float]], values: Values) -> float:
    """The expression's value in a solution."""
    return sum(values[variable] * weight for variable, weight in terms)


class Linear:
    """A model whose cost is to be least. A variable is its index in `cost`, `lower` and `upper`."""

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integers: list[int] = []
        self.hints: dict[int, float] = {}
        self.offset = 0.0
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.row_starts: list[int] = [0]
        self.row_variables: list[int] = []
        self.row_weights: list[float] = []

    def number(self, cost: float = 0.0, lower: float = 0.0, upper: float = math.inf) -> int:
        """Adds a continuous variable."""
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.cost) - 1

    def count(
        self, cost: float = 0.0, lower: float = 0.0, upper: float = math.inf, hint: float | None = None
    ) -> int:
        """Adds a whole-number variable. The hints together are the solution that a solver starts from."""
        variable = self.number(cost, lower, upper)
        self.integers.append(variable)
        if hint is not None:
            self.hints[variable] = min(max(hint, lower), upper)
        return variable

    def charge(self, terms: Iterable[tuple[int, float]], price: float) -> None:
        """Adds the expression, times the price, to the cost."""
        for variable, weight in terms:
            self.cost[variable] += weight * price

    def row(
        self, terms: Iterable[tuple[int, float]], lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        """Holds the expression between two limits."""
        if lower == -math.inf and upper == math.inf:
            return
        summed: dict[int, float] = {}
        for variable, weight in terms:
            summed[variable] = summed.get(variable, 0.0) + weight
        self.row_variables += summed.keys()
        self.row_weights += summed.values()
        self.row_starts.append(len(self.row_variables))
        self.row_lower.append(lower)
        self.row_upper.append(upper)


class Outcome(NamedTuple):
    """The best solution of a solve, if it found one, and whether it ran to its end."""

    values: Values | None
    objective: float
    bound: float
    """What no solution goes under: infinite if there is proven to be none, minus infinite if unknown."""
    finished: bool


class Solver:
    """One HiGHS instance that follows a `Linear` as rows are added to it."""

    def __init__(self, model: Linear, seed: int = 0) -> None:
        self.model = model
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set(output_flag=False, threads=1, random_seed=seed % 2**31, mip_rel_gap=0.0)
        count = len(model.cost)
        nothing = np.zeros(0, dtype=np.int32)
        self._highs.addCols(
            count,
            np.array(model.cost),
            np.array(model.lower),
            np.array(model.upper),
            0,
            nothing,
            nothing,
            np.zeros(0),
        )
        self._highs.changeObjectiveOffset(model.offset)
        self._rows = 0
        self._lower, self._upper = np.array(model.lower, float), np.array(model.upper, float)

    def set(self, **options: float | str) -> None:
        """Sets options by the names that HiGHS gives them."""
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def bound(self, variables: Sequence[int], lower: Values, upper: Values) -> None:
        """Gives variables new limits, in this solver only."""
        indexes = np.array(variables, dtype=np.int32)
        self._lower[indexes], self._upper[indexes] = lower, upper
        self._highs.changeColsBounds(len(indexes), indexes, self._lower[indexes], self._upper[indexes])

    def price(self, costs: Values) -> None:
        """Gives all variables new costs, in this solver only."""
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), np.array(costs, float))

    def row_prices(self) -> Values:
        """The dual values of the last LP that was solved."""
        return list(self._highs.getSolution().row_dual)

    def keep_optimal(self) -> None:
        """From now on allows only the optima of the LP just solved, for other costs to choose among.

        What has a dual value stays at its limit. Unlike a row on the cost, that leaves no slack."""
        solution = self._highs.getSolution()
        variables = np.flatnonzero(np.abs(solution.col_dual) > _LEAST_DUAL)
        held = np.array(solution.col_value)[variables].tolist()
        rows = np.flatnonzero(np.abs(solution.row_dual) > _LEAST_DUAL).tolist()
        levels = solution.row_value
        self.bound(variables.tolist(), held, held)
        for row in rows:
            self._highs.changeRowBounds(row, levels[row], levels[row])

    def lift_rows(self, first: int) -> None:
        """Takes the limits off the model's rows from this one on, in this solver only."""
        self._add_new_rows()
        for row in range(first, self._rows):
            self._highs.changeRowBounds(row, -math.inf, math.inf)

    def only_prove(self) -> None:
        """Spends no time on looking for solutions."""
        self.set(mip_heuristic_effort=0.0, mip_allow_restart=False)
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            self.set(**{f"mip_heuristic_run_{heuristic}": False})

    def only_branch(self) -> None:
        """For a small model with a start, where plain branching ends before the heuristics would."""
        self.only_prove()
        self.set(mip_pscost_minreliable=0, mip_detect_symmetry=False)

    def relaxed(self, seconds: float) -> Outcome:
        """Solves with no variable held to whole numbers."""
        self._hold_whole([])
        # For an LP, HiGHS counts its time limit over all runs of the instance.
        status = self._run(self._highs.getRunTime() + seconds)
        if status == highspy.HighsModelStatus.kOptimal:
            objective = self._highs.getInfo().objective_function_value
            return Outcome(self._highs.getSolution().col_value, objective, objective, True)
        return self._without_solution(status, -math.inf)

    def whole(
        self,
        seconds: float,
        *,
        integers: Sequence[int] | None = None,
        hints: dict[int, float] | None = None,
        on_solution: Callable[[Values], None] | None = None,
        keep_going: Callable[[float], bool] | None = None,
        enough_at: float = math.inf,
    ) -> Outcome:
        """Solves the MILP. `keep_going` is given the bound from time to time, and ends the solve with False.
        Past `enough_at`, by `time.monotonic`, any solution will do."""
        integers = self.model.integers if integers is None else integers
        if not integers:
            return self.relaxed(seconds)
        self._hold_whole(integers)
        self._add_new_rows()
        deadline, hints = time.monotonic() + seconds, self.model.hints if hints is None else hints
        hints = {variable: hints[variable] for variable in integers if variable in hints}
        start = self._completed(hints, seconds / 3) if hints else None
        self._highs.clearSolver()
        if start is not None:
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), np.array(start))
        if on_solution:
            self._highs.cbMipImprovingSolution += lambda event: on_solution(list(event.data_out.mip_solution))

        def on_pause(event: Any) -> None:
            enough = time.monotonic() > enough_at and event.data_out.mip_primal_bound < math.inf
            event.interrupt(enough or bool(keep_going and not keep_going(event.data_out.mip_dual_bound)))

        self._highs.cbMipInterrupt += on_pause
        try:
            status = self._run(deadline - time.monotonic())
        finally:
            self._highs.cbMipImprovingSolution.clear()
            self._highs.cbMipInterrupt.clear()
        info = self._highs.getInfo()
        bound = (
            info.mip_dual_bound if status in _STATUSES_WITH_BOUND and info.mip_node_count >= 0 else -math.inf
        )
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            finished = status == highspy.HighsModelStatus.kOptimal
            return Outcome(
                self._highs.getSolution().col_value, info.objective_function_value, bound, finished
            )
        return self._without_solution(status, bound)

    def _completed(self, hints: dict[int, float], seconds: float) -> Values | None:
        """A solution with these values. Given only some values, HiGHS would look for one itself, and report
        the bounds of that narrower search as if they held for the model."""
        variables, values = list(hints), list(hints.values())
        lower, upper = self._lower[variables], self._upper[variables]
        self.bound(variables, values, values)
        self._highs.clearSolver()
        self.set(mip_max_nodes=_NODES_TO_COMPLETE)
        self._run(seconds)
        found = self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        solution = list(self._highs.getSolution().col_value) if found else None
        self.set(mip_max_nodes=highspy.kHighsIInf)
        self.bound(variables, list(lower), list(upper))
        return solution

    def _without_solution(self, status: Any, bound: float) -> Outcome:
        if status == highspy.HighsModelStatus.kModelEmpty:
            rows = zip(self.model.row_lower, self.model.row_upper, strict=True)
            if all(lower <= 0 <= upper for lower, upper in rows):
                return Outcome([], self.model.offset, self.model.offset, True)
            return Outcome(None, math.inf, math.inf, True)
        if status == highspy.HighsModelStatus.kInfeasible:
            return Outcome(None, math.inf, math.inf, True)
        return Outcome(None, math.inf, bound if bound < math.inf else -math.inf, False)

    def _hold_whole(self, integers: Sequence[int]) -> None:
        kinds = np.zeros(len(self.model.cost), dtype=np.uint8)
        kinds[list(integers)] = 1
        self._highs.changeColsIntegrality(len(kinds), np.arange(len(kinds), dtype=np.int32), kinds)

    def _run(self, time_limit: float) -> Any:
        self._add_new_rows()
        self.set(time_limit=max(time_limit, 0.01))
        self._highs.run()
        return self._highs.getModelStatus()

    def _add_new_rows(self) -> None:
        model, first = self.model, self._rows
        self._rows = len(model.row_lower)
        if self._rows == first:
            return
        skipped = model.row_starts[first]
        status = self._highs.addRows(
            self._rows - first,
            np.array(model.row_lower[first:], float),
            np.array(model.row_upper[first:], float),
            len(model.row_variables) - skipped,
            np.array(model.row_starts[first:-1], np.int32) - skipped,
            np.array(model.row_variables[skipped:], np.int32),
            np.array(model.row_weights[skipped:], float),
        )
        if status == highspy.HighsStatus.kError:
            raise ArithmeticError("HiGHS refused a row: the problem's figures are too far apart")


class Resolver(Solver):
    """For an LP that is solved thousands of times, each time with a few other limits."""

    def __init__(self, model: Linear) -> None:
        super().__init__(model)
        self._add_new_rows()
        self.set(
            presolve="off",
            simplex_dual_edge_weight_strategy=1,
            dual_simplex_cost_perturbation_multiplier=0.0,
            rebuild_refactor_solution_error_tolerance=-1.0,
            simplex_unscaled_solution_strategy=0,
            simplex_iteration_limit=20 * (len(model.cost) + len(model.row_lower)),
        )
        self.limit_variable: Callable[[int, float, float], object] = self._highs.changeColBounds
        self.limit_row: Callable[[int, float, float], object] = self._highs.changeRowBounds

    def under(self, cutoff: float) -> float:
        """The least objective, or infinity as soon as that is known to pass the cutoff."""
        self._highs.setOptionValue("objective_bound", cutoff)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return math.inf
        return float(self._highs.getObjectiveValue())

    def solution(self) -> Any:
        """With the lists `col_value`, `col_dual`, `row_value` and `row_dual`, each copied when it is read."""
        return self._highs.getSolution()


_STATUSES_WITH_BOUND = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kInterrupt,
    highspy.HighsModelStatus.kSolutionLimit,
)
