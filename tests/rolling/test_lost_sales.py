"""Lost sales across a roll. Line L fills 10 units a minute."""

import random

import pytest

from lotwise import roll
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.rules.stock import stock_ledger
from tests.planning.exhaustive import some_plan
from tests.planning.service_plants import service_plant
from tests.rolling.seams import with_ids
from tests.rolling.test_seams import minutes_of
from tests.rolling.test_stock import notes_of, open_orders, plan, stock
from tests.rules.floor import order
from tests.support import lot, one_line

PRODUCTS = [{"id": "A", "lost_sale_cost": 3, "initial_stock": 30}]


def test_what_was_lost_is_not_carried():
    # The first order loses 70. The lot serves the second, and 100 are left for the third.
    problem = one_line(products=PRODUCTS, orders=[order(10), order(50), order(90)])
    later = roll(problem, made := plan(lot("A", 200, 0)), 60)
    assert (stock(later), open_orders(later)) == ([100], [("A90", 100, 30)])
    notes = notes_of(problem, made, 60)
    assert "served and dropped: 1 of 3" in notes and "lost: A (70)" in notes and "are dropped: A10." in notes


def test_a_period_that_lost_demand_leaves_the_next_its_own_lots():
    problem = one_line(products=PRODUCTS, periods=[100] * 3, demand={"A": [100, 100, 100]})
    assert stock(roll(problem, plan(lot("A", 150, 100, period="W2")), 200)) == [50]


def check_closing_stock(seed):
    """The rest of the plan ends the old horizon with the same stock, whenever the roll is."""
    fields = service_plant(seed)
    # What expires as the horizon ends is written off only once a roll has added time.
    horizon = sum(period["minutes"] for period in fields["periods"])
    fields["expiries"] = [row for row in fields.get("expiries", []) if row["minute"] < horizon]
    if not (found := some_plan(fields, seed)):
        return
    problem, schedule = problem_from_dict(fields), with_ids(schedule_from_dict(found))
    indexed, last = IndexedProblem(problem), problem.periods[-1].id
    losing = [product.index for product in indexed.products if product.loses_sales]
    before = [stock_ledger(indexed, schedule)[index][-1].stock for index in losing]
    for minute in minutes_of(problem, schedule, random.Random(seed)):
        later = IndexedProblem(roll(problem, schedule, minute))
        if last in later.period_index:
            ledger = stock_ledger(later, later.problem.replan.earlier)
            after = [ledger[index][later.period_index[last]].stock for index in losing]
            assert after == pytest.approx(before, abs=0.05), minute


@pytest.mark.parametrize("seed", range(12))
def test_a_roll_changes_nothing_of_what_is_lost(seed):
    check_closing_stock(seed)
