"""The polish keeps a valid plan valid under all rules, finds the best sizes, and settles ties."""

import random

import pytest

from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.assemble import to_plan, to_schedule
from lotwise.plan.price import breach_penalty
from lotwise.timing.polish import polish
from lotwise.timing.polish.model import PolishModel
from lotwise.timing.polish.ties import best_of_the_cheapest
from tests.planning.floor_faults import pinned_floor_plant
from tests.planning.known_plans import indexed_plan, mispriced_plan, order
from tests.planning.plants import changeovers, only, products, two_lines, with_lot_limits
from tests.planning.solving import DEADLINE, checked_cost, slack
from tests.support import cleaning, lot, one_line, one_tank_one_line, schedule_of


def polished(problem, *parts, **options):
    """The schedule and its cost, from a valid one of these lots and cleanings."""
    indexed = IndexedProblem(problem)
    plan = to_plan(indexed, schedule_of(*parts))
    checked_cost(indexed, plan)
    better = polish(indexed, plan, seconds=DEADLINE, **options)
    return to_schedule(indexed, better), checked_cost(indexed, better)


def quantities(schedule):
    return [x.quantity for x in schedule.lots]


def gain_of_each_polish(fields, known):
    """The models are called by themselves too: `even` would hide their faults behind the checker."""
    indexed, plan = indexed_plan(fields, known)
    cost, penalty, rng = checked_cost(indexed, plan), breach_penalty(indexed), random.Random(1)
    plans = [
        polish(indexed, plan),
        polish(indexed, plan, cells={(x.line, x.period) for x in plan.lots if rng.random() < 0.5}),
        polish(indexed, plan, seconds=DEADLINE, even=True),
        PolishModel(indexed, plan, None, penalty, only_needed=True).cheapest(DEADLINE),
        best_of_the_cheapest(PolishModel(indexed, plan, None, penalty), DEADLINE),
    ]
    gains = [cost - checked_cost(indexed, better) for better in plans]
    assert min(gains) >= -slack(cost), fields["name"]
    return gains[0]


def test_a_valid_plan_stays_valid_and_gets_no_dearer():
    gains = [gain_of_each_polish(*found) for seed in range(40) if (found := mispriced_plan(seed))]
    assert sum(gain > 1 for gain in gains) >= 3


def test_pinned_and_frozen_batches_stay():
    plants = [found for seed in range(1, 20, 2) if (found := pinned_floor_plant(seed))[1]]
    assert len([gain_of_each_polish(*found) for found in plants]) >= 5


def test_the_lots_of_a_batch_share_its_least_size():
    # The batch is 300, and the surplus of 100 goes to the product that is cheaper to hold.
    goods = [
        {**row, "recipe": "a", "holding_cost": cost} for row, cost in zip(products(), (3, 1), strict=True)
    ]
    problem = one_tank_one_line(
        products=goods, recipe={"min_lot_size": 300}, tank={"outlets": 1}, demand={"A": [100], "B": [100]}
    )
    parts = [lot("A", 250, 20, prep=0), lot("B", 50, 45, prep=0)]
    schedule, cost = polished(problem, *(x.model_copy(update={"batch": "1"}) for x in parts))
    assert (quantities(schedule), cost) == ([100, 200], 100)


def test_a_fill_grows_beyond_its_pause():
    problem = one_line(line={"pauses": True, "downtimes": [{"start": 40, "end": 70}]}, demand={"A": [900]})
    paused = lot("A", 200, 30)
    paused = paused.model_copy(update={"fill": paused.fill.model_copy(update={"end": 80})})
    schedule, cost = polished(problem, paused)
    assert (quantities(schedule), cost) == ([700], 2000)


def test_a_crew_stays_with_one_line_at_a_time():
    crew = {"equipment": [{"id": "crew", "fills_on": ["L1", "L2"]}]}
    problem = two_lines(only("A"), only("B"), plant=crew, demand={"A": [800], "B": [700]})
    assert polished(problem, lot("A", 100, 0, line="L1"), lot("B", 100, 50, line="L2"))[1] == pytest.approx(
        5000
    )


