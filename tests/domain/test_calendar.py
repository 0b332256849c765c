"""Dates, shifts and closures as minutes, and an earlier schedule on a later horizon."""

import time

import pytest

from lotwise.domain.calendar import Timeline
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Lot, Schedule
from tests.domain.refusals import only_fault
from tests.support import one_line, one_tank_one_line

DAY = 1440
MONDAY = "2027-01-04"


def berlin(start=MONDAY, **fields):
    return {"start": start, "time_zone": "Europe/Berlin", **fields}


def shift(start, end, **fields):
    return {"start": start, "end": end, **fields}


def order(due):
    return {"id": due, "product": "A", "due": due}


def working(calendar, minutes):
    return IndexedProblem(one_line(periods=[minutes], calendar=calendar)).lines[0].windows(0, minutes)


@pytest.fixture(params=["UTC", "Pacific/Auckland", "America/Sao_Paulo"])
def any_machine_zone(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("any_machine_zone")
@pytest.mark.parametrize(("day", "hours"), [("2027-03-27", 7), ("2027-10-30", 9), ("2027-06-05", 8)])
def test_a_night_shift_follows_the_wall_clock_over_a_clock_change(day, hours):
    calendar = berlin(f"{day}T12:00", shifts=[shift("22:00", "06:00")])
    assert working(calendar, DAY) == [(600, 600 + hours * 60)]


@pytest.mark.parametrize("start", [MONDAY, "2027-03-24T05:00", "2027-10-27T23:00"])
@pytest.mark.parametrize(
    "shifts",
    [
        [],
        [shift("00:00", "24:00")],
        [shift("06:00", "06:00")],
        [shift("06:00", "14:00"), shift("14:00", "22:00"), shift("22:00", "06:00")],
        [shift("02:30", "14:30"), shift("14:30", "02:30")],
    ],
)
def test_shifts_round_the_clock_give_the_same_line_as_no_calendar(start, shifts):
    with_calendar = one_line(periods=[14 * DAY], calendar=berlin(start, shifts=shifts))
    assert IndexedProblem(with_calendar).lines == IndexedProblem(one_line(periods=[14 * DAY])).lines


def test_a_shift_that_began_the_week_before_reaches_into_the_horizon():
    assert working(berlin(shifts=[shift("22:00", "06:00", days=["Sun"])]), 7 * DAY) == [
        (0, 360),
        (7 * DAY - 120, 7 * DAY),
    ]


def test_a_resource_that_no_shift_names_works_round_the_clock():
    calendar = berlin(shifts=[shift("06:00", "14:00", resources=["L"])])
    timeline = Timeline(one_tank_one_line(periods=[DAY], calendar=calendar))
    assert (timeline.closed("L"), timeline.closed("T")) == ([(0, 360), (840, DAY)], [])


def test_closures_take_whole_days_unless_they_give_a_time():
    closures = [{"start": "2027-01-05"}, {"start": "2027-01-07T12:00", "end": "2027-01-08"}]
    assert working(berlin(closures=closures), 7 * DAY) == [(0, DAY), (2 * DAY, 3.5 * DAY), (5 * DAY, 7 * DAY)]


def test_a_period_by_date_has_its_true_length_and_its_timestamps_their_offsets():
    timeline = Timeline(one_line(periods=[{"end": "2027-03-28"}, 60], calendar=berlin("2027-03-22")))
    assert timeline.periods == [(0, 7 * DAY - 60), (7 * DAY - 60, 7 * DAY)]
    span = timeline.span(*timeline.periods[0])
    assert (span.start_time, span.end_time) == ("2027-03-22T00:00:00+01:00", "2027-03-29T00:00:00+02:00")


def test_due_dates_become_minutes():
    dues = {
        "2027-01-01": -2 * DAY,
        MONDAY: DAY,
        "2027-01-04T08:00Z": 540,
        "2027-01-04 24:00": DAY,
        "2027-01-05": 2000,
    }
    problem = one_line(periods=[2000], calendar=berlin(), orders=[order(due) for due in dues])
    assert {row.id: Timeline(problem).due_minute(row) for row in problem.orders} == dues


@pytest.mark.parametrize(
    ("calendar", "fault"),
    [
        (
            berlin(time_zone="Europe/Berln"),
            "time_zone: 'Europe/Berln' is not an IANA time zone; did you mean",
        ),
        (berlin(time_zone="localtime"), "time_zone: 'localtime' is not an IANA time zone"),
        (berlin(time_zone="../Berlin"), "time_zone: '../Berlin' is not an IANA time zone"),
        (berlin(time_zone="Europe"), "time_zone: 'Europe' is not an IANA time zone"),
        (berlin("04/01/2027"), "start: '04/01/2027' is not a date or time like"),
        (berlin("9999-12-31"), "start: '9999-12-31' is outside the years 1970 to 2200"),
        (berlin("2027-03-28T02:30"), "start: 2027-03-28T02:30 does not exist in Europe/Berlin"),
        (berlin("2027-10-31T02:30"), "start: 2027-10-31T02:30 comes twice in Europe/Berlin"),
        (berlin(shifts=[shift("06:00", "25:00")]), "shifts[0].end: '25:00' is not a time of day"),
        (
            berlin(shifts=[shift("6:00", "9:00", days=["Monday"])]),
            "shifts[0].days[0]: 'Monday' is not a day; did",
        ),
        (
            berlin(closures=[{"start": "2027-01-06", "end": "2027-01-05"}]),
            "closures[0].end: '2027-01-05' is not after",
        ),
    ],
)
def test_a_bad_calendar_is_refused(calendar, fault):
    assert only_fault(one_line, calendar=calendar).startswith(f"calendar.{fault}")


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"periods": [{"end": MONDAY}], "calendar": None}, "periods[0].end: a date needs a calendar"),
        ({"orders": [order(MONDAY)], "calendar": None}, "orders[0].due: a date needs a calendar"),
        ({"periods": [{"end": MONDAY, "minutes": 5}]}, "periods[0].end: give minutes or end, not both"),
        (
            {"periods": [2 * DAY, {"end": MONDAY}]},
            "periods[1].end: '2027-01-04' is before this period starts",
        ),
        (
            {"orders": [order("2027-01-05")]},
            "orders[0].due: is after the last period ends, at 2027-01-04T01:40",
        ),
        (
            {"replan": {"earlier": {"lots": [{"fill": {"start_time": "soon"}}]}}},
            "replan.earlier.lots[0].fill.start_time: 'soon' is not a date",
        ),
        (
            {
                "periods": [4e7],
                "calendar": berlin(
                    shifts=[shift(f"{h}:{m}0", f"{h}:{m}5") for h in range(24) for m in (0, 3)]
                ),
            },
            "calendar: its shifts and closures come to more than the limit",
        ),
    ],
)
def test_dates_that_do_not_fit_the_horizon_are_refused(fields, fault):
    assert only_fault(one_line, **{"calendar": berlin(), **fields}).startswith(fault)


def test_an_earlier_schedule_keeps_its_clock_times_on_a_later_horizon():
    before = Timeline(one_line(periods=[7 * DAY], calendar=berlin("2027-03-27")))
    lots = [
        Lot(product="A", period="old", line="L", quantity=100, fill=before.span(start, start + 10))
        for start in (0.004, 2 * DAY + 0.004, 3 * DAY)
    ]
    replan = {"earlier": Schedule(lots=lots), "frozen_until": DAY}
    indexed = IndexedProblem(one_line(periods=[DAY, DAY], calendar=berlin("2027-03-29"), replan=replan))
    # The two days in between were an hour short, and the first lot is past.
    moved = [(lot.period, lot.fill.start) for lot in indexed.earlier.lots]
    assert moved == [("W1", pytest.approx(60.004)), ("W2", DAY + 60)]
    assert [pin.fill for pin in indexed.pins] == [pytest.approx(60.004)]
