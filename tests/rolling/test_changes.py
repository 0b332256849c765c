"""`compare` lists the lots and orders that changed, on one horizon and across a roll."""

import pytest

from lotwise import Problem, compare, roll
from lotwise.domain.indexed import IndexedProblem
from lotwise.reasons import NewlyLate, explain
from lotwise.reasons.what_if import with_capacity
from lotwise_client.report import comparison_html
from tests.support import lot, one_line, schedule_of

CALENDAR = {"start": "2027-03-01", "time_zone": "UTC"}
ORDERS = [
    {"id": "<b>1", "product": "A", "quantity": 300, "due_minute": 150},
    {"id": "hopeless", "product": "B", "quantity": 900, "due_minute": 200},
]


def plan(**lots):
    return schedule_of(*(each.model_copy(update={"id": id_}) for id_, each in lots.items()))


def changes(comparison):
    return [(change.lot.id, *change.kinds) for change in comparison.lot_changes]


def two_weeks(calendar):
    problem = one_line(periods=[100, 100], orders=ORDERS, calendar=calendar)
    first = plan(
        done=lot("A", 100, 0),
        same=lot("B", 50, 100, period="W2"),
        late=lot("A", 200, 110, period="W2"),
        gone=lot("B", 70, 180, period="W2"),
    )
    indexed = IndexedProblem(problem)
    stamped = [
        x.model_copy(update={"fill": indexed.timeline.span(x.fill.start, x.fill.end)}) for x in first.lots
    ]
    first = explain(indexed, schedule_of(*stamped))
    later = roll(problem, first, 80)
    rush = {"id": "rush", "product": "A", "quantity": 50, "due_minute": 75}
    later = Problem(**{**dict(later), "orders": [*later.orders, rush]})
    second = plan(
        same=lot("B", 50, 20, period="W2"),
        late=lot("A", 250, 60, period="W2"),
        new=lot("B", 30, 130, period="W3"),
    )
    return problem, first, later, second


def assert_shows_the_second_week(comparison):
    assert comparison.across_roll and comparison.first.valid and comparison.second.valid
    assert changes(comparison) == [("late", "moved", "resized"), ("gone", "dropped"), ("new", "new")]
    assert comparison.newly_late == (
        NewlyLate("<b>1", "A", 15, 0, False),
        NewlyLate("rush", "A", 10, 0, True),
    )


@pytest.mark.parametrize("calendar", [CALENDAR, None])
def test_across_a_roll_only_the_rest_of_the_first_plan_is_compared(calendar):
    problem, first, later, second = two_weeks(calendar)
    assert_shows_the_second_week(compare(problem, first, second, later))


def test_timestamps_place_the_first_plan_without_its_problem():
    _, first, later, second = two_weeks(CALENDAR)
    assert_shows_the_second_week(compare(later, first, second))


def test_a_what_if_on_a_rolled_problem_is_no_roll():
    _, _, later, second = two_weeks(None)
    comparison = compare(later, second, second, with_capacity(later, 1))
    assert (comparison.across_roll, comparison.lot_changes, comparison.newly_late) == (False, (), ())


def test_ids_of_unrelated_searches_are_not_trusted():
    first, second = (
        plan(x=lot("A", 100, 0), y=lot("B", 100, 10)),
        plan(x=lot("B", 100, 0), y=lot("A", 100, 10)),
    )
    assert changes(compare(one_line(), first, second)) == [("x", "moved"), ("y", "moved")]


def test_the_report_lists_the_changes_as_text():
    problem, first, later, second = two_weeks(CALENDAR)
    html = comparison_html(compare(problem, first, second, later))
    late, lots = (
        html.split(f'id="{id_}"')[1].split("</section>")[0] for id_ in ("newly-late", "lot-changes")
    )
    assert "&lt;b&gt;1" in late and "15 min" in late and "hopeless" not in late
    assert "moved and resized" in lots and "Mon 1 Mar 01:50" in lots and "Mon 1 Mar 02:20" in lots
