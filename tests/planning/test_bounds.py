"""The relaxations under the floor's rules: none passes a valid plan, and each sees what it is meant to."""

import itertools
import math
import queue
import random
import threading
import time

import pytest

from lotwise import Options
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.milp.linear import Solver
from lotwise.search.beam import row_of
from lotwise.search.bound import bound_due_times, bound_each_product, bound_with_order, bound_without_order
from lotwise.search.bound_in_time import bound_in_time
from lotwise.search.context import SearchContext
from lotwise.sizing.model import SizingModel, whole_scope
from lotwise.sizing.reading import read_runs
from lotwise.sizing.view import SizingView
from lotwise.workers.messages import Task
from tests.planning.either_or import TooManyChoicesError
from tests.planning.exhaustive import optimum
from tests.planning.floor_faults import pinned_floor_plant
from tests.planning.floor_plants import floor_plant
from tests.planning.known_plans import order
from tests.planning.plants import changeovers, only, products, two_lines, with_lot_limits
from tests.planning.solving import DEADLINE, slack
from tests.support import one_line, one_tank_one_line

BOUNDS = [bound_due_times, bound_each_product, bound_without_order, bound_with_order]
EVERY_BOUND = [*BOUNDS, bound_in_time]


def proven(problem, bound=bound_with_order):
    task = Task(problem, Options(), DEADLINE, time.time(), 0, 1)
    context = SearchContext(task, queue.SimpleQueue(), threading.Event(), lambda message: None)
    bound(context, DEADLINE)
    return context.bound


def above(fields, cost):
    found = {bound.__name__: proven(problem_from_dict(fields), bound) for bound in EVERY_BOUND}
    return {name: value for name, value in found.items() if value > cost + slack(cost)}


def near(value):
    return pytest.approx(value, rel=1e-4, abs=1e-3)


def test_no_bound_passes_the_optimum():
    faults = {}
    for seed in range(20):
        try:
            best = optimum(fields := floor_plant(seed), 300)
        except TooManyChoicesError:
            continue
        faults[seed] = above(fields, best["cost"]["total"]) if best else {}
    assert len(faults) > 12
    assert {seed: fault for seed, fault in faults.items() if fault} == {}


@pytest.mark.parametrize("seed", range(1, 24, 2))
def test_no_bound_passes_a_plan_with_pinned_or_frozen_batches(seed):
    fields, known = pinned_floor_plant(seed)
    assert above(fields, known["cost"]["total"] if known else math.inf) == {}


@pytest.mark.parametrize(
    ("fields", "allowing"),
    [
        # The least batch is both demands together.
        (
            {"recipe": {"min_lot_size": 300}, "product": {"recipe": "a"}, "demand": {"A": [150], "B": [150]}},
            {"tank": {"outlets": 1}},
        ),
        # The second period is all filling.
        ({"periods": (30, 30), "demand": {"A": [0, 300]}}, {"tank": {"holds_over": True}}),
        # Prep and fill take 50 minutes, and a period has 25.
        (
            {"periods": (25, 25), "recipe": {"min_lot_size": 300}, "demand": {"A": [0, 300]}},
            {"continuous": True},
        ),
        # No lot may be as small as 70, and there is no time for a prep.
        (
            {"periods": (10,), "recipe": {"min_lot_size": 300}, "demand": {"A": [70]}},
            {"tank": {"opening": {"batch": {"recipe": "a", "size": 70}}}},
        ),
        (
            {"periods": (10,), "demand": {"A": [500]}},
            {"under_way": [{"product": "A", "line": "L", "quantity": 500, "end": 8}]},
        ),
        # At twice the speed, 300 take 15 minutes after their prep.
        (
            {"periods": (35,), "demand": {"A": [300]}},
            {"line": {"speed_factors": [{"period": "W1", "factor": 2}]}},
        ),
    ],
    ids=["outlets", "holds over", "continuous", "opening batch", "under way", "a fast period"],
)
def test_a_rule_that_allows_more_takes_a_cost_out_of_the_bound(fields, allowing):
    assert proven(one_tank_one_line(**fields)) > 50
    assert [proven(one_tank_one_line(**fields, **allowing), bound) for bound in EVERY_BOUND] == [near(0)] * 5


@pytest.mark.parametrize(("pauses", "cost"), [(False, 7000), (True, 0)])
def test_a_lot_that_fits_only_with_a_pause(pauses, cost):
    line = {"pauses": pauses, "downtimes": [{"start": 40, "end": 70}]}
    assert proven(with_lot_limits({"min_lot_size": 700}, line=line, demand={"A": [700]})) == near(cost)


