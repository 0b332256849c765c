import itertools
import shutil
import subprocess
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from lotwise import InputError, check
from lotwise.domain.codec import problem_from_dict
from lotwise_client.exports import export
from lotwise_client.files import read_schedule, write_problem
from tests.reports.plans import AWKWARD_NAMES, BERLIN, juice, nothing, over_a_clock_change, sized_only
from tests.support import (
    SHARED,
    case,
    lot,
    needs_shared,
    one_line,
    problem_data,
    referee,
    require,
    schedule_of,
)


class Desk:
    """An exported workbook, open for editing. In `juice`, L has rows 5 to 10 and T has rows 5 to 7."""

    def __init__(self, folder, problem, schedule, **options):
        self.problem, self.path = problem, folder / "plan.xlsx"
        export(problem, schedule, self.path, **options)
        self.book = openpyxl.load_workbook(self.path)

    def cell(self, sheet, row, header):
        (column,) = [cell.column for cell in self.book[sheet][4] if cell.value == header]
        return self.book[sheet].cell(row, column)

    def edit(self, sheet, row, **values):
        for header, value in values.items():
            self.cell(sheet, row, header).value = value

    def copy_row(self, sheet, row, to_sheet=None):
        self.book[to_sheet or sheet].append([cell.value for cell in self.book[sheet][row]])

    def read(self):
        self.book.save(self.path)
        return read_schedule(self.path, self.problem)

    def faults(self):
        with pytest.raises(InputError) as caught:
            self.read()
        return dict(caught.value.faults)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, *juice(calendar=BERLIN))


def work_of(schedule):
    """Times to the millisecond."""

    def times(*spans):
        return [pytest.approx((span.start, span.end), abs=2e-5) for span in spans if span]

    lots = sorted(schedule.lots, key=lambda x: (x.line, x.fill.start))
    cleanings = sorted(schedule.cleanings, key=lambda x: (x.resource, x.span.start))
    return (
        [(x.product, x.period, x.line, x.tank, x.quantity) for x in lots],
        [(x.resource, x.kind) for x in cleanings],
        schedule.volumes,
    ), times(*(span for x in lots for span in (x.prep, x.fill)), *(x.span for x in cleanings))


def assert_same_work(read, schedule):
    (what, when), (expected_what, expected_when) = work_of(read), work_of(schedule)
    assert what == expected_what
    assert [span.expected for span in when] == expected_when


@pytest.mark.parametrize(
    ("plan", "start"),
    [
        (juice, None),
        (lambda: juice(calendar=BERLIN), None),
        (juice, datetime(2027, 10, 31, 1, tzinfo=ZoneInfo("Europe/Berlin"))),
        (juice, datetime(2027, 1, 1, tzinfo=timezone(timedelta(hours=-3, minutes=-30)))),
        (juice, datetime(2027, 1, 1, tzinfo=UTC)),
        (sized_only, None),
        (nothing, None),
        (lambda: over_a_clock_change("2027-03-28T00:00"), None),
        (lambda: over_a_clock_change("2027-10-31T00:00"), None),
    ],
)
def test_a_workbook_gives_back_its_schedule(tmp_path, caplog, plan, start):
    problem, schedule = plan()
    export(problem, schedule, tmp_path / "plan.xlsx", start=start)
    read = read_schedule(tmp_path / "plan.xlsx", problem)
    assert_same_work(read, schedule)
    assert check(problem, read).violations == ()
    assert not caplog.records


@needs_shared
def test_the_referee_accepts_a_published_plan_that_went_through_a_workbook(tmp_path):
    problem = case("example-1")
    read = Desk(tmp_path, problem, read_schedule(SHARED / "example-1.schedule.json", problem)).read()
    assert referee(problem, read, claims=False) == ([], pytest.approx(14, abs=0.01))


def test_a_workbook_with_a_planners_formula_survives_libreoffice(tmp_path, caplog):
    soffice = require(shutil.which("soffice"), "LibreOffice")
    problem, schedule = juice(*AWKWARD_NAMES[:2], calendar=BERLIN)
    desk = Desk(tmp_path, problem, schedule)
    desk.edit("L", 7, Start="=B6")
    desk.book.save(desk.path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", "plan.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=600)
    assert_same_work(read_schedule(tmp_path / "saved" / "plan.xlsx", problem), schedule)
    assert not caplog.records


def test_cells_hold_exact_clock_times_and_show_rounded_ones(desk):
    assert desk.book.sheetnames == ["Plan", "L", "T"]
    tasks = [desk.cell("L", row, "Task").value for row in range(5, 11)]
    assert tasks == ["Startup", "Fill", "Periodic cleaning", "Fill", "Changeover", "Fill"]
    start = desk.cell("L", 6, "Start")
    assert start.value == datetime(2027, 3, 1, 6, 30, 0, 300_000)
    assert start.number_format.endswith("hh:mm")
    assert [desk.cell("T", 5, name).value for name in ("Quantity", "Size", "Recipe")] == [100.05, 200.1, "ra"]
    assert desk.cell("L", 9, "Note").value == "From A to B"


