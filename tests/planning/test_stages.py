"""Single stages in this process. A whole search would hide a bound that it does not use on tiny plants."""

import functools
import itertools
import json
import math
import queue
import random
import threading
import time

import pytest

from benchmarks.generate import two_stage_plant
from lotwise import Options
from lotwise.domain.codec import problem_from_dict
from lotwise.search.anneal.annealer import _Annealer
from lotwise.search.anneal.moves import Moves
from lotwise.search.beam import beam_search, row_of
from lotwise.search.bound import bound_each_product, bound_with_order, bound_without_order
from lotwise.search.context import SearchContext
from lotwise.search.first_plan import first_plans
from lotwise.search.improve import Improver
from lotwise.search.timed_anneal import anneal_in_time
from lotwise.sizing.parts import parts_of
from lotwise.workers.messages import Fault, Task
from tests.planning.exhaustive import optimum
from tests.planning.random_plants import small_plant, smallest_plant
from tests.planning.solving import DEADLINE, checked_cost, reaches, slack, solve_to
from tests.support import ROOT, problem_data

BOUNDS = [bound_each_product, bound_without_order, bound_with_order]


def no_fault(message):
    assert not isinstance(message, Fault), message


def context_for(problem):
    problem = problem_from_dict(problem) if isinstance(problem, dict) else problem
    task = Task(problem, Options(), DEADLINE, time.time(), 0, 1)
    context = SearchContext(task, queue.SimpleQueue(), threading.Event(), no_fault)
    for _, plan in first_plans(context.timer, None, lambda: True):
        context.offer(context.trial(plan))
    return context


def bound_faults(fields):
    best = optimum(fields)
    least, faults = best["cost"]["total"] if best else math.inf, []
    for bound in BOUNDS:
        context = context_for(fields)
        bound(context, DEADLINE)
        if context.bound > least + slack(least):
            faults.append(f"{bound.__name__} gives {context.bound}; the optimum is {least}")
    return faults


@pytest.mark.parametrize("seed", [*range(30, 55), 276, 346, 2125, 2178])
def test_no_relaxation_passes_the_optimum(seed):
    assert bound_faults(smallest_plant(seed)) == []


@pytest.mark.parametrize("bound", BOUNDS)
def test_each_relaxation_sees_the_surplus_of_a_least_lot(bound):
    # 100 are due and a lot is 300, so 200 are held at 1. Being late would cost 1,000.
    fields = problem_data(
        products=[{"id": "A", "recipe": "R", "holding_cost": 1, "backlog_cost": 10}],
        plant={"recipes": [{"id": "R", "min_lot_size": 300}]},
        lines=[{"id": "L", "speed": 10, "startup": {"minutes": 5}}],
        demand={"A": [100]},
    )
    context = context_for(fields)
    bound(context, DEADLINE)
    assert context.bound == pytest.approx(200, rel=2e-3)


def test_the_bounds_of_independent_parts_add_up():
    # Each line pays its startup, and the 4 of C that no line makes are late at 10.
    lines = [
        {"id": name, "rates": [{"product": product, "speed": 10}], "startup": {"minutes": 1, "cost": cost}}
        for name, product, cost in (("L", "A", 7), ("M", "B", 11))
    ]
    products = [{"id": name, "holding_cost": 1, "backlog_cost": 10} for name in "ABC"]
    context = context_for(
        problem_data(products=products, lines=lines, demand={"A": [50], "B": [50], "C": [4]})
    )
    assert len(parts_of(context.view)) == 2
    bound_with_order(context, DEADLINE)
    assert context.bound == pytest.approx(58, rel=1e-5)


def test_a_poor_start_does_not_raise_the_bound():
    # With the first plan's order fixed, nothing is cheaper than 150,000. HiGHS reports bounds of that search.
    data = json.loads((ROOT / "examples/fruit-drinks.json").read_bytes())
    lighter = [86710, 62080, 102640, 68290, 54970, 49750, 40610, 51440]
    lighter += [95940, 104810, 62010, 114230, 56440, 57010, 64650, 56220]
    for demand, quantity in zip(data["demands"], lighter, strict=True):
        demand["quantity"] = quantity
    problem = problem_from_dict(data)
    context = context_for(problem)
    bound_with_order(context, 3)
    assert context.bound <= solve_to(problem, 144_000).cost.total < 145_000


def row_plant(seed):
    """One lot fits a period. Changeovers are uneven, so that a lot which nobody ordered can pay."""
    rng, names = random.Random(seed), "ABC"
    late = rng.choice((None, 3, 40))
    entries = [
        {"from_id": a, "to_id": b, "cost": rng.choice((1, 5, 30, 60))}
        for a, b in itertools.permutations(names, 2)
    ]
    demand = {name: [0] * 6 for name in names}
    for period in rng.sample(range(6), rng.randint(2, 5)):
        demand[rng.choice(names)][period] += 1
    return problem_data(
        periods=[1] * 6,
        products=[
            {"id": name, "whole_units": True, "holding_cost": rng.randint(1, 6), "backlog_cost": late}
            for name in names
        ],
        lines=[{"id": "L", "speed": 1, "changeover_table": "T", "initial_product": rng.choice((None, "A"))}],
        plant={"changeover_tables": [{"id": "T", "product_entries": entries}]},
        demand=demand,
    )


