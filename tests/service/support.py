"""Problems, raw stubs and probes for the tests of the service."""

import functools
import subprocess
import sys
import urllib.request

import grpc
import pytest
from google.longrunning import operations_pb2, operations_pb2_grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.cluster import DEADLINE_SECONDS, clean_environment, until
from benchmarks.generate import two_stage_plant
from lotwise import Options
from lotwise.domain import codec
from lotwise.v1 import service_pb2, service_pb2_grpc
from tests.support import ROOT, one_line

# The line fills 1,000 in the week, so 200 of 1,200 are late at 10 each.
SMALL = one_line(demand={"A": [1200]})
SMALL_COST = 2000

# No search closes this plant's gap, so with these options a job runs until a test ends it.
HARD = two_stage_plant(8, 3, 4, seed=1, load=0.9)
ENDLESS = Options(time_limit_seconds=900, gap=0, threads=1)


@functools.cache
def example(name):
    return codec.problem_from_json((ROOT / "examples" / f"{name}.json").read_bytes())


def solve_request(problem=SMALL, request_id="", **options):
    message = codec.problem_to_message(problem)
    return service_pb2.SolveRequest(problem=message, request_id=request_id, options=options or None)


class Stubs:
    """A default gRPC client, such as an ERP would generate."""

    def __init__(self, address):
        self.channel = grpc.insecure_channel(address)
        self.scheduler = service_pb2_grpc.SchedulerServiceStub(self.channel)
        self.operations = operations_pb2_grpc.OperationsStub(self.channel)
        self.health = health_pb2_grpc.HealthStub(self.channel)

    def get(self, name):
        return self.operations.GetOperation(operations_pb2.GetOperationRequest(name=name))

    def wait(self, name):
        request = operations_pb2.WaitOperationRequest(name=name)
        return self.operations.WaitOperation(request, timeout=DEADLINE_SECONDS)

    def serving(self, service=""):
        status = self.health.Check(health_pb2.HealthCheckRequest(service=service)).status
        return status == health_pb2.HealthCheckResponse.SERVING


def refusal(method, request):
    """The code, the ErrorInfo and the field violations by path with which a call is refused."""
    with pytest.raises(grpc.RpcError) as caught:
        method(request)
    status = status_pb2.Status.FromString(dict(caught.value.trailing_metadata())["grpc-status-details-bin"])
    info, bad = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest()
    for detail in status.details:
        detail.Unpack(info)
        detail.Unpack(bad)
    assert (status.code, info.domain) == (caught.value.code().value[0], "lotwise")
    return caught.value.code(), info, {v.field: v.description for v in bad.field_violations}


def fetch(node, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{node.ready()['metrics_listen']}{path}") as response:
        return response.read().decode()


def samples(node):
    families = text_string_to_metric_families(fetch(node, "/metrics"))
    return [sample for family in families for sample in family.samples]


def metric(node, name, **labels):
    """The sum of the series with this name and these labels, of which there must be one."""
    values = [s.value for s in samples(node) if s.name == name and labels.items() <= s.labels.items()]
    assert values, f"no series {name} {labels}"
    return sum(values)


def id_of(name):
    return name.removeprefix("operations/")


def with_plan(client, name, attempts=1):
    """The job, once at least that attempt runs and a plan is saved."""

    def probe():
        job = client.job(name)
        assert not job.done, job
        return job.state == "running" and job.attempts >= attempts and job.progress.cost is not None and job

    return until(probe, "a plan")


def lotwise(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-m", "lotwise_client", *map(str, arguments)],
        env=clean_environment() | environment,
        capture_output=True,
        text=True,
        timeout=DEADLINE_SECONDS,
        check=False,
    )
