"""Valid plans for seeded plants that mix all rules go through every form."""

import pytest

from lotwise import check
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise_client.exports import export
from lotwise_client.files import read_problem, read_schedule, write_problem
from lotwise_client.report import plan_html
from tests.planning.exhaustive import some_plan
from tests.planning.floor_plants import floor_plant
from tests.reports.test_files import b2mml, b2mml_schema, table
from tests.support import SHARED


def goes_through_every_form(folder, seed):
    """False where the plant has no plan to try."""
    fields = floor_plant(seed)
    if (plan := some_plan(fields, seed)) is None:
        return False
    problem, schedule = problem_from_dict(fields), schedule_from_dict(plan)
    write_problem(problem, folder / "plant")
    assert read_problem(folder / "plant") == problem, seed

    export(problem, schedule, folder / "plan.xlsx")
    result = check(problem, read_schedule(folder / "plan.xlsx", problem))
    expected = pytest.approx(check(problem, schedule).cost.total, abs=0.01)
    assert (result.violations, result.cost.total) == ((), expected), seed

    rows = table(folder, problem, schedule)
    prepared = sum(float(row["size"]) for row in rows if row["task"] in ("Prep", "Opening batch"))
    drawn = sum(float(row["size"]) for row in rows if row["task"] == "Fill" and row["tank"])
    assert prepared == pytest.approx(drawn, abs=0.01), seed
    assert "Keeps every rule" in plan_html(problem, schedule), seed
    if SHARED.exists():
        b2mml_schema().assertValid(b2mml(folder, problem, schedule))
    return True


def test_no_form_loses_or_doubles_work(tmp_path, caplog):
    assert sum(goes_through_every_form(tmp_path, seed) for seed in range(30)) >= 15
    assert [message for message in caplog.messages if "--start" not in message] == []
