"""The interval model of a window: put together, started from the plan, and solved."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python import cp_model

from lotwise.cpsat.scale import LARGEST_TERM, OffScale, power_of_ten
from lotwise.cpsat.window.batch_rules import BatchRules
from lotwise.cpsat.window.builder import worth
from lotwise.cpsat.window.choices import Window
from lotwise.cpsat.window.cleaning_rules import CleaningRules, add_clock_rules
from lotwise.cpsat.window.equipment import add_equipment_rules
from lotwise.cpsat.window.lateness import add_lateness
from lotwise.cpsat.window.line_rules import LineRules
from lotwise.cpsat.window.materials import add_material_rules
from lotwise.cpsat.window.reading import Reader
from lotwise.cpsat.window.sequence_rules import SequenceRules
from lotwise.cpsat.window.stock_rules import add_stock_rules
from lotwise.cpsat.window.supply import supplies_of
from lotwise.cpsat.window.surroundings import Surroundings
from lotwise.cpsat.window.variables import Variables
from lotwise.cpsat.window.visits import LINE, TANK, tracks_of
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.plan import Plan

_PRICE_OF_A_LOT = 1e-3
"""Among plans of equal cost, the one with fewer lots is better."""


class Effort(NamedTuple):
    """How long a window may take."""

    work: float
    """In CP-SAT's deterministic seconds, which do not depend on the machine's load."""
    deadline: float
    """By `time.monotonic`."""
    seed: int


class Solved(NamedTuple):
    """What came of a window."""

    plan: Plan | None
    """None if nothing better than the plan was found."""
    saving: float
    """What it saves by the model's count. Infinite if the model does not hold the plan that it began with."""
    finished: bool
    """Whether nothing better is left in the window."""


def solve_window(window: Window, effort: Effort, penalty: float) -> Solved:
    """The plan with the window's choices made as well as the effort allows. `penalty` prices soft stock."""
    try:
        return _Model(window, effort, penalty).solve()
    except (OffScale, TimeoutError):
        return Solved(None, 0.0, False)


def goes_by_period(indexed: IndexedProblem) -> bool:
    """Whether the plant has rules that count, or change, by period. Its windows move no lot to another."""
    return bool(
        indexed.announced
        or any(p.overtime_cost or p.steady_draw or p.max_runs is not None for p in indexed.timed_periods)
        or any(r.startup or r.no_early_changeover or r.factors for r in indexed.resources)
        or any(min(r.max_lots, r.max_runs) < math.inf for r in indexed.resources)
    )


