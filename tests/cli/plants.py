"""Problems and schedules as the plain data of their files."""

import json
from pathlib import Path

from lotwise.domain.codec import schedule_to_dict
from tests.support import problem_data, schedule_of

# One changeover at 7 is all that the best plan pays.
SMALL = problem_data(
    demand={"A": [300], "B": [200]},
    lines=[{"id": "L", "speed": 10, "changeover_table": "C"}],
    plant={"changeover_tables": [{"id": "C", "fallback": {"cost": 7}}]},
)
IMPOSSIBLE = problem_data(products=[{"id": "A"}], demand={"A": [1200]})


def plan(*parts, **fields):
    return schedule_to_dict(schedule_of(*parts, **fields))


def saved(name="plan.json"):
    return json.loads(Path(name).read_text())
