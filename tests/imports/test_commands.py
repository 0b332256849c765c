"""`--orders`, `--stock` and `--demand` on the command line."""

import json
import re
import shlex

import pytest

from lotwise.domain.codec import problem_from_message, problem_to_message, schedule_to_dict
from lotwise.domain.digest import problem_digest
from lotwise.domain.schedule import Schedule
from lotwise.imports import ImportAnswer
from lotwise.imports.questions import COLUMN_MEANINGS
from lotwise.imports.sheets import MAX_EXPORT_BYTES, MAX_EXPORT_ROWS
from lotwise_client.cli import main
from lotwise_client.files import read_problem, write_problem, write_schedule
from tests.imports.samples import COLA, JUICE, plant
from tests.sheets.schema import full_problem
from tests.support import ROOT, lot


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command beside plant.json and these CSV files. Returns its status and what it told."""
    monkeypatch.chdir(tmp_path)
    write_problem(plant(), "plant.json")

    def command(line, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return main(shlex.split(line)), capsys.readouterr().err

    return command


def demand(run, text, flags=""):
    status, told = run(f"convert plant.json out.json --demand d.csv {flags}", d=text)
    assert status == 0, told
    problem = read_problem("out.json")
    rows = [(each.product, each.quantity, each.period) for each in problem.demands]
    return rows + [(each.product, each.quantity, each.due) for each in problem.orders], told


@pytest.mark.parametrize("kept", ["kept.json", "kept.xlsx", "kept"])
def test_the_flags_that_a_refusal_names_settle_it_once_and_for_all(run, kept):
    text = "Order,Item,Qty,Unit,Due,Status\n1,4711,2,PAL,05/05/2027,it's a=b@c\n2,4820,1,,06/05/2027,Open"
    status, told = run(f"convert plant.json {kept} --orders o.csv", o=text)
    lines = [re.search(r"Answer with (--answer .*?)( or --answer.*)?$", line) for line in told.splitlines()]
    flags = " ".join(found[1].replace("NUMBER", "720") for found in lines if found)
    assert (status, flags.count("--answer")) == (2, 3)
    assert run(f"convert plant.json {kept} --orders o.csv {flags}")[0] == 0
    assert (
        run(f"convert {kept} next.json --orders o.csv --stock s.csv", s="Item,Stock,UoM\n4711,1,PAL")[0] == 0
    )
    problem = read_problem("next.json")
    assert [(each.quantity, each.due) for each in problem.orders] == [(1440, "2027-05-05"), (1, "2027-05-06")]
    assert problem.plant.products[0].initial_stock == 720


def test_the_import_says_what_it_took_and_lists_rows_on_request(run):
    text = "Order,Item,Qty,Due,Status\n1,4711,5,2027-05-05,Open\n2,4820,7,2027-05-05,Cancelled"
    _, told = run("convert plant.json out.json --orders o.csv --list-rows", o=text)
    assert told.splitlines()[:5] == [
        "Orders from o.csv: 2 lines, 12 units",
        "  Columns: 'Order' as order, 'Item' as product, 'Qty' as ordered, 'Due' as due, 'Status' as status",
        "  Taken: 1 line, 5 units",
        "  Left out, cancelled or rejected: 1 line, 7 units",
        "    row 3: 4820, 7 units, Status: Cancelled",
    ]
    assert run("convert plant.json o.csv --orders o.csv")[1].endswith(
        "is being read; write to another name\n"
    )


@pytest.mark.parametrize("command", ["check plant.json plan.json", "export plant.json plan.json plan.xml"])
def test_a_schedule_for_another_problem_gets_a_warning(run, command):
    run("convert plant.json solved.json --orders o.csv", o="Order,Item,Qty,Due\n1,4711,5,2027-05-05")
    schedule = Schedule(lots=[lot(JUICE, 5, 0, period="W18")])
    write_schedule(schedule, "plan.json")
    assert "another problem" not in run(command)[1]
    digest = problem_digest(read_problem("solved.json"))
    write_schedule(schedule.model_copy(update={"problem_digest": digest}), "plan.json")
    assert "was solved for another problem" in run(command)[1]
    status, told = run(f"{command} --orders o.csv")
    assert (status, "another problem" in told) == (0, False)


def test_a_schedule_may_come_inside_its_operation(run, tmp_path):
    response = {"@type": "type.googleapis.com/lotwise.v1.Schedule"}
    response |= schedule_to_dict(Schedule(lots=[lot(JUICE, 5, 0, period="W18")]))
    for data in (response, {"name": "solves/1", "done": True, "response": response}):
        (tmp_path / "plan.json").write_text(json.dumps(data))
        assert run("check plant.json plan.json") == (0, "")


def test_the_digest_is_that_of_the_problem_in_any_form(tmp_path):
    problem = full_problem()
    copies = [problem_from_message(problem_to_message(problem))]
    for name in ("a.json", "a.xlsx", "a"):
        write_problem(problem, tmp_path / name)
        copies.append(read_problem(tmp_path / name))
    answer = ImportAnswer(about="dates", answer="day first")
    copies.append(problem.model_copy(update={"name": "other", "import_mapping": (answer,)}))
    assert {problem_digest(each) for each in copies} == {problem_digest(problem)}
    for change in ({"demands": problem.demands[1:]}, {"orders": problem.orders[1:]}, {"replan": None}):
        assert problem_digest(problem.model_copy(update=change)) != problem_digest(problem)


def test_demand_leaves_out_closed_and_delivered_lines(run):
    text = "Order,Item,Qty,Due,Delivered,Status\n1,4711,9,2027-05-05,4,Open\n2,4820,9,2027-05-05,0,Closed"
    rows, told = demand(run, text)
    assert (rows, "Left out, closed or delivered: 1 line" in told) == ([(JUICE, 5, "2027-05-05")], True)


def test_demand_keeps_the_dates_of_orders_under_an_unknown_header(run):
    text = "Ticket,Product,Quantity,Due\nA-1,4711,5,2027-05-05"
    assert demand(run, text)[0] == [(JUICE, 5, "2027-05-05")]


def test_demand_leaves_out_freight_and_lines_beyond_the_horizon(run):
    text = "Order,Product,Quantity,Due\n1,4711,5,2027-05-05\n1,FREIGHT,1,2027-05-05\n2,4820,6,2027-06-01"
    rows, told = demand(run, text)
    assert rows == [(JUICE, 5, "2027-05-05")]
    assert "no product of the plant: 1 line, 1 unit (row 3)" in told
    assert "due after the horizon: 1 line, 6 units (row 4)" in told


@pytest.mark.parametrize(
    "text",
    [
        "Product,Period,Quantity,Unit\n4711,W18,5,Pallets",
        "Product,Period,Quantity (pallets)\n4711,W18,5",
        "Product,Week,Pallets\n4711,W18,5",
        "Product,Unit,W18,W19\n4711,Pallets,5,",
        "Product,W18 (pallets)\n4711,5",
        "Forecast in pallets\nProduct,W18,W19\n4711,5,",
    ],
)
def test_demand_in_pallets_is_asked_about_and_converted(run, text):
    status, told = run("convert plant.json out.json --demand d.csv", d=text)
    assert (status, "--answer unit:pallets@4711=number" in told.lower()) == (2, True)
    assert demand(run, text, "--answer unit:pallets=100")[0] == [(JUICE, 500, "W18")]


def test_demand_with_further_columns_keeps_its_ids_and_times(run):
    text = "Order,Line,Item,Qty,Due,Status\nS1,10,4711,5,2027-05-05 00:00,Open\nS1,20,4820,6,2027-05-06,Open"
    assert demand(run, text)[0] == [(JUICE, 5, "2027-05-05T00:00"), (COLA, 6, "2027-05-06")]
    assert [(each.id, each.late_cost) for each in read_problem("out.json").orders] == [
        ("S1/1", 0),
        ("S1/2", 0),
    ]


def test_demand_that_is_all_in_cases_is_in_the_plant_s_unit(run):
    assert demand(run, "Product,Period,Quantity,Unit\n4711,W18,5,cases")[0] == [(JUICE, 5, "W18")]


@pytest.mark.parametrize(
    "months", ["05/2027,06/2027,07/2027", "2027-05,2027-06,2027-07", "Mai 27,Jun-27,jul. 2027"]
)
def test_demand_with_months_as_columns(run, months):
    periods = [{"id": "First", "end": "2027-05-31"}, {"id": "Second", "end": "2027-06-30"}]
    write_problem(plant(periods=periods), "plant.json")
    rows, told = demand(run, f"Product,{months}\n4711,5,,1\n4820,,7,1")
    assert (rows, "after the last period" in told) == ([(JUICE, 5, "First"), (COLA, 7, "Second")], True)


def test_months_need_no_calendar_where_the_periods_are_named_for_them(run):
    write_problem(plant(calendar=None, periods=[{"id": "Jan 2024", "minutes": 100}]), "plant.json")
    assert demand(run, "Product,01/2024\n4711,5")[0] == [(JUICE, 5, "Jan 2024")]


def test_the_manual_has_the_limits_and_every_meaning():
    page = (ROOT / "docs" / "imports.md").read_text("utf-8")
    meanings = [f"`{each}`" for each in " ".join(COLUMN_MEANINGS.values()).split()]
    wanted = [f"{MAX_EXPORT_ROWS:,} rows", f"{MAX_EXPORT_BYTES // 2**20} MB", *meanings]
    assert [each for each in wanted if each not in page] == []
