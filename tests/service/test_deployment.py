"""What is in deploy/, the Dockerfile and the Node example, against real tools and a real server."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import urllib.parse
import urllib.request
from dataclasses import fields
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from benchmarks.cluster import DEADLINE_SECONDS, Cluster, clean_environment, free_port, until
from lotwise_client.cli import main
from lotwise_client.client import Client
from lotwise_service.settings import Settings, flag_of
from tests.service.support import SMALL, fetch, metric, samples
from tests.support import ROOT, one_line, require

DEPLOY = ROOT / "deploy"
NODE = ROOT / "clients" / "node"
SELECTOR = re.compile(r"\b(?:lotwise|grpc_server|process)_\w+(?:\{[^}]*\})?")


def tool(name):
    return require(shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name), name)


def run(*command, status=0, **settings):
    settings = {"env": clean_environment(), "timeout": DEADLINE_SECONDS, **settings}
    done = subprocess.run(command, capture_output=True, text=True, check=False, **settings)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def fleet(tmp_path_factory, postgresql):
    """Two servers, one of them with a worker, and another worker, started at once on an empty database."""
    with Cluster(tmp_path_factory.mktemp("fleet"), postgresql.new_database()) as cluster:
        nodes = (
            cluster.serve("--no-worker", "--http-listen", "127.0.0.1:0"),
            cluster.serve(),
            cluster.worker(),
        )
        with Client(nodes[0].address) as first, Client(nodes[1].address) as second:
            nodes[2].ready()
            infeasible = one_line(products=[{"id": "A"}], demand={"A": [1200]})
            for job in [first.submit(problem) for problem in (SMALL, SMALL, SMALL, infeasible)]:
                second.result(job.name)
        yield nodes


def test_each_server_counts_the_jobs_of_all_processes(fleet):
    for server in fleet[:2]:
        assert metric(server, "lotwise_solves_total", outcome="optimal") == 3
        assert metric(server, "lotwise_solves_total", outcome="infeasible") == 1
        for histogram, count in {"solve_duration": 4, "queue_wait": 4, "first_plan": 3}.items():
            assert metric(server, f"lotwise_{histogram}_seconds_count") == count
        assert metric(server, "lotwise_final_gap_ratio_bucket", le="0.0001") == 3
        assert metric(server, "lotwise_stage_duration_seconds_count") >= 3
        assert metric(server, "lotwise_running_solves") == metric(server, "lotwise_queue_length") == 0
        assert metric(server, "lotwise_workers") == 2
    assert metric(fleet[0], "grpc_server_handled_total", grpc_method="Solve", grpc_code="OK") == 4
    assert metric(fleet[2], "lotwise_build_info", role="worker") == 1


def test_the_metrics_pass_promtool_and_are_all_documented(fleet):
    run(tool("promtool"), "check", "metrics", input=fetch(fleet[0], "/metrics"))
    manual = (ROOT / "docs" / "operating.md").read_text()
    names = {re.sub("_(bucket|count|sum)$", "", sample.name) for sample in samples(fleet[0])}
    assert [name for name in names if not name.startswith("process_") and name not in manual] == []


def test_every_query_of_the_dashboard_and_the_alerts_finds_a_series_in_prometheus(fleet, tmp_path):
    targets = [node.ready()["metrics_listen"] for node in fleet]
    (scrape,) = yaml.safe_load((DEPLOY / "prometheus.yml").read_text())["scrape_configs"]
    scrape = {
        "job_name": scrape["job_name"],
        "scrape_interval": "1s",
        "static_configs": [{"targets": targets}],
    }
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [scrape]}))
    panels = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())["panels"]
    queries = [t["expr"].replace("$__rate_interval", "5m") for panel in panels for t in panel["targets"]]
    rules = yaml.safe_load((DEPLOY / "alerts.yml").read_text())["groups"][0]["rules"]
    selectors = [found for rule in rules for found in SELECTOR.findall(rule["expr"])]
    assert len(queries) >= len(panels) > 0 and len(selectors) >= len(rules) > 0

    address, opener = f"127.0.0.1:{free_port()}", urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def series(query):
        try:
            with opener.open(f"http://{address}/api/v1/query?query={urllib.parse.quote(query)}") as response:
                return json.load(response)["data"]["result"]
        except OSError:
            return []

    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"
    with subprocess.Popen([tool("prometheus"), *flags, "--log.level=error"], cwd=tmp_path) as prometheus:
        try:
            until(lambda: len(series("rate(lotwise_build_info[5m])")) == 3, "two scrapes of each", pause=0.5)
            assert [query for query in queries + selectors if not series(query)] == []
        finally:
            prometheus.kill()


def test_the_alerts_are_valid_and_fire_when_they_should():
    run(tool("promtool"), "check", "config", "--lint-fatal", DEPLOY / "prometheus.yml")
    run(tool("promtool"), "test", "rules", ROOT / "tests" / "service" / "alerts_test.yml")


def test_the_dockerfile_passes_hadolint():
    run(tool("hadolint"), ROOT / "Dockerfile")


def test_the_images_health_check_tells_a_live_process_from_none(fleet):
    probe = json.loads(re.search(r"HEALTHCHECK .* CMD (.*)", (ROOT / "Dockerfile").read_text())[1])
    for address, status in ((fleet[2].ready()["metrics_listen"], 0), (f"127.0.0.1:{free_port()}", 1)):
        run(sys.executable, *probe[1:], status=status, env={"LOTWISE_METRICS_LISTEN": address})


def test_the_images_pins_satisfy_every_dependency():
    pins = [Requirement(line) for line in (DEPLOY / "requirements.txt").read_text().splitlines()]
    assert all(pin.url is None and [s.operator for s in pin.specifier] == ["=="] for pin in pins)
    for needed in map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    ):
        versions = [
            s.version for pin in pins if pin.name == canonicalize_name(needed.name) for s in pin.specifier
        ]
        assert versions and all(version in needed.specifier for version in versions), needed


@pytest.mark.parametrize("name", ["server", "worker"])
def test_the_compose_files_commands_and_variables_are_ones_that_lotwise_takes(name, started, monkeypatch):
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"][name]
    image = dict(re.findall(r"(LOTWISE_\w+)=(\S+)", (ROOT / "Dockerfile").read_text()))
    for variable, value in (image | service["environment"]).items():
        monkeypatch.setenv(variable, value)
    assert main(service["command"]) == 0
    assert started[0].database.startswith("postgresql://") and not started[0].insecure


def test_the_files_that_the_compose_file_mounts_exist():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    files = [v.partition(":")[0] for service in services for v in service.get("volumes", []) if v[0] == "."]
    assert files and all((DEPLOY / file).is_file() for file in files)


def test_the_node_example_makes_a_round_trip(server):
    require((NODE / "node_modules").is_dir(), "`npm install` in clients/node")
    command = tool("node"), NODE / "round-trip.js", server.address
    first, again = (
        json.loads(run(*command, ROOT / "examples/factory-a.json", "node").stdout) for _ in range(2)
    )
    assert first == again and first["cost"] == pytest.approx(13)
    with Client(server.address) as client:
        lots = client.result(first["job"]).lots
    assert [(o["product"], o["quantity"]) for o in first["orders"]] == [(x.product, x.quantity) for x in lots]
    assert "ALREADY_EXISTS" in run(*command, ROOT / "examples/example-1.json", "node", status=1).stderr


def test_the_manual_names_every_setting():
    manual = (ROOT / "docs" / "operating.md").read_text()
    assert [s.name for s in fields(Settings) if f"`{flag_of(s.name)}`" not in manual] == []


def test_the_manuals_python_example_runs(server):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "integrating.md").read_text(), re.S)[1]
    assert (
        "total=13"
        in run(sys.executable, "-c", code.replace(Settings.listen, server.address), cwd=ROOT).stdout
    )


def test_the_manuals_curl_example_runs_and_it_names_every_reason(fleet, tmp_path):
    manual = (ROOT / "docs" / "json-api.md").read_text()
    script = re.search(r"## A round trip with curl\n.*?```sh\n(.*?)```", manual, re.S)[1]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join([str(Path(tool("curl")).parent), sysconfig.get_path("scripts"), os.defpath])
    script = script.replace("127.0.0.1:8080", fleet[0].ready()["http_listen"])
    environment = clean_environment() | {"PATH": path, "no_proxy": "127.0.0.1"}
    assert (
        '"done":true' in run("bash", "-euo", "pipefail", "-c", script, cwd=tmp_path, env=environment).stdout
    )
    assert json.loads((tmp_path / "operation.json").read_text())["response"]["cost"][
        "total"
    ] == pytest.approx(13)

    manual += (ROOT / "docs" / "integrating.md").read_text()
    folders = ROOT / "service", ROOT / "clients" / "lotwise_client" / "console"
    source = "".join(file.read_text() for folder in folders for file in folder.rglob("*.py"))
    reasons = re.findall(r'(?:StatusCode\.\w+, |not_now\()"(\w+)"', source)
    assert len(reasons) > 15 and [reason for reason in reasons if f"`{reason}`" not in manual] == []


def test_the_manuals_grpcurl_example_runs(server, tmp_path):
    manual = (ROOT / "docs" / "integrating.md").read_text()
    script = re.search(r"## grpcurl\n.*?```sh\n(.*?)```", manual, re.S)[1]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join([str(Path(tool("grpcurl")).parent), sysconfig.get_path("scripts"), os.defpath])
    command = "bash", "-euo", "pipefail", "-c", script.replace(Settings.listen, server.address)
    run(*command, cwd=tmp_path, env=clean_environment() | {"PATH": path})
    response = json.loads((tmp_path / "operation.json").read_text())["response"]
    assert response["@type"].endswith("/lotwise.v1.Schedule") and response["cost"]["total"] == pytest.approx(
        13
    )
    (tmp_path / "response.json").write_text(json.dumps(response))
    files = [str(ROOT / "examples/factory-a.json"), str(tmp_path / "response.json")]
    assert main(["check", *files]) == main(["export", *files, str(tmp_path / "lots.csv")]) == 0
    assert len((tmp_path / "lots.csv").read_text().splitlines()) > len(response["lots"])
