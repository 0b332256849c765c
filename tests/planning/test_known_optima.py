"""Cases whose optimum is published or argued."""

import csv

import pytest

from lotwise.domain.codec import problem_from_json
from tests.planning.solving import is_infeasible, proves, reaches
from tests.support import ROOT, SHARED, case, needs_shared, referee


@needs_shared
@pytest.mark.parametrize("name", sorted(path.stem for path in SHARED.glob("cases/rules/*.json")))
def test_each_core_rule_reaches_its_optimum(name):
    rows = csv.DictReader((SHARED / "cases/reference.csv").read_text(encoding="utf-8").splitlines())
    optimum = next(row["reference"] for row in rows if row["case"] == f"rules/{name}.json")
    problem = case(f"rules/{name}")
    if optimum == "infeasible":
        assert is_infeasible(problem)
    else:
        assert referee(problem, reaches(problem, float(optimum)))[0] == []


@pytest.mark.parametrize(("name", "optimum"), [("factory-a", 13), ("example-1", 14)])
def test_the_published_optimum_is_found_and_proven(name, optimum):
    problem = problem_from_json((ROOT / "examples" / f"{name}.json").read_bytes())
    schedule = proves(problem, optimum, gap=1e-4)
    if SHARED.exists():
        assert referee(problem, schedule)[0] == []
