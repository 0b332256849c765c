"""The calls that need no solver, as a default gRPC client sees them."""

import base64
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import grpc
import pytest
from google.longrunning import operations_pb2
from google.protobuf import descriptor_pool
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from benchmarks.cluster import Cluster
from lotwise import InputError, Method, Options, roll
from lotwise.domain import codec
from lotwise.domain.schedule import ScheduleStatus
from lotwise.v1 import demand_pb2, roll_pb2, service_pb2
from lotwise_service.options import options_from_message
from tests.service.support import SMALL, SMALL_COST, id_of, refusal, solve_request
from tests.support import lot, one_line, schedule_of

INVALID = grpc.StatusCode.INVALID_ARGUMENT


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("api")) as started:
        flags = "--max-queue", "8", "--max-time-limit", "100", "--max-message-mb", "2"
        yield started.serve("--no-worker", *flags)


def test_health_covers_the_server_and_each_service(stubs):
    assert all(map(stubs.serving, ["", "lotwise.v1.SchedulerService", "google.longrunning.Operations"]))


def test_reflection_describes_every_service_with_its_imports(stubs):
    reflected = ProtoReflectionDescriptorDatabase(stubs.channel)
    pool = descriptor_pool.DescriptorPool(reflected)
    methods = {name: pool.FindServiceByName(name).methods_by_name for name in reflected.get_services()}
    assert (
        methods["lotwise.v1.SchedulerService"]["Solve"].output_type.full_name
        == "google.longrunning.Operation"
    )
    assert len(methods["google.longrunning.Operations"]) == 5


def test_the_same_request_id_is_the_same_job_even_in_a_race(stubs):
    with ThreadPoolExecutor(8) as pool:
        operations = list(pool.map(stubs.scheduler.Solve, [solve_request(request_id="week 12")] * 8))
    assert len({operation.name for operation in operations}) == 1
    assert stubs.scheduler.Solve(solve_request()).name != stubs.scheduler.Solve(solve_request()).name


@pytest.mark.parametrize(
    "change", [{"problem": one_line()}, {"seed": 1}, {"gap": 0}, {"time_limit_seconds": 59}]
)
def test_a_request_id_with_another_body_is_refused_with_the_name_of_its_job(stubs, change):
    first = stubs.scheduler.Solve(solve_request(request_id="week 13"))
    code, info, _ = refusal(stubs.scheduler.Solve, solve_request(request_id="week 13", **change))
    assert (code, info.reason) == (grpc.StatusCode.ALREADY_EXISTS, "REQUEST_ID_REUSED")
    assert info.metadata["operation"] == first.name


def test_default_options_spelled_out_or_left_out_are_the_same_request(stubs, client):
    name = client.submit(SMALL, Options(), request_id="week 15").name
    for options in ({}, {"time_limit_seconds": 60}, {"gap": 1e-4}, {"method": "METHOD_AUTO"}):
        assert stubs.scheduler.Solve(solve_request(request_id="week 15", **options)).name == name


@pytest.mark.parametrize("method", Method)
def test_each_method_of_the_library_is_one_of_the_api(method):
    assert options_from_message(service_pb2.SolveOptions(method=f"METHOD_{method.name}")).method == method


def test_a_job_is_found_by_its_request_id(stubs, client):
    odd = 'plant "7" AND done = true\\é'
    name = client.submit(SMALL, request_id=odd).name
    client.submit(SMALL)
    assert [job.name for job in client.jobs(request_id=odd)] == [name]
    assert list(client.jobs(request_id=odd, done=True)) == list(client.jobs(request_id="plant")) == []
    request = operations_pb2.ListOperationsRequest(filter=f"request_id = {json.dumps(odd)} AND done = false")
    assert [operation.name for operation in stubs.operations.ListOperations(request).operations] == [name]


def test_jobs_are_listed_in_pages_whose_tokens_can_be_neither_read_nor_changed(stubs, client):
    names = [client.submit(SMALL).name for _ in range(3)]
    request = service_pb2.ListJobsRequest(done=False, page_size=2)
    first = stubs.scheduler.ListJobs(request)
    request.page_token = first.next_page_token
    last = stubs.scheduler.ListJobs(request)
    assert [job.name for job in (*first.jobs, *last.jobs)] == names[::-1] and not last.next_page_token
    token, named = base64.urlsafe_b64decode(first.next_page_token), id_of(names[1])
    assert named.encode() not in token and bytes.fromhex(named) not in token
    request.page_token = base64.urlsafe_b64encode(token[:-1] + bytes([token[-1] ^ 1]))
    assert list(refusal(stubs.scheduler.ListJobs, request)[2]) == ["page_token"]


