import pytest

from lotwise.domain.schedule import Stage
from tests.reasons.plans import explained
from tests.support import cleaning, lot, one_line, one_tank_one_line


def minutes(schedule, resource, period="W1"):
    (row,) = (row for row in schedule.usage if (row.resource, row.period) == (resource, period))
    return {name: value for name, value in row if isinstance(value, float) and value}


def test_every_minute_of_a_line_has_one_use():
    line = {
        "startup": {"minutes": 5},
        "changeover_table": "C",
        "periodic_cleaning": {"max_run_minutes": 20, "minutes": 4},
        "downtimes": [{"start": 90, "end": 110}],
    }
    plant = {"changeover_tables": [{"id": "C", "fallback": {"minutes": 7}}]}
    schedule = explained(
        one_line(line=line, plant=plant, periods=[100, 100]),
        cleaning("L", "startup", 0, 5),
        lot("A", 200, 5),
        cleaning("L", "periodic", 25, 29),
        lot("A", 100, 29),
        cleaning("L", "changeover", 39, 46),
        lot("B", 100, 46),
    )
    assert minutes(schedule, "L") == {
        "filling": 40,
        "changeover": 7,
        "cleaning": 9,
        "idle": 34,
        "downtime": 10,
    }
    assert minutes(schedule, "L", "W2") == {"idle": 90, "downtime": 10}
    assert schedule.bottleneck == Stage.LINES


@pytest.mark.parametrize(("buffer", "feeding"), [(0, 30), (100, 20), (300, 0)])
def test_a_tank_is_held_until_its_lot_fits_the_buffer(buffer, feeding):
    schedule = explained(one_tank_one_line(line={"buffer_size": buffer}), lot("A", 300, 25, prep=0))
    expected = {"prep": 20, "waiting": 5, "filling": feeding, "idle": 75 - feeding}
    assert minutes(schedule, "T") == {name: value for name, value in expected.items() if value}


def test_a_line_waits_for_a_slow_tank():
    problem = one_tank_one_line(line={"buffer_size": 300})
    schedule = explained(problem, *(lot("A", 50, t + 20, prep=t) for t in (0, 20, 40)))
    assert minutes(schedule, "L") == {"filling": 15, "waiting": 50, "idle": 35}
    assert schedule.bottleneck == Stage.TANKS


def test_a_tank_waits_for_a_slow_line():
    problem = one_tank_one_line(line={"buffer_size": 300}, periods=[110])
    schedule = explained(
        problem, lot("A", 300, 20, prep=0), lot("A", 300, 50, prep=20), lot("A", 300, 80, prep=50)
    )
    assert minutes(schedule, "T") == {"prep": 60, "waiting": 20, "idle": 30}
    assert schedule.bottleneck == Stage.LINES


def test_an_empty_plan_has_no_bottleneck():
    assert explained(one_tank_one_line()).bottleneck == Stage.UNSPECIFIED
