"""Progress, stop rules, options, and the shape of plans that cost the same."""

import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.generate import two_stage_plant
from lotwise import Method, Options, check, solve
from lotwise.domain.codec import problem_from_json
from lotwise.domain.schedule import ScheduleStatus
from tests.planning.plants import with_lot_limits
from tests.planning.solving import DEADLINE, faults_of, proves, reaches, solve_to
from tests.support import ROOT, lot, one_line, one_tank_one_line, schedule_of

ENDLESS = Options(time_limit_seconds=10 * DEADLINE, gap=0)


@pytest.fixture(scope="module")
def tight_plant():
    """Too large and too full to be proven optimal in the time of a test."""
    return two_stage_plant(10, 4, 4, seed=1, load=0.85)


@pytest.fixture(scope="module")
def factory():
    """Its optimum is 13."""
    return problem_from_json((ROOT / "examples/factory-a.json").read_bytes())


def test_progress_brings_valid_plans_that_only_get_better(tight_plant):
    reports, threads, stop = [], set(), threading.Event()

    def watch(progress):
        reports.append(progress)
        threads.add(threading.current_thread())
        if sum(report.schedule is not None for report in reports) >= 2 or progress.seconds > DEADLINE:
            stop.set()

    schedule = solve(tight_plant, ENDLESS, on_progress=watch, stop=stop)
    assert faults_of(tight_plant, schedule) == []
    assert threads == {threading.current_thread()}
    plans = [report for report in reports if report.schedule]
    assert plans[-1].cost < plans[0].cost
    for report in plans:
        result = check(tight_plant, report.schedule)
        assert result.valid
        assert result.cost.total == pytest.approx(report.cost)
    for before, after in itertools.pairwise(reports):
        assert before.seconds <= after.seconds
        assert before.lower_bound <= after.lower_bound <= schedule.cost.total
        assert before.cost is None or after.cost <= before.cost + 0.01
    assert schedule.cost.total <= plans[-1].cost + 0.01
    assert 0 < schedule.search.first_plan_seconds <= schedule.search.seconds
    assert sum(stage.improvements for stage in schedule.search.stages) >= len(plans)


def test_a_stop_after_the_first_plan_keeps_it_and_claims_no_proof(tight_plant):
    schedule = solve_to(tight_plant, math.inf)
    assert faults_of(tight_plant, schedule) == []
    assert schedule.status is ScheduleStatus.FEASIBLE
    assert schedule.usage and schedule.stock


@pytest.mark.parametrize("delay", [None, 0, 0.01, 0.2])
def test_an_early_stop_is_not_lost(tight_plant, delay):
    stop = threading.Event()
    if delay is None:
        stop.set()
    else:
        threading.Timer(delay, stop.set).start()
    schedule = solve(tight_plant, ENDLESS, stop=stop)
    assert schedule.search.seconds < DEADLINE
    assert schedule.status is ScheduleStatus.NOT_FOUND or faults_of(tight_plant, schedule) == []


def test_the_search_ends_at_the_gap_asked_for(tight_plant):
    schedule = solve(tight_plant, Options(time_limit_seconds=2 * DEADLINE, gap=0.95))
    assert faults_of(tight_plant, schedule) == []
    assert schedule.lower_bound >= 0.05 * schedule.cost.total - 0.01
    assert schedule.search.seconds < 2 * DEADLINE - 5


def test_a_short_time_limit_ends_a_plant_whose_model_takes_far_longer():
    problem = two_stage_plant(100, 12, 30, seed=1)
    schedule = solve(problem, Options(time_limit_seconds=2))
    assert schedule.search.seconds < DEADLINE
    assert schedule.status is ScheduleStatus.NOT_FOUND or faults_of(problem, schedule) == []


def test_a_start_is_never_made_worse(factory):
    best, stop = reaches(factory, 13), threading.Event()
    stop.set()
    schedule = solve(factory, ENDLESS, start_from=best, stop=stop)
    assert faults_of(factory, schedule) == []
    assert schedule.cost.total == pytest.approx(13, abs=0.01)


def test_a_start_that_breaks_the_rules_is_not_returned():
    # It would meet all demand, but ends after the period does.
    reaches(one_line(demand={"A": [1200]}), 2000, start_from=schedule_of(lot("A", 1200, 0)))


@pytest.mark.parametrize(("threads", "seed"), [(1, 0), (2, 1), (8, 2**31 - 1)])
def test_any_threads_and_seed_give_a_valid_plan_and_an_honest_bound(factory, threads, seed):
    assert reaches(factory, 13, threads=threads, seed=seed).lower_bound <= 13.01


def test_the_same_seed_constructs_the_same_plan(factory):
    options = Options(time_limit_seconds=DEADLINE, threads=1, seed=5, method=Method.CONSTRUCT)
    first, second = solve(factory, options), solve(factory, options)
    assert first.lots and first.lots == second.lots


def test_solves_in_several_threads_keep_their_answers_apart():
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda short: reaches(one_line(demand={"A": [1000 + short]}), 10 * short), [1, 2, 3]))


def test_lots_are_few_and_full_where_more_would_cost_the_same():
    # 1,000 need four lots of at most 300, though there is time for forty.
    schedule = proves(one_tank_one_line(periods=[1000], demand={"A": [1000]}), 0)
    assert len(schedule.lots) == 4


def test_rounding_leaves_no_crumb_of_a_lot():
    # Three lots of a third each meet the demand but for the last digit.
    schedule = proves(with_lot_limits({"max_lot_size": 1000 / 3}, periods=[500], demand={"A": [1000]}), 0)
    assert [made.quantity for made in schedule.lots] == pytest.approx([1000 / 3] * 3)


def test_nothing_waits_without_need():
    # After the first prep the line fills three lots without a break.
    schedule = proves(one_tank_one_line(periods=[1000], line={"buffer_size": 300}, demand={"A": [900]}), 0)
    assert [made.fill.start for made in schedule.lots] == pytest.approx([20, 50, 80], abs=0.001)
