"""Stock, orders and materials across a roll. Line L fills 10 units a minute."""

import math

import pytest

from lotwise import InputError, Schedule, roll
from lotwise.domain.schedule import ScheduleStatus
from tests.rolling.seams import with_ids
from tests.support import lot, one_line, one_tank_one_line, schedule_of


def order(id_, quantity, due):
    return {"id": id_, "product": "A", "quantity": quantity, "due_minute": due, "late_cost": 6}


def plan(*parts):
    return with_ids(schedule_of(*parts))


def stock(problem):
    return [product.initial_stock for product in problem.plant.products]


def open_orders(problem):
    return [(order.id, order.quantity, order.due_minute) for order in problem.orders]


def notes_of(*arguments, **named):
    notes = []
    roll(*arguments, on_note=notes.append, **named)
    return " ".join(notes)


def test_stock_and_backlog_are_carried_and_served_demand_is_dropped():
    problem = one_line(periods=[100, 100], demand={"A": [300, 50], "B": [200, 0]})
    later = roll(problem, plan(lot("A", 400, 0), lot("B", 150, 40), lot("A", 70, 100, period="W2")), 100)
    assert stock(later) == [100, -50]
    assert [(d.product, d.period, d.quantity) for d in later.demands] == [("A", "W2", 50), ("B", "W2", 0)]
    assert [(x.id, x.period, x.fill.start) for x in later.replan.earlier.lots] == [("3", "W2", 0)]


def test_an_order_that_is_part_served_stays_open_with_its_date():
    problem = one_line(orders=[order("later", 80, 90), order("second", 200, 40), order("first", 150, 30)])
    later = roll(problem, plan(lot("A", 250, 0)), 50)
    assert open_orders(later) == [("later", 80, 40), ("second", 100, -10)]
    assert (stock(later), later.orders[1].late_cost) == ([0, 0], 6)


def test_goods_for_an_order_that_is_not_due_stay_in_stock():
    later = roll(one_line(orders=[order("O", 80, 90)]), plan(lot("A", 80, 0)), 50)
    assert (stock(later), open_orders(later)) == ([80, 0], [("O", 80, 40)])


def test_an_earlier_periods_demand_is_served_before_a_later_order():
    problem = one_line(periods=[100, 100], demand={"A": [100]}, orders=[order("O", 100, 120)])
    later = roll(problem, plan(lot("A", 130, 0)), 150)
    assert (stock(later), open_orders(later)) == ([0, 0], [("O", 70, -30)])


def test_a_steady_draw_has_taken_its_share():
    problem = one_line(periods=[{"minutes": 100, "steady_draw": True}], demand={"A": [200]})
    later = roll(problem, plan(lot("A", 200, 0)), 25)
    assert (stock(later), later.demands[0].quantity) == ([150, 0], 150)


def test_a_lot_under_way_counts_once_over_two_rolls():
    once = roll(one_line(), plan(lot("A", 600, 10)), 30)
    assert [dict(x) for x in once.under_way] == [
        {"id": "1", "product": "A", "line": "L", "quantity": 600, "end": 40}
    ]
    twice = roll(once, Schedule(), 15)
    assert (stock(twice), twice.under_way[0].end) == ([0, 0], 25)
    thrice = roll(twice, Schedule(), 25, actuals={"1": 590})
    assert (stock(thrice), thrice.under_way) == ([590, 0], ())


def test_a_lot_that_gives_nothing_still_holds_its_line():
    later = roll(one_line(), plan(lot("A", 600, 10)), 30, actuals={"1": 0})
    assert (later.under_way, later.plant.lines[0].opening.free_from) == ((), 40)


def test_opening_stock_expires_unless_demand_has_taken_it():
    # Of 100 that expire at 20, the first order takes 30. The second takes 40 of the 70 that last longer.
    products = [{"id": "A", "initial_stock": 200, "backlog_cost": 1}]
    expiries = [
        {"product": "A", "quantity": 70, "minute": 80},
        {"product": "A", "quantity": 100, "minute": 20},
    ]
    problem = one_line(products=products, expiries=expiries, orders=[order("1", 30, 10), order("2", 40, 45)])
    later = roll(problem, Schedule(), 50)
    assert (stock(later), [(x.quantity, x.minute) for x in later.expiries]) == ([60], [(30, 30)])
    assert "Expired and written off: A (70)" in notes_of(problem, Schedule(), 50)


