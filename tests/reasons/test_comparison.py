import pytest

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Cost, Schedule, ScheduleStatus
from lotwise.reasons import Difference, compare, review
from lotwise.reasons.what_if import with_capacity
from tests.support import lot, one_line, one_tank_one_line, schedule_of

PROBLEM = one_line(demand={"A": [600], "B": [300]})
SHORT = schedule_of(lot("A", 600, 0), lot("B", 200, 60))
OVER = schedule_of(lot("A", 600, 0), lot("B", 350, 60))


def test_two_schedules_are_priced_afresh_and_set_side_by_side():
    comparison = compare(
        PROBLEM, SHORT.model_copy(update={"cost": Cost(total=1)}), OVER, names=("mine", "new")
    )
    figures = {figure.name: (figure.first, figure.second) for figure in comparison.figures}
    assert comparison.verdict == '"new" costs 950 (95%) less than "mine".'
    assert figures["Total cost"] == (1000, 50)
    assert figures["Demand met"] == pytest.approx((8 / 9, 1))
    assert figures["Lines idle"] == (20, 5)
    assert comparison.differences == (Difference("W1", "L", "B", 200, 350),)


def test_a_cheaper_schedule_that_breaks_rules_is_called_out():
    comparison = compare(PROBLEM, SHORT, schedule_of(lot("A", 600, 0), lot("B", 300, 0)))
    assert (comparison.first.valid, comparison.second.valid) == (True, False)
    assert '"second" breaks the rules' in comparison.verdict


def test_a_side_without_a_plan_has_no_figures():
    comparison = compare(PROBLEM, OVER, Schedule(status=ScheduleStatus.INFEASIBLE))
    assert comparison.verdict == '"first" costs 50; "second" has no plan.'
    assert {figure.second for figure in comparison.figures} == {None}


@pytest.mark.parametrize(("bound", "doubted"), [(0, True), (900, False)])
def test_a_what_if_says_when_the_gap_could_explain_the_difference(bound, doubted):
    found = {"status": ScheduleStatus.FEASIBLE, "cost": Cost(total=1000), "lower_bound": bound}
    comparison = compare(PROBLEM, OVER, SHORT.model_copy(update=found), with_capacity(PROBLEM, 0.8))
    assert comparison.second.valid
    assert ("A longer search" in comparison.verdict) == doubted


@pytest.mark.parametrize(
    ("cost", "bound", "status"),
    [
        (50, 50, ScheduleStatus.OPTIMAL),
        (40, 40, ScheduleStatus.UNSPECIFIED),
        (50, 10, ScheduleStatus.UNSPECIFIED),
        (50, 60, ScheduleStatus.UNSPECIFIED),
    ],
)
def test_a_claim_that_does_not_fit_the_plan_is_dropped(cost, bound, status):
    claim = {"status": ScheduleStatus.OPTIMAL, "cost": Cost(total=cost), "lower_bound": bound}
    assert review(IndexedProblem(PROBLEM), OVER.model_copy(update=claim))[0].status == status


def test_ids_and_times_that_make_no_sense_are_explained_as_far_as_they_go():
    strange = [
        lot("Z", 10, 0),
        lot("A", -10, -50, prep=500),
        lot("A", 10, 1e6, period="W9", line="T", tank="L", prep=0),
        lot("A", 10, 0, line="X"),
    ]
    problem = one_tank_one_line(orders=[{"id": "O", "product": "A", "quantity": 90, "due_minute": 50}])
    schedule, result = review(IndexedProblem(problem), schedule_of(*strange))
    assert not result.valid
    assert [sum(value for _, value in row if isinstance(value, float)) for row in schedule.usage] == [
        100,
        100,
    ]


@pytest.mark.parametrize("share", [0, 0.3, 0.8, 1])
def test_capacity_is_a_share_of_working_time_whatever_the_calendar(share):
    problem = one_tank_one_line(
        periods=[2000, 0, 3000],
        tank={"downtimes": [{"start": 400, "end": 500}]},
        calendar={"start": "2027-03-01", "time_zone": "UTC", "shifts": [{"start": "06:00", "end": "14:00"}]},
    )

    def working(problem):
        indexed = IndexedProblem(problem)
        return [
            r.working_minutes(period.start, period.end)
            for r in indexed.resources
            for period in indexed.periods
        ]

    assert working(with_capacity(problem, share)) == pytest.approx(
        [share * time for time in working(problem)]
    )
