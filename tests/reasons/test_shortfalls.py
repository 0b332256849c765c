import pytest

from lotwise.domain.codec import problem_from_dict
from lotwise.domain.schedule import ScheduleStatus, Volume
from lotwise.domain.schedule import ShortfallCause as Cause
from tests.reasons.plans import explained, product
from tests.support import cleaning, lot, one_line, one_tank_one_line, problem_data


def only_shortfall(problem, *parts, **fields):
    (shortfall,) = explained(problem, *parts, **fields).shortfalls
    return shortfall


def changeovers(**fallback):
    return {
        "line": {"changeover_table": "C"},
        "plant": {"changeover_tables": [{"id": "C", "fallback": fallback}]},
    }


def test_a_plan_that_meets_demand_has_no_shortfall():
    assert explained(one_line(demand={"A": [500]}), lot("A", 500, 0)).shortfalls == ()


def test_a_product_that_no_line_makes_is_named():
    problem = one_line(line={"speed": None, "rates": [{"product": "A", "speed": 10}]}, demand={"B": [40]})
    shortfall = only_shortfall(problem)
    assert (shortfall.product, shortfall.period, shortfall.quantity) == ("B", "W1", 40)
    assert (shortfall.cause, shortfall.message) == (
        Cause.NO_LINE,
        "No line can make B: none has a speed for it.",
    )


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"recipe": {"min_lot_size": 200}, "tank": {"capacity": 150}}, "largest tank that feeds L holds 150"),
        ({"recipe": {"prep_minutes": 0}}, "no recipe with a prep time"),
    ],
)
def test_a_product_that_no_tank_can_prepare(fields, why):
    shortfall = only_shortfall(one_tank_one_line(demand={"A": [100]}, **fields))
    assert shortfall.cause == Cause.NO_LINE
    assert why in shortfall.message


def test_a_least_lot_of_eight_hours_in_shifts_of_seven():
    problem = one_line(
        periods=[3 * 1440],
        products=[product("A", recipe="a")],
        plant={"recipes": [{"id": "a", "min_lot_size": 4800}]},
        calendar={"start": "2027-03-01", "time_zone": "UTC", "shifts": [{"start": "08:00", "end": "15:00"}]},
        demand={"A": [4800]},
    )
    shortfall = only_shortfall(problem)
    assert (shortfall.cause, shortfall.resources) == (Cause.LOT_FITS_NO_SHIFT, ("L",))
    assert "(8 hours) to fill on L" in shortfall.message
    assert "working time is 420 minutes (7 hours)" in shortfall.message


def test_a_least_lot_longer_than_the_cleaning_clock():
    rule = {"periodic_cleaning": {"max_run_minutes": 15, "minutes": 5}}
    shortfall = only_shortfall(
        one_tank_one_line(line=rule, recipe={"min_lot_size": 200}, demand={"A": [200]})
    )
    assert shortfall.cause == Cause.OTHER_RULE
    assert "must be cleaned after 15 minutes" in shortfall.message


def test_a_full_line():
    shortfall = only_shortfall(one_line(demand={"A": [1200]}), lot("A", 1000, 0))
    assert (shortfall.cause, shortfall.quantity, shortfall.resources) == (Cause.LINE_FULL, 200, ("L",))
    assert shortfall.message == "In W1, L is full: none of its 100 minutes is idle."


def test_idle_time_too_short_for_the_changeover():
    problem = one_line(demand={"A": [800], "B": [50]}, **changeovers(minutes=30))
    shortfall = only_shortfall(problem, lot("A", 800, 0))
    assert shortfall.cause == Cause.LINE_FULL
    assert "idle for 20 of 100 minutes" in shortfall.message


@pytest.mark.parametrize(
    ("cap", "text"), [("max_runs_per_period", "1 run"), ("max_lots_per_period", "1 lot")]
)
def test_a_line_at_its_cap(cap, text):
    shortfall = only_shortfall(one_line(line={cap: 1}, demand={"A": [100], "B": [100]}), lot("A", 100, 0))
    assert (shortfall.cause, shortfall.message) == (Cause.LINE_FULL, f"In W1, L is at its cap of {text}.")


def test_a_tank_slower_than_its_line():
    # Four preps of 20 minutes follow each other, and the line fills each lot in 3.
    problem = one_tank_one_line(periods=[85], line={"speed": 100, "buffer_size": 300}, demand={"A": [2000]})
    shortfall = only_shortfall(problem, *(lot("A", 300, t + 20, prep=t, speed=100) for t in (0, 20, 40, 60)))
    assert (shortfall.cause, shortfall.resources) == (Cause.TANK_FULL, ("T",))


def test_a_tank_whose_changeover_leaves_no_time():
    problem = one_tank_one_line(
        tank={"changeover_table": "C"},
        plant={"changeover_tables": [{"id": "C", "fallback": {"minutes": 60}}]},
        demand={"A": [100], "B": [100]},
    )
    shortfall = only_shortfall(problem, lot("A", 100, 20, prep=0))
    assert (shortfall.cause, shortfall.resources) == (Cause.TANK_FULL, ("T",))
    assert "no free 80 minutes" in shortfall.message


