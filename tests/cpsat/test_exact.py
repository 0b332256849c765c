"""The integrated model against the exhaustive search."""

import math

import pytest

from benchmarks.generate import two_stage_plant
from lotwise.cpsat.slots.search import exact_size, solve_exact
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.timing.polish import polish
from tests.planning.exhaustive import optimum
from tests.planning.random_plants import smallest_plant
from tests.planning.solving import DEADLINE, checked_cost, slack
from tests.support import one_line, one_tank_one_line


def run(indexed, *, hint=None, cutoff=None, seconds=DEADLINE):
    """The polished plans and the bounds, as they were reported."""
    plans, bounds = [], []
    solve_exact(
        indexed,
        seconds=seconds,
        seed=0,
        hint=hint,
        cutoff=cutoff,
        on_plan=plans.append,
        on_bound=bounds.append,
    )
    return [polish(indexed, plan) for plan in plans], bounds


@pytest.fixture
def two_full_lots():
    # In 110 minutes, prep and fill alternate for 600 of the 1,000 that are due, so the optimum is 4,000.
    return IndexedProblem(
        one_tank_one_line(periods=(110,), demand={"A": [1000]}, recipe={"min_lot_size": 200})
    )


# On seed 502, the solver's full presolve loses the optimum.
@pytest.mark.parametrize("seed", [*range(111, 161), 502])
def test_plan_and_bound_meet_at_the_exhaustive_optimum(seed):
    fields = smallest_plant(seed)
    indexed, best = IndexedProblem(problem_from_dict(fields)), optimum(fields)
    plans, bounds = run(indexed)
    if best is None:
        assert (plans, max(bounds)) == ([], math.inf)
        return
    least = best["cost"]["total"]
    assert checked_cost(indexed, plans[-1]) == pytest.approx(least, abs=slack(least))
    assert least * (1 - 1e-4) - slack(least) <= max(bounds) <= least + slack(least)


def test_an_order_that_must_be_late_is_proven_to_cost_its_minutes():
    # A takes 20 minutes and is due after 15, so it is 5 minutes late at 1 a minute.
    fields = {
        "plant": {"products": [{"id": "A", "backlog_cost": 0}], "lines": [{"id": "L", "speed": 10}]},
        "periods": [{"id": "P", "minutes": 100}],
        "orders": [{"id": "A", "product": "A", "quantity": 200, "due_minute": 15, "late_cost": 60}],
    }
    indexed = IndexedProblem(problem_from_dict(fields))
    plans, bounds = run(indexed)
    assert checked_cost(indexed, plans[-1]) == pytest.approx(5, abs=0.01)
    assert 4.99 <= max(bounds) <= 5


def test_nothing_is_claimed_under_a_rule_that_the_model_lacks():
    # Only a fill across the end of the first period makes the 1,500 that may not be late.
    fields = {
        "plant": {
            "recipes": [{"id": "R", "min_lot_size": 1500}],
            "products": [{"id": "A", "recipe": "R"}],
            "lines": [{"id": "L", "speed": 10}],
        },
        "periods": [{"id": "P1", "minutes": 100}, {"id": "P2", "minutes": 100}],
        "demands": [{"product": "A", "period": "P2", "quantity": 1500}],
    }
    assert max(run(IndexedProblem(problem_from_dict(fields)))[1]) == math.inf
    assert run(IndexedProblem(problem_from_dict({**fields, "continuous": True}))) == ([], [])


def test_a_cutoff_under_the_optimum_is_proven_and_not_called_infeasible(two_full_lots):
    plans, bounds = run(two_full_lots, cutoff=3000)
    assert plans == []
    assert max(bounds) == pytest.approx(3000)


def test_an_optimal_hint_is_proven(two_full_lots):
    best = run(two_full_lots)[0][-1]
    _, bounds = run(two_full_lots, hint=best, cutoff=checked_cost(two_full_lots, best))
    assert 4000 * (1 - 1e-4) <= max(bounds) <= 4000


def test_without_time_nothing_is_claimed(two_full_lots):
    assert run(two_full_lots, seconds=0) == ([], [])


def test_demand_that_may_not_be_late_and_does_not_fit_is_infeasible():
    plans, bounds = run(IndexedProblem(one_line(products=[{"id": "A"}], demand={"A": [1001]})))
    assert (plans, max(bounds)) == ([], math.inf)


def test_a_plant_too_large_for_a_proof_gets_no_bound(two_full_lots):
    large = IndexedProblem(two_stage_plant(10, 4, 4, seed=1))
    assert exact_size(two_full_lots) < 20 < 10**6 <= exact_size(large)
    assert run(large, seconds=0.5)[1] == []