@pytest.mark.parametrize(
    ("to", "actuals", "left", "to_come"),
    [
        (10, {}, [400, 1000], [30]),
        (30, {}, [400, 700], [10]),
        (60, {}, [450, 700], []),
        (60, {"1": 250}, [450, 750], []),
        (60, {"1": 0}, [1050, 1000], []),
    ],
)
def test_a_batch_takes_materials_at_its_prep_and_a_lot_at_its_fill(to, actuals, left, to_come):
    problem = one_tank_one_line(
        recipe={"uses": [{"material": "sugar", "amount": 2}]},
        product={"uses": [{"material": "bottle", "amount": 1}]},
        plant={"materials": [{"id": id_, "initial_stock": 1000} for id_ in ("sugar", "bottle")]},
        receipts=[{"material": "sugar", "quantity": 50, "minute": 40}],
    )
    later = roll(problem, plan(lot("A", 300, 20, prep=0)), to, actuals=actuals)
    assert [material.initial_stock for material in later.plant.materials] == left
    assert [receipt.minute for receipt in later.receipts] == to_come


def test_what_is_keyed_by_period_or_minute_moves_with_the_horizon():
    problem = one_line(
        periods=[100, 100],
        line={
            "speed_factors": [{"period": "W1", "factor": 2}, {"period": "W2", "factor": 0.5}],
            "downtimes": [{"start": 10, "end": 20}, {"start": 90, "end": 130}, {"start": 250, "end": 260}],
        },
        stock_rules=[{"product": "A", "period": period, "holding_cost": 3} for period in ("W1", "W2")],
        pins=[{"id": "trial", "product": "A", "line": "L", "quantity": 50, "fill_start": 150}],
        replan={"move_cost": 2},
    )
    later = roll(problem, plan(lot("A", 50, 150, period="W2", speed=5)), 100)
    line = later.plant.lines[0]
    assert [(span.start, span.end) for span in line.downtimes] == [(0, 30), (150, 160)]
    assert [row.period for row in (*line.speed_factors, *later.stock_rules)] == ["W2", "W2"]
    assert ([(pin.id, pin.fill_start) for pin in later.pins], later.replan.move_cost) == ([("trial", 50)], 2)


def test_the_notes_name_a_short_lot_and_what_follows_from_it():
    problem = one_line(products=[{"id": "A"}], orders=[order("O", 300, 40)])
    notes = notes_of(problem, plan(lot("A", 300, 0)), 50, actuals={"1": 280})
    assert "lot 1 280 for 300" in notes
    assert "overdue, with units open: O (20)" in notes
    assert "until these late products have a backlog_cost: A" in notes


def test_a_schedule_that_breaks_a_rule_is_rolled_with_a_note():
    assert "it breaks a rule" in notes_of(one_line(), plan(lot("A", 300, 0), lot("B", 100, 20)), 50)


@pytest.mark.parametrize(
    ("to", "actuals", "complaint"),
    [
        (0, {}, "to: 0 is not after the start"),
        (101, {}, "to: 101 is after the end of the horizon, minute 100"),
        (math.nan, {}, "to: NaN is not a number"),
        ("2027-03-01", {}, "to: a date or time needs a calendar"),
        (50, {"9": 1}, "actuals: the schedule has no lot '9'"),
        (50, {"1": -1}, "actuals: lot '1': -1 is not from 0"),
        (50, {"1": "many"}, "actuals: lot '1': 'many' is not a number"),
        (50, {"2": 100}, "lot '2' has a quantity, but its fill is planned for minute 60"),
    ],
)
def test_bad_input_is_named(to, actuals, complaint):
    with pytest.raises(InputError, match=complaint):
        roll(one_line(), plan(lot("A", 300, 0), lot("B", 100, 60)), to, actuals=actuals)


@pytest.mark.parametrize(
    ("schedule", "complaint"),
    [
        (Schedule(status=ScheduleStatus.NOT_FOUND), "holds no plan"),
        (schedule_of(lot("Z", 10, 0)), r"lots\[0\].product: the problem has no product 'Z'"),
        (schedule_of(lot("A", 10, -5)), "starts before the horizon"),
        (schedule_of(*plan(lot("A", 10, 0)).lots * 2), "is the id of another lot too"),
    ],
)
def test_a_schedule_that_cannot_have_been_followed_is_refused(schedule, complaint):
    with pytest.raises(InputError, match=complaint):
        roll(one_line(), schedule, 50)


def test_a_schedule_is_not_counted_a_second_time():
    problem = one_line(calendar={"start": "2027-03-01", "time_zone": "UTC"})
    once = roll(problem, plan(lot("A", 100, 40)), 10)
    twice = roll(once, once.replan.earlier, 50)
    with pytest.raises(InputError, match=r"is for another problem: its horizon starts 0\.8333 hours earlier"):
        roll(twice, once.replan.earlier, 50)
