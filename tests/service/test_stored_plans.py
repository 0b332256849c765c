"""A planner's week over the JSON API: load, import, plan, edit, undo, publish, download and roll."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.cluster import until
from lotwise.domain import codec
from tests.service.http_client import Refused, upload
from tests.service.support import HARD
from tests.support import needs_shared, problem_data, referee

# Each day the line can fill 14,400, so the two orders are made on their days and cost nothing.
PROBLEM = problem_data(
    periods=(1440, 1440),
    name="Bottling",
    calendar={"start": "2027-03-01T00:00", "time_zone": "UTC"},
    orders=[
        {"id": "first", "product": "A", "quantity": 600, "due": "2027-03-01", "late_cost": 5},
        {"id": "second", "product": "B", "quantity": 400, "due": "2027-03-02", "late_cost": 5},
    ],
)


@pytest.fixture(scope="module")
def solved(north):
    return north.solved(north.post("plants", problem=PROBLEM)["plant"]["plans"][0])


@pytest.fixture
def view(north, solved):
    """A copy of the solved plan, in a plant of its own."""
    plant = north.post("plants", problem=PROBLEM)["plant"]["name"]
    return north.get(north.post(f"{plant}/plans", copy_of=solved["plan"]["name"])["name"])


def plant_of(plan):
    return plan["name"].partition("/plans/")[0]


def without(view, product):
    """The edit that deletes a lot of this product."""
    return {"delete": {"lot": next(x["id"] for x in view["schedule"]["lots"] if x["product"] == product)}}


def test_a_plant_from_an_example_is_renamed_and_deleted(north):
    made = north.post("plants", example="factory-a", request_id="once")["plant"]
    assert north.post("plants", example="factory-a", request_id="once")["plant"] == made
    (plan,) = made["plans"]
    view = north.get(plan["name"])
    assert made["title"] == "Factory A" and view["problem"]["plant"]["tanks"] and "schedule" not in view
    assert north.get("plants")["plants"][0] == made
    for verb in ("publish", "edit", "roll"):
        assert north.refusal("POST", f"{plan['name']}:{verb}", {"etag": plan["etag"]}).reason == "NO_SCHEDULE"
    assert north.refusal("GET", f"{plan['name']}/files/report.html").reason == "NO_SCHEDULE"
    assert north.refusal("GET", f"{made['name']}/published/report.html").reason == "NOTHING_PUBLISHED"

    assert north.call("PATCH", made["name"], {"title": " <b>Süd</b>\n"})["title"] == "<b>Süd</b>"
    assert north.call("PATCH", plan["name"], {"title": "Week 9"})["etag"] == plan["etag"]
    for title in ("", "a\0", "x" * 201):
        assert "title" in north.refusal("PATCH", plan["name"], {"title": title}).faults
    assert "did you mean" in north.refusal("POST", "plants", {"example": "factory-b"}).message
    assert north.refusal("DELETE", plan["name"]).reason == "LAST_PLAN"
    north.call("DELETE", made["name"])
    assert north.refusal("GET", plan["name"]).reason == "PLAN_NOT_FOUND"


def test_an_edit_is_priced_stored_undone_and_redone(north, view):
    edited = north.change(view["plan"], "edit", edit=without(view, "A"))
    plan = edited["plan"]
    assert edited["edit"]["newly_late"] == ["first"] and plan["late_orders"] == 1
    assert plan["cost"] == view["plan"]["cost"] + edited["edit"]["cost_change"]["total"] > 0
    assert plan["undo"].startswith("Delete lot") and "problem" not in edited

    lean = north.call("GET", plan["name"], Prefer="return=minimal")
    assert lean == {"plan": plan, "display": edited["display"]}
    # A copy is read by another process, which remembers nothing of the edit.
    afresh = north.get(north.post(f"{plant_of(plan)}/plans", copy_of=plan["name"])["name"])
    assert all(afresh[part] == edited[part] for part in ("schedule", "choices", "display"))

    undone = north.change(plan, "undo")
    assert undone["schedule"] == view["schedule"] and undone["plan"]["redo"] == plan["undo"]
    assert (
        north.refusal("POST", f"{plan['name']}:undo", {"etag": view["plan"]["etag"]}).reason
        == "NOTHING_TO_UNDO"
    )
    assert north.change(undone["plan"], "redo")["schedule"] == edited["schedule"]


@needs_shared
def test_a_breakdown_changes_the_stored_problem_and_the_referee_agrees(north, view):
    edited = north.change(
        view["plan"], "edit", edit={"breakdown": {"resource": "L", "start": 0, "end": 1420}}
    )
    files = (north.get(f"{view['plan']['name']}/files/{kind}.json") for kind in ("problem", "schedule"))
    problem, schedule = codec.problem_from_json(next(files)), codec.schedule_from_json(next(files))
    assert codec.problem_to_dict(problem) == edited["problem"] != view["problem"]
    assert referee(problem, schedule) == ([], pytest.approx(edited["plan"]["cost"]))
    assert north.change(edited["plan"], "undo")["problem"] == view["problem"]


def test_a_refused_edit_says_why_and_stores_nothing(north, view):
    delete = without(view, "A")
    locked = north.change(view["plan"], "edit", edit={"lock": {**delete["delete"], "locked": True}})["plan"]
    assert north.change(locked, "edit", edit=delete)["edit"]["refusal"]["rule"] == "locked lot"
    assert north.refusal("POST", f"{locked['name']}:edit", {"etag": locked["etag"]}).faults.keys() == {"edit"}
    assert north.get(locked["name"])["plan"] == locked


def test_of_two_windows_that_edit_one_revision_only_one_succeeds(north, view):
    def edit(product):
        try:
            return north.change(view["plan"], "edit", edit=without(view, product))
        except Refused as refused:
            assert (refused.status, refused.reason) == (409, "PLAN_CHANGED")

    with ThreadPoolExecutor(2) as windows:
        (winner,) = filter(None, windows.map(edit, "AB"))
    name, stale = view["plan"]["name"], view["plan"]["etag"]
    for verb in ("solve", "undo", "redo", "import", "load", "roll", "publish"):
        assert north.refusal("POST", f"{name}:{verb}", {"etag": stale}).reason == "PLAN_CHANGED"
    assert north.refusal("DELETE", f"{name}?etag={stale}").reason == "PLAN_CHANGED"
    assert north.refusal("POST", f"{name}:undo").faults.keys() == {"etag"}
    assert north.get(name)["plan"] == winner["plan"]


def test_improve_makes_up_for_an_edit_and_outlives_its_job(north, view):
    worse = north.change(view["plan"], "edit", edit=without(view, "A"))["plan"]
    improved = north.solved(worse, improve=True)["plan"]
    assert (improved["cost"], improved["undo"]) == (view["plan"]["cost"], "Improve")
    north.call("DELETE", improved.pop("job")["name"])
    assert north.get(improved["name"])["plan"] == improved


def test_a_plan_takes_no_change_while_its_job_runs_and_keeps_what_a_stop_leaves(north):
    (plan,) = north.post("plants", problem=codec.problem_to_dict(HARD))["plant"]["plans"]
    endless = {"time_limit_seconds": 900, "gap": 0, "threads": 1}
    job = north.change(plan, "solve", options=endless)["job"]["name"]
    busy = north.refusal("POST", f"{plan['name']}:solve", {"etag": plan["etag"]})
    assert (busy.reason, busy.metadata) == ("PLAN_BUSY", {"operation": job})
    assert [each["name"] for each in north.get("jobs?done=false")["jobs"]] == [job]
    best = until(lambda: north.get(f"{plan['name']}:best").get("schedule"), "a first plan")
    north.post(f"{job}:stop")
    answer = north.get(f"{job}:wait")["response"]
    kept = north.get(plan["name"])
    assert kept["schedule"]["lots"] == answer["lots"] and kept["plan"]["cost"] <= best["cost"]["total"] + 1e-6

    job = north.change(kept["plan"], "solve", options=endless)["job"]["name"]
    north.call("DELETE", plant_of(plan))
    assert north.get(job)["metadata"]["state"] == "JOB_STATE_CANCELLED"


def test_an_import_asks_previews_and_then_drops_what_was_proven_of_the_old_problem(north, view):
    plan = view["plan"]
    orders = upload(
        "open.csv", "Order,Product,Quantity,Unit,Due date\n7,A,3,PAL,2027-03-01\n8,Z,1,PAL,2027-03-01\n"
    )
    answers, answer = [], north.change(plan, "import", orders=orders, preview=True)
    while "questions" in answer:
        for asked in answer["questions"]:
            about = {key: asked[key] for key in ("about", "export", "value", "product") if key in asked}
            answers.append(about | {"answer": asked.get("choices", ["200"])[-1]})
        answer = north.change(plan, "import", orders=orders, answers=answers, preview=True)
    (report,) = answer.pop("reports")
    assert answers and not answer and (report["taken_units"], report["left_out"][0]["lines"]) == (600, 1)
    assert north.get(plan["name"])["plan"] == plan and plan["status"] == "SCHEDULE_STATUS_OPTIMAL"

    imported = north.change(plan, "import", orders=orders, answers=answers)
    assert [order["id"] for order in imported["problem"]["orders"]] == ["7"]
    assert imported["schedule"]["lots"] == view["schedule"]["lots"]
    assert (imported["plan"]["status"], imported["plan"]["undo"]) == (
        "SCHEDULE_STATUS_FEASIBLE",
        "Import orders",
    )
    assert north.get(plan["name"])["schedule"] == imported["schedule"]


def test_a_schedule_that_a_new_workbook_breaks_is_shown_but_not_edited_or_published(north, view):
    plan, slow = view["plan"], {**PROBLEM, "plant": {**PROBLEM["plant"], "lines": [{"id": "L", "speed": 5}]}}
    loaded = north.change(
        plan, "load", files=[upload("slow.xlsx", north.post("files/problem.xlsx", problem=slow))]
    )
    broken = loaded["plan"]
    assert broken["violation_count"] == len(loaded["violations"]) > 0 and "status" not in broken
    for verb in ("edit", "publish"):
        assert (
            north.refusal("POST", f"{plan['name']}:{verb}", {"etag": broken["etag"]}).reason == "BREAKS_RULES"
        )

    other = {**PROBLEM, "plant": {**PROBLEM["plant"], "lines": [{"id": "M", "speed": 5}]}}
    emptied = north.change(broken, "load", files=[upload("other.json", json.dumps(other))])
    assert "schedule" not in emptied and "cost" not in emptied["plan"]


def test_what_is_published_stays_as_it_was_and_can_be_loaded_back(north, view):
    plan, plant = view["plan"], plant_of(view["plan"])
    assert north.change(plan, "publish")["published_plan"] == plan["name"]
    table = north.get(f"{plan['name']}/files/table.csv")
    edited = north.change(plan, "edit", edit=without(view, "A"))["plan"]
    assert edited["published"] and edited["changed_since_published"]
    assert north.get(f"{plant}/published/table.csv") == table != north.get(f"{plan['name']}/files/table.csv")
    assert b"B2MML" in north.get(f"{plant}/published/b2mml.xml")
    response, report = north.raw("GET", f"{plant}/published/report.html")
    assert b"Keeps every rule" in report
    assert 'filename="Bottling - Plan 1 copy - report.html"' in response.headers["content-disposition"]

    lists = upload("lists.xlsx", north.get(f"{plant}/published/dispatch.xlsx"))
    assert north.change(edited, "load", schedule_file=lists)["plan"]["cost"] == plan["cost"]
    north.call("DELETE", plan["name"])
    assert north.get(f"{plant}/published/table.csv") == table


def test_two_plans_are_compared(north, view, solved):
    worse = north.change(view["plan"], "edit", edit=without(view, "A"))["plan"]
    other = f"?with={solved['plan']['name']}"
    total = north.get(f"{worse['name']}:compare{other}")["figures"][0]
    assert (total["first"], total["second"]) == (worse["cost"], solved["plan"]["cost"])
    assert b"Plan 1 copy" in north.get(f"{worse['name']}/files/comparison.html{other}")


def test_a_roll_makes_a_new_plan_with_what_was_really_made(north, view):
    made = upload("made.csv", f"Lot,Made\n{without(view, 'A')['delete']['lot']},650\n")
    rolled = north.change(view["plan"], "roll", to="2027-03-02", actuals_file=made)
    assert rolled["plan"]["title"] == "From 2027-03-02" and rolled["notes"]
    problem = north.get(rolled["plan"]["name"])["problem"]
    assert [order["id"] for order in problem["orders"]] == ["second"]
    assert problem["plant"]["products"][0]["initial_stock"] == 650 - 600
    assert north.change(view["plan"], "roll", to="2027-03-02")["plan"]["title"] == "From 2027-03-02 (2)"
    assert north.get(view["plan"]["name"])["plan"] == view["plan"]
