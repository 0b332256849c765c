"""`benchmarks.run`, `benchmarks.report` and `benchmarks.replan`, on the smallest inputs."""

import json

import pytest

from benchmarks import replan, report, run
from benchmarks.baselines import rule_of_thumb
from benchmarks.generate import two_stage_plant
from benchmarks.measure import SOLVERS, Run
from benchmarks.results import Result, read_results
from lotwise.domain.codec import problem_from_dict, problem_to_dict
from lotwise.domain.schedule import ScheduleStatus
from tests.support import lot, one_line, one_tank_one_line, schedule_of


@pytest.fixture
def cases(tmp_path):
    """Two full lots fit, so the optimum is 4,000 and makes 60% of the demand."""
    problem = one_tank_one_line(demand={"A": [1000]}, recipe={"min_lot_size": 200})
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases/tiny.json").write_text(json.dumps(problem_to_dict(problem)))
    return tmp_path / "cases"


def test_all_solvers_run_side_by_side_and_are_reported(cases, tmp_path, capsys):
    results, reference, plot = (tmp_path / name for name in ("results.jsonl", "reference.csv", "plot.png"))
    reference.write_text("case,reference\ntiny.json,5000\n")
    flags = [f"--solver={solver}" for solver in SOLVERS]
    assert (
        run.main([str(cases), *flags, "--threads=1", f"--results={results}", f"--reference={reference}"]) == 0
    )
    assert capsys.readouterr().out.count("| -20.00% | 60.0% |") == 3
    rows = read_results(results)
    assert [row.solver for row in rows] == list(SOLVERS)
    for row in rows:
        assert row.cost == pytest.approx(4000, abs=0.01)
        assert row.peak_mb > 0 and 0 < row.first_plan_seconds <= row.seconds
    assert [row.bound for row in rows] == [pytest.approx(4000, rel=1e-4), None, None]

    assert report.main([str(results), "--plot", str(plot)]) == 0
    printed = capsys.readouterr().out
    assert "| tiny | 4,000.00 | 4,000.00 | 4,000.00 |" in printed and "| construct | 1 |" in printed
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_referee_that_objects_fails_the_run(cases, tmp_path, capsys):
    (referee := tmp_path / "referee.py").write_text("print('too slow'); raise SystemExit(1)")
    assert run.main([str(cases), "--method=construct", f"--referee={referee}"]) == 1
    assert "referee: too slow" in capsys.readouterr().out


def test_a_solve_over_the_memory_limit_is_stopped(cases, capsys):
    assert run.main([str(cases), "--threads=1", "--memory-limit=1"]) == 1
    assert "stopped at 1 MB" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("quantity", "claims", "fault"),
    [
        (1200, {"status": ScheduleStatus.FEASIBLE}, "period"),
        (900, {"status": ScheduleStatus.FEASIBLE, "lower_bound": 500}, "the bound is above a known cost"),
        (900, {"status": ScheduleStatus.INFEASIBLE}, "called infeasible"),
    ],
)
def test_a_wrong_schedule_or_claim_is_a_fault(quantity, claims, fault):
    result = Result("case", "lotwise", 1, 1, 0, reference=0)
    answer = Run(schedule_of(lot("A", quantity, 0), **claims))
    result.judge(one_line(demand={"A": [1000]}), answer, with_bound=True)
    assert fault in result.faults[0]


@pytest.mark.parametrize(("command", "said"), [(run, "broken.json"), (report, "line 1: not a result")])
def test_a_file_that_cannot_be_read_is_named(command, said, tmp_path, capsys):
    (path := tmp_path / "broken.json").write_text("{")
    with pytest.raises(SystemExit, match="2"):
        command.main([str(path)])
    assert said in capsys.readouterr().err


def test_a_breakdown_spares_the_lots_that_have_started():
    problem = two_stage_plant(3, 2, 1, seed=1)
    earlier = rule_of_thumb.solve(problem)
    lines = problem_from_dict(replan.after_breakdown(problem, earlier)).plant.lines
    ((line, stop),) = [(line.id, stop) for line in lines for stop in line.downtimes]
    assert stop.end - stop.start == pytest.approx(2 * replan.DAY)
    assert max(x.fill.end for x in replan.started_lots(earlier).lots if x.line == line) <= stop.start


def test_both_events_are_replanned_and_solved_afresh(capsys):
    flags = "--size 2 1 1 --replan-seconds 0.5 --fresh-seconds 0.5 --threads 1"
    assert replan.main(flags.split()) == 0
    rows = [row.split(" | ") for row in capsys.readouterr().out.splitlines()[2:]]
    assert [row[1] for row in rows] == ["breakdown", "rush order"]
    assert all(float(cost.replace(",", "")) > 0 for row in rows for cost in row[2:4])
