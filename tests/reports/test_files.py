"""The CSV table, B2MML, and the command that writes them."""

import csv
import functools
import itertools
from datetime import datetime

import openpyxl
import pytest
from lxml import etree

from lotwise import InputError, Schedule
from lotwise.domain.schedule import ScheduleStatus
from lotwise.tables.cells import read_text
from lotwise.tables.grid import Cell
from lotwise_client.cli import main
from lotwise_client.exports import export
from lotwise_client.files import write_problem, write_schedule
from tests.reports.plans import AWKWARD_NAMES, BERLIN, juice, nothing, over_a_clock_change, sized_only
from tests.support import SHARED, lot, needs_shared, one_line, schedule_of

CREDIT = "The Business To Manufacturing Markup Language (B2MML) is used courtesy of MESA International."


@functools.cache
def b2mml_schema():
    return etree.XMLSchema(etree.parse(SHARED / "b2mml" / "B2MML-OperationsSchedule.xsd"))


def b2mml(folder, problem, schedule):
    export(problem, schedule, folder / "plan.xml")
    return etree.parse(folder / "plan.xml").getroot()


def texts(element, path):
    return [found.text for found in element.iterfind(path, {None: "http://www.mesa.org/xml/B2MML"})]


def table(folder, problem, schedule):
    export(problem, schedule, folder / "plan.csv")
    with (folder / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def broken():
    return one_line(), schedule_of(lot("A", 100, 0), lot("B", 100, 5))


def with_orders():
    orders = [{"id": id_, "product": "A", "quantity": 40, "due_minute": 50} for id_ in ("O-1", "O-2")]
    return one_line(orders=orders), schedule_of(lot("A", 80, 0))


def test_the_table_has_a_row_for_each_piece_of_work(tmp_path):
    rows = table(tmp_path, *juice(calendar=BERLIN))
    assert [row["resource"] for row in rows] == ["T"] * 3 + ["L"] * 6
    assert rows[4] == {
        "resource": "L",
        "stage": "line",
        "task": "Fill",
        "period": "W1",
        "start_time": "2027-03-01T06:30:00.300+01:00",
        "end_time": "2027-03-01T06:50:00.900+01:00",
        "start_minute": "30.005",
        "end_minute": "50.015",
        "product": "A",
        "quantity": "100.05",
        "size": "200.1",
        "lot": "1",
        "tank": "T",
        "line": "L",
        "note": "",
        "breaks": "",
    }


def test_the_table_holds_volumes_orders_and_faults(tmp_path):
    volume = table(tmp_path, *sized_only())[-1]
    assert [volume[key] for key in ("task", "period", "quantity", "start_minute")] == [
        "Volume",
        "W2",
        "400",
        "",
    ]
    assert table(tmp_path, *with_orders())[0]["note"] == "For O-1 and O-2"
    assert "5 minutes before lot 1" in table(tmp_path, *broken())[1]["breaks"]


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_names_stay_text_in_the_table(tmp_path, name):
    rows = table(tmp_path, *juice(name, line=name))
    assert read_text(Cell(rows[0]["product"], "", 1, 1)) == name
    for separator in ",;\t":
        with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
            cells = itertools.chain.from_iterable(csv.reader(file, delimiter=separator))
            assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


@needs_shared
@pytest.mark.parametrize(
    "plan",
    [
        *(juice, sized_only, nothing, broken, with_orders),
        lambda: over_a_clock_change("2027-10-31T00:00"),
        *(functools.partial(juice, name, line=name, name=name) for name in AWKWARD_NAMES),
    ],
)
def test_b2mml_is_valid(tmp_path, plan):
    root = b2mml(tmp_path, *plan())
    b2mml_schema().assertValid(root)
    assert CREDIT in texts(root, "Description")
    assert " ".join((SHARED / "b2mml" / "LICENSE").read_text().split()).count(CREDIT) == 1
    ids = texts(root, "OperationsRequest/ID") + texts(root, ".//SegmentRequirement/ID")
    assert len(set(ids)) == len(ids)


def test_b2mml_says_what_is_made_where_and_when(tmp_path):
    root = b2mml(tmp_path, *juice(*AWKWARD_NAMES[:2], calendar=BERLIN))
    assert texts(root, "ScheduleState") == ["Released"]
    assert len(texts(root, "OperationsRequest")) == 6
    (request,) = [each for each in root if texts(each, "ID") == ["lot-1"]]
    assert texts(request, "*/ProcessSegmentID") == ["Prep", "Fill"]
    assert texts(request, ".//EquipmentID") == ["T", "L"]
    assert texts(request, "*/EarliestStartTime") == [
        "2027-03-01T06:00:00+01:00",
        "2027-03-01T06:30:00.300+01:00",
    ]
    assert texts(request, "*/Duration") == ["PT1200S", "PT1200.6S"]
    assert texts(request, ".//MaterialDefinitionID") == ["ra", "ra", "<script>alert(1)</script>"]
    assert texts(request, ".//MaterialUse") == ["Produced", "Consumed", "Produced"]
    assert texts(request, ".//QuantityString") == ["200.1", "200.1", "100.05"]


def test_b2mml_times_run_evenly_over_a_clock_change(tmp_path):
    starts = texts(b2mml(tmp_path, *over_a_clock_change("2027-10-31T00:00")), "OperationsRequest/StartTime")
    assert starts[5:7] == ["2027-10-31T02:30:00+02:00", "2027-10-31T02:00:00+01:00"]
    steps = {(b - a).total_seconds() for a, b in itertools.pairwise(map(datetime.fromisoformat, starts))}
    assert steps == {1800}


def test_b2mml_without_a_calendar_states_its_stand_in_start(tmp_path, caplog):
    root = b2mml(tmp_path, *juice())
    assert texts(root, "StartTime") == ["2001-01-01T00:00:00+00:00"]
    assert "stand-in start, 2001-01-01" in texts(root, "Description")[1]
    assert "--start" in caplog.text


def test_b2mml_does_not_release_a_broken_plan_or_a_volume(tmp_path, caplog):
    root = b2mml(tmp_path, *broken())
    assert {*texts(root, "ScheduleState"), *texts(root, ".//RequestState")} == {"Held"}
    assert "Do not run" in caplog.text
    assert texts(b2mml(tmp_path, *sized_only()), ".//RequestState") == ["Released", "Forecast"]


@pytest.mark.parametrize("suffix", [".xlsx", ".csv", ".xml"])
@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        (Schedule(status=ScheduleStatus.INFEASIBLE), "holds no plan"),
        (schedule_of(lot("A", 100, 0, line="Q")), "line 'Q', which the problem does not have"),
    ],
)
def test_the_floor_gets_no_file_that_would_leave_work_out(tmp_path, suffix, schedule, words):
    with pytest.raises(InputError, match=words):
        export(one_line(), schedule, tmp_path / f"plan{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    problem, schedule = juice()
    write_problem(problem, tmp_path / "problem.json")
    write_problem(problem, tmp_path / "tables")
    write_problem(juice(calendar=BERLIN)[0], tmp_path / "dated.json")
    write_schedule(schedule, tmp_path / "plan.json")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_planner_exports_edits_checks_and_exports_again(folder, capsys):
    assert main(["export", "dated.json", "plan.json", "plan.xlsx"]) == 0
    assert main(["check", "dated.json", "plan.xlsx"]) == 0
    assert "507" in capsys.readouterr().out
    book = openpyxl.load_workbook("plan.xlsx")
    book["L"]["E10"] = 350
    book.save("plan.xlsx")
    assert main(["check", "dated.json", "plan.xlsx"]) == 1
    assert "over the largest lot of 300" in capsys.readouterr().out
    assert main(["export", "dated.json", "plan.xlsx", "again.xlsx"]) == 0
    assert "Do not run" in capsys.readouterr().err
    assert openpyxl.load_workbook("again.xlsx")["L"]["B10"].value == datetime(2027, 3, 1, 9, 5)


@pytest.mark.parametrize(
    ("flags", "stamp"),
    [
        ("--start 2027-07-05T06:00 --time-zone Europe/Berlin", "2027-07-05T06:00:00+02:00"),
        ("--start 2027-07-05 --time-zone Asia/Kolkata", "2027-07-05T00:00:00+05:30"),
        ("--start 2027-07-05T06:00-03:00", "2027-07-05T06:00:00-03:00"),
        ("--start 2027-07-05T06:00Z --time-zone Europe/Berlin", "2027-07-05T08:00:00+02:00"),
    ],
)
def test_start_dates_a_problem_without_a_calendar(folder, capsys, flags, stamp):
    assert main(["export", "problem.json", "plan.json", "plan.XML", *flags.split()]) == 0
    assert texts(etree.parse("plan.XML").getroot(), "StartTime") == [stamp]
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("problem.json plan.json out.pdf", "must end in .html"),
        ("problem.json absent.json out.csv", "absent.json: cannot be read"),
        ("problem.json plan.json absent/out.csv", "No such file or directory"),
        ("tables plan.json tables/demand.csv", "among the problem's tables"),
        ("problem.json plan.json plan.json", "is being read"),
        ("problem.json plan.json out.xml --start 2027-03-01T06:00", "needs --time-zone"),
        ("problem.json plan.json out.xml --start monday", "is not a date"),
        ("problem.json plan.json out.xml --time-zone UTC", "goes with --start"),
        ("problem.json plan.json out.xml --start 2027-03-01 --time-zone Berlin", "not an IANA time zone"),
        ("problem.json plan.json out.xml --start 2027-03-28T02:30 --time-zone Europe/Berlin", "not exist"),
        ("dated.json plan.json out.xml --start 2027-03-01T06:00Z", "calendar already starts"),
    ],
)
def test_bad_arguments_are_refused_and_nothing_is_written(folder, capsys, arguments, words):
    def files():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = files()
    assert main(["export", *arguments.split()]) == 2
    assert words in capsys.readouterr().err
    assert files() == before