class _Model:
    def __init__(self, window: Window, effort: Effort, penalty: float) -> None:
        self._effort = effort
        surroundings = _surroundings(window)
        by_period = goes_by_period(window.timetable.indexed) or _has_short_lots(window)
        by_period = by_period or any(x.has_short_lots() for x in surroundings.values())
        self._vars = v = Variables(window, by_period, effort.deadline)
        for batch in v.batches:
            BatchRules(v, batch).add_rules()
        tracks = tracks_of(v, surroundings)
        for track in tracks:
            SequenceRules(v, track).add_rules()
        self._visits = list(dict.fromkeys(visit for track in tracks for visit, _ in track.visits))
        for visit in self._visits:
            CleaningRules(v, visit).add_rules()
        add_clock_rules(v, tracks)
        for track in tracks:
            if track.stage == LINE:
                LineRules(v, track).add_rules()
        supplies = supplies_of(v)
        add_stock_rules(v, supplies, penalty)
        for supply in supplies:
            add_lateness(v, supply)
        add_material_rules(v)
        add_equipment_rules(v, tracks)
        for lot in v.lots:
            v.charge(worth(lot.present, 1.0), _PRICE_OF_A_LOT)
        self._scale = self._minimize()

    def solve(self) -> Solved:
        before, solver = self._start_from_plan(), self._solver()
        status = solver.solve(self._vars.model)
        found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        saving = (before - solver.objective_value) / self._scale
        finished = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
        if not found or saving < _PRICE_OF_A_LOT / 2:
            return Solved(None, 0.0 if before < math.inf else math.inf, finished)
        return Solved(
            Reader(self._vars, self._visits, list(solver.response_proto.solution)).plan(), saving, finished
        )

    def _start_from_plan(self) -> float:
        """Hints every variable, and returns the plan's objective. Its times may be off by a tick or two."""
        v = self._vars
        if any(lot.choice.new and lot.present is True for lot in v.lots):
            return math.inf
        for hints in (v.hints, {index: x for index, x in v.hints.items() if index not in v.moments}):
            self._hint(hints)
            solver = self._solver()
            solver.parameters.fix_variables_to_their_hinted_value = True
            if solver.solve(v.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                self._hint(dict(enumerate(solver.response_proto.solution)))
                return solver.objective_value
        self._hint(v.hints)
        return math.inf

    def _minimize(self) -> float:
        """Returns the units of the objective to one of cost."""
        prices: dict[int, float] = defaultdict(float)
        dearest = 1.0
        for amount in self._vars.costs:
            for variable, price, most in amount.terms:
                prices[variable.index] += price
                dearest += abs(price) * most
        least = min((abs(price) for price in prices.values() if abs(price) > 1e-12), default=1.0)
        scale = power_of_ten(min(LARGEST_TERM / 100 / dearest, 1000 / least))
        objective = self._vars.model.proto.objective
        objective.vars.extend(prices.keys())
        objective.coeffs.extend([round(price * scale) for price in prices.values()])
        return scale

    def _hint(self, values: dict[int, int]) -> None:
        model = self._vars.model
        model.clear_hints()  # type: ignore[no-untyped-call]
        model.proto.solution_hint.vars.extend(values.keys())
        model.proto.solution_hint.values.extend(values.values())

    def _solver(self) -> cp_model.CpSolver:
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.max_time_in_seconds = max(0.0, self._effort.deadline - time.monotonic())
        parameters.max_deterministic_time = self._effort.work
        parameters.num_workers = 1
        parameters.random_seed = self._effort.seed % 2**31
        parameters.catch_sigint_signal = False
        parameters.absolute_gap_limit = _PRICE_OF_A_LOT / 2 * self._scale
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
        parameters.max_presolve_iterations = 1
        parameters.presolve_inclusion_work_limit = 0
        # The linear relaxation finds sizes, and only slows the search for an order down.
        parameters.linearization_level = int(any(lot.choice.resize for lot in self._vars.lots))
        parameters.use_sat_inprocessing = False
        parameters.auto_detect_greater_than_at_least_one_of = False
        parameters.use_precedences_in_disjunctive_constraint = False
        return solver


def _surroundings(window: Window) -> dict[tuple[int, int], Surroundings]:
    """Of each resource that the window's batches may use, by (stage, index)."""
    indexed = window.timetable.indexed
    lines = sorted({line for batch in window.batches for lot in batch.lots for line in lot.lines})
    tanks = sorted({tank for batch in window.batches for tank in batch.tanks})
    resources = {(LINE, line): indexed.resources[line] for line in lines}
    for tank in tanks:
        resources[TANK, tank] = indexed.resources[tank]
        for index in indexed.resources[tank].prep_equipment:
            if mixer := indexed.equipment[index].washing:
                resources[index, index] = mixer
    return {key: Surroundings(window, resource) for key, resource in resources.items()}


def _has_short_lots(window: Window) -> bool:
    """Whether a lot of the window may be smaller than the least run on one of its lines."""
    indexed = window.timetable.indexed
    for batch in window.batches:
        for choice in batch.lots:
            lot, product = choice.lot, indexed.products[choice.lot.product]
            least = max(product.min_lot if len(batch.lots) == 1 else 0.0, min(lot.size, product.unit))
            size = least if choice.resize else lot.size
            if any(size < indexed.lines[line].rates[lot.product].min_run - 1e-4 for line in choice.lines):
                return True
    return False
