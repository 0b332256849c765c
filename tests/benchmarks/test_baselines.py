"""A baseline must give valid plans, or a comparison with it means nothing."""

import pytest

from benchmarks.baselines import rule_of_thumb, single_milp
from benchmarks.baselines.draft import OutOfScopeError
from benchmarks.generate import two_stage_plant
from lotwise import Options, check
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.schedule import ScheduleStatus
from tests.planning.exhaustive import optimum
from tests.planning.random_plants import smallest_plant
from tests.planning.random_runs import lenient_plant
from tests.planning.solving import DEADLINE, faults_of, slack
from tests.support import one_line, one_tank_one_line

OPTIONS = Options(time_limit_seconds=DEADLINE, threads=1)


def test_the_rule_of_thumb_fills_tanks_and_takes_products_in_turn():
    schedule = rule_of_thumb.solve(one_tank_one_line(periods=[500], demand={"A": [700], "B": [300]}))
    made = [(lot.product, lot.quantity) for lot in schedule.lots]
    assert made == [("A", 300), ("A", 300), ("A", 100), ("B", 300)]


def test_the_rule_of_thumb_keeps_the_rules():
    problems = [problem_from_dict(lenient_plant(seed)) for seed in range(0, 90, 3)]
    problems.append(two_stage_plant(5, 2, 2, seed=1, weekends=True, shared_tanks=True))
    assert {p.name: faults for p in problems if (faults := faults_of(p, rule_of_thumb.solve(p)))} == {}


def test_the_single_milp_finds_an_optimum_and_reports_its_plans():
    # In 110 minutes, prep and fill alternate for two full lots, which leaves 400 short.
    problem = one_tank_one_line(periods=(110,), demand={"A": [1000]}, recipe={"min_lot_size": 200})
    reports = []
    schedule = single_milp.solve(problem, OPTIONS, on_progress=reports.append)
    assert faults_of(problem, schedule) == []
    assert [schedule.cost.total, reports[-1].cost] == pytest.approx([4000, 4000], abs=0.01)


def test_the_single_milp_keeps_the_rules_and_never_beats_the_optimum():
    judged = []
    for seed in range(0, 45, 3):
        fields = smallest_plant(seed)
        problem = problem_from_dict(fields)
        try:
            schedule = single_milp.solve(problem, OPTIONS)
        except OutOfScopeError:
            continue
        if schedule.status is ScheduleStatus.FEASIBLE:
            least = optimum(fields)["cost"]["total"]
            assert check(problem, schedule).violations == (), seed
            assert schedule.cost.total >= least - slack(least), seed
            judged.append(seed)
    assert len(judged) >= 5


@pytest.mark.parametrize("baseline", [rule_of_thumb, single_milp])
def test_a_rule_that_a_baseline_does_not_know_is_named(baseline):
    problem = one_line(pins=[{"product": "A", "line": "L", "quantity": 100, "fill_start": 0}])
    with pytest.raises(OutOfScopeError, match=r"pins|replanning"):
        baseline.solve(problem, OPTIONS)
