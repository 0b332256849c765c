"""`lotwise template` and `lotwise convert`, and the files that they write."""

import errno
import os

import pytest
from openpyxl import load_workbook

from lotwise_client.cli import main
from lotwise_client.files import read_problem, write_problem
from lotwise_client.workbook import layout
from lotwise_client.workbook.example import example_problem
from tests.sheets.samples import CLEAN, TABLES, demand_of, faults, folder, workbook
from tests.sheets.schema import full_problem


def lotwise(*arguments):
    return main(list(map(str, arguments)))


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def test_the_template_is_a_filled_example_with_units_notes_and_drop_downs(tmp_path):
    path = tmp_path / "plant.xlsx"
    assert lotwise("template", path) == 0
    assert read_problem(path) == example_problem()
    book = load_workbook(path)
    for sheet in set(layout.SHEETS) - {layout.SETTINGS, layout.DEMAND, *layout.EARLIER}:
        page = book[sheet.title]
        lists = page.data_validations.dataValidation
        for column, header in zip(sheet.columns, page[1], strict=True):
            assert column.unit in header.value
            assert header.comment.text == column.note != ""
            sources = [each.formula1 for each in lists if f"{header.column_letter}2" in each]
            assert len(sources) == bool(column.refers or column.choices)
            assert all(source in book.defined_names for source in sources if source.endswith("_ids"))
    assert [cell.value for cell in book["Demand"][1]] == ["Product", "Week 1\n(units)", "Week 2\n(units)"]


def test_the_template_does_not_replace_a_planner_s_work(tmp_path):
    (path := tmp_path / "plant.xlsx").write_bytes(b"mine")
    assert lotwise("template", path) == 2
    assert path.read_bytes() == b"mine"
    assert lotwise("template", path, "--force") == 0
    assert read_problem(path) == example_problem()


def test_convert_goes_through_every_form(tmp_path):
    write_problem(full_problem(), tmp_path / "a.json")
    for source, target in (("a.json", "b.xlsx"), ("b.xlsx", "c"), ("c", "d.json")):
        assert lotwise("convert", tmp_path / source, tmp_path / target) == 0
    assert (tmp_path / "d.json").read_bytes() == (tmp_path / "a.json").read_bytes()


def test_convert_lays_demand_over_and_shows_warnings(tmp_path, capsys):
    (export := tmp_path / "export.csv").write_text("Product,Period,Quantity,Customer\nB,W1,3,x")
    assert lotwise("convert", folder(tmp_path), tmp_path / "out.json", "--demand", export) == 0
    assert demand_of(read_problem(tmp_path / "out.json")) == [("B", "W1", 3)]
    assert "'Customer' is not read" in capsys.readouterr().err


def test_convert_refuses_bad_input_and_its_own_source(tmp_path, capsys):
    path = workbook(tmp_path)
    before = contents(tmp_path)
    assert lotwise("convert", path, path) == 2
    assert lotwise("convert", path, tmp_path / "out.txt") == 2
    assert contents(tmp_path) == before
    assert (
        lotwise("convert", workbook(tmp_path, Lines=[["Line", "Speed"], ["L", "fast"]]), tmp_path / "x.json")
        == 2
    )
    assert "Lines!B2" in capsys.readouterr().err
    assert not (tmp_path / "x.json").exists()


@pytest.mark.parametrize(("output", "room"), [("plant.json", 0), ("plant.xlsx", 0), ("plant", 5)])
def test_a_full_disk_leaves_the_old_files_whole(tmp_path, monkeypatch, output, room):
    write_problem(CLEAN, tmp_path / output)
    before, synced = contents(tmp_path), []

    def fsync(descriptor):
        if len(synced) == room:
            raise OSError(errno.ENOSPC, "No space left on device")
        synced.append(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match=output):
        write_problem(full_problem(), tmp_path / output)
    assert contents(tmp_path) == before


def test_writing_keeps_a_link_and_its_file_s_permissions(tmp_path):
    (real := tmp_path / "real.json").touch(0o600)
    (link := tmp_path / "link.json").symlink_to(real)
    write_problem(CLEAN, link)
    assert (link.is_symlink(), real.stat().st_mode & 0o777, read_problem(real)) == (True, 0o600, CLEAN)


def test_a_folder_keeps_nothing_of_an_older_problem(tmp_path):
    write_problem(full_problem(), tmp_path)
    write_problem(CLEAN, tmp_path)
    assert read_problem(tmp_path) == CLEAN


def test_a_folder_with_other_tables_is_not_written_to(tmp_path):
    path = folder(tmp_path, **dict.fromkeys(TABLES), Forecast=TABLES["Demand"])
    assert list(faults(write_problem, CLEAN, path)) == [str(path / "Forecast.csv")]