def test_all_faults_of_a_request_come_with_their_paths(stubs):
    request = solve_request(time_limit_seconds=101, gap=2, threads=-1, method=99)
    request.problem.plant.lines[0].speed = float("nan")
    request.start_from.lots.add(quantity=float("inf"))
    code, info, faults = refusal(stubs.scheduler.Solve, request)
    assert (code, info.reason) == (INVALID, "INVALID_INPUT")
    options = {f"options.{name}" for name in ("time_limit_seconds", "gap", "threads", "method")}
    assert {*options, "problem.plant.lines[0].speed", "start_from.lots[0].quantity"} <= faults.keys()
    assert "at most 100 seconds" in faults["options.time_limit_seconds"]


@pytest.mark.parametrize(
    ("request_", "path"),
    [
        (service_pb2.SolveRequest(), "problem"),
        (solve_request(request_id="x" * 129), "request_id"),
        (solve_request(request_id="a\0b"), "request_id"),
        (solve_request(time_limit_seconds=-1), "options.time_limit_seconds"),
        (solve_request(time_limit_seconds=float("nan")), "options.time_limit_seconds"),
    ],
)
def test_a_bad_request_names_its_field(stubs, request_, path):
    assert list(refusal(stubs.scheduler.Solve, request_)[2]) == [path]


@pytest.mark.parametrize("product", ["missing", "製品" * 90])
def test_two_thousand_bad_rows_reach_a_default_client_as_the_first_and_a_total(stubs, product):
    request = solve_request()
    for row in range(2000):
        request.problem.demands.add(product=f"{product}{row}", period="W1", quantity=1)
    code, info, faults = refusal(stubs.scheduler.Solve, request)
    assert (code, info.metadata["fault_count"]) == (INVALID, "2000")
    assert next(iter(faults)) == "problem.demands[1].product" and 1 < len(faults) < 2000
    verdict = stubs.scheduler.ValidateProblem(service_pb2.ValidateProblemRequest(problem=request.problem))
    assert (verdict.valid, verdict.fault_count, len(verdict.faults)) == (False, 2000, 1000)


def test_a_field_from_a_newer_schema_is_refused_where_it_stands(stubs):
    request = solve_request(seed=1)
    for message in (request, request.options, request.problem.plant.lines[0]):
        message.MergeFromString(b"\xb8\x3e\x01")  # Field 999, with the value 1.
    assert list(refusal(stubs.scheduler.Solve, request)[2]) == [
        "#999",
        "options.#999",
        "problem.plant.lines[0].#999",
    ]


def test_bytes_that_are_no_request_are_invalid(stubs):
    assert refusal(stubs.channel.unary_unary("/lotwise.v1.SchedulerService/Solve"), b"\xff\xff")[0] == INVALID


def test_a_message_past_the_limit_is_refused(stubs):
    with pytest.raises(grpc.RpcError) as caught:
        stubs.scheduler.Solve(solve_request(request_id="x" * 2**21))
    assert caught.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert str(2**21) in caught.value.details()


def test_a_full_queue_refuses_new_jobs_but_not_a_retry(stubs, client):
    names = [stubs.scheduler.Solve(solve_request(request_id=f"full {n}")).name for n in range(8)]
    code, info, _ = refusal(stubs.scheduler.Solve, solve_request())
    assert (code, info.reason) == (grpc.StatusCode.RESOURCE_EXHAUSTED, "QUEUE_FULL")
    assert stubs.scheduler.Solve(solve_request(request_id="full 0")).name == names[0]
    client.cancel(names[0])
    assert client.submit(SMALL).state == "queued"


def test_pages_neither_skip_nor_repeat_while_jobs_come_and_go(stubs, client):
    names = [client.submit(SMALL).name for _ in range(5)]
    request, listed = operations_pb2.ListOperationsRequest(filter="done = false", page_size=2), []
    while True:
        page = stubs.operations.ListOperations(request)
        listed += [operation.name for operation in page.operations]
        if not page.next_page_token:
            break
        client.delete(listed[-1])
        client.submit(SMALL)
        request.page_token = page.next_page_token
    assert listed == names[::-1]
    request.filter = ""
    assert list(refusal(stubs.operations.ListOperations, request)[2]) == ["page_token"]


