"""Converting loses nothing."""

import csv
import random
import shutil
import subprocess

import pytest
from openpyxl import load_workbook

from lotwise.domain.codec import problem_from_dict, problem_to_dict
from lotwise_client.files import read_problem, write_problem
from lotwise_client.workbook import layout
from lotwise_client.workbook.example import example_problem
from lotwise_client.workbook.xlsx_writer import workbook_bytes
from tests.sheets.field_reference import columns_by_field
from tests.sheets.samples import CLEAN, DATA, TABLES, faults, workbook
from tests.sheets.schema import continuous_problem, full_problem, leaf_paths, paths_in
from tests.support import CASES, ROOT, require

both_forms = pytest.mark.parametrize("output", ["plant.xlsx", "plant"])
AWKWARD = [
    *(
        "=1+1",
        "+1",
        "-2",
        "@SUM(A1)",
        "<script>alert(1)</script>",
        "007",
        "7",
        "7.0",
        "1.10",
        "1E5",
        "1.2E+11",
    ),
    *(
        "2027-03-01",
        "12:30",
        "TRUE",
        "#N/A",
        "Total",
        "Product",
        "-",
        "min",
        " padded ",
        "a, b; c",
        '"quoted"',
    ),
    *(
        '5" pipe',
        "two\nlines",
        "cr\rlf",
        "tab\t",
        "bell\x07",
        "_x000D_",
        "_x005F_",
        "Ac\u0327ai\u0301",
        "果汁 🍊",
    ),
    *("a", "A", "back\\slash", "'tick", "Value", "sep=;", "```"),
]


def awkward_problem(seed):
    words = random.Random(seed).sample(AWKWARD, len(AWKWARD))
    names = {}
    return full_problem(lambda word: names.get(word) or names.setdefault(word, words.pop()))


def through(problem, path):
    write_problem(problem, path)
    return read_problem(path)


def is_report(path):
    """What a check works out afresh goes on one sheet as JSON, whatever its fields are."""
    return path.startswith("replan.earlier.") and path.split(".")[2] not in ("lots", "cleanings", "volumes")


def test_each_field_of_the_schema_has_a_column_and_each_column_a_field():
    assert set(columns_by_field()) == {path for path in leaf_paths() if not is_report(path)}


def test_the_full_problem_sets_each_field():
    unset = set(leaf_paths()) - paths_in(
        [problem_to_dict(full_problem()), problem_to_dict(continuous_problem())]
    )
    assert {path for path in unset if not is_report(path)} == set()


@both_forms
def test_each_field_survives(tmp_path, output, caplog):
    assert through(full_problem(), tmp_path / output) == full_problem()
    assert through(continuous_problem(), tmp_path / output) == continuous_problem()
    assert caplog.messages == []


@both_forms
@pytest.mark.parametrize("replan", [{}, {"earlier": {}}])
def test_a_part_without_fields_survives(tmp_path, output, replan):
    problem = problem_from_dict(DATA | {"replan": replan})
    assert through(problem, tmp_path / output) == problem


@both_forms
@pytest.mark.parametrize("seed", range(6))
def test_awkward_names_survive(tmp_path, output, seed):
    problem = awkward_problem(seed)
    assert through(problem, tmp_path / output) == problem


@pytest.mark.parametrize(
    "path",
    [*sorted((ROOT / "examples").glob("*.json")), *CASES],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_examples_and_cases_survive(tmp_path, path, caplog):
    problem = read_problem(path)
    assert through(problem, tmp_path / "plant.xlsx") == problem
    assert through(problem, tmp_path / "plant") == problem
    assert caplog.messages == []


def test_no_name_becomes_a_formula(tmp_path):
    problem = full_problem(lambda word: f"=1+{word}")
    write_problem(problem, tmp_path / "plant.xlsx")
    cells = [cell for sheet in load_workbook(tmp_path / "plant.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=1+")} == {"s"}
    write_problem(problem, tmp_path / "plant")
    for file in (tmp_path / "plant").iterdir():
        rows = csv.reader(file.read_text("utf-8-sig").splitlines())
        assert not any(value.startswith("=") for row in rows for value in row)


def test_an_ordinary_name_is_written_as_it_is(tmp_path):
    write_problem(full_problem(lambda word: f"mix_xl {word}"), tmp_path / "plant.xlsx")
    assert load_workbook(tmp_path / "plant.xlsx")["Products"]["A2"].value == "mix_xl A"


def test_text_that_no_cell_holds_is_refused_not_cut(tmp_path):
    problem = problem_from_dict(DATA | {"name": "\x07" * 9000})
    assert faults(write_problem, problem, tmp_path / "x.xlsx") == {
        "Settings": "Name is longer than a cell can hold"
    }


def test_a_workbook_states_its_format_and_a_newer_one_is_refused(tmp_path):
    write_problem(CLEAN, path := tmp_path / "plant.xlsx")
    book = load_workbook(path)
    assert [cell.value for cell in book["Settings"][2][:2]] == ["Workbook format", layout.FORMAT_VERSION]
    book["Settings"]["B2"] = layout.FORMAT_VERSION + 1
    book.save(path)
    assert "upgrade" in faults(read_problem, path)["Settings!B2"]


def test_workbooks_survive_being_saved_by_libreoffice(tmp_path):
    soffice = require(shutil.which("soffice"), "LibreOffice")
    expected = {
        "fruit-drinks": read_problem(ROOT / "examples" / "fruit-drinks.json"),
        "full": full_problem(),
        "awkward": problem_from_dict(
            DATA | {"demands": [], "plant": DATA["plant"] | {"products": [{"id": id_} for id_ in AWKWARD]}}
        ),
    }
    for name, problem in expected.items():
        write_problem(problem, tmp_path / f"{name}.xlsx")
    (tmp_path / "template.xlsx").write_bytes(workbook_bytes(example_problem(), periods_as_columns=True))
    formulas = [["A", "=1/2", "=1-1", '=""'], ['="B"', "=B2*3"]]
    workbook(tmp_path, Products=[[*TABLES["Products"][0], "Initial stock", "Backlog cost"], *formulas])
    expected |= {"template": example_problem(), "book": CLEAN}

    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    files = [f"{name}.xlsx" for name in expected]
    subprocess.run([*command, *files], cwd=tmp_path, check=True, capture_output=True, timeout=600)

    for name, problem in expected.items():
        assert read_problem(tmp_path / "saved" / f"{name}.xlsx") == problem, name
