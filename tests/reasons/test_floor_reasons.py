"""Reasons, time use and conflicts under the floor's rules."""

import pytest

from lotwise import check
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import ScheduleStatus
from lotwise.domain.schedule import ShortfallCause as Cause
from lotwise.reasons import explain
from lotwise.reasons.requirements import rules_of, without
from tests.planning.exhaustive import optimum, some_plan
from tests.planning.floor_faults import pinned_floor_plant
from tests.planning.floor_plants import floor_plant
from tests.reasons.lifting import lifted, names_a_limit
from tests.reasons.plans import explained, product
from tests.reasons.test_conflicts import evident, paths
from tests.reasons.test_shortfalls import changeovers, only_shortfall
from tests.rules.floor import dairy, down, fill, opening, order
from tests.support import lot, one_line

ON_TIME = {"product": {"backlog_cost": None}}
UNDER_WAY = [{"id": "41", "product": "A", "line": "L", "quantity": 300, "end": 30}]


def capped(stock, *receipts, late=10, **fields):
    """A takes one cap a unit."""
    return one_line(
        products=[product("A", backlog_cost=late, uses=[{"material": "caps", "amount": 1}]), product("B")],
        plant={"materials": [{"id": "caps", "initial_stock": stock}]},
        receipts=[{"material": "caps", "quantity": units, "minute": minute} for minute, units in receipts],
        **fields,
    )


@pytest.mark.parametrize(
    ("problem", "made", "why"),
    [
        (capped(0, demand={"A": [500]}), [], "there is no caps: it has no opening stock and no receipts"),
        (capped(200, demand={"A": [500]}), [lot("A", 200, 0)], "caps runs out: of 200 in stock and receipts"),
        (capped(0, (80, 900), demand={"A": [500]}), [lot("A", 200, 80)], "until its receipt at minute 80"),
    ],
)
def test_a_material_is_named_and_not_the_idle_line(problem, made, why):
    shortfall = only_shortfall(problem, *made)
    assert shortfall.cause == Cause.NO_MATERIAL
    assert why in shortfall.message


def test_a_material_that_is_plentiful_is_not_named():
    assert only_shortfall(capped(5000, demand={"A": [1200]}), lot("A", 1000, 0)).cause == Cause.LINE_FULL


def test_two_limits_that_both_bind_are_both_named():
    shortfall = only_shortfall(capped(1000, demand={"A": [1200]}), lot("A", 1000, 0))
    assert shortfall.cause == Cause.NO_MATERIAL
    assert "L is full" in shortfall.message
    assert shortfall.message.endswith("so lifting only one of these would not help.")


def test_a_full_line_is_not_blamed_where_more_time_would_not_be_used():
    # With any amount of time, 5 units of B would cost a changeover of 80 to save 50.
    problem = one_line(demand={"A": [1000], "B": [5]}, **changeovers(cost=80))
    assert only_shortfall(problem, lot("A", 1000, 0)).cause == Cause.CHEAPER_LATE


def test_a_late_cost_counts_as_a_saving():
    # The changeover of 80 saves 50 of backlog, and 50 minutes at 60 an hour.
    problem = one_line(demand={"A": [100]}, orders=[order(50, 5, "B", late_cost=60)], **changeovers(cost=80))
    assert only_shortfall(problem, lot("A", 100, 0)).cause == Cause.SEARCH_TIME


def test_a_crew_that_works_on_another_line():
    lines = [{"id": id_, "rates": [{"product": made, "speed": 10}]} for id_, made in ("LA", "MB")]
    plant = {"lines": lines, "equipment": [{"id": "crew", "fills_on": ["L", "M"]}]}
    shortfall = only_shortfall(one_line(plant=plant, demand={"A": [1000], "B": [100]}), lot("A", 1000, 0))
    assert (shortfall.cause, shortfall.resources) == (Cause.TANK_FULL, ("crew",))
    assert "crew is at work elsewhere for 100 of the 100 minutes in which M is idle" in shortfall.message


def test_a_recipe_that_no_tank_may_hold():
    shortfall = only_shortfall(dairy(tank={"recipes": ["s"]}, demand={"A": [100]}))
    assert shortfall.message == "No line can make A: no tank that feeds L and M may hold its recipe, r."


def test_a_lot_under_way_serves_orders_and_is_filling_time():
    schedule = explained(one_line(orders=[order(20, 300)], under_way=UNDER_WAY, line=down(10, 15)))
    (delivery,), (usage,) = schedule.deliveries, schedule.usage
    assert ([part.lot for part in delivery.allocations], delivery.late_minutes) == (["41"], 10)
    assert (usage.filling, usage.downtime, usage.idle) == (25, 5, 70)


