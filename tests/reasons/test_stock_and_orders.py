import pytest

from lotwise.domain.schedule import Schedule, ScheduleStatus, Volume
from lotwise.reasons import share_of_demand_met
from lotwise.reasons.wording import percent
from tests.reasons.plans import explained, product
from tests.support import lot, one_line


def order(id_, quantity, due):
    return {"id": id_, "product": "A", "quantity": quantity, "due_minute": due}


def served(delivery):
    return [(part.lot, part.quantity) for part in delivery.allocations]


def test_stock_and_backlog_carry_forward():
    problem = one_line(
        periods=[100] * 3, products=[product("A", initial_stock=50)], demand={"A": [100, 400, 100]}
    )
    schedule = explained(problem, lot("A", 200, 0), lot("A", 300, 200, period="W3"))
    levels = [(row.made, row.demand, row.stock) for row in schedule.stock]
    assert levels == [(200, 100, 150), (0, 400, -250), (300, 100, -50)]
    assert share_of_demand_met(schedule) == pytest.approx(550 / 600)
    # W2 lacks 250 of its own 400. W3 serves those first, and lacks 50 of its own.
    assert share_of_demand_met(schedule, on_time=True) == pytest.approx(300 / 600)


def test_an_opening_backlog_counts_as_demand():
    problem = one_line(products=[product("A", initial_stock=-100)], demand={"A": [100]})
    assert share_of_demand_met(explained(problem, lot("A", 150, 0))) == pytest.approx(0.75)


def test_no_demand_is_all_met_and_no_plan_meets_none():
    assert share_of_demand_met(explained(one_line())) == 1
    assert share_of_demand_met(Schedule(status=ScheduleStatus.NOT_FOUND)) == 0


@pytest.mark.parametrize(
    ("share", "text"), [(1, "100%"), (0.99996, "99.9%"), (0.1234, "12.3%"), (1e-6, "<0.01%"), (0, "0%")]
)
def test_a_share_is_never_rounded_to_all_or_nothing(share, text):
    assert percent(share) == text


def test_orders_are_served_first_in_first_out():
    orders = [order("last", 300, 90), order("first", 150, 20), order("second", 200, 25)]
    problem = one_line(products=[product("A", initial_stock=50)], orders=orders)
    schedule = explained(problem, lot("A", 200, 0), lot("A", 200, 20))
    last, first, second = schedule.deliveries
    assert [made.id for made in schedule.lots] == ["1", "2"]
    assert (first.from_stock, served(first), first.ready_minute, first.late_minutes) == (
        50,
        [("1", 100)],
        20,
        0,
    )
    assert (served(second), second.ready_minute, second.late_minutes) == ([("1", 100), ("2", 100)], 40, 15)
    assert (served(last), last.unserved, last.ready_minute, last.late_minutes) == (
        [("2", 100)],
        200,
        None,
        10,
    )


def test_backlog_and_earlier_demand_come_before_an_order():
    problem = one_line(
        periods=[100, 100],
        products=[product("A", initial_stock=-100)],
        demand={"A": [200, 0]},
        orders=[order("O", 100, 150)],
    )
    (delivery,) = explained(problem, lot("A", 350, 0), lot("A", 50, 100, period="W2")).deliveries
    assert served(delivery) == [("1", 50), ("2", 50)]


def test_an_order_in_a_period_that_is_sized_only_is_on_time_at_its_end():
    problem = one_line(periods=[100, {"minutes": 100, "sized_only": True}], orders=[order("O", 100, 150)])
    volume = Volume(product="A", period="W2", line="L", quantity=100)
    (delivery,) = explained(problem, volumes=[volume]).deliveries
    assert (served(delivery), delivery.late_minutes) == ([("", 100)], 0)
