"""The JSON API: what gRPC offers, files, errors, and what keeps other sites and callers out."""

import io
import json
import re
import zipfile

import pytest
from google.longrunning import operations_pb2
from google.protobuf import json_format

from benchmarks.cluster import until
from lotwise.domain import codec
from lotwise.v1 import edits_pb2, service_pb2
from lotwise_client.client import Client
from lotwise_client.files import write_problem
from lotwise_service.errors import Refusal
from lotwise_service.settings import Settings, SettingsError
from lotwise_service.web import json_messages, responses
from lotwise_service.web.origins import Origins
from lotwise_service.web.routes import Download
from tests.service.http_client import TOKENS, Http, Refused, upload
from tests.service.support import HARD, SMALL, SMALL_COST, Stubs, metric, solve_request
from tests.support import ROOT, lot, schedule_of

PROBLEM = codec.problem_to_dict(SMALL)
SCHEDULE = codec.schedule_to_dict(schedule_of(lot("A", 1000, 0).model_copy(update={"id": "1"})))
ENDLESS = {"time_limit_seconds": 900, "gap": 0, "threads": 1}


def test_a_job_is_the_same_job_over_both_transports(web, north):
    accepted = north.post("solves", problem=PROBLEM, request_id="both")
    *_, last = north.get(f"{accepted['name']}:watch")
    assert last["done"] and last["metadata"]["cost"] == SMALL_COST
    with Client(web.address, token=TOKENS["north"]) as client:
        assert client.submit(SMALL, request_id="both").name == accepted["name"]
    asked = operations_pb2.GetOperationRequest(name=accepted["name"])
    token = [("authorization", north.headers["Authorization"])]
    over_grpc = Stubs(web.address).operations.GetOperation(asked, metadata=token)
    operation = north.get(accepted["name"])
    assert json_format.ParseDict(operation, operations_pb2.Operation()) == over_grpc
    assert north.post("schedules:check", problem=PROBLEM, schedule=operation["response"])["valid"]

    reused = north.refusal(
        "POST", "solves", {"problem": PROBLEM, "requestId": "both", "options": {"seed": 1}}
    )
    assert (reused.status, reused.body["code"], reused.metadata) == (409, 6, {"operation": accepted["name"]})
    assert [job["name"] for job in north.get("jobs?request_id=both&done=true")["jobs"]] == [accepted["name"]]
    assert north.get("operations?filter=request_id%3D%22both%22")["operations"] == [operation]
    assert north.call("DELETE", accepted["name"]) == {}
    assert north.refusal("GET", accepted["name"]).reason == "JOB_NOT_FOUND"
    assert metric(web, "lotwise_http_calls_total", route="GetOperation", status="404") >= 1


def test_progress_comes_while_a_job_runs_and_a_stop_keeps_the_best_plan(north):
    hard = {"problem": codec.problem_to_dict(HARD), "options": ENDLESS}
    name, waiting = (north.post("solves", **hard)["name"] for _ in range(2))
    lines = map(json.loads, north.begin("GET", f"{name}:watch").getresponse())
    cost = next(line["metadata"]["cost"] for line in lines if "cost" in line["metadata"])
    assert north.get(f"{name}:wait?timeout=0s")["done"] is False
    assert north.get(f"{name}:best")["schedule"]["cost"]["total"] <= cost + 1e-6
    north.post(f"{waiting}:cancel")
    assert north.get(waiting)["error"]["details"][0]["reason"] == "JOB_CANCELLED"
    assert north.post(f"{name}:stop")["metadata"]["stop_requested"]
    assert list(lines)[-1]["done"]
    assert north.get(name)["response"]["cost"]["total"] <= cost + 1e-6


