"""Dispatch lists, the CSV table, B2MML and the summary under the floor's rules."""

import itertools
import shutil
import subprocess
from datetime import datetime

import pytest
from lxml import etree

from lotwise import check
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import TimedSpan
from lotwise.reasons import review
from lotwise_client.cli.summary import summary
from lotwise_client.exports import export
from lotwise_client.exports.dispatch import read_made
from lotwise_client.files import read_problem
from tests.reports.plans import AWKWARD_NAMES, creamery
from tests.reports.test_dispatch import Desk, assert_same_work
from tests.reports.test_files import b2mml, b2mml_schema, table, texts
from tests.sheets.samples import faults
from tests.support import ROOT, cleaning, lot, needs_shared, one_line, require, schedule_of


@pytest.fixture
def desk(tmp_path):
    """T has the opening batch in rows 5 and 6, B1 in 7 to 9, and lot 4 in 10 and 11."""
    return Desk(tmp_path, *creamery())


def listed(desk, sheet, *headers):
    rows = range(5, desk.book[sheet].max_row + 1)
    return [tuple(desk.cell(sheet, row, header).value for header in headers) for row in rows]


def lots_by_id(schedule):
    return {each.id: each for each in schedule.lots}


@pytest.mark.parametrize("names", [(), AWKWARD_NAMES[:4], AWKWARD_NAMES[4:]])
def test_lists_give_back_their_schedule(tmp_path, caplog, names):
    problem, schedule = creamery(*names)
    desk = Desk(tmp_path, problem, schedule)
    assert not [cell for sheet in desk.book for row in sheet for cell in row if cell.data_type == "f"]
    read = desk.read()
    assert_same_work(read, schedule)
    assert [(each.id, each.batch) for each in read.lots] == [(each.id, each.batch) for each in schedule.lots]
    result = check(problem, read)
    assert (result.violations, result.cost.total) == ((), pytest.approx(63, abs=1e-3))
    assert not caplog.records


def test_a_tanks_list_shows_a_batch_once_with_its_fills(desk):
    assert listed(desk, "T", "Task", "Recipe", "Size", "Batch", "Product", "Lot", "Line") == [
        ("Opening batch", "cream", 100, "T opening", None, None, None),
        ("Feed", "cream", 100, "T opening", "Cream", "1", "L"),
        ("Prep", "milk", 600, "B1", None, None, None),
        ("Feed", "milk", 400, "B1", "Small", "2", "L"),
        ("Feed", "milk", 200, "B1", "Large", "3", "M"),
        ("Prep", "milk", 300, None, None, "4", None),
        ("Feed", "milk", 300, None, "Small", "4", "M"),
    ]
    assert desk.cell("T", 7, "Note").value == "For 2 lots. Rests until Mon 1 Mar 08:55"
    assert desk.cell("T", 10, "Note").value.endswith("Held over; empty at Mon 1 Mar 17:20")


def test_lists_show_pauses_crews_washes_work_under_way_and_write_offs(desk):
    assert (
        desk.cell("L", 6, "Note").value == "For O-1 (Corner shop). Pauses Mon 1 Mar 09:20 to Mon 1 Mar 09:50"
    )
    assert desk.book["L"]["A3"].value == "Each fill needs Crew"
    assert listed(desk, "M", "Task", "Quantity", "Lot")[0] == ("Under way", 20, "U")
    assert listed(desk, "Mixer", "Task", "Size", "Tank", "Note") == [
        ("Changeover", None, None, "From cream to milk"),
        ("Mix", 600, "T", None),
        ("Mix", 300, "T", None),
    ]
    assert ("Written off", "30 units of Cream, which expire Mon 1 Mar 06:10") in desk.book["Plan"].values


