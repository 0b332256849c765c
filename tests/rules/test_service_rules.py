"""Lost sales, a least share on time, no backlog at the end, and a tank's least lot. L fills 10 a minute."""

import pytest

from lotwise.rules.checker import Rule
from tests.domain.refusals import only_fault
from tests.rules.floor import dairy, fill, opening, order
from tests.rules.verdicts import broken, cost, said
from tests.support import lot, one_line, one_tank_one_line


def plant(product, **fields):
    return one_line(products=[{"id": "A", "holding_cost": 1, **product}], **fields)


def test_what_is_lost_is_paid_once_and_does_not_stay_due():
    # Two weeks lose 100 each at 3. The third needs only its own 100 of the 300, and keeps 200.
    problem = plant({"lost_sale_cost": 3}, periods=[100] * 3, demand={"A": [100] * 3})
    paid = cost(problem, lot("A", 300, 200, period="W3"))
    assert (paid.lost_sales, paid.backlog, paid.holding, paid.total) == (600, 0, 200, 800)


def test_an_order_loses_what_is_not_there_at_its_due_time():
    # The first order gets the 30 in stock and loses 70. The lot serves the second, and 100 are left.
    problem = plant({"lost_sale_cost": 3, "initial_stock": 30}, orders=[order(10), order(50)])
    paid = cost(problem, lot("A", 200, 0))
    assert (paid.lost_sales, paid.holding) == (210, 100)


def test_a_steady_draw_loses_what_it_draws_before_the_fill_starts():
    # 2 a minute for 20 minutes are lost, so 40 of the lot are left.
    problem = plant(
        {"lost_sale_cost": 3}, periods=[{"minutes": 100, "steady_draw": True}], demand={"A": [200]}
    )
    paid = cost(problem, lot("A", 200, 20))
    assert (paid.lost_sales, paid.holding) == pytest.approx((120, 40))


def test_a_lot_under_way_that_misses_its_order_breaks_no_shelf_life():
    begun = [{"product": "A", "line": "L", "quantity": 100, "end": 30}]
    problem = plant({"lost_sale_cost": 3, "shelf_life_periods": 0}, orders=[order(10)], under_way=begun)
    assert cost(problem).total == 300 + 100


def test_a_unit_counts_once_against_the_share_however_long_it_is_late():
    # The backlog is 100 and then 200, but only 200 of the 400 units are late.
    fields = {"periods": [100] * 3, "demand": {"A": [100, 100, 200]}}
    late = lot("A", 400, 200, period="W3")
    assert cost(plant({"backlog_cost": 1, "min_on_time_share": 0.5}, **fields), late).backlog == 300
    assert said(plant({"backlog_cost": 1, "min_on_time_share": 0.6}, **fields), late) == (
        "Product A has 200 of its 400 units late; a share of 60% on time allows 160."
    )


@pytest.mark.parametrize("price", ["backlog_cost", "lost_sale_cost"])
def test_each_order_counts_against_the_share_where_a_period_pays_only_its_deepest_backlog(price):
    # Each order is 40 short: 80 of 200. With backlog, 40 of the second lot make up the first order.
    lots = lot("A", 60, 0), lot("A", 100 if price == "backlog_cost" else 60, 20)
    for share, rules in ((0.6, []), (0.61, [Rule.ON_TIME_SHARE])):
        assert (
            broken(plant({price: 1, "min_on_time_share": share}, orders=[order(10), order(50)]), *lots)
            == rules
        )


def test_an_opening_backlog_is_no_demand_for_the_share():
    problem = plant({"backlog_cost": 1, "min_on_time_share": 1, "initial_stock": -50}, periods=[100] * 2)
    assert cost(problem).backlog == 100


def test_backlog_must_be_made_up_by_the_end():
    problem = plant({"backlog_cost": 1, "no_backlog_at_end": True}, periods=[100] * 2, demand={"A": [100]})
    assert cost(problem, lot("A", 100, 100, period="W2")).total == 100
    assert said(problem, lot("A", 90, 0)) == (
        "Product A ends the horizon 10 units short, and may have no backlog then."
    )


def test_a_tanks_least_lot_binds_the_batch_but_not_its_lots_nor_an_opening_batch():
    problem = dairy(tank={"min_lot_size": 250, "outlets": 2})
    assert "under the least lot of T, 250" in said(problem, fill("A", 240, (20, 44), (0, 20)))
    first = fill("A", 150, (20, 35), (0, 20), batch="x")
    assert broken(problem, first, fill("B", 100, (35, 45), (0, 20), batch="x")) == []
    assert broken(problem, first, fill("B", 90, (35, 44), (0, 20), batch="x")) == [Rule.BATCH]
    assert broken(dairy(tank={"min_lot_size": 250, **opening()}), fill("A", 120, (0, 12), tank="T")) == []


@pytest.mark.parametrize(
    ("product", "fields", "fault"),
    [
        (
            {"lost_sale_cost": 1, "backlog_cost": 1},
            {},
            "plant.products[0].lost_sale_cost: cannot be used with",
        ),
        ({"lost_sale_cost": 1, "no_backlog_at_end": True}, {}, "plant.products[0].no_backlog_at_end: cannot"),
        ({"lost_sale_cost": 1, "safety_stock": 5}, {}, "plant.products[0].safety_stock: cannot be kept"),
        ({"lost_sale_cost": -1}, {}, "plant.products[0].lost_sale_cost: must not be negative"),
        ({"lost_sale_cost": 1}, {"orders": [order(10, late_cost=5)]}, "orders[0].late_cost: cannot apply"),
        (
            {"lost_sale_cost": 1},
            {"stock_rules": [{"product": "A", "period": "W1", "safety_stock": 5}]},
            "stock_rules[0].safety_stock: cannot be kept",
        ),
        ({"min_on_time_share": 0.9}, {}, "plant.products[0].min_on_time_share: needs a backlog_cost"),
        (
            {"backlog_cost": 1, "min_on_time_share": 95},
            {},
            "plant.products[0].min_on_time_share: must be a share",
        ),
    ],
)
def test_contradictions_are_refused(product, fields, fault):
    assert only_fault(plant, product=product, **fields).startswith(fault)


def test_a_least_lot_is_refused_above_the_capacity_or_a_pin():
    assert only_fault(one_tank_one_line, tank={"capacity": 200, "min_lot_size": 250}) == (
        "plant.tanks[0].min_lot_size: 250 is more than the 200 that 'T' holds"
    )
    pin = {"product": "A", "line": "L", "quantity": 100, "fill_start": 30}
    assert "under its tank's least lot of 250" in only_fault(
        one_tank_one_line, tank={"min_lot_size": 250}, pins=[pin]
    )