def test_a_mixer_that_two_tanks_share():
    plant = {
        "recipes": [{"id": "a", "max_lot_size": 100, "prep_minutes": 20}],
        "tanks": [{"id": id_, "lines": ["L"]} for id_ in "TU"],
        "equipment": [{"id": "mixer", "prep_on": ["T", "U"]}],
    }
    problem = one_line(products=[product("A", recipe="a")], plant=plant, demand={"A": [900]})
    lots = [lot("A", 100, t + 20, prep=t, tank=tank) for t, tank in zip((0, 20, 40, 60), "TUTU", strict=True)]
    shortfall = only_shortfall(problem, *lots)
    assert (shortfall.cause, shortfall.resources) == (Cause.TANK_FULL, ("mixer",))


@pytest.mark.parametrize(
    ("fields", "ahead", "why"),
    [
        ({"plant": {"storage_capacity": 50}}, [lot("A", 50, 0)], "storage already holds 50 of 50 units"),
        ({"products": [product("A", shelf_life_periods=0)]}, [], "shelf life allows 0 units"),
    ],
)
def test_an_idle_week_that_storage_keeps_from_helping(fields, ahead, why):
    problem = one_line(periods=[100, 100], demand={"A": [0, 1500]}, **fields)
    shortfall = only_shortfall(problem, *ahead, lot("A", 1000, 100, period="W2"))
    assert shortfall.cause == Cause.STORAGE_FULL
    assert why in shortfall.message


def test_a_full_line_where_holding_costs_more_than_being_late():
    problem = one_line(periods=[100, 100], products=[product("A", holding_cost=12)], demand={"A": [0, 1500]})
    shortfall = only_shortfall(problem, lot("A", 1000, 100, period="W2"))
    assert shortfall.cause == Cause.LINE_FULL
    assert "a unit costs 12 to hold from then and 10 to be late" in shortfall.message


def test_a_changeover_dearer_than_the_backlog():
    problem = one_line(demand={"A": [100], "B": [5]}, **changeovers(minutes=5, cost=80))
    shortfall = only_shortfall(problem, lot("A", 100, 0))
    assert shortfall.cause == Cause.CHEAPER_LATE
    assert "would cost at least 80 and save only 50" in shortfall.message


def test_a_tank_startup_dearer_than_the_backlog():
    problem = one_tank_one_line(tank={"startup": {"minutes": 5, "cost": 80}}, demand={"A": [5]})
    assert only_shortfall(problem).cause == Cause.CHEAPER_LATE


def test_a_forbidden_changeover():
    problem = one_line(demand={"A": [100], "B": [100]}, **changeovers(forbidden=True))
    shortfall = only_shortfall(problem, lot("A", 100, 0))
    assert shortfall.cause == Cause.OTHER_RULE
    assert "forbidden" in shortfall.message


def test_a_frozen_zone():
    problem = one_line(demand={"A": [100]}, replan={"earlier": {}, "frozen_until": 100})
    shortfall = only_shortfall(problem)
    assert (shortfall.cause, shortfall.message) == (
        Cause.OTHER_RULE,
        "In W1, the plan is frozen until minute 100.",
    )


@pytest.mark.parametrize(
    ("status", "cause"),
    [(ScheduleStatus.FEASIBLE, Cause.SEARCH_TIME), (ScheduleStatus.UNSPECIFIED, Cause.UNSPECIFIED)],
)
def test_only_a_search_is_blamed_for_idle_time(status, cause):
    shortfall = only_shortfall(one_line(demand={"A": [900]}), lot("A", 400, 0), status=status)
    assert shortfall.cause == cause
    assert "L is idle for 60 minutes" in shortfall.message


def test_a_full_line_is_not_blamed_while_another_is_idle():
    lines = [{"id": id_, "speed": 10} for id_ in "LM"]
    shortfall = only_shortfall(
        problem_from_dict(problem_data(lines=lines, demand={"A": [1500]})), lot("A", 1000, 0)
    )
    assert (shortfall.cause, shortfall.resources) == (Cause.SEARCH_TIME, ("M",))


def test_a_cleaning_that_falls_due_takes_the_idle_time():
    rule = {"periodic_cleaning": {"max_run_minutes": 40, "minutes": 12}}
    parts = lot("A", 400, 0), cleaning("L", "periodic", 40, 52), lot("A", 400, 52)
    shortfall = only_shortfall(one_line(line=rule, demand={"A": [850]}), *parts)
    assert shortfall.cause == Cause.LINE_FULL
    assert "with its cleaning" in shortfall.message


def test_an_order_due_before_the_line_can_fill_it():
    problem = one_line(orders=[{"id": "O", "product": "A", "quantity": 500, "due_minute": 30}])
    shortfall = only_shortfall(problem, lot("A", 300, 0), lot("A", 200, 30))
    assert (shortfall.cause, shortfall.quantity) == (Cause.LINE_FULL, 200)
    assert "short at minute 30" in shortfall.message


def test_a_full_line_in_a_period_that_is_sized_only():
    problem = one_line(periods=[{"minutes": 100, "sized_only": True}], demand={"A": [1200]})
    volume = Volume(product="A", period="W1", line="L", quantity=1000)
    assert only_shortfall(problem, volumes=[volume]).cause == Cause.LINE_FULL


def test_a_product_that_runs_out_under_a_steady_draw_while_the_line_is_busy():
    problem = one_line(periods=[{"minutes": 100, "steady_draw": True}], demand={"A": [500], "B": [100]})
    shortfall = only_shortfall(problem, lot("A", 500, 0), lot("B", 100, 50))
    assert (shortfall.product, shortfall.quantity, shortfall.cause) == ("B", 50, Cause.LINE_FULL)