def test_a_lot_before_a_receipt_takes_only_what_is_in_store():
    problem = one_line(
        products=products("A", uses=[{"material": "bottles", "amount": 6}]),
        plant={"materials": [{"id": "bottles", "initial_stock": 1200}]},
        receipts=[{"material": "bottles", "quantity": 9000, "minute": 70}],
        demand={"A": [1000]},
    )
    assert quantities(polished(problem, lot("A", 50, 0), lot("A", 50, 80))[0]) == [200, 300]


@pytest.mark.parametrize(("late_cost", "first"), [(60, 300), (12_000, 1)])
def test_a_lot_shrinks_where_the_order_behind_it_is_dearer(late_cost, first):
    # A minute of A saves 100 of backlog, and makes B's overdue order a minute later.
    goods = [*products("A"), *products("B", backlog_cost=0)]
    problem = one_line(products=goods, demand={"A": [300]}, orders=[order("B", 100, 0, late_cost)])
    assert quantities(polished(problem, lot("A", 150, 0), lot("B", 100, 50))[0]) == [first, 100]


def test_a_whole_step_is_not_saved_by_breaking_a_hard_rule():
    problem = with_lot_limits(
        {"lot_step": 500}, goods=[{"id": "A", "holding_cost": 1}], demand={"A": [500.5]}
    )
    assert quantities(polished(problem, lot("A", 1000, 0))[0]) == [1000]


@pytest.mark.parametrize(("whole", "sizes"), [(False, [750.25] * 4), (True, [750, 750, 750, 751])])
@pytest.mark.parametrize("holding_cost", [0, 1])
def test_the_lots_of_a_run_are_even(whole, sizes, holding_cost):
    goods = products("A", whole_units=whole, holding_cost=holding_cost)
    problem = with_lot_limits({"max_lot_size": 1000}, goods=goods, periods=(400,), demand={"A": [3001]})
    parts = [lot("A", size, 100 * place) for place, size in enumerate([1000, 1000, 1000, 1])]
    schedule, cost = polished(problem, *parts, even=True)
    assert (sorted(quantities(schedule)), cost) == (sizes, 0)


def test_lots_stay_uneven_where_an_order_needs_that():
    # Being late has no price here, and the order is still served first.
    problem = with_lot_limits(
        {"max_lot_size": 400},
        goods=products("A", backlog_cost=0),
        orders=[order("A", 100, 0), order("A", 350, 90)],
    )
    schedule, _ = polished(problem, lot("A", 300, 10), lot("A", 150, 60), even=True)
    assert [(x.quantity, x.fill.end) for x in schedule.lots] == [(100, 10), (350, 45)]


def test_preps_and_cleanings_come_just_in_time():
    line = {"changeover_table": "table", "initial_product": "B"}
    problem = one_tank_one_line(
        line=line,
        plant={**changeovers(minutes=10), "materials": [{"id": "caps"}]},
        product={"uses": [{"material": "caps", "amount": 1}]},
        receipts=[{"material": "caps", "quantity": 100, "minute": 60}],
        demand={"A": [100]},
    )
    schedule, _ = polished(problem, cleaning("L", "changeover", 0, 10), lot("A", 100, 80, prep=0), even=True)
    assert (schedule.lots[0].prep.start, schedule.cleanings[0].span.start, schedule.lots[0].fill.start) == (
        40,
        50,
        60,
    )


def test_no_lot_is_made_for_a_shortfall_within_the_tolerance():
    # The startup passes to the lot that remains.
    goods = [{"id": "A", "initial_stock": 100}, {"id": "B"}]
    line = {"startup": {"minutes": 5, "cost": 50}, "changeover_table": "table"}
    problem = one_line(
        products=goods, line=line, plant=changeovers(minutes=10, cost=7), demand={"A": [100.001], "B": [50]}
    )
    parts = (
        cleaning("L", "startup", 0, 5),
        lot("A", 1, 5),
        cleaning("L", "changeover", 6, 16),
        lot("B", 50, 16),
    )
    schedule, cost = polished(problem, *parts, even=True)
    assert ([x.product for x in schedule.lots], cost) == (["B"], 50)


def test_figures_carry_no_noise():
    indexed = IndexedProblem(one_line(demand={"A": [13]}))
    plan = to_plan(indexed, schedule_of(lot("A", 13.00000016, 0)))
    # A pinned lot is one that no solver settles afresh.
    plan.lots[0] = plan.lots[0]._replace(pinned=True)
    assert [x.size for x in polish(indexed, plan, even=True).lots] == [13]