def test_the_calls_that_need_no_job(web, north):
    both = {"problem": PROBLEM, "schedule": SCHEDULE}
    assert north.post("problems:validate", problem=PROBLEM) == {"valid": True}
    verdict = north.post("problems:validate", problem={**PROBLEM, "name": "x" * 20_000})
    assert [fault["path"] for fault in verdict["faults"]] == ["problem.name"]
    assert north.post("schedules:compare", problem=PROBLEM, first=SCHEDULE, second=SCHEDULE)["verdict"]
    stock = upload("stock.csv", "Product,Quantity\nA,70\n")
    imported = north.post("problems:import", problem=PROBLEM, stock=stock)
    assert imported["problem"]["plant"]["products"][0]["initial_stock"] == 70
    assert north.refusal("POST", "problems:roll", both).faults.keys() == {"to"}

    # Without its lot, 1,000 more units are late at 10 each.
    request = {**both, "edit": {"delete": {"lot": "1"}}}
    edited = north.post("schedules:edit", **request)
    assert edited["cost_change"]["total"] == 10_000
    with Client(web.address, token=TOKENS["north"]) as client:
        over_grpc = client.edit(SMALL, codec.schedule_from_dict(SCHEDULE), edits_pb2.Edit(**request["edit"]))
    assert json_messages.plain(over_grpc) == edited


def test_a_workbook_goes_out_and_in_and_its_faults_name_their_cells(north, tmp_path):
    workbook = north.post("files/problem.xlsx", problem=PROBLEM)
    assert north.post("problems:read", files=[upload("../../x.xlsx", workbook)])["problem"] == PROBLEM
    assert north.post("problems:read", files=[upload("t.xlsx", north.get("template"))])["problem"]["periods"]

    write_problem(SMALL, tmp_path / "csv")
    tables = {path.name: path.read_text("utf-8-sig") for path in (tmp_path / "csv").iterdir()}
    read = north.post("problems:read", files=[upload(*t) for t in (tables | {"extras.csv": "a\nb"}).items()])
    assert read["problem"] == PROBLEM and "extras.csv" in read["warnings"][0]
    tables["demand.csv"] = "Product,Period,Quantity\n" + "A,W1,plenty\n" * 300
    refused = north.refusal("POST", "problems:read", {"files": [upload(*each) for each in tables.items()]})
    assert list(refused.faults)[:2] == ["demand.csv!C2", "demand.csv!C3"] and len(refused.faults) == 300


def test_a_file_that_cannot_be_read_is_named_as_it_was_sent(north):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        packed.writestr("xl/workbook.xml", b" " * 2**20)
    for files, place in [
        ([upload("C:\\week 12\\plant.xlsx", "not a workbook")], "plant.xlsx"),
        ([upload("nul.xlsx", bomb.getvalue())], "_nul.xlsx"),
        ([upload("a\0\n.json", "{")], "files"),
        ([upload("products.csv", "id\nA")], "products.csv"),
        ([upload("a.csv", "x"), upload("a.csv", "y")], "a.csv"),
        ([upload("a.csv", "x"), upload("b.xlsx", "y")], "b.xlsx"),
        ([], "files"),
    ]:
        refused = north.refusal("POST", "problems:read", {"files": files})
        assert list(refused.faults) == [place] and "lotwise-upload" not in str(refused.body)


def test_every_example_is_offered_and_described(north):
    examples = north.get("examples")["examples"]
    assert {each["id"] for each in examples} == {path.stem for path in (ROOT / "examples").glob("*.json")}
    assert all(each["title"] and each["description"] for each in examples)
    assert north.get(f"examples/{examples[0]['id']}")["plant"]["lines"]
    assert north.refusal("GET", "examples/..%5CREADME").status == 404


@pytest.mark.parametrize(
    ("body", "faults"),
    [
        (b"{", {"": "not valid JSON at line 1"}),
        (b"[]", {"": "must be an object"}),
        (b'{"optins": {}}', {"optins": "did you mean 'options'"}),
        (b'{"request_id": "a", "requestId": "b"}', {"request_id": "twice"}),
        (b'{"request_id": "\\ud800"}', {"request_id": "must be text"}),
        (b'{"options": {"seed": 1e99, "gap": true}}', {"options.seed": "whole", "options.gap": "a number"}),
        (b'{"options": {"method": "quick"}}', {"options.method": "one of METHOD_AUTO"}),
        (b'{"start_from": {"lots": 3}}', {"start_from.lots": "must be a list"}),
    ],
)
def test_each_fault_of_a_request_is_named_by_its_path(body, faults):
    with pytest.raises(Refusal) as caught:
        json_messages.read(service_pb2.SolveRequest, body)
    found = json_messages.plain(caught.value.long_status())["details"][-1]["field_violations"]
    assert [each.get("field", "") for each in found] == list(faults)
    assert all(words in each["description"] for each, words in zip(found, faults.values(), strict=True))


