"""What Lotwise 0.1 wrote opens whole. The files in tests/released_files are its own, and never change."""

import json

import pytest
from openpyxl import load_workbook

from lotwise import check
from lotwise.domain.codec import problem_to_dict, schedule_to_dict
from lotwise_client.files import read_problem, read_schedule
from tests.sheets.samples import faults
from tests.support import ROOT

FILES = ROOT / "tests" / "released_files"


def stored(name):
    return json.loads((FILES / name).read_text("utf-8"))


def lost(old, new, path=""):
    """The paths of the values in `old` that `new` does not have."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [each for key, value in old.items() for each in lost(value, new.get(key), f"{path}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [each for one, other in zip(old, new, strict=True) for each in lost(one, other, path)]
    return [] if old == new else [path]


@pytest.mark.parametrize("name", ["every-field.json", "every-field.xlsx", "every-field"])
def test_a_problem_opens_whole(name, caplog):
    problem = read_problem(FILES / name)
    assert lost(stored("every-field.json"), problem_to_dict(problem)) == []
    assert problem == read_problem(FILES / "every-field.json")
    assert caplog.messages == []


def test_a_schedule_opens_whole_and_keeps_its_cost():
    problem = read_problem(FILES / "juice.json")
    schedule = read_schedule(FILES / "juice-plan.json", problem)
    assert lost(stored("juice-plan.json"), schedule_to_dict(schedule)) == []
    result = check(problem, schedule)
    assert (result.violations, result.stated_cost_differs) == ((), False)


def test_dispatch_lists_open_whole(caplog):
    problem, plan = read_problem(FILES / "juice.json"), stored("juice-plan.json")
    read = read_schedule(FILES / "juice-dispatch.xlsx", problem)
    assert [(lot.id, lot.product, lot.tank, lot.quantity, lot.fill.start) for lot in read.lots] == [
        (lot["id"], lot["product"], lot["tank"], *map(pytest.approx, (lot["quantity"], lot["fill"]["start"])))
        for lot in plan["lots"]
    ]
    result = check(problem, read)
    assert (result.violations, result.cost.total) == ((), pytest.approx(plan["cost"]["total"]))
    assert caplog.messages == []


def edited(folder, columns=(), sheets=(), version=1):
    """The released workbook, with further columns on its two orders and further sheets."""
    book = load_workbook(FILES / "every-field.xlsx")
    book["Settings"]["B2"] = version
    for position, cells in enumerate(columns, book["Orders"].max_column + 1):
        for row, value in enumerate(cells, 1):
            book["Orders"].cell(row, position, value)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "plant.xlsx")
    return folder / "plant.xlsx"


OWN = {
    "columns": [["Priority", "High", "Low"], ["Customer no", 17, 18], ["Late cost (per day)", 5, 5]],
    "sheets": [("Receipts", [["Date", "Paid"], ["2027-03-01", 5]]), ("Materiel", [["Spanner"], ["Hose"]])],
}


def test_a_planners_own_columns_and_sheets_are_still_passed_over(tmp_path, caplog):
    assert read_problem(edited(tmp_path, **OWN)) == read_problem(FILES / "every-field.json")
    assert len([message for message in caplog.messages if "not read" in message]) == 5


def test_priorities_on_another_scale_are_passed_over(tmp_path, caplog):
    assert read_problem(edited(tmp_path, [["Priority", 1, 0]])) == read_problem(FILES / "every-field.json")
    assert caplog.messages == ["Orders!F3: 0 is not a rank from 1 up, so the column 'Priority' is not read."]


def test_in_a_workbook_of_today_they_are_faults(tmp_path):
    columns = faults(read_problem, edited(tmp_path, OWN["columns"], version=2))
    assert columns.keys() == {"Orders!F2", "Orders!F3", "Orders!G1", "Orders!H1"}
    assert "Materials" in faults(read_problem, edited(tmp_path, (), OWN["sheets"], version=2))["Materiel"]


def test_new_columns_and_sheets_can_be_added_to_an_old_workbook(tmp_path):
    sheets = [("Materials", [["Material", "Initial stock"], ["Caps", 40]])]
    problem = read_problem(edited(tmp_path, [["Late cost (EUR/h)", 12, None]], sheets))
    assert [order.late_cost for order in problem.orders] == [12, 0]
    assert [(each.id, each.initial_stock) for each in problem.plant.materials] == [("Caps", 40)]
    assert faults(read_problem, edited(tmp_path, [["Late cost", 12, "lots"]])).keys() == {"Orders!F3"}
