"""What a schedule says of lost sales and shares on time. Line L fills 10 units a minute."""

import pytest

from lotwise import check
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import ShortfallCause
from lotwise.reasons import explain, share_of_demand_met
from lotwise.reasons.conflict import evident_conflict
from lotwise_client.cli.summary import service_lines
from lotwise_client.report import plan_html
from tests.planning.exhaustive import some_plan
from tests.planning.service_plants import service_plant
from tests.reasons.plans import explained
from tests.rules.floor import order
from tests.support import lot, one_line, one_tank_one_line


def losing(price=3, **fields):
    return one_line(products=[{"id": "A", "lost_sale_cost": price, "initial_stock": 30}], **fields)


def test_an_order_takes_only_what_is_there_when_it_is_due():
    # The first order gets the 30 in stock. The lot ends at minute 20, and serves the second in full.
    problem = losing(orders=[order(10), order(50)])
    schedule = explained(problem, lot("A", 200, 0))
    assert [(row.from_stock, row.unserved, row.lost, row.late_minutes) for row in schedule.deliveries] == [
        (30, 70, True, 0),
        (0, 0, False, 0),
    ]
    assert [(row.lost, row.stock) for row in schedule.stock] == [(70, 100)]
    assert share_of_demand_met(schedule) == share_of_demand_met(schedule, on_time=True) == pytest.approx(0.65)
    text = " ".join(service_lines(schedule, problem))
    assert "A loses sales of 70 units in W1." in text and "Order A10 loses 70 units." in text
    assert "late_cost" not in text
    assert "70 units lost" in plan_html(problem, schedule)


def test_a_loss_is_weighed_against_making_it():
    # 70 more would cost 2 each, and save 1 each.
    problem = losing(1, demand={"A": [100]}, line={"rates": [{"product": "A", "unit_cost": 2}]})
    (shortfall,) = explained(problem).shortfalls
    assert shortfall.cause is ShortfallCause.CHEAPER_LATE and "in lost sales" in shortfall.message
    assert explained(losing(demand={"A": [100]})).shortfalls[0].cause is ShortfallCause.SEARCH_TIME


def test_the_summary_holds_each_product_to_its_share():
    # Each order is 40 short, though the period's backlog is 40.
    product = {"id": "A", "backlog_cost": 1, "min_on_time_share": 0.5}
    problem = one_line(products=[product], orders=[order(10), order(50)])
    lines = service_lines(explained(problem, lot("A", 60, 0), lot("A", 100, 20)), problem)
    assert lines[1] == "Demand met 80%, on time 60%" and "  On time: A 60% (at least 50%)." in lines


def test_a_tanks_least_lot_is_named_where_no_lot_reaches_it():
    problem = one_tank_one_line(tank={"min_lot_size": 350}, demand={"A": [100]})
    (shortfall,) = explained(problem).shortfalls
    assert (
        shortfall.cause is ShortfallCause.NO_LINE
        and "the least lot and the capacity of T" in shortfall.message
    )


def check_reasons(seed):
    fields = service_plant(seed)
    problem, found = problem_from_dict(fields), some_plan(fields, seed)
    indexed = IndexedProblem(problem)
    if found is None:
        return
    assert evident_conflict(indexed) is None
    schedule = explain(indexed, schedule_from_dict(found))
    price = {product.id: product.lost_cost or 0 for product in indexed.products}
    lost = sum(price[row.product] * row.lost for row in schedule.stock)
    assert lost == pytest.approx(check(problem, schedule).cost.lost_sales)
    for product in (product for product in indexed.products if product.loses_sales):
        rows = [
            x for x, o in zip(schedule.deliveries, problem.orders, strict=True) if o.product == product.id
        ]
        in_all = sum(row.lost for row in schedule.stock if row.product == product.id)
        not_ordered = sum(map(product.due_at_end, range(len(product.demand)))) - min(product.initial_stock, 0)
        assert in_all - not_ordered - 0.01 <= sum(row.unserved for row in rows) <= in_all + 0.01
        assert not any(row.late_minutes for row in rows)


@pytest.mark.parametrize("seed", range(12))
def test_the_reasons_of_a_valid_plan_agree_with_its_cost(seed):
    check_reasons(seed)