@pytest.mark.parametrize("sheets", [[("L", 10)], [("T", 7)], [("L", 10), ("T", 7)]])
def test_a_quantity_edited_on_either_sheet_moves_the_end_and_the_cost(desk, caplog, sheets):
    for sheet, row in sheets:
        desk.edit(sheet, row, Quantity=250)
    read = desk.read()
    assert (read.lots[-1].quantity, read.lots[-1].fill.end) == (250, 175)
    result = check(desk.problem, read)
    assert result.valid
    assert result.cost.total == pytest.approx(7 + 10 * 50 + 10 * 100)
    assert not caplog.records


def test_two_different_edits_of_one_quantity_name_both_cells(desk):
    desk.edit("L", 10, Quantity=250)
    desk.edit("T", 7, Quantity=200)
    assert "T!E7 has '200'" in desk.faults()["L!E10"]


@pytest.mark.parametrize("typed", [datetime(2027, 3, 1, 14, 10), "2027-03-01 14:10", "1.3.2027 14:10"])
def test_an_edited_start_is_checked(desk, typed):
    desk.edit("L", 10, Start=typed)
    read = desk.read()
    assert (read.lots[-1].fill.start, read.lots[-1].fill.end) == (490, 520)
    (violation,) = check(desk.problem, read).violations
    assert "Lot 3" in violation.message
    assert "L cannot work" in violation.message


def test_work_moved_to_another_period_is_priced_there(desk):
    desk.edit("L", 9, Start=datetime(2027, 3, 1, 16, 0), Task="startup")
    desk.edit("L", 10, Start=datetime(2027, 3, 1, 16, 30))
    desk.edit("T", 7, Start=datetime(2027, 3, 1, 16, 0))
    read = desk.read()
    result = check(desk.problem, read)
    assert (read.lots[-1].period, result.violations) == ("W2", ())
    assert result.cost.total == pytest.approx(4 + 10 * 300 + 10 * 50)


def test_a_lot_is_added_by_copying_its_rows(desk):
    desk.copy_row("L", 10)
    desk.copy_row("T", 7)
    assert "L!G10 too" in desk.faults()["L!G11"]
    desk.edit("L", 11, Lot="extra", Quantity=50, Start=datetime(2027, 3, 1, 10, 0))
    desk.edit("T", 8, Lot="extra", Start=datetime(2027, 3, 1, 9, 30))
    result = check(desk.problem, desk.read())
    assert (result.violations, result.cost.total) == ((), pytest.approx(7 + 50))


def test_a_lot_is_dropped_by_deleting_both_its_rows(desk):
    desk.book["L"].delete_rows(9, 2)
    assert "no line fills lot '3'" in desk.faults()["T!H7"]
    desk.book["T"].delete_rows(7)
    result = check(desk.problem, desk.read())
    assert (result.violations, result.cost.total) == ((), pytest.approx(3 + 10 * 300 + 10 * 350))


def test_a_lot_moved_to_another_line_takes_that_lines_speed(tmp_path):
    problem = problem_from_dict(problem_data(lines=[{"id": "L", "speed": 10}, {"id": "M", "speed": 4}]))
    desk = Desk(tmp_path, problem, schedule_of(lot("A", 100, 0)))
    desk.copy_row("L", 5, "M")
    desk.book["L"].delete_rows(5)
    desk.edit("M", 5, Start="0:30")
    (moved,) = desk.read().lots
    assert (moved.line, moved.fill.start, moved.fill.end) == ("M", 30, 55)


def test_a_volume_can_be_edited(tmp_path):
    desk = Desk(tmp_path, *sized_only())
    desk.edit("Volumes", 5, Quantity=390)
    assert check(desk.problem, desk.read()).cost.total == pytest.approx(100)


def test_renamed_sheets_moved_columns_and_remarks_change_nothing(desk, caplog):
    expected = desk.read()
    sheet = desk.book["L"]
    desk.edit("L", 6, Note="ask Quality first", Product=" a ")
    sheet.title = "Big filler"
    sheet.insert_rows(7)
    sheet.insert_rows(1)
    sheet.insert_cols(1)
    desk.book.create_sheet("Sums")["A1"] = 12
    assert desk.read() == expected
    assert caplog.messages == ["Sheet 'Sums' is not read: its title names no line or tank."]