def test_a_shared_batch_that_pauses_counts_once_in_its_tank():
    # Prep to 20. L draws from 20 to 30 and from 40 to 45, and M from 50 to 60. Between those, T waits.
    problem = dairy(tank={"outlets": 1}, line={"pauses": True, **down(30, 40)})
    lots = (
        fill("A", 150, (20, 45), (0, 20), batch="b"),
        fill("B", 100, (50, 60), (0, 20), batch="b", line="M"),
    )
    line, _, tank = explained(problem, *lots).usage
    assert (line.filling, line.downtime) == (15, 10)
    assert (tank.prep, tank.filling, tank.waiting, tank.idle) == (20, 25, 15, 40)


def test_what_expires_unused_is_reported():
    expiries = [{"product": "A", "quantity": 80, "minute": 50}]
    problem = one_line(products=[product("A", initial_stock=100)], orders=[order(10, 30)], expiries=expiries)
    assert [(row.product, row.quantity, row.minute) for row in explained(problem).write_offs] == [
        ("A", 50, 50)
    ]


FAST = {"speed_factors": [{"period": "W1", "factor": 2}]}
LONG_LOT = {"recipe": {"min_lot_size": 300}, **ON_TIME}
PACKS = {
    "periods": [45],
    "demand": {"A": [100], "B": [100], "C": [0]},
    "recipe": {"prep_minutes": 25},
    **ON_TIME,
}


@pytest.mark.parametrize(
    ("build", "fields", "rule"),
    [
        (one_line, {"products": [{"id": "A"}], "demand": {"A": [1500]}}, {"line": FAST}),
        (one_line, {"products": [{"id": "A"}], "orders": [order(20, 400)]}, {"line": FAST}),
        (
            one_line,
            {"products": [{"id": "A"}], "demand": {"A": [300]}, "line": down(20, 100)},
            {"under_way": [UNDER_WAY[0] | {"end": 20}]},
        ),
        (dairy, PACKS, {"tank": {"outlets": 1}}),
        (dairy, {"periods": [15], "demand": {"A": [120]}, **ON_TIME}, {"tank": opening()}),
        (dairy, {"periods": [25, 30], "demand": {"A": [0, 300]}, **LONG_LOT}, {"tank": {"holds_over": True}}),
        (dairy, {"periods": [25, 25], "demand": {"A": [0, 300]}, **LONG_LOT}, {"continuous": True}),
        (
            dairy,
            {"periods": [60], "demand": {"A": [300]}, "line": down(25, 35), **LONG_LOT},
            {"line": {"pauses": True, **down(25, 35)}},
        ),
    ],
)
def test_a_rule_that_allows_more_ends_an_evident_conflict(build, fields, rule):
    assert evident(build(**fields)) is not None
    assert evident(build(**fields | rule)) is None


def test_too_little_of_a_material():
    conflict = evident(capped(100, (50, 200), (101, 900), late=None, demand={"A": [500]}))
    assert "at least 500 of caps, and the stock and receipts of caps come to 300" in conflict.message
    assert paths(conflict) == {"plant.materials[0]", "demands[0]", "plant.products[0].backlog_cost"}


def test_an_opening_batch_that_has_waited_too_long():
    conflict = evident(dairy(tank=opening(prep_end=-60), recipe={"max_wait_minutes": 30}))
    assert paths(conflict) == {"plant.tanks[0].opening.batch", "plant.recipes[0].max_wait_minutes"}


@pytest.mark.parametrize("seed", range(40))
def test_a_plant_with_a_plan_has_no_conflict_whatever_is_lifted(seed):
    fields = pinned_floor_plant(seed)[0] if seed % 2 else floor_plant(seed)
    plan = pinned_floor_plant(seed)[1] if seed % 2 else some_plan(fields, seed)
    problem = problem_from_dict(fields)
    if plan:
        assert evident(problem) is None
    for rule in rules_of(IndexedProblem(problem)):
        freer = without(problem, [rule])
        # Lifting these makes some of the plan's cleanings needless, and so wrong.
        if plan and not any(
            word in rule.path for word in ("periodic_cleaning", "equipment", "changeover_tables")
        ):
            assert check(freer, schedule_from_dict(plan)).violations == (), rule.path


@pytest.mark.parametrize("seed", [4, 23, 24, 27, 36, 44, 51, 55, 62, 66, 74])
def test_lifting_the_limit_that_a_reason_names_makes_the_optimum_cheaper(seed):
    fields = floor_plant(seed)
    best = schedule_from_dict(optimum(fields)).model_copy(update={"status": ScheduleStatus.OPTIMAL})
    shortfall = next(
        filter(names_a_limit, explain(IndexedProblem(problem_from_dict(fields)), best).shortfalls)
    )
    freer = optimum(lifted(fields, shortfall), most_lots=len(best.lots) + 1)
    assert freer["cost"]["total"] < best.cost.total - 0.01, shortfall.message
