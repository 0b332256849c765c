"""The planner under the service rules. L fills 10 units a minute, and a unit costs 1 to hold."""

import json
import math

import pytest

import lotwise
from lotwise import Method, Options
from lotwise.domain.codec import problem_from_dict, problem_to_dict
from lotwise.domain.schedule import ScheduleStatus
from lotwise.search.bound import bound_due_times
from lotwise.search.bound_in_time import bound_in_time
from tests.planning import floor_faults
from tests.planning.exhaustive import optimum
from tests.planning.service_plants import service_plant
from tests.planning.solving import DEADLINE, proves, reaches, slack
from tests.planning.test_bounds import BOUNDS, proven
from tests.rules.floor import dairy, order
from tests.support import one_line, one_tank_one_line

SEEDS = range(8)
STARTUP = {"startup": {"minutes": 0, "cost": 500}}


def plant(product, **fields):
    return one_line(products=[{"id": "A", "holding_cost": 1, **product}], **fields)


def lost_by_period():
    # W1 has time for 200 of its 300, and loses 100 at 3. W2 makes only its own. Each costs 0.5 to make.
    line = {"rates": [{"product": "A", "unit_cost": 0.5}]}
    return plant({"lost_sale_cost": 3}, periods=[20, 100], demand={"A": [300, 100]}, line=line), 300 + 150


def lost_by_order():
    # Only 100 can be there at minute 10, so 50 are lost at 3. To make them later would only add stock.
    return plant({"lost_sale_cost": 3}, orders=[order(10, 150), order(80)]), 150


def share_by_period():
    # One startup in W3 would cost 500 + 0.1 * (100 + 200), with 200 late. Only 100 may be: W2 makes all,
    # with 100 late for a week and 200 held for one.
    product = {"backlog_cost": 0.1, "min_on_time_share": 0.75}
    return plant(product, periods=[100] * 3, demand={"A": [100, 100, 200]}, line=STARTUP), 500 + 10 + 200


def share_of_a_long_backlog():
    # W1's 10 are late for two weeks, and count once. So W3 may make all: 500 + 0.1 * (10 + 20).
    product = {"backlog_cost": 0.1, "min_on_time_share": 0.8}
    return plant(product, periods=[100] * 3, demand={"A": [10, 10, 80]}, line=STARTUP), 503


def share_by_order():
    # There is time for 100 in all. B is dearer to miss, but A must have 60: B loses 60 and A 40.
    products = [{"id": "A", "lost_sale_cost": 1, "min_on_time_share": 0.6}, {"id": "B", "lost_sale_cost": 5}]
    return one_line(products=products, orders=[order(10), order(10, product="B")]), 40 + 300


def no_backlog_at_end():
    # Never to make the 100 would cost 20. They must be made: in W1, where no backlog adds to the startup.
    product = {"backlog_cost": 0.1, "no_backlog_at_end": True}
    return plant(product, periods=[100] * 2, demand={"A": [100]}, line=STARTUP), 500


def least_lot():
    # 100 are due. The tank prepares at least 250, and 150 are held.
    return one_tank_one_line(tank={"min_lot_size": 250}, demand={"A": [100]}), 150


def least_lot_of_the_small_tank():
    # 450 are due, and each tank has time for one batch. The small one holds 100, and the large one takes no
    # less than 400. So 500 and nothing, or 400 and 50: the small one's least of 80 leaves 30.
    tanks = [
        {"id": "small", "lines": ["L"], "min_lot_size": 80, "capacity": 100, "max_lots_per_period": 1},
        {"id": "large", "lines": ["L"], "min_lot_size": 400, "capacity": 400, "max_lots_per_period": 1},
    ]
    return one_tank_one_line(recipe={"max_lot_size": 400}, plant={"tanks": tanks}, demand={"A": [450]}), 30


CASES = [
    lost_by_period,
    lost_by_order,
    share_by_period,
    share_of_a_long_backlog,
    share_by_order,
    no_backlog_at_end,
    least_lot,
    least_lot_of_the_small_tank,
]


@pytest.mark.parametrize("case", CASES)
def test_the_planner_proves_the_optimum_that_the_exhaustive_search_finds(case):
    problem, cost = case()
    proves(problem, cost, gap=1e-4)
    assert optimum(problem_to_dict(problem), most_lots=2)["cost"]["total"] == pytest.approx(cost)


@pytest.mark.parametrize("case", [lost_by_order, share_of_a_long_backlog, no_backlog_at_end, least_lot])
def test_cp_sat_alone_proves_the_optimum(case):
    proves(*case(), method=Method.EXACT, gap=1e-4)


def test_a_shared_tankful_is_filled_up_to_the_tanks_least_lot():
    # One batch has time. A and B need 100 each, and 50 more are held at 1.
    problem = dairy(
        periods=[45],
        tank={"outlets": 1, "min_lot_size": 250},
        product={"holding_cost": 1},
        demand={"A": [100], "B": [100]},
    )
    reaches(problem, 50)


@pytest.mark.parametrize(
    ("product", "field"),
    [
        ({"backlog_cost": 1, "min_on_time_share": 0.9}, "min_on_time_share"),
        ({"lost_sale_cost": 1, "min_on_time_share": 0.9}, "min_on_time_share"),
        ({"backlog_cost": 1, "no_backlog_at_end": True}, "no_backlog_at_end"),
    ],
)
def test_a_conflict_names_the_rule(product, field):
    # The line has time for 1,000 of the 1,200.
    schedule = lotwise.solve(plant(product, demand={"A": [1200]}), Options(time_limit_seconds=DEADLINE))
    assert schedule.status is ScheduleStatus.INFEASIBLE
    assert f"plant.products[0].{field}" in [item.path for item in schedule.conflict.items]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_is_invalid_and_no_claim_is_false(seed):
    found = floor_faults.floor_faults(seed, service_plant, deadline=1)
    assert [fault for fault in found if not isinstance(fault, floor_faults.Miss)] == []


def false_bounds(fields, cost):
    """Each by itself, since a solve ends with the first that proves its plan."""
    found = {x.__name__: proven(problem_from_dict(fields), x) for x in (*BOUNDS, bound_in_time)}
    return {name: value for name, value in found.items() if value > cost + slack(cost)}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_passes_the_optimum(seed):
    best = optimum(fields := service_plant(seed))
    assert false_bounds(fields, best["cost"]["total"] if best else math.inf) == {}


@pytest.mark.parametrize(("share", "bound"), [(0.5, 0), (0.51, math.inf)])
def test_orders_that_no_plan_has_in_time_add_up_against_the_share(share, bound):
    # The line is at best 50 short of the first 100 at minute 5, and of all 200 at minute 15.
    problem = plant({"backlog_cost": 0, "min_on_time_share": share}, orders=[order(5), order(15)])
    assert proven(problem, bound_due_times) == bound


def test_the_bound_in_time_sees_a_share():
    # Late units are free, but half the order must be made in time, at 2 each.
    line = {"rates": [{"product": "A", "unit_cost": 2}]}
    problem = plant({"backlog_cost": 0, "min_on_time_share": 0.5}, orders=[order(50)], line=line)
    assert proven(problem, bound_in_time) == pytest.approx(100, abs=0.1)


def test_the_seeds_use_every_rule():
    plants = [service_plant(seed)["plant"] for seed in SEEDS]
    text = json.dumps([plant[key] for plant in plants for key in ("products", "tanks")])
    rules = "lost_sale_cost", "min_on_time_share", "no_backlog_at_end", "min_lot_size"
    assert [name for name in rules if f'"{name}"' not in text] == []
