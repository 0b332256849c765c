"""The floor's rules through a whole solve, and what decides between plans of one cost."""

import csv
import itertools
import threading

import pytest

from lotwise import Options, solve
from lotwise.domain.codec import problem_from_json
from lotwise.search.best import Best
from lotwise.timing.timer import Timer
from tests.planning.plants import changeovers
from tests.planning.solving import DEADLINE, faults_of, proves, reaches, solve_to
from tests.support import ROOT, SHARED, needs_shared, one_line, one_tank_one_line, referee

TIMED = SHARED / "timed-cases"
ROWS = csv.DictReader((TIMED / "reference.csv").read_text().splitlines()) if TIMED.exists() else []
OPTIMA = {row["case"]: float(row["reference"]) for row in ROWS if row["case"].startswith("floor-rules/")}


@needs_shared
@pytest.mark.parametrize("case", OPTIMA)
def test_each_floor_rule_reaches_its_optimum(case):
    problem = problem_from_json((TIMED / case).read_bytes())
    # A huge penalty would hide the last few units of cost from `reaches`.
    schedule = solve(problem, Options(threads=1)) if OPTIMA[case] > 1e6 else reaches(problem, OPTIMA[case])
    faults, cost = referee(problem, schedule)
    assert faults == []
    assert cost == pytest.approx(OPTIMA[case], abs=0.02, rel=0)


def test_lots_of_a_run_are_even():
    problem = one_tank_one_line(periods=[1000], recipe={"max_lot_size": 1000}, demand={"A": [3001]})
    assert [lot.quantity for lot in proves(problem, 0).lots] == pytest.approx([750.25] * 4)


def test_changeovers_that_cost_nothing_are_still_few():
    # Stock is free too, so each product is made once.
    products = [{"id": name, "backlog_cost": 10} for name in "AB"]
    demand = {"A": [100] * 3, "B": [100] * 3}
    problem = one_line(
        periods=[100] * 3,
        products=products,
        line={"changeover_table": "table"},
        plant=changeovers(minutes=10),
        demand=demand,
    )
    assert len(proves(problem, 0).cleanings) == 1


def test_an_order_that_is_late_at_no_further_cost_is_still_made_first():
    # B's backlog of 1,000 is paid whenever it is made.
    orders = [{"id": "overdue", "product": "B", "quantity": 100, "due_minute": -60}]
    schedule = proves(one_line(demand={"A": [800]}, orders=orders), 1000)
    assert [lot.product for lot in schedule.lots] == ["B", "A"]


def test_a_shortfall_within_the_tolerance_gets_no_lot():
    products = [{"id": "A", "initial_stock": 100}]
    problem = one_line(
        products=products, line={"startup": {"minutes": 5, "cost": 50}}, demand={"A": [100.001]}
    )
    assert proves(problem, 0).lots == ()


def test_the_default_runs_milp_and_cp_sat_beside_the_compiled_search():
    problem = problem_from_json((ROOT / "examples/juice-plant.json").read_bytes())
    stop = threading.Event()

    def watch(progress):
        if progress.stage == "timed-anneal":
            stop.set()

    schedule = solve(problem, Options(time_limit_seconds=DEADLINE, threads=1), on_progress=watch, stop=stop)
    assert faults_of(problem, schedule) == []
    assert {"milp-cp", "timed-anneal"} <= {stage.name for stage in schedule.search.stages}


def test_milp_and_cp_sat_alone_beat_the_first_plan():
    problem = problem_from_json((ROOT / "examples/juice-plant.json").read_bytes())
    first = solve(problem, Options(method="construct")).cost.total
    schedule = solve_to(problem, 0.95 * first, method="milp-cp", deadline=DEADLINE / 2)
    assert faults_of(problem, schedule) == []
    assert schedule.cost.total <= 0.95 * first + 0.02
    assert all("anneal" not in stage.name for stage in schedule.search.stages)


def test_a_plan_that_the_checker_refuses_is_a_warning_and_a_fault_in_the_report(monkeypatch, caplog):
    time, calls = Timer.time, itertools.count()

    def too_late_once(timer, runs):
        timed = time(timer, runs)
        if not next(calls):
            timed.plan.lots[0] = timed.plan.lots[0]._replace(fill=95.0)
        return timed

    monkeypatch.setattr(Timer, "time", too_late_once)
    problem = one_line(demand={"A": [300]})
    schedule = solve(problem, Options(threads=1))
    assert faults_of(problem, schedule) == []
    assert schedule.search.faults == ("refused plan",)
    assert "after its period" in caplog.text
    caplog.clear()


def test_a_bound_that_a_plan_disproves_is_dropped_and_reported(monkeypatch, caplog):
    check = Best.check
    monkeypatch.setattr(Best, "check", lambda best: best.add_bound(5) or check(best))
    schedule = solve(one_line(demand={"A": [300]}), Options(method="construct"))
    assert (schedule.lower_bound, schedule.search.faults) == (0, ("disproved bound",))
    caplog.clear()
