"""An ERP's export laid over a standing plant."""

import json

import pytest

from lotwise_client.files import read_problem, write_problem
from tests.sheets.samples import DATED, csv_text, demand_of, faults, folder, workbook

WANTED = [("A", "W1", 5), ("B", "W2", 7)]


@pytest.fixture
def plant(tmp_path):
    return folder(tmp_path, **DATED)


def export(plant, rows):
    (path := plant.parent / "ZPP_0042.CSV").write_text(csv_text(rows, ";"), "utf-8")
    return path


@pytest.mark.parametrize(
    "rows",
    [
        [["Item", "Week", "Qty"], ["A", "W1", 5], ["B", "W2", 7]],
        [
            ["SKU", "Description", "Delivery date", "Qty"],
            ["A", "x", "07.03.2027", 5],
            ["B", "y", "08.03.2027", 7],
        ],
        [["Product", "W1", "W2"], ["A", 5], ["B", None, 7]],
        [["Product", "2027-03-01", "2027-03-08"], ["A", 5], ["B", None, 7]],
    ],
)
def test_an_export_replaces_the_demand_and_nothing_else(plant, rows):
    standing = read_problem(plant)
    problem = read_problem(plant, export(plant, rows))
    assert demand_of(problem) == WANTED
    assert problem.model_copy(update={"demands": standing.demands}) == standing


@pytest.mark.parametrize("name", ["plant.json", "plant.xlsx"])
def test_any_kind_of_export_over_any_kind_of_plant(plant, tmp_path, name):
    write_problem(read_problem(plant), tmp_path / name)
    rows = [["Product", "Period", "Quantity"], *WANTED]
    as_json = tmp_path / "export.json"
    as_json.write_text(
        json.dumps(
            {"demands": [dict(zip(("product", "period", "quantity"), row, strict=True)) for row in WANTED]}
        )
    )
    for path in (export(plant, rows), workbook(tmp_path, base={"Sheet1": rows}), as_json):
        assert demand_of(read_problem(tmp_path / name, path)) == WANTED


def test_orders_replace_demand_and_say_so(plant, caplog):
    problem = read_problem(
        plant, export(plant, [["Order no", "Item", "Qty", "Due"], [4711, "A", 5, "9 Mar 2027"]])
    )
    assert [(each.id, each.product, each.quantity, each.due) for each in problem.orders] == [
        ("4711", "A", 5, "2027-03-09")
    ]
    assert problem.demands == ()
    assert "own demands are left out" in caplog.text


def test_the_lines_of_one_order_are_numbered_unless_they_are_alike(plant):
    rows = [
        ["Order", "Product", "Quantity", "Due"],
        ["S1", "A", 5, "2027-03-09"],
        ["S1", "B", 5, "2027-03-09"],
    ]
    assert [each.id for each in read_problem(plant, export(plant, rows)).orders] == ["S1/1", "S1/2"]
    assert "ZPP_0042.CSV!A4" in faults(read_problem, plant, export(plant, [*rows, rows[1]]))


def test_an_export_may_bring_its_own_periods(plant, tmp_path):
    sheets = {"Periods": [["Period", "End"], ["W3", "2027-03-21"]], "Demand": [["Product", "W3"], ["A", 5]]}
    problem = read_problem(plant, workbook(tmp_path, base=sheets))
    assert ([each.id for each in problem.periods], demand_of(problem)) == (["W3"], [("A", "W3", 5)])


def test_last_week_s_demand_need_not_be_valid(tmp_path):
    plant = folder(tmp_path, Demand=[["Product", "Period", "Quantity"], ["gone", "W0", "many"]])
    assert (
        demand_of(read_problem(plant, export(plant, [["Product", "Period", "Quantity"], *WANTED]))) == WANTED
    )


@pytest.mark.parametrize(("first", "second"), [("02/03/2027", "09/03/2027"), ("3/2/2027", "3/9/2027")])
def test_the_horizon_settles_the_order_of_day_and_month(plant, first, second, caplog):
    as_rows = [["Product", "Date", "Quantity"], ["A", first, 5], ["B", second, 7]]
    as_columns = [["Product", first, second], ["A", 5], ["B", None, 7]]
    for rows in (as_rows, as_columns):
        caplog.clear()
        assert demand_of(read_problem(plant, export(plant, rows))) == WANTED
        assert ["is read as 2027-03-02" in message for message in caplog.messages] == [True]


def test_a_horizon_that_holds_both_readings_settles_nothing(tmp_path):
    plant = folder(
        tmp_path,
        Settings=DATED["Settings"],
        Periods=[["Period", "End"], ["W1", "2027-03-31"], ["W2", "2027-04-30"]],
    )
    found = faults(
        read_problem, plant, export(plant, [["Product", "Date", "Quantity"], ["A", "04/03/2027", 5]])
    )
    assert "may be" in found["ZPP_0042.CSV!B2"]


@pytest.mark.parametrize(
    ("rows", "place", "cause"),
    [
        ([], "", "is empty"),
        ([["Product", "Period", "Quantity"]], "", "no demand below it"),
        ([["Name", "Phone"], ["x", 1]], "", "holds no demand"),
        ([["Product", "Period", "Quantity"], ["Q", "W1", 1]], "!A2", "'Q'"),
        ([["Product", "Date", "Quantity"], ["A", "2027-05-20", 1]], "!B2", "after the last period"),
        ([["Product", "W1", "W3"], ["A", 1, 2]], "!C1", "no period 'W3'"),
        ([["Demand in thousands"], ["Product", "W1"], ["A", 1]], "!A2", "give demand in units"),
    ],
)
def test_a_bad_export_is_refused(plant, rows, place, cause):
    assert cause in faults(read_problem, plant, export(plant, rows))[f"ZPP_0042.CSV{place}"]
