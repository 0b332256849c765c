"""Branching on totals, and what it is built from."""

import itertools
import math
import random

import pytest

from benchmarks.generate import two_stage_plant
from lotwise.milp.excerpt import Excerpt
from lotwise.milp.linear import Linear, Solver
from lotwise.milp.tree import Tree
from lotwise.search.bound import bound_with_order
from lotwise.search.tight_periods import TightPeriods
from lotwise.sizing.model import SizingModel, whole_scope
from lotwise.sizing.runs import Run
from lotwise.sizing.view import SizingView
from tests.planning.exhaustive import optimum
from tests.planning.random_plants import smallest_plant
from tests.planning.solving import DEADLINE, checked_cost, slack
from tests.planning.test_stages import context_for
from tests.support import problem_data


def covering_model(seed):
    """Five whole numbers from 0 to 3 that cover three needs, and the least cost by trying them all."""
    rng, model = random.Random(seed), Linear()
    counts = [model.count(rng.randint(1, 20), upper=3) for _ in range(5)]
    needs = [([rng.randint(1, 9) for _ in counts], rng.randint(10, 30)) for _ in range(3)]
    for weights, need in needs:
        model.row(zip(counts, weights, strict=True), lower=need)

    def total(weights, values):
        return sum(weight * value for weight, value in zip(weights, values, strict=True))

    valid = (v for v in itertools.product(range(4), repeat=5) if all(total(w, v) >= n for w, n in needs))
    return model, min(total(model.cost, values) for values in valid)


@pytest.mark.parametrize("seed", range(15))
def test_a_tree_rises_to_the_optimum_and_never_passes_it(seed):
    model, least = covering_model(seed)
    tree, bounds = Tree(model, model.integers, 1000.0), []
    while not tree.finished:
        tree.grow(0.0, lambda *_: None)
        bounds.append(tree.least)
    assert max(bounds) == pytest.approx(least) == bounds[-1]


def test_a_tree_goes_on_where_a_new_row_rules_a_whole_solution_out():
    model = Linear()
    count = model.count(1.0, upper=9)
    tree = Tree(model, [count], 100.0)
    tree.grow(DEADLINE, lambda values, _: values[count] < 2.5 and model.row([(count, 1.0)], lower=2.5))
    assert tree.finished and tree.least == pytest.approx(3)


@pytest.mark.parametrize("seed", range(15))
def test_an_excerpt_keeps_the_lps_value_and_relaxes_at_any_prices(seed):
    model, least = covering_model(seed)
    solver, rng = Solver(model), random.Random(seed)
    relaxed = solver.relaxed(DEADLINE).objective
    excerpt = Excerpt(model, solver.row_prices(), lambda row, _: row == 0)
    assert Solver(excerpt.model).relaxed(DEADLINE).objective == pytest.approx(relaxed)
    excerpt = Excerpt(model, [rng.uniform(-2, 2) for _ in range(3)], lambda row, _: row == 0)
    assert Solver(excerpt.model).whole(DEADLINE, integers=range(5)).objective <= least + 1e-6


def branched(context, periods, cutoff=1e9):
    """The bound when the tree has ended."""
    view, bounds = SizingView(context.indexed, relaxed=True), [-math.inf]
    sizing = SizingModel(view, whole_scope(view), connect=False)
    TightPeriods(context, sizing, periods).branch(
        DEADLINE, lambda: cutoff, lambda bound: bounds.append(bound) or context.keep_going()
    )
    return view.frozen_cost + max(bounds)


def totals_faults(fields):
    """Whichever periods are taken for tight."""
    best, context = optimum(fields), context_for(fields)
    least, periods = best["cost"]["total"] if best else math.inf, range(len(context.indexed.periods))
    bounds = [branched(context, tight) for tight in (periods, *([period] for period in periods))]
    return [f"a bound of {bound}; the optimum is {least}" for bound in bounds if bound > least + slack(least)]


@pytest.mark.parametrize("seed", range(30, 45))
def test_branching_on_totals_never_passes_the_optimum(seed):
    assert totals_faults(smallest_plant(seed)) == []


def test_branching_on_totals_ends_where_highs_does():
    context = context_for(two_stage_plant(2, 2, 2, seed=1, load=1.1))
    view = SizingView(context.indexed, relaxed=True)
    solver = Solver(SizingModel(view, whole_scope(view)).model)
    relaxed, least = solver.relaxed(DEADLINE).objective, solver.whole(DEADLINE).objective
    assert relaxed < 0.99 * least
    assert branched(context, [0, 1], 2 * least) == pytest.approx(least, rel=1e-5)


def test_the_bound_counts_the_whole_preps_of_a_full_period(monkeypatch):
    # A full lot takes 20 + 30 minutes. Two of them leave 15, which is no time for a third prep. So 400 of
    # the 1,000 are late at 10.
    fields = problem_data(
        periods=[115],
        products=[{"id": "A", "recipe": "R", "backlog_cost": 10}],
        lines=[{"id": "L", "speed": 10}],
        plant={
            "recipes": [{"id": "R", "max_lot_size": 300, "prep_minutes": 20}],
            "tanks": [{"id": "T", "lines": ["L"]}],
        },
        demand={"A": [1000]},
    )
    context = context_for(fields)
    monkeypatch.delattr(Solver, "whole")
    monkeypatch.setattr(context, "time_runs", lambda *_: None)
    bound_with_order(context, DEADLINE)
    assert context.bound == pytest.approx(4000, rel=1e-5)


def test_shared_tanks_swap_lines_where_that_saves_their_cleanings():
    # Each line fills 12 lots in 1,200 minutes, and a tank's clock runs for 450. A free change of recipe
    # resets it as well as a cleaning at 7 does.
    tank = {
        "lines": ["L1", "L2"],
        "changeover_table": "T",
        "periodic_cleaning": {"max_run_minutes": 450, "minutes": 10, "cost": 7},
    }
    fields = problem_data(
        periods=[2000],
        products=[{"id": name, "recipe": name, "backlog_cost": 10} for name in "AB"],
        lines=[{"id": name, "speed": 10, "buffer_size": 1000} for name in ("L1", "L2")],
        plant={
            "recipes": [{"id": name, "max_lot_size": 1000, "prep_minutes": 40} for name in "AB"],
            "tanks": [{"id": "T1", **tank}, {"id": "T2", **tank}],
            "changeover_tables": [{"id": "T", "fallback": {"minutes": 10}}],
        },
        demand={"A": [12_000], "B": [12_000]},
    )
    context = context_for(fields)
    timed = context.time_runs({(0, 0): [Run(0, 12_000)], (1, 0): [Run(1, 12_000)]})
    assert checked_cost(context.indexed, timed.plan) == pytest.approx(0, abs=0.01)
