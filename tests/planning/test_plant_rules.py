"""Equipment, calendars, orders and more. Lines fill 10 a minute; a unit costs 1 held and 10 late."""

import time

import pytest

from lotwise.domain.schedule import ShortfallCause
from tests.planning.plants import changeovers, only, products, two_lines, with_lot_limits
from tests.planning.solving import is_infeasible, proves, reaches
from tests.support import one_line


def berlin(start, *shifts, **fields):
    rows = [{"start": begin, "end": end} for begin, end in shifts]
    return {"start": start, "time_zone": "Europe/Berlin", "shifts": rows, **fields}


def test_two_lines_take_turns_with_one_cleaning_skid():
    # Each fills 80 minutes, so both fall due at 40. One is cleaned by 50 and the other by 60, in time.
    both = {"periodic_cleaning": {"max_run_minutes": 40, "minutes": 10, "cost": 1}}
    plant = {"equipment": [{"id": "skid", "cleanings_on": ["L1", "L2"]}]}
    problem = two_lines(only("A"), only("B"), both=both, plant=plant, demand={"A": [800], "B": [800]})
    first, second = sorted((c.span.start, c.span.end) for c in reaches(problem, 2).cleanings)
    assert first[1] <= second[0] + 0.001


def test_one_crew_changes_the_lines_over_in_turn():
    # The lines are ready at 30 and 60, and make 700 + 400 of 1,400.
    plant = changeovers(minutes=30) | {"equipment": [{"id": "crew", "changeovers_on": ["L1", "L2"]}]}
    both = {"changeover_table": "table", "initial_product": "A"}
    reaches(two_lines(both=both, plant=plant, demand={"B": [1400]}), 3000)


def test_shifts_holidays_and_maintenance_limit_the_week():
    # Five days of 8 hours, less a holiday and 2 hours of maintenance, leave 1,800 minutes: 100 short.
    calendar = berlin("2027-03-01") | {
        "shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "14:00"}],
        "closures": [{"start": "2027-03-03"}, {"start": "2027-03-05T12:00", "end": "2027-03-05T18:00"}],
    }
    problem = one_line(calendar=calendar, periods=[{"end": "2027-03-07"}], demand={"A": [18_100]})
    lots = reaches(problem, 1000).lots
    assert lots[0].fill.start_time == "2027-03-01T06:00:00+01:00"
    assert lots[-1].fill.end_time == "2027-03-05T12:00:00+01:00"


@pytest.mark.parametrize(
    "calendar",
    [
        None,
        berlin("2027-03-01T06:00", ("00:00", "24:00")),
        berlin("2027-03-01T06:00", ("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00")),
    ],
    ids=["none", "round-the-clock", "three-shifts"],
)
def test_shifts_that_touch_cost_the_same_as_no_calendar(calendar):
    # Two lots of 11 hours fit the day, each across a change of shift. 800 are short.
    limits = {"min_lot_size": 6600, "max_lot_size": 6600}
    reaches(with_lot_limits(limits, calendar=calendar, periods=[1440], demand={"A": [14_000]}), 8000)


@pytest.fixture
def server_in_auckland():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "Pacific/Auckland")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("server_in_auckland")
@pytest.mark.parametrize(("day", "next_day", "hours"), [("03-27", "03-28", 7), ("10-30", "10-31", 9)])
def test_a_night_shift_over_a_clock_change_has_its_true_length(day, next_day, hours):
    # Ten hours of work are due, and each hour missing costs 6,000.
    calendar, periods = berlin(f"2027-{day}T12:00", ("22:00", "06:00")), [{"end": f"2027-{next_day}T12:00"}]
    reaches(one_line(calendar=calendar, periods=periods, demand={"A": [6000]}), (10 - hours) * 6000)


def test_a_least_lot_that_fits_no_shift_is_named_as_the_reason():
    # The least lot takes 8 hours and a shift has 7, so nothing is made.
    calendar = berlin("2027-03-01", ("06:00", "13:00"))
    problem = with_lot_limits({"min_lot_size": 4800}, calendar=calendar, periods=[2880], demand={"A": [4800]})
    assert [s.cause for s in proves(problem, 48_000).shortfalls] == [ShortfallCause.LOT_FITS_NO_SHIFT]


def order(id_, product, quantity, due):
    return {"id": id_, "product": product, "quantity": quantity, "due_minute": due}


def test_orders_set_the_sequence_and_name_their_lots():
    # A is due first and takes until then, so the line leaves B and comes back: two changeovers.
    line, orders = {"changeover_table": "table", "initial_product": "B"}, [order("a", "A", 300, 30)]
    problem = one_line(line=line, plant=changeovers(cost=5), orders=[*orders, order("b", "B", 300, 60)])
    schedule = reaches(problem, 10)
    product_of = {lot.id: lot.product for lot in schedule.lots}
    served = {d.order: {product_of[part.lot] for part in d.allocations} for d in schedule.deliveries}
    assert served == {"a": {"A"}, "b": {"B"}}
    assert [d.late_minutes for d in schedule.deliveries] == pytest.approx([0, 0], abs=0.001)


def test_a_late_order_says_how_late_it_is():
    # Its only lot ends at 50 at best, so all 500 miss minute 30. It is made for the sake of W2's backlog.
    problem = with_lot_limits({"min_lot_size": 500}, periods=[50, 0], orders=[order("a", "A", 500, 30)])
    assert reaches(problem, 5000).deliveries[0].late_minutes == pytest.approx(20, abs=0.001)


def test_shelf_life_keeps_a_product_from_being_made_too_early():
    # Only W1 works. It may make W2's 100, which are held once, but not W3's, which are short.
    goods = products("A", shelf_life_periods=1)
    reaches(one_line(products=goods, periods=[100, 0, 0], demand={"A": [0, 100, 100]}), 1100)


@pytest.mark.parametrize(("clock", "cost"), [({}, 6), ({"max_run_minutes": 30}, 9)])
def test_cleaning_falls_due_by_lots_or_by_the_clock(clock, cost):
    # Two lots make 400, so 1,000 need two cleanings. With the clock, a stretch makes 300: three cleanings.
    line = {"periodic_cleaning": {"max_lots": 2, "minutes": 10, "cost": 3} | clock}
    reaches(with_lot_limits({"max_lot_size": 200}, line=line, periods=[200], demand={"A": [1000]}), cost)


def test_no_demand_gives_an_empty_plan():
    schedule = proves(one_line(line={"startup": {"minutes": 10}}), 0)
    assert (schedule.lots, schedule.cleanings) == ((), ())


def test_more_lines_than_orders_give_a_plan():
    # One line starts up, and the other stays idle.
    problem = two_lines(both={"startup": {"minutes": 10, "cost": 4}}, orders=[order("a", "A", 100, 100)])
    assert len(reaches(problem, 4).lots) == 1


def test_a_product_that_no_line_makes_is_named():
    goods = products(["A", "lemonade"])
    problem = one_line(line=only("A"), products=goods, demand={"A": [100], "lemonade": [30]})
    (shortfall,) = reaches(problem, 300).shortfalls
    assert shortfall.cause is ShortfallCause.NO_LINE
    assert "lemonade" in shortfall.message
    assert is_infeasible(one_line(line=only("A"), products=[goods[0], {"id": "B"}], demand={"B": [30]}))