def test_a_shared_batch_still_has_its_least_size():
    # 200 are due and a batch is 300, so 100 are held.
    fields = {"recipe": {"min_lot_size": 300}, "product": {"recipe": "a"}, "tank": {"outlets": 1}}
    assert proven(one_tank_one_line(demand={"A": [100], "B": [100]}, **fields)) == near(100)


def test_a_continuous_plant_cannot_use_a_minute_twice():
    # 200 minutes fill 2,000 of 2,500, and the first period's 1,000 leave the second nothing to borrow.
    assert proven(one_line(periods=(100, 100), demand={"A": [1000, 1500]}, continuous=True)) == near(5000)


def test_prep_by_size_takes_tank_time():
    # 20 + 500/20 + 500/10 = 95, so 500 of 1,000 are late.
    recipe = {"prep_speed": 20, "max_lot_size": None}
    assert proven(one_tank_one_line(periods=(95,), recipe=recipe, demand={"A": [1000]})) == near(5000)


def test_only_the_tanks_that_may_hold_a_recipe_count_for_it():
    # One tank turns over two lots of 300 in 100 minutes.
    tanks = [{"id": "T", "lines": ["L"]}, {"id": "U", "lines": ["L"], "recipes": ["b"]}]
    assert proven(one_tank_one_line(plant={"tanks": tanks}, demand={"A": [1000]})) == near(4000)


def test_one_crew_fills_on_one_line_at_a_time():
    crew = {"equipment": [{"id": "crew", "fills_on": ["L1", "L2"]}]}
    assert proven(two_lines(only("A"), only("B"), plant=crew, demand={"A": [800], "B": [700]})) == near(5000)


def bottled(**fields):
    goods = products("A", uses=[{"material": "bottles", "amount": 6}])
    return one_line(products=goods, plant={"materials": [{"id": "bottles", "initial_stock": 1200}]}, **fields)


def test_a_material_that_arrives_late_leaves_little_time():
    # 200 from the store, and 300 in the 30 minutes after the receipt.
    receipt = {"material": "bottles", "quantity": 9000, "minute": 70}
    assert proven(bottled(demand={"A": [1000]}, receipts=[receipt])) == near(5000)


@pytest.mark.parametrize("bound", BOUNDS)
def test_an_order_that_no_plan_can_meet_is_held(bound):
    # After a changeover of 10 minutes, 50 of 200 are there in time: 150 late at 10, and 15 minutes at 1.
    line = {"changeover_table": "table", "initial_product": "B"}
    problem = one_line(line=line, plant=changeovers(minutes=10), orders=[order("A", 200, 15, late_cost=60)])
    assert proven(problem, bound) == near(1515)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(("due", "cost"), [(19, math.inf), (20, 0)])
def test_an_order_that_may_not_be_late_and_must_be_has_no_plan(bound, due, cost):
    assert proven(one_line(products=[{"id": "A"}], orders=[order("A", 200, due)]), bound) == near(cost)


def test_an_overdue_order_pays_for_its_changeover_or_waits_to_the_end():
    # It is complete at minute 20 at the soonest, 80 late. Never to make it costs 160.
    line = {"changeover_table": "table", "initial_product": "B"}
    fields = {"line": line, "products": products(backlog_cost=0), "orders": [order("A", 100, -60, 60)]}
    assert proven(one_line(plant=changeovers(minutes=10, cost=20), **fields), bound_due_times) == near(80)
    assert proven(one_line(plant=changeovers(minutes=10, cost=20), **fields)) == near(100)
    assert proven(one_line(plant=changeovers(minutes=10, cost=500), **fields)) == near(160)


def test_products_alone_pay_for_the_setups_that_their_line_cannot_carry():
    # Four products in each of two periods, too dear to hold: eight runs, of which two need no changeover.
    fields = {"products": products("ABCD", holding_cost=9), "demand": dict.fromkeys("ABCD", (50, 50))}
    problem = one_line(
        line={"changeover_table": "table"}, plant=changeovers(cost=7), periods=(99, 99), **fields
    )
    assert proven(problem, bound_each_product) == near(42)


