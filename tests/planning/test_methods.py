"""Each named method alone."""

import itertools

import pytest

from lotwise import Method
from lotwise.domain.codec import problem_from_dict
from lotwise.milp.linear import Solver
from lotwise.search.decompose import Decomposition
from lotwise.search.fix_and_optimize import FixAndOptimize
from lotwise.search.relax_and_fix import RelaxAndFix
from lotwise.sizing.model import SizingModel, whole_scope
from lotwise.sizing.reading import read_runs
from tests.planning.floor_plants import larger_floor_plant
from tests.planning.random_plants import small_plant
from tests.planning.solving import DEADLINE, checked_cost, reaches, slack
from tests.planning.test_stages import context_for
from tests.support import problem_data

BY_SIZING = {
    Method.DECOMPOSE: Decomposition,
    Method.RELAX_AND_FIX: RelaxAndFix,
    Method.FIX_AND_OPTIMIZE: FixAndOptimize,
}


def plant(demand, *, holding=0.1, initial="A"):
    """One line that fills 1,000 a period, and pays 100 for any changeover."""
    return problem_data(
        periods=[100] * len(demand["A"]),
        products=[{"id": name, "holding_cost": holding, "backlog_cost": 50} for name in demand],
        lines=[{"id": "L", "speed": 10, "changeover_table": "T", "initial_product": initial}],
        plant={"changeover_tables": [{"id": "T", "fallback": {"cost": 100}}]},
        demand=demand,
    )


TWO_STEADY_PRODUCTS = plant({"A": [100] * 4, "B": [100] * 4})
"""All of A first, which holds 300 + 200 + 100 at 0.1, and then one changeover to B: 160."""


def test_the_first_plan_changes_over_in_every_period():
    reaches(problem_from_dict(TWO_STEADY_PRODUCTS), 400, method=Method.CONSTRUCT)


@pytest.mark.parametrize("method", [method for method in Method if method is not Method.CONSTRUCT])
def test_each_method_alone_makes_ahead_to_save_changeovers(method):
    schedule = reaches(problem_from_dict(TWO_STEADY_PRODUCTS), 160, method=method)
    if method in BY_SIZING:
        assert {stage.name for stage in schedule.search.stages} - {"construct", "finish"} == {method}


@pytest.mark.parametrize(
    ("demand", "initial", "changeovers"),
    [
        ({"A": [0, 0, 100], "B": [0, 0, 0]}, "A", 0),  # It stays set up while idle.
        ({"A": [100, 0, 100], "B": [0, 100, 0]}, "A", 2),  # A period's first run is not free.
        ({"A": [100, 100, 100], "B": [100, 100, 100]}, "A", 3),  # One of two is carried over.
        ({"A": [100, 100, 100], "B": [0, 100, 0]}, "A", 2),  # It cannot close with A and change to B.
        ({"A": [100, 0, 0], "B": [100, 100, 0]}, None, 1),  # The very first run is free.
    ],
)
def test_sizing_without_order_carries_one_setup_over(demand, initial, changeovers):
    context = context_for(plant(demand, holding=20, initial=initial))
    sizing = SizingModel(context.view, whole_scope(context.view, unordered=True))
    outcome = Solver(sizing.model).whole(DEADLINE)
    assert outcome.objective == pytest.approx(100 * changeovers, abs=0.01)
    timed = context.time_runs(read_runs(sizing, outcome.values))
    assert checked_cost(context.indexed, timed.plan) == pytest.approx(100 * changeovers, abs=0.01)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_sweep_decides_every_period_in_windows_that_overlap(backwards, monkeypatch):
    context, windows = context_for(plant({"A": [100] * 6, "B": [100] * 6})), []
    first, method = context.cost, RelaxAndFix(context)
    method.backwards, method.runs, method.seconds, decide = backwards, 4, DEADLINE, method._decide
    monkeypatch.setattr(method, "_decide", lambda *given: windows.append(given[2]) or decide(*given))
    method.step(context.best)
    periods = range(6)[::-1] if backwards else range(6)
    assert windows == [list(pair) for pair in itertools.pairwise(periods)]
    assert checked_cost(context.indexed, context.best.plan) < first - 100


@pytest.mark.parametrize("method", BY_SIZING)
@pytest.mark.parametrize("draw", [small_plant, larger_floor_plant])
@pytest.mark.parametrize("seed", range(4))
def test_each_method_keeps_a_plan_valid_with_any_mix_of_rules(method, draw, seed):
    context = context_for(draw(seed))
    # The context has the checker judge each plan that it is offered, and fails the test if one is refused.
    BY_SIZING[method](context).step(context.best)
    if not context.best.price.breach:
        assert abs(checked_cost(context.indexed, context.best.plan) - context.cost) <= slack(context.cost)
