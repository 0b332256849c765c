"""The horizon keeps its length, and the added periods are like those before them."""

import pytest

from lotwise import InputError, Schedule, roll
from lotwise.domain.calendar import Timeline
from tests.support import one_line

BERLIN = {"start": "2027-03-01T06:00", "time_zone": "Europe/Berlin"}
WEEKDAYS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "22:00"}]


def dated(*ends, ids=None, **calendar):
    periods = [{"end": end, **({"id": ids[place]} if ids else {})} for place, end in enumerate(ends)]
    return one_line(periods=periods, calendar={**BERLIN, **calendar})


def rolled(problem, *times):
    for to in times:
        problem = roll(problem, Schedule(), to)
    return problem


def shape(problem):
    return [(period.id, period.end or period.minutes) for period in problem.periods]


def test_a_week_is_dropped_and_a_week_added():
    later = rolled(dated("2027-03-07", "2027-03-14"), "2027-03-08T06:00")
    assert later.calendar.start == "2027-03-08T06:00"
    assert shape(later) == [("W2", "2027-03-14"), ("W3", "2027-03-21")]


def test_weeks_end_on_the_same_day_when_the_clocks_change():
    later = rolled(dated("2027-03-07", "2027-03-14"), "2027-03-15T00:00", "2027-03-22T06:00")
    assert shape(later) == [("W4", "2027-03-28"), ("W5", "2027-04-04")]
    assert Timeline(later).end == 14 * 1440 - 360 - 60


def test_a_last_period_that_was_cut_short_grows_back():
    problem = one_line(periods=[{"minutes": 100, "overtime_minutes": 30, "overtime_cost": 2}] * 2)
    once = rolled(problem, 80)
    assert shape(once) == [("W1", 20), ("W2", 100), ("W3", 80)]
    assert [period.overtime_minutes for period in once.periods] == [20, 30, 10]
    assert shape(rolled(once, 10)) == [("W1", 10), ("W2", 100), ("W3", 90)]
    assert rolled(once, 10, 10).periods == rolled(problem, 100).periods
    assert [period.overtime_minutes for period in rolled(problem, 100).periods] == [30, 30]


def test_daily_rolls_do_not_break_weeks_into_days():
    days = [f"2027-03-{day:02}T06:00" for day in range(2, 9)]
    assert shape(rolled(dated("2027-03-07"), *days)) == [("W2", "2027-03-14")]


def test_days_and_a_weekend_repeat_by_the_week():
    ends = [f"2027-03-{day:02}T06:00" for day in (2, 3, 4, 5, 8)]
    problem = dated(*ends, ids=["Mon", "Tue", "Wed", "Thu", "Fri"])
    later = rolled(problem, "2027-03-03T10:00", "2027-03-06T06:00", "2027-03-09T06:00")
    assert [period.end for period in later.periods] == [f"2027-03-{d}T06:00" for d in (10, 11, 12, 15, 16)]
    assert later.periods[0].id == "2027-03-09"


def test_periods_of_several_lengths_come_round_again():
    assert shape(rolled(one_line(periods=[50, 80, 0, 20]), 130)) == [
        ("W4", 20),
        ("W5", 50),
        ("W6", 80),
        ("W7", 0),
    ]


def test_months_are_followed_by_months():
    problem = dated("2027-01-31", "2027-02-28", ids=["2027-01", "2027-02"], start="2027-01-01")
    assert shape(rolled(problem, "2027-02-01")) == [("2027-02", "2027-02-28"), ("2027-03", "2027-03-31")]


@pytest.mark.parametrize(
    ("last", "following"),
    [
        ("2027-W52", "2028-W01"),
        ("2027-12-27", "2028-01-03"),
        ("2028-01-02", "2028-01-09"),
        ("Week 09", "Week 10"),
        ("W2 late", "W3 late"),
        ("last", "2028-01-03"),
    ],
)
def test_a_new_period_is_named_like_the_one_before(last, following):
    problem = dated("2027-12-26", "2028-01-02", ids=["first", last], start="2027-12-20")
    assert rolled(problem, "2027-12-27").periods[-1].id == following


def test_as_many_periods_are_timed_as_before():
    problem = one_line(periods=[100, *[{"minutes": 100, "sized_only": True}] * 2])
    assert [period.sized_only for period in rolled(problem, 100).periods] == [False, True, True]
    with pytest.raises(InputError, match="volumes and no timed lots"):
        rolled(problem, 150)


def test_a_roll_may_pass_the_horizon_only_while_no_line_works():
    problem = dated("2027-03-05T22:00", shifts=WEEKDAYS)
    assert shape(rolled(problem, "2027-03-08T06:00")) == [("W2", "2027-03-12T22:00")]
    with pytest.raises(InputError, match="after the end of the horizon, 2027-03-05 22:00"):
        rolled(problem, "2027-03-08T06:01")


def test_a_start_in_the_hour_that_comes_twice_has_its_offset():
    problem = dated("2027-11-07", start="2027-10-25")
    assert rolled(problem, "2027-10-31T02:30+01:00").calendar.start == "2027-10-31T02:30+01:00"


def test_a_roll_that_would_add_periods_without_end_is_refused():
    problem = one_line(periods=[0], calendar={**BERLIN, "start": "2027-03-06", "shifts": WEEKDAYS})
    with pytest.raises(InputError, match="would add more than 2,000 periods"):
        rolled(problem, "2027-03-07")
