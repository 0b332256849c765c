"""Changeovers and speeds as rows and as matrices."""

import csv

import pytest

from lotwise_client.files import read_problem
from tests.sheets.samples import faults, folder, workbook
from tests.support import SHARED, needs_shared

LINES = [["Line", "Speed", "Changeover table"], ["L", 10, "Wash"]]


def entries(path):
    (table,) = read_problem(path).plant.changeover_tables
    return {
        (each.from_id, each.to_id): "forbidden" if each.forbidden else (each.minutes, each.cost)
        for each in table.product_entries
    }


@pytest.mark.parametrize("save", [folder, workbook])
@pytest.mark.parametrize(
    "rows",
    [
        [["From", "To", "Time"], ["A", "B", 30], ["B", "A", 90]],
        [[None, "A", "B"], ["A", None, 30], ["B", 90]],
        [["From / to", "B", "A"], ["a", "0:30", "x"], ["b", "-", "1:30"]],
        [["To / from", "A", "B"], ["A", None, 90], ["B", 30]],
        [["Changeovers in hours"], [], [None, "A", "B"], ["A", None, 0.5], ["B", 1.5]],
    ],
)
def test_forms_of_changeovers(tmp_path, save, rows):
    assert entries(save(tmp_path, Lines=LINES, Changeovers=rows)) == {
        ("A", "B"): (30, 0),
        ("B", "A"): (90, 0),
    }


def test_matrices_of_times_and_costs_make_one_table(tmp_path):
    sheets = {
        "Changeover times Wash": [[None, "A", "B"], ["A", None, 30], ["B", "forbidden"]],
        "Changeover costs Wash": [[None, "A", "B"], ["A", None, 7]],
    }
    assert entries(workbook(tmp_path, Lines=LINES, **sheets)) == {
        ("A", "B"): (30, 7),
        ("B", "A"): "forbidden",
    }


@pytest.mark.parametrize(
    ("rows", "place", "cause"),
    [
        ([[None, "A", "B"], ["A", 0, "x"], ["B", 9, 0]], "C2", "free or forbidden"),
        ([[None, "A", "B"], ["A", 0, 5], ["Q", 9, 0]], "A3", "no product 'Q'"),
        ([[None, "A", "Q"], ["A", 0, 5], ["B", 9, 0]], "C1", "no product 'Q'"),
        ([[None, "A", "B"], ["A", 0, 5], ["A", 9, 0]], "A3", "also in"),
        ([["A", "B"], [0, 5], ["forbidden", 0]], "A3", "no column"),
    ],
)
def test_a_matrix_in_doubt_names_the_cell(tmp_path, rows, place, cause):
    found = faults(read_problem, workbook(tmp_path, Lines=LINES, Changeovers=rows))
    assert cause in found[f"Changeovers!{place}"]


def test_changeovers_that_nothing_uses_are_refused(tmp_path):
    path = workbook(tmp_path, Changeovers=[[None, "A", "B"], ["A", 0, 5], ["B", 9, 0]])
    assert "would not apply" in faults(read_problem, path)["Changeovers!A1"]


def test_a_gap_in_the_speeds_contradicts_a_line_that_makes_everything(tmp_path):
    path = workbook(tmp_path, Rates=[["Product", "L"], ["A", 5], ["B"]])
    assert "cannot make 'B'" in faults(read_problem, path)["Rates!B3"]


@needs_shared
def test_a_planner_s_matrix_with_extra_header_rows(tmp_path):
    data = (SHARED / "planner-files" / "changeover-matrix.csv").read_bytes()
    (_, *names), *rows = csv.reader(data.decode("utf-8-sig").splitlines())
    expected = {
        (row[0], to): (float(text), 0) for row in rows[3:] for to, text in zip(names, row[1:], strict=True)
    }
    products = [["Product"], *([name] for name in names)]
    path = folder(tmp_path, Products=products, Lines=LINES, Demand=None, **{"changeover-matrix": data})
    assert len(expected) == 24 * 24
    assert entries(path) == expected
