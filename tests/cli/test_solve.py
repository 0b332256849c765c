import json
import os
from pathlib import Path

import pytest

from lotwise import Method
from lotwise_client.cli.searching import METHODS
from tests.cli.plants import IMPOSSIBLE, SMALL, plan, saved
from tests.support import SHARED, case, lot, needs_shared, problem_data, referee


def test_a_plan_is_written_summed_up_and_passes_check(lotwise, save):
    status, out, _ = lotwise("solve", save("p.json", SMALL), "--output", "plan.json", "--report", "plan.html")
    assert status == 0
    assert (saved()["status"], saved()["cost"]["total"]) == ("SCHEDULE_STATUS_OPTIMAL", 7)
    for text in (
        "Optimal plan",
        "Cost 7\n  changeover  7.00",
        "Lower bound 7, gap ",
        "Demand met 100%",
        "A (300)",
        "B (200)",
    ):
        assert text in out
    assert "<html" in Path("plan.html").read_text()
    assert sorted(os.listdir()) == ["p.json", "plan.html", "plan.json"]
    assert lotwise("check", "p.json", "plan.json").status == 0


@needs_shared
@pytest.mark.parametrize("threads", [1, 2, 8])
def test_any_number_of_threads_gives_a_valid_plan_and_an_honest_bound(lotwise, threads):
    from lotwise.domain.codec import schedule_from_dict

    path = SHARED / "cases" / "rules" / "two-tanks-one-line.json"
    assert lotwise("solve", path, "--threads", threads, "--seed", threads, "-o", "plan.json").status == 0
    assert referee(case("rules/two-tanks-one-line"), schedule_from_dict(saved()))[0] == []


def test_an_infeasible_problem_ends_with_3_and_names_its_conflict(lotwise, save):
    status, out, _ = lotwise("solve", save("p.json", IMPOSSIBLE), "-o", "plan.json", "--report", "plan.html")
    assert (status, saved()["status"]) == (3, "SCHEDULE_STATUS_INFEASIBLE")
    assert "demands[0]: 1,200 units of A due in W1" in out
    assert lotwise("check", "p.json", "plan.json").status == 1


def test_no_demand_gives_an_empty_plan(lotwise, save):
    status, out, _ = lotwise("solve", save("p.json", problem_data()))
    assert status == 0
    assert "Nothing is made." in out
    assert "not saved" in out


def test_more_lines_than_orders_and_a_product_that_no_line_makes(lotwise, save):
    lines = [{"id": f"L{n}", "rates": [{"product": "A", "speed": 10}]} for n in range(3)]
    orders = [{"id": "O1", "product": "B", "quantity": 5, "due_minute": 50}]
    save("p.json", problem_data(lines=lines, demand={"A": [10]}, orders=orders))
    status, out, _ = lotwise("solve", "p.json", "--gap", "100%")
    assert status == 0
    for text in ("B is 5 units short in W1. No line can make B", "Order O1 lacks 5 units", "makes nothing"):
        assert text in out


def test_the_schedule_alone_goes_to_standard_output(lotwise, save):
    _, out, err = lotwise("solve", save("p.json", SMALL), "-o", "-", "--quiet", "--method", "construct")
    assert json.loads(out)["lots"]
    assert "Demand met" in err


def test_a_demand_export_takes_the_place_of_the_problems_demand(lotwise, save):
    Path("erp.csv").write_text("product;period;quantity\nB;W1;120,5\n")
    assert lotwise("solve", save("p.json", SMALL), "--demand", "erp.csv", "-o", "plan.json").status == 0
    assert [(made["product"], made["quantity"]) for made in saved()["lots"]] == [("B", 120.5)]


def test_a_frozen_lot_stays_though_it_is_no_longer_wanted(lotwise, save):
    calendar = {"start": "2027-03-01T06:00", "time_zone": "Europe/Berlin"}
    save("p.json", problem_data(demand={"B": [100]}, calendar=calendar))
    replanning = [
        "--start-from",
        save("old.json", plan(lot("A", 200, 10))),
        "--frozen-until",
        "2027-03-01T06:40",
    ]
    assert lotwise("solve", "p.json", *replanning, "-o", "plan.json").status == 0
    frozen, new = saved()["lots"]
    assert (frozen["product"], frozen["quantity"], frozen["fill"]["start"]) == ("A", 200, 10)
    assert (new["product"], new["fill"]["start"] >= 40) == ("B", True)


def test_a_cost_of_moving_keeps_a_lot_on_its_dearer_line(lotwise, save):
    lines = [{"id": "L", "speed": 10, "rates": [{"product": "A", "unit_cost": 1}]}, {"id": "M", "speed": 10}]
    save("p.json", problem_data(lines=lines, demand={"A": [100]}))
    replanning = ["--start-from", save("old.json", plan(lot("A", 100, 0))), "--move-cost", 2]
    assert lotwise("solve", "p.json", *replanning, "-o", "plan.json").status == 0
    assert ([made["line"] for made in saved()["lots"]], saved()["cost"]["total"]) == (["L"], 100)


def test_a_plan_is_rescued_when_its_folder_goes_during_the_search(lotwise, save, folder, monkeypatch):
    import lotwise as library

    def solve_and_remove(*arguments, solve=library.solve, **keywords):
        os.rmdir("out")
        return solve(*arguments, **keywords)

    os.mkdir("out")
    monkeypatch.setattr("lotwise.solve", solve_and_remove)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    status, _, err = lotwise("solve", save("p.json", SMALL), "-o", "out/plan.json")
    (rescued,) = folder.glob("lotwise-*.json")
    assert (status, str(rescued) in err, saved(rescued)["cost"]["total"]) == (2, True, 7)


def test_every_method_can_be_named():
    assert tuple(Method) == METHODS