def row_costs(indexed):
    """The cheapest of all rows, and of those that make just what is due."""

    @functools.cache
    def rest(period, last, made, exact):
        if period == len(indexed.periods):
            return math.inf if exact and made != tuple(sum(p.demand) for p in indexed.products) else 0.0
        costs = []
        for product in (None, *range(len(made))):
            after = tuple(count + (index == product) for index, count in enumerate(made))
            setup = None if product is None else indexed.changeover(indexed.lines[0], last, product)
            cost = setup.cost if setup else 0.0
            for item, count in zip(indexed.products, after, strict=True):
                stock = count - sum(item.demand[: period + 1])
                cost += (
                    stock * item.holding[period] if stock >= 0 else -stock * (item.backlog_cost or math.inf)
                )
            costs.append(cost + rest(period + 1, last if product is None else product, after, exact))
        return min(costs)

    return [rest(0, indexed.lines[0].initial_product, (0, 0, 0), exact) for exact in (False, True)]


@pytest.mark.parametrize("seed", range(15))
def test_the_beam_finds_the_best_row_and_its_bound_holds_for_all_rows(seed):
    context = context_for(row_plant(seed))
    least, least_exact = row_costs(context.indexed)
    beam_search(context, row_of(context.view), DEADLINE)
    assert least - 1e-6 <= checked_cost(context.indexed, context.best.plan) <= least_exact + 1e-6
    assert context.bound <= least + 1e-6


def test_a_period_that_fits_two_lots_is_no_row():
    fields = row_plant(0)
    fields["periods"][3]["minutes"] = 2
    assert row_of(context_for(fields).view) is None


@pytest.mark.parametrize("seed", range(3))
def test_the_guess_never_turns_down_a_change_that_the_lp_would_take(seed):
    fields = two_stage_plant(5, 2, 4, seed=seed, load=0.9)
    context = context_for(fields)
    annealer = _Annealer(context, context.best, set(context.view.cells), range(4))
    assert annealer.start()
    sizer, judged = annealer.sizer, 0
    moves = Moves(annealer.lanes, annealer.free, annealer.loads, sizer, context.random)
    for _ in range(400):
        if not (change := moves.any()) or not (changes := annealer._loaded(change)):
            continue
        guess, _ = sizer.guess(changes)
        for number, old, new in changes:
            sizer.set(number, old, new)
        rise = sizer.solver.under(math.inf) - sizer.objective
        for number, old, new in changes:
            sizer.set(number, new, old)
        assert guess <= rise + 0.05 + 1e-6 * (sizer.objective + abs(rise))
        judged += guess > 0
        annealer._try(change, 0.0)
    assert judged > 20


def stage_faults(seed, seconds=0.05):
    context = context_for(small_plant(seed))
    if context.best is None or not context.view.cells:
        return []
    first, improver = context.best.price, Improver(context)
    improver.anneal_all(context.best, seconds, 1.0)
    anneal_in_time(context, context.best.plan, seconds, 1.0)
    cost = context.cost if context.best.price.breach else checked_cost(context.indexed, context.best.plan)
    return ["dearer"] * first.beats(context.best.price) + ["mispriced"] * (
        abs(cost - context.cost) > slack(cost)
    )


@pytest.mark.parametrize("seed", range(25))
def test_both_annealings_keep_a_plan_valid_with_any_mix_of_rules(seed):
    assert stage_faults(seed) == []


def test_annealing_alone_finds_the_cheap_way_round():
    # Of eight products, each changes over to the next for 1 and to any other for 50.
    names = "CGAEBHDF"
    entries = [{"from_id": a, "to_id": b, "cost": 1} for a, b in itertools.pairwise(sorted(names))]
    fields = problem_data(
        periods=(50, 50),
        products=[{"id": name, "backlog_cost": 100} for name in names],
        lines=[{"id": "L", "speed": 10, "changeover_table": "T"}],
        plant={"changeover_tables": [{"id": "T", "product_entries": entries, "fallback": {"cost": 50}}]},
        demand={name: [0, 100] for name in names},
    )
    schedule = reaches(problem_from_dict(fields), 7, method="anneal")
    assert {stage.name: stage.improvements for stage in schedule.search.stages}["anneal"] > 0


def test_annealing_alone_puts_an_urgent_order_first():
    # A then B costs 1 and B then A costs 5, but B's order is due while A would still be filling.
    entries = [{"from_id": "A", "to_id": "B", "cost": 1}, {"from_id": "B", "to_id": "A", "cost": 5}]
    fields = problem_data(
        lines=[{"id": "L", "speed": 10, "changeover_table": "T"}],
        plant={"changeover_tables": [{"id": "T", "product_entries": entries}]},
        demand={"A": [600]},
        orders=[{"id": "rush", "product": "B", "quantity": 300, "due_minute": 35}],
    )
    schedule = reaches(problem_from_dict(fields), 5, method="anneal")
    assert [lot.product for lot in schedule.lots] == ["B", "A"]
