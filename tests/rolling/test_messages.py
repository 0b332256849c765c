import pytest

from lotwise import InputError, roll
from lotwise.domain.codec import problem_from_message, problem_to_message, schedule_to_message
from lotwise.rolling.messages import answer_roll
from lotwise.v1 import roll_pb2
from tests.rolling.seams import with_ids
from tests.support import lot, one_line, schedule_of

PROBLEM = one_line(periods=[100, 100], calendar={"start": "2027-03-01", "time_zone": "UTC"})
PLAN = with_ids(schedule_of(lot("A", 300, 0), lot("B", 300, 40), lot("A", 10, 80)))
BOTH = {"problem": problem_to_message(PROBLEM), "schedule": schedule_to_message(PLAN)}


@pytest.mark.parametrize("when", [{"to": "2027-03-01T00:50"}, {"to_minute": 50}])
def test_a_request_gets_the_same_problem_as_the_function_gives(when):
    response = answer_roll(roll_pb2.RollRequest(**BOTH, **when, actuals=[{"lot": "1", "quantity": 280}]))
    assert problem_from_message(response.problem) == roll(PROBLEM, PLAN, 50, actuals={"1": 280})
    assert "Made otherwise than planned: lot 1 280 for 300." in response.notes


@pytest.mark.parametrize(
    ("fields", "paths"),
    [
        ({}, ["problem", "schedule", "to"]),
        ({**BOTH, "to_minute": 999}, ["to_minute"]),
        ({**BOTH, "to_minute": 50, "actuals": [{"lot": "1"}] * 2}, ["actuals[1].lot"]),
        ({**BOTH, "to_minute": 50, "problem": {"name": "empty"}}, ["problem.plant"]),
    ],
)
def test_faults_name_the_fields_of_the_request(fields, paths):
    with pytest.raises(InputError) as raised:
        answer_roll(roll_pb2.RollRequest(**fields))
    assert [fault.path for fault in raised.value.faults][: len(paths)] == paths