def jobs_on_a_line(jobs):
    """A job is (minutes, due, cost a minute)."""
    goods = products([f"J{number}" for number in range(len(jobs))], backlog_cost=0)
    orders = [order(f"J{n}", 10 * minutes, due, 60 * cost) for n, (minutes, due, cost) in enumerate(jobs)]
    return one_line(products=goods, orders=orders, periods=(1000,))


def lateness_of(jobs):
    ends = itertools.accumulate(minutes for minutes, _, _ in jobs)
    return sum(cost * max(0, end - due) for end, (_, due, cost) in zip(ends, jobs, strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_a_few_orders_on_one_line_are_bounded_by_their_best_order(seed):
    rng = random.Random(seed)
    jobs = [(rng.randint(1, 30), rng.randint(-10, 50), rng.randint(1, 9)) for _ in range(6)]
    least = min(map(lateness_of, itertools.permutations(jobs)))
    assert proven(jobs_on_a_line(jobs), bound_due_times) == near(least)


@pytest.mark.parametrize("bound", BOUNDS[:3])
def test_many_overdue_orders_are_bounded_close_to_their_best_order(bound):
    # With all due at once, the best order is by minutes over cost. Each product alone sees none of it,
    # unless the orders are too many for a model to follow each.
    rng = random.Random(1)
    jobs = [
        (rng.randint(1, 4), 0, rng.randint(1, 9)) for _ in range(210 if bound is bound_each_product else 30)
    ]
    least = lateness_of(sorted(jobs, key=lambda job: job[0] / job[2]))
    assert 0.93 * least < proven(jobs_on_a_line(jobs), bound) <= least


@pytest.mark.parametrize("bound", BOUNDS)
def test_a_shortfall_within_the_tolerance_needs_no_lot(bound):
    line = {"startup": {"minutes": 5, "cost": 50}}
    problem = one_line(line=line, products=[{"id": "A", "initial_stock": 100}], demand={"A": [100.001]})
    assert proven(problem, bound) == near(0)


def test_the_beam_leaves_plants_with_floor_rules_alone():
    fields = {"periods": (1, 1), "products": products(whole_units=True), "demand": {"A": [0, 1]}}
    views = [
        SizingView(IndexedProblem(one_line(line={"speed": 1, **line}, **fields)), relaxed=False)
        for line in ({}, {"speed_factors": [{"period": "W1", "factor": 1.5}]})
    ]
    assert [row_of(view) is None for view in views] == [False, True]


def planned_sizes(problem):
    view = SizingView(IndexedProblem(problem), relaxed=False)
    sizing = SizingModel(view, whole_scope(view), penalty=1e4)
    runs = read_runs(sizing, Solver(sizing.model).whole(DEADLINE).values)
    return [sum(run.size for run in runs[key]) for key in sorted(runs)]


def test_planning_makes_ahead_of_a_slow_period():
    line = {"speed_factors": [{"period": "W2", "factor": 0.5}]}
    assert planned_sizes(one_line(line=line, periods=(100, 100), demand={"A": [0, 800]})) == near([300, 500])


def test_planning_takes_no_prep_that_passes_the_clock_of_its_tank():
    # All 900 at once would take 110 minutes to prepare. In its 50 minutes the tank manages a lot of 150.
    tank = {"periodic_cleaning": {"max_run_minutes": 50, "minutes": 5}}
    problem = one_tank_one_line(
        tank=tank, recipe={"prep_speed": 10, "max_lot_size": None}, demand={"A": [900]}
    )
    pace = SizingView(IndexedProblem(problem), relaxed=False).paced(0, 0)
    assert (pace.prep, pace.tank_block * pace.speed) == near((35, 150))


def test_planning_waits_for_a_material():
    receipt = {"material": "bottles", "quantity": 9000, "minute": 100}
    assert planned_sizes(bottled(periods=(100, 100), demand={"A": [700]}, receipts=[receipt])) == near(
        [200, 500]
    )


def test_planning_counts_a_lot_under_way_and_makes_an_order_that_only_lateness_prices():
    under_way = [{"product": "A", "line": "L", "quantity": 60, "end": 5}]
    problem = one_line(
        products=products(backlog_cost=0), orders=[order("A", 100, 10, 60)], under_way=under_way
    )
    assert planned_sizes(problem) == near([40])


def test_planning_keeps_a_lot_that_is_longer_than_a_period_of_a_continuous_plant():
    fields = {"periods": (50, 50), "demand": {"A": [0, 700]}, "continuous": True}
    assert planned_sizes(with_lot_limits({"min_lot_size": 700}, **fields)) == near([0, 700])
