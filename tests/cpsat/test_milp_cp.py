"""Lot sizing by day, and CP-SAT placing its runs."""

import math

import pytest

from lotwise.cpsat.window.model import Effort
from lotwise.cpsat.window.placing import place
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.assemble import to_schedule
from lotwise.rules.checker import check_indexed
from lotwise.sizing.days import rough_plan
from tests.cpsat.random_windows import ON_STOCK
from tests.cpsat.test_windows import plant
from tests.planning.floor_plants import larger_floor_plant
from tests.planning.solving import DEADLINE, checked_cost

DAY = 1440
WASH = {"changeover_tables": [{"id": "wash", "fallback": {"minutes": 30, "cost": 50}}]}


def with_orders(*orders, **fields):
    """Each order is a product, its units and the day at whose end it is due, in a week of four days."""
    rows = [
        {"id": str(number), "product": product, "quantity": units, "due_minute": day * DAY - 1}
        for number, (product, units, day) in enumerate(orders)
    ]
    return plant(**{"demand": {}, "periods": (4 * DAY,), "orders": rows, **fields})


def runs(indexed):
    return [(indexed.products[x.product].id, round(x.size)) for x in rough_plan(indexed, DEADLINE).lots]


def placed(indexed, rough):
    return place(indexed, rough, Effort(0.05, math.inf, 0), penalty=1e4, minute_cost=1.0)


def test_orders_are_joined_where_the_line_has_time():
    indexed = with_orders(
        ("A", 500, 1), ("C", 500, 2), ("A", 500, 4), line={"changeover_table": "wash"}, plant=WASH
    )
    assert sorted(runs(indexed)) == [("A", 1000), ("C", 500)]


def test_orders_are_kept_apart_where_another_is_due_between_them():
    # Each takes 1,000 of a day's 1,440 minutes, so A cannot make both before C is due.
    orders = ("A", 10_000, 1), ("C", 10_000, 2), ("A", 10_000, 4)
    indexed = with_orders(*orders, line={"changeover_table": "wash"}, plant=WASH, tanks=2)
    assert [product for product, _ in runs(indexed)] == ["A", "C", "A"]
    # Two changeovers, and nothing is late.
    assert checked_cost(indexed, placed(indexed, rough_plan(indexed, DEADLINE))) == pytest.approx(100)


def test_a_mixer_that_is_short_of_time_makes_the_work_start_sooner():
    # The 100 batches take 2,000 minutes of the mixer, which is more than the day on which they are due.
    fields = {
        "recipe": {"max_lot_size": 10},
        "tanks": 4,
        "product": {"holding_cost": 0.01},
        "periods": (DAY,) * 4,
    }
    mixer = {"equipment": [{"id": "mixer", "prep_on": ["T0", "T1", "T2", "T3"]}]}
    free, shared = (with_orders(("A", 1000, 4), plant=x, **fields) for x in ({}, mixer))
    assert {lot.period for lot in rough_plan(free, DEADLINE).lots} == {3}
    assert {lot.period for lot in rough_plan(shared, DEADLINE).lots} == {2, 3}


def test_stock_and_lots_under_way_are_not_made_again():
    under_way = [{"product": "A", "line": "L0", "quantity": 100, "end": 50}]
    assert runs(with_orders(("A", 500, 2), product={"initial_stock": 150}, under_way=under_way)) == [
        ("A", 250)
    ]


def test_without_time_each_need_is_made_when_it_is_due():
    rough = rough_plan(with_orders(("A", 500, 1), ("C", 300, 3)), 0)
    assert [(lot.product, lot.size) for lot in rough.lots] == [(0, 500), (2, 300)]


def test_placed_runs_keep_the_rules_of_random_plants():
    lots = 0
    for seed in range(25):
        indexed = IndexedProblem(problem_from_dict(larger_floor_plant(seed)))
        if indexed.pins or any(tank.opening_batch for tank in indexed.tanks):
            continue
        plan = placed(indexed, rough_plan(indexed, 0.15))
        violations = check_indexed(indexed, to_schedule(indexed, plan)).violations
        assert [str(x) for x in violations if x.rule not in ON_STOCK] == [], seed
        lots += len(plan.lots)
    assert lots > 25
