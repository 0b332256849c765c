"""Jobs on a real server, from submission to answer."""

import threading
import time

import grpc
import pytest
from google.longrunning import operations_pb2

from benchmarks.cluster import is_running, until
from benchmarks.generate import two_stage_plant
from lotwise import Method, Options, check
from lotwise.domain import codec
from lotwise.domain.schedule import ScheduleStatus
from lotwise.v1 import schedule_pb2, service_pb2
from lotwise_client.client import ServiceError
from tests.service.support import ENDLESS, HARD, SMALL, SMALL_COST, example, id_of, solve_request, with_plan
from tests.support import lot, needs_shared, one_line, problem_data, referee, schedule_of


def test_solve_returns_an_operation_whose_response_is_a_schedule(stubs):
    accepted = stubs.scheduler.Solve(solve_request(example("factory-a"), time_limit_seconds=60))
    operation, schedule, metadata = (
        stubs.wait(accepted.name),
        schedule_pb2.Schedule(),
        service_pb2.SolveMetadata(),
    )
    assert operation.response.Unpack(schedule) and operation.metadata.Unpack(metadata)
    assert schedule.cost.total == metadata.cost == pytest.approx(13)
    assert check(example("factory-a"), codec.schedule_from_message(schedule)).valid
    assert (metadata.state, metadata.attempts) == (service_pb2.JOB_STATE_SUCCEEDED, 1)
    times = metadata.create_time, metadata.start_time, metadata.end_time, metadata.expire_time
    assert sorted(times, key=lambda stamp: stamp.ToMilliseconds()) == list(times)


@pytest.mark.parametrize(
    "name", ["fruit-drinks", "soft-drinks", "small-bottler", "animal-feed", "cleaning-products"]
)
def test_each_industrys_rules_reach_the_solver_and_the_checker(client, name):
    problem = example(name)
    schedule = client.solve(problem, Options(time_limit_seconds=120, gap=1, threads=1))
    here, there = check(problem, schedule), client.check(problem, schedule)
    assert schedule.lots and schedule.usage and here.valid and there.valid
    assert schedule.cost.total == pytest.approx(here.cost.total) == there.cost.total
    assert bool(schedule.lots[0].fill.start_time) == (problem.calendar is not None)


def test_a_shortfall_comes_with_its_reason(client):
    schedule = client.solve(SMALL)
    assert schedule.cost.total == pytest.approx(SMALL_COST)
    assert [(s.product, round(s.quantity), s.cause.name) for s in schedule.shortfalls] == [
        ("A", 200, "LINE_FULL")
    ]
    assert [usage.resource for usage in schedule.usage] == ["L"]


def test_an_infeasible_problem_is_an_answer_that_names_the_conflict(client):
    job = client.submit(one_line(products=[{"id": "A"}], demand={"A": [1200]}))
    schedule = client.result(job.name)
    assert (schedule.status, client.job(job.name).state) == (ScheduleStatus.INFEASIBLE, "succeeded")
    assert schedule.conflict is not None


def test_no_demand_gives_an_empty_plan(client):
    schedule = client.solve(one_line())
    assert (schedule.status, schedule.lots, schedule.cost.total) == (ScheduleStatus.OPTIMAL, (), 0)


def test_a_replan_keeps_the_frozen_zone_of_an_earlier_schedule(client):
    # The frozen lot makes 300 of B, held at 1, and leaves 70 minutes: 300 of A are late at 10.
    replan = {"earlier": codec.schedule_to_dict(schedule_of(lot("B", 300, 0))), "frozen_until": 10}
    schedule = client.solve(codec.problem_from_dict(problem_data(demand={"A": [1000]}, replan=replan)))
    assert (schedule.lots[0].product, schedule.lots[0].quantity) == ("B", 300)
    assert schedule.cost.total == pytest.approx(3300)


def test_the_search_continues_from_a_given_plan(client):
    quick = Options(method=Method.CONSTRUCT)
    first = client.solve(HARD, quick)
    name = client.submit(HARD, ENDLESS).name
    until(
        lambda: with_plan(client, name).progress.cost < first.cost.total - 1, "a better plan than the first"
    )
    client.cancel(name)
    better = client.best(name)
    assert client.solve(HARD, quick, start_from=better).cost.total <= better.cost.total + 0.01