@pytest.mark.parametrize(
    "fields",
    [
        {"page_token": "é"},
        {"page_token": "W10="},
        {"page_size": -1},
        {"filter": "1; --"},
        {"filter": "done = true AND"},
        {"filter": "done = true AND done = false"},
        {"filter": r'request_id = "\u0000"'},
        {"filter": r'request_id = "\x"'},
        {"name": "x"},
    ],
)
def test_a_bad_list_request_names_its_field(stubs, fields):
    request = operations_pb2.ListOperationsRequest(**fields)
    assert list(refusal(stubs.operations.ListOperations, request)[2]) == list(fields)


def test_a_deleted_job_is_not_found_and_frees_its_request_id(stubs, client):
    name = client.submit(SMALL, request_id="week 14").name
    client.delete(name)
    client.delete(name)
    for missing in (name, "operations/' OR 1=1 --", "\0"):
        code, info, _ = refusal(stubs.get, missing)
        assert (code, info.reason) == (grpc.StatusCode.NOT_FOUND, "JOB_NOT_FOUND")
    assert client.submit(one_line(), request_id="week 14").name != name


def test_stopping_a_queued_job_answers_it_without_a_worker(client):
    name = client.submit(SMALL).name
    assert client.best(name).status == ScheduleStatus.NOT_FOUND
    client.stop(name)
    assert client.result(name).status == ScheduleStatus.NOT_FOUND


def test_the_client_raises_a_refusal_as_bad_input(client):
    with pytest.raises(InputError, match=r"options\.time_limit_seconds: this server allows at most 100"):
        client.submit(SMALL, Options(time_limit_seconds=101))


def test_a_valid_problem_has_no_faults(stubs):
    request = service_pb2.ValidateProblemRequest(problem=codec.problem_to_message(SMALL))
    assert stubs.scheduler.ValidateProblem(request) == service_pb2.ValidateProblemResponse(valid=True)


def test_check_prices_and_explains_a_schedule_and_names_what_it_breaks(client):
    good = client.check(SMALL, schedule_of(lot("A", 1000, 0)))
    assert (good.valid, good.cost.total, good.schedule.shortfalls[0].quantity) == (True, SMALL_COST, 200)
    overlapping = client.check(SMALL, schedule_of(lot("A", 500, 0), lot("A", 500, 10)))
    assert not overlapping.valid and overlapping.violations[0].rule == "one thing at a time"


def test_compare_sets_two_schedules_or_a_what_if_side_by_side(client):
    full, less = schedule_of(lot("A", 1000, 0)), schedule_of(lot("A", 800, 0))
    comparison = client.compare(SMALL, full, less)
    assert (comparison.figures[0].first, comparison.figures[0].second) == (2000, 4000)
    assert [(d.product, d.first, d.second) for d in comparison.differences] == [("A", 1000, 800)]
    what_if = client.compare(SMALL, full, full, one_line(periods=(80,), demand={"A": [1200]}))
    assert what_if.first.valid and not what_if.second.valid and what_if.second.violations


def test_roll_gives_the_problem_that_the_library_does(stubs, client):
    problem, schedule, notes = one_line(periods=(100, 100)), schedule_of(lot("A", 300, 0)), []
    rolled = client.roll(problem, schedule, 100, on_note=notes.append)
    assert [period.id for period in rolled.periods] == ["W2", "W3"]
    assert rolled.plant.products[0].initial_stock == 300
    here = []
    assert rolled == roll(problem, schedule, 100, on_note=here.append) and notes == here
    with pytest.raises(InputError, match=r"^to: .*calendar"):
        client.roll(problem, schedule, datetime(2027, 3, 8, 6))
    with pytest.raises(InputError, match=r"^actuals.*no such"):
        client.roll(problem, schedule, 100, actuals={"no such": 1})
    unknown = roll_pb2.RollRequest.FromString(b"\xb8\x3e\x01")
    assert list(refusal(stubs.scheduler.Roll, unknown)[2]) == ["#999"]


def test_an_import_asks_what_is_ambiguous_and_takes_the_answer(client, tmp_path):
    problem, orders = one_line(calendar={"start": "2027-03-01T06:00", "time_zone": "UTC"}), tmp_path / "o.csv"
    orders.write_text("Order,Product,Quantity,Due,Status\n1,A,300,2027-03-01 07:00,Zq\n")
    asked = client.import_exports(problem, orders=orders)
    (question,) = asked.questions
    assert question.place == "o.csv!E2" and not asked.HasField("problem")
    answer = demand_pb2.ImportAnswer(about=question.about, value=question.value, answer="take")
    imported = client.import_exports(problem, orders=orders, answers=[answer])
    assert [(order.product, order.quantity) for order in imported.problem.orders] == [("A", 300)]
    assert imported.reports[0].taken_lines == 1
    with pytest.raises(InputError, match=r"^orders: is missing"):
        client.import_exports(problem)