def test_an_edit_of_what_is_worked_out_gets_a_warning(desk, caplog):
    expected = desk.read()
    desk.edit("L", 6, End=datetime(2027, 3, 1, 7, 30), Tank="T2")
    assert desk.read() == expected
    assert [message.split()[0] for message in caplog.messages] == ["L!B6", "L!H6"]


def test_all_bad_cells_are_named_at_once(desk):
    desk.edit("L", 5, Start=0.5, Quantity=3)
    desk.edit("L", 6, Quantity="lots", Start=None)
    desk.edit("L", 7, Task="Periodic claening")
    desk.edit("L", 8, Product="C", Start="1/3/2027 08:00")
    desk.edit("L", 10, Quantity="=2*100", Start="2027-03-01")
    desk.edit("T", 5, Quantity=0, Lot=None)
    desk.edit("T", 6, Quantity=1e300, Start=datetime(9999, 1, 1))
    expected = {
        "L!A5": "a time without a date",
        "L!E5": "a startup has no quantity",
        "L!A6": "is empty",
        "L!E6": "'lots' is not a number",
        "L!C7": "did you mean 'Periodic cleaning'",
        "L!A8": "may be 2027-03-01 or 2027-01-03",
        "L!D8": "'C' is not a product",
        "L!A10": "a date without a time",
        "L!E10": "formula that has not been worked out",
        "T!E5": "must be above 0",
        "T!H5": "need the same id",
        "T!A6": "outside the years",
        "T!E6": "far too large",
    }
    faults = desk.faults()
    assert faults.keys() == expected.keys()
    assert [place for place, words in expected.items() if words not in faults[place]] == []


@pytest.mark.parametrize(("typed", "words"), [("90", "has no unit"), ("2027-03-01 08:00", "is not a time")])
def test_a_plan_without_dates_refuses_starts_that_are_no_hours(tmp_path, typed, words):
    desk = Desk(tmp_path, *juice())
    desk.edit("L", 6, Start=typed)
    assert words in desk.faults()["L!A6"]


def test_a_start_that_the_clocks_skip_is_refused(tmp_path):
    desk = Desk(tmp_path, *over_a_clock_change("2027-03-28T00:00"))
    assert desk.cell("L", 9, "Start").value == datetime(2027, 3, 28, 3, 0)
    desk.edit("L", 9, Start=datetime(2027, 3, 28, 2, 30))
    assert "does not exist in Europe/Berlin" in desk.faults()["L!A9"]


def test_a_start_that_comes_twice_needs_its_offset(tmp_path):
    desk = Desk(tmp_path, *over_a_clock_change("2027-10-31T00:00"))
    assert desk.cell("L", 9, "Start").value == desk.cell("L", 11, "Start").value
    desk.cell("L", 11, "Start offset").value = None
    assert "write UTC+02:00 or UTC+01:00" in desk.faults()["L!A11"]


def test_clock_times_hold_when_the_problem_starts_earlier(desk):
    desk.problem, _ = juice(calendar={"start": "2027-03-01T04:00", "time_zone": "UTC"})
    assert desk.read().lots[-1].fill.start == 150 + 60


def test_damaged_lists_are_named(desk):
    desk.book.copy_worksheet(desk.book["L"])
    desk.book["T"]["B1"] = "Q"
    desk.edit("L", 4, Quantity="How many")
    assert desk.faults() == {
        "L": "has no column 'Quantity'",
        "T!B1": "'Q' is not a tank of the problem",
        "L Copy": "holds the same list as L; keep one of them",
    }


def test_a_problems_workbook_is_not_taken_for_an_empty_plan(tmp_path):
    problem, _ = juice()
    write_problem(problem, tmp_path / "problem.xlsx")
    with pytest.raises(InputError, match="holds no dispatch lists"):
        read_schedule(tmp_path / "problem.xlsx", problem)


def test_a_broken_plan_is_marked_on_every_sheet_and_keeps_its_times(tmp_path):
    schedule = schedule_of(lot("A", 100, -5))
    desk = Desk(tmp_path, one_line(), schedule)
    assert all(sheet["A2"].value.startswith("Do not run") for sheet in desk.book)
    assert "starts before its period" in desk.cell("L", 5, "Note").value
    assert_same_work(desk.read(), schedule)


@pytest.mark.parametrize("names", [*itertools.pairwise(AWKWARD_NAMES), ("plan", "History"), ("x", "X")])
def test_names_stay_text(tmp_path, caplog, names):
    problem, schedule = juice(*names, *names, name=names[1])
    desk = Desk(tmp_path, problem, schedule)
    cells = [cell for sheet in desk.book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert len({name.casefold() for name in desk.book.sheetnames} - {"history"}) == 3
    assert max(map(len, desk.book.sheetnames)) <= 31
    assert_same_work(read_schedule(desk.path, problem), schedule)
    assert not caplog.records