def test_json_is_read_in_both_spellings_and_written_as_protobuf_reads_it():
    request = solve_request(HARD, "ü", gap=float("inf"), method="METHOD_EXACT", time_limit_seconds=0.25)
    for text in (json_messages.write(request), json_format.MessageToJson(request).encode()):
        assert json_messages.read(service_pb2.SolveRequest, text) == request
        assert json_format.Parse(text, service_pb2.SolveRequest()) == request


def test_a_wrong_route_method_or_query_gets_a_status_that_says_so(north):
    for method, path, body, status, words in [
        ("GET", "solve", None, 404, "openapi.json lists the routes"),
        ("GET", "solves", None, 405, "takes POST"),
        ("GET", "jobs?page_size=many", None, 400, "page_size: must be a whole number"),
        ("GET", "jobs", {"page_size": 1}, 400, "takes a query"),
        ("POST", "solves?request_id=a", {"problem": PROBLEM}, 400, "belongs in the body"),
        ("POST", "solves", None, 400, "problem: is missing"),
        ("POST", "files/report.pdf", {}, 404, "there are report.html"),
        ("POST", "files/report.html", {"problem": PROBLEM}, 400, "schedule: is missing"),
    ]:
        refused = north.refusal(method, path, body)
        assert refused.status == status and words in refused.message


def described_calls(client, **ids):
    """The method, path and operation of each route in the description, with `ids` in its path."""
    for template, operations in client.description["paths"].items():
        for method, operation in operations.items():
            choices = {each["name"]: each["schema"].get("enum", ["0"])[0] for each in operation["parameters"]}
            yield method.upper(), template.format(**choices | ids), operation


def test_each_described_route_is_served_and_all_but_two_need_a_token(web, north):
    stranger, open_routes = Http(north.address, "not-a-token-of-this-server"), []
    for method, path, operation in described_calls(north):
        try:
            stranger.raw(method, path)
            open_routes.append(operation["operationId"])
        except Refused as refused:
            assert (refused.status, refused.headers["www-authenticate"]) == (401, "Bearer"), path
    assert open_routes == ["GetAccess", "GetDescription"]
    assert (stranger.get("access"), north.get("access")) == ({"token_needed": True}, {})
    assert north.get("server")["caller"] == "north" and "not-a-token" not in web.log.read_text()

    names = [operation["operationId"] for _, _, operation in described_calls(north)]
    services = (
        *service_pb2.DESCRIPTOR.services_by_name.values(),
        *operations_pb2.DESCRIPTOR.services_by_name.values(),
    )
    assert {method.name for service in services for method in service.methods} < set(names)
    assert len(set(names)) == len(names)
    references = set(re.findall(r"#/components/schemas/([\w.]+)", json.dumps(north.description)))
    assert references == north.description["components"]["schemas"].keys()


def test_no_route_shows_or_changes_what_is_another_callers(north, south):
    plant = north.post("plants", problem=PROBLEM)["plant"]
    plan = north.solved(plant["plans"][0])["plan"]
    before = north.change(plan, "publish")
    own = south.solved(south.post("plants", problem=PROBLEM)["plant"]["plans"][0])["plan"]["name"]
    _, plant_id, _, plan_id = plan["name"].split("/")
    ids = {"plant": plant_id, "plan": plan_id, "operation": plan["job"]["name"].split("/")[1]}
    values, schemas = (
        {"etag": plan["etag"], "title": "x", "copy_of": own},
        south.description["components"]["schemas"],
    )
    tried = 0
    # Nor does it help to put the other's plan into a plant of one's own.
    for given in (ids, ids | {"plant": own.split("/")[1]}):
        for method, path, operation in described_calls(south, **given):
            if any(each in path for each in ids.values()):
                kind = re.search(r"schemas/(\w+)", str(operation.get("requestBody")))
                body = kind and {k: v for k, v in values.items() if k in schemas[kind[1]]["properties"]}
                query = f"?with={own}" if path.endswith(":compare") else ""
                assert south.refusal(method, path + query, body).reason.endswith("_NOT_FOUND"), path
                tried += 1
    assert tried > 40
    assert south.refusal("GET", f"{own}:compare?with={plan['name']}").reason == "PLAN_NOT_FOUND"
    assert south.refusal("POST", own.rpartition("/")[0], {"copy_of": plan["name"]}).reason == "PLAN_NOT_FOUND"
    assert plant["name"] not in str(south.get("plants")) and north.get(plant["name"]) == before