def test_watchers_see_progress_and_stop_keeps_the_best_plan(client):
    name, seen = client.submit(HARD, ENDLESS).name, []
    for job in client.watch(name):
        if job.progress.cost is not None and not seen:
            so_far = client.best(name)
            client.stop(name)
        if job.progress.cost is not None:
            seen.append(job.progress.cost)
    answer = client.result(name)
    assert job.state == "succeeded" and seen == sorted(seen, reverse=True)
    assert check(HARD, so_far).valid and so_far.usage
    assert check(HARD, answer).valid and answer.cost.total <= so_far.cost.total
    assert answer.status == ScheduleStatus.FEASIBLE and answer.lower_bound < answer.cost.total
    assert client.best(name) == answer


@needs_shared
@pytest.mark.parametrize("threads", [1, 2, 8])
def test_any_number_of_threads_gives_a_plan_that_the_referee_accepts(client, threads):
    stop = threading.Event()
    options = Options(time_limit_seconds=900, threads=threads)
    schedule = client.solve(HARD, options, stop=stop, on_progress=lambda p: p.cost is not None and stop.set())
    assert schedule.lots and referee(HARD, schedule)[0] == []


def test_a_large_problem_with_a_short_limit_gets_an_answer(client):
    problem = two_stage_plant(100, 12, 30, seed=1)
    job = client.submit(problem, Options(time_limit_seconds=2))
    schedule = client.result(job.name)
    assert schedule.status in (ScheduleStatus.FEASIBLE, ScheduleStatus.NOT_FOUND)
    assert client.job(job.name).attempts == 1


@pytest.mark.parametrize("delay", [0, 0.01, 0.2])
def test_cancel_just_after_submitting_frees_the_slot(client, delay):
    # Both slots are used, so the last job gets its turn only if one is freed.
    for _ in range(2):
        name = client.submit(HARD, ENDLESS).name
        time.sleep(delay)
        client.cancel(name)
        with pytest.raises(ServiceError) as caught:
            client.result(name)
        assert (caught.value.code, caught.value.reason) == (grpc.StatusCode.CANCELLED, "JOB_CANCELLED")
    assert client.solve(SMALL).cost.total == pytest.approx(SMALL_COST)


@pytest.mark.parametrize("delay", [0, 0.01, 0.2])
def test_stop_just_after_submitting_is_neither_lost_nor_passed_to_the_next_job(client, delay):
    name = client.submit(HARD, ENDLESS).name
    time.sleep(delay)
    client.stop(name)
    until(lambda: client.job(name).done, "the job to stop")
    assert client.result(name).status in (ScheduleStatus.FEASIBLE, ScheduleStatus.NOT_FOUND)
    assert client.solve(SMALL).status == ScheduleStatus.OPTIMAL


def test_cancel_ends_every_process_of_the_solve_and_keeps_its_plan(server, client):
    names = [client.submit(HARD, ENDLESS).name for _ in range(2)]
    for name in names:
        with_plan(client, name)
    solvers = server.solvers()
    assert len(solvers) >= 2
    for name in names:
        client.cancel(name)
    until(lambda: not any(map(is_running, solvers)), "the solvers to end")
    assert check(HARD, client.best(names[0])).valid
    assert len(server.events("job ended", job=id_of(names[0]), outcome="cancelled")) == 1


def test_wait_returns_the_unfinished_operation_when_its_time_is_up(stubs, client):
    name = client.submit(HARD, ENDLESS).name
    request = operations_pb2.WaitOperationRequest(name=name, timeout={"nanos": 200_000_000})
    assert not stubs.operations.WaitOperation(request).done


def test_cancel_and_stop_leave_a_finished_job_as_it_is(stubs, client):
    answered = stubs.wait(client.submit(SMALL).name)
    client.cancel(answered.name)
    client.stop(answered.name)
    assert stubs.get(answered.name) == answered