def test_printed_notes_do_not_lie_over_each_other(tmp_path):
    soffice, pdftotext = (require(shutil.which(name), name) for name in ("soffice", "pdftotext"))
    export(
        *creamery(customer="The Wholesale Milk and Cream Company of the Western Valleys"), tmp_path / "a.xlsx"
    )
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for command in (
        [soffice, profile, "--headless", "--convert-to", "pdf", "a.xlsx"],
        [pdftotext, "-bbox", "a.pdf"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=600)
    pages = [
        [(word.text, *(float(word.get(edge)) for edge in ("xMin", "xMax", "yMin", "yMax"))) for word in page]
        for page in etree.parse(tmp_path / "a.html").iterfind(".//{*}page")
    ]
    assert [word[0] for page in pages for word in page].count("Valleys).") == 2
    assert [
        (a[0], b[0])
        for page in pages
        for a, b in itertools.combinations(page, 2)
        if min(a[2], b[2]) - max(a[1], b[1]) > 1 and min(a[4], b[4]) - max(a[3], b[3]) > 0.4 * (a[4] - a[3])
    ] == []


def test_a_fills_quantity_moves_the_end_of_its_batchs_prep(desk, caplog):
    desk.edit("M", 6, Quantity=145)
    lots = lots_by_id(desk.read())
    # 690 in all, at 30 a minute after the first 10.
    assert (lots["2"].prep.end, lots["3"].prep.end, lots["3"].fill.end) == pytest.approx((173, 173, 214))
    assert not caplog.records


def test_a_lot_joins_a_batch_by_its_id(desk):
    desk.edit("M", 7, Batch="B2")
    desk.book["T"].delete_rows(10, 2)
    assert "no tank's sheet has batch 'B2'" in desk.faults()[f"M!{desk.cell('M', 7, 'Batch').coordinate}"]
    desk.edit("M", 7, Batch="B1")
    desk.edit("T", 7, Start=datetime(2027, 3, 1, 8, 10))
    read = desk.read()
    assert {(each.batch, each.prep.start, each.prep.end) for each in read.lots[1:]} == {("B1", 130, 170)}
    assert check(desk.problem, read).violations == ()


def test_a_batch_that_nothing_fills_or_that_stands_twice_is_named(desk):
    desk.copy_row("T", 7)
    assert any("batch 'B1' is in T!" in message for message in desk.faults().values())
    desk.edit("T", 12, Batch="B9")
    assert list(desk.faults().values()) == [
        "no line fills batch 'B9'; delete this row too, or add its Fill row"
    ]


def test_an_edit_of_a_row_that_is_only_shown_gets_a_warning(desk, caplog):
    expected = desk.read()
    desk.edit("T", 7, Quantity=5)
    desk.edit("T", 8, Quantity=5)
    desk.edit("M", 5, Quantity=5)
    desk.edit("Mixer", 6, Start=datetime(2027, 3, 1, 7, 0))
    desk.edit("L", 6, Made=390)
    assert desk.read() == expected
    assert sorted(message.split()[0] for message in caplog.messages) == ["M!E5", "Mixer!A6", "T!E7", "T!E8"]


def test_what_was_really_made_is_read_by_lot_id(desk):
    assert read_made(desk.path, desk.problem) == {}
    desk.edit("L", 6, Made="390,5")
    desk.edit("M", 5, Made=18)
    desk.edit("M", 7, Made=0)
    desk.book.save(desk.path)
    assert read_made(desk.path, desk.problem) == {"2": 390.5, "U": 18, "4": 0}
    desk.edit("L", 5, Made=-1)
    desk.edit("M", 6, Made="most")
    desk.edit("M", 7, Lot="U")
    desk.book.save(desk.path)
    assert faults(read_made, desk.path, desk.problem).keys() == {"L!K5", "M!K6", "M!K7"}


def test_lists_without_the_column_made_are_not_taken_for_all_as_planned():
    files = ROOT / "tests" / "released_files"
    found = faults(read_made, files / "juice-dispatch.xlsx", read_problem(files / "juice.json"))
    assert ["has no column 'Made'" in message for message in found.values()] == [True]


def test_a_fill_that_ends_as_a_pause_begins_still_does_when_read(tmp_path):
    # The cell rounds this start up, which leaves a crumb of the fill for after the pause.
    start = 10 + 0.6 / 60_000
    problem = one_line(
        line={"pauses": True, "downtimes": [{"start": 20, "end": 50}]},
        calendar=creamery()[0].calendar.model_dump(),
    )
    (read,) = Desk(tmp_path, problem, schedule_of(lot("A", (20 - start) * 10, start))).read().lots
    assert read.fill.end == pytest.approx(20, abs=1e-4)


def test_a_changeover_right_after_a_tiny_lot_is_from_that_lot(tmp_path):
    tables = [{"id": "table", "fallback": {"minutes": 25}}]
    problem = one_line(line={"speed": 20, "changeover_table": "table"}, plant={"changeover_tables": tables})
    work = (
        lot("A", 0.01, 0, speed=20),
        cleaning("L", "changeover", 0.0005, 25.0005),
        lot("B", 20, 30, speed=20),
    )
    assert_same_work(Desk(tmp_path, problem, schedule_of(*work)).read(), schedule_of(*work))


def test_in_a_continuous_plant_a_lot_is_of_the_period_in_which_it_ends(tmp_path):
    problem = one_line(periods=(100, 100), continuous=True)
    desk = Desk(tmp_path, problem, schedule_of(lot("A", 300, 10), lot("B", 300, 90, period="W2")))
    assert [each.period for each in desk.read().lots] == ["W1", "W2"]
    desk.edit("L", 5, Start="1:20")
    desk.edit("L", 6, Start="0:00")
    assert [(each.product, each.period) for each in desk.read().lots] == [("B", "W1"), ("A", "W2")]


def test_lots_that_disagree_on_their_batchs_prep_are_both_listed(tmp_path):
    problem, schedule = creamery()
    lots = list(schedule.lots)
    lots[2] = lots[2].model_copy(update={"prep": TimedSpan(start=100, end=130)})
    rows = table(tmp_path, problem, schedule.model_copy(update={"lots": tuple(lots)}))
    assert [row["start_minute"] for row in rows if row["task"] == "Prep"] == ["100", "140", "560"]


def test_the_table_has_each_piece_of_work_once(tmp_path):
    columns = "resource", "task", "lot", "batch", "size", "working_minutes", "equipment"
    rows = table(tmp_path, *creamery())
    assert [tuple(row[column] for column in columns) for row in rows] == [
        ("T", "Opening batch", "", "T opening", "100", "0", ""),
        ("T", "Prep", "", "B1", "600", "30", "Mixer"),
        ("T", "Prep", "4", "", "300", "20", "Mixer"),
        ("L", "Fill", "1", "T opening", "100", "10", "Crew"),
        ("L", "Fill", "2", "B1", "400", "40", "Crew"),
        ("M", "Under way", "U", "", "40", "15", ""),
        ("M", "Fill", "3", "B1", "200", "20", "Crew"),
        ("M", "Fill", "4", "", "300", "60", "Crew"),
        ("Mixer", "Changeover", "", "", "", "15", ""),
        ("", "Write-off", "", "", "", "", ""),
    ]
    assert (rows[2]["period"], rows[7]["period"], rows[-1]["quantity"]) == ("W1", "W2", "30")


@needs_shared
@pytest.mark.parametrize("names", [(), AWKWARD_NAMES[:4], AWKWARD_NAMES[4:]])
def test_b2mml_is_valid(tmp_path, names):
    root = b2mml(tmp_path, *creamery(*names))
    b2mml_schema().assertValid(root)
    paths = "OperationsRequest", ".//SegmentRequirement", ".//MaterialRequirement"
    ids = [id_ for path in paths for id_ in texts(root, f"{path}/ID")]
    assert len(set(ids)) == len(ids)


def test_b2mml_prepares_a_batch_once_and_its_fills_consume_it(tmp_path):
    root = b2mml(tmp_path, *creamery())
    requests = {texts(each, "ID")[0]: each for each in root if texts(each, "RequestState")}

    def materials(id_):
        tags = "MaterialUse", "MaterialDefinitionID", "QuantityString"
        return list(zip(*(texts(requests[id_], f".//{tag}") for tag in tags), strict=True))

    assert materials("batch-B1") == [("Produced", "milk", "600"), ("Consumed", "Sugar", "60")]
    assert materials("lot-2") == [
        ("Consumed", "milk", "400"),
        ("Produced", "Small", "400"),
        ("Consumed", "Caps", "400"),
    ]
    assert texts(root, ".//MaterialLotID").count("batch-B1") == 3
    assert texts(requests["lot-2"], "*/Duration") == ["PT2400S"]
    assert "2027-03-01T09:20:00+01:00/2027-03-01T09:50:00+01:00" in texts(requests["lot-2"], ".//ValueString")
    assert texts(requests["lot-U"], "RequestState") == ["Running"]
    assert texts(root, ".//EquipmentID").count("Mixer") == 1


def summary_of(problem, schedule):
    return " ".join(" ".join(summary(problem, review(IndexedProblem(problem), schedule)[0])).split())


def test_the_summary_prices_lateness_and_says_where_it_has_no_price():
    text = summary_of(*creamery())
    assert "lateness 60.00" in text
    assert "Order O-1 for Corner shop is 60 minutes late, which costs 60 in lateness." in text
    assert "Lateness has no price for order O-2, so" in text
    assert "set late_cost" in text
    assert "before any demand takes it: 30 units of Cream." in text


def test_the_summary_is_silent_on_orders_without_a_price_that_are_on_time():
    orders = [{"id": "O-3", "product": "Cream", "quantity": 100, "due": "2027-03-01"}]
    assert "late_cost" not in summary_of(*creamery(orders=orders))