def test_another_site_can_neither_call_nor_pose_as_the_server(north):
    request, port = {"problem": PROBLEM, "request_id": "forged"}, north.address.rpartition(":")[2]
    rebound = f"rebound.example:{port}"
    for headers, reason in [
        ({"Origin": "https://other.example", "Content_Type": "text/plain"}, "FOREIGN_ORIGIN"),
        ({"Origin": "null"}, "FOREIGN_ORIGIN"),
        ({"Origin": "http://127.0.0.1:1"}, "FOREIGN_ORIGIN"),
        ({"Sec_Fetch_Site": "same-site"}, "FOREIGN_ORIGIN"),
        ({"Host": rebound, "Origin": f"http://{rebound}"}, "UNKNOWN_HOST"),
    ]:
        refused = north.refusal("POST", "solves", request, **headers)
        assert (refused.status, refused.reason) == (403, reason)
    assert north.get("jobs?request_id=forged") == {}
    assert north.refusal("GET", "/", Host=rebound).status == 403
    assert north.call("GET", "server", Origin=f"http://{north.address}", Sec_Fetch_Site="same-origin")
    # A link from the intranet opens the page.
    assert north.raw("GET", "/", Sec_Fetch_Site="cross-site")


def test_which_names_and_origins_are_the_servers_own():
    origins = Origins("plan.example:80", Settings(http_hosts="Console.example, other.example:8443"))
    for host in (
        "localhost:1",
        "[::1]:80",
        "192.0.2.7",
        "PLAN.example",
        "console.example:443",
        "other.example",
    ):
        origins.require_own_host({"host": host})
    for host in ("", "localhost.example", "127.0.0.1.example", "a@localhost", "localhost:80:80"):
        with pytest.raises(Refusal):
            origins.require_own_host({"host": host})
    for origin in ("https://console.example", "https://other.example:8443"):
        origins.require_own_origin({"host": "192.0.2.7:80", "origin": origin})
    with pytest.raises(Refusal):
        origins.require_own_origin({"host": "console.example", "origin": "https://console.example:444"})
    with pytest.raises(SettingsError, match=":80 is open to other machines"):
        Settings(http_listen="plan.example:80")


def test_only_the_pages_own_files_are_served_and_no_inline_script_may_run(north):
    anyone = Http(north.address)
    response, page = anyone.raw("GET", "/")
    policy = response.headers["content-security-policy"]
    assert "script-src 'self';" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    script = re.search(rb'<script[^>]* src="([^"]+)"', page)[1].decode()
    assert anyone.raw("GET", script)[0].headers["content-type"].startswith("text/javascript")
    for path in ("/console/site.py", "/console/static/../site.py", "/console/static/%2e%2e/site.py"):
        assert anyone.refusal("GET", path).headers["content-security-policy"] == policy


def test_a_title_cannot_break_out_of_a_downloads_header():
    download = Download('../Süß"\r\nSet-Cookie: a＂／\u202e;b - report.html', "text/html", b"")  # noqa: RUF001
    assert responses.headers_of(download)["content-disposition"] == (
        'attachment; filename="Su Set-Cookie a b - report.html"; '
        "filename*=UTF-8''S%C3%BC%C3%9F%20Set-Cookie%20a%EF%BC%82%EF%BC%8F%20b%20-%20report.html"
    )


def test_a_watch_of_a_job_that_is_deleted_ends(north):
    hard = {"problem": codec.problem_to_dict(HARD), "options": ENDLESS}
    name = north.post("solves", **hard)["name"]
    lines = map(json.loads, north.begin("GET", f"{name}:watch").getresponse())
    next(lines)
    north.call("DELETE", name)
    last = list(lines)[-1]
    assert last.get("done") or last["error"]["details"][0]["reason"] == "JOB_NOT_FOUND"
    until(lambda: not north.get("jobs?done=false"), "no job to be left")
