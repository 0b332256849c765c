"""`lotwise roll`, and `compare` across it. Line L fills 10 units a minute."""

from pathlib import Path

import openpyxl
import pytest

from lotwise.domain.codec import schedule_to_dict
from lotwise_client.files import read_problem
from tests.cli.plants import saved
from tests.rolling.seams import with_ids
from tests.support import lot, problem_data, schedule_of

ROLL = "roll", "plant.json", "plan.json", "--to", "2027-03-01T07:00"


@pytest.fixture(autouse=True)
def week_one(save):
    orders = [
        {"id": "O1", "product": "A", "quantity": 300, "due": "2027-03-01T06:50"},
        {"id": "O2", "product": "B", "quantity": 200, "due": "2027-03-01T08:30"},
    ]
    calendar = {"start": "2027-03-01T06:00", "time_zone": "Europe/Berlin"}
    save("plant.json", problem_data(periods=[100, 100], orders=orders, calendar=calendar))
    lots = lot("A", 300, 0), lot("A", 100, 55), lot("B", 200, 110, period="W2")
    save("plan.json", schedule_to_dict(with_ids(schedule_of(*lots))))


def open_orders(name="next.json"):
    return {order.id: order.quantity for order in read_problem(name).orders}


def type_in(column, figures):
    book = openpyxl.load_workbook("dispatch.xlsx")
    for sheet in book:
        for row in sheet.iter_rows():
            headers = [cell.value for cell in row]
            if "Made" in headers:
                for below in sheet.iter_rows(min_row=row[0].row + 1):
                    if (id_ := str(below[headers.index("Lot")].value)) in figures:
                        below[headers.index(column)].value = figures[id_]
    book.save("dispatch.xlsx")


def test_json_a_workbook_and_csv_files_hold_the_same_next_problem(lotwise):
    status, out, err = lotwise(*ROLL, "--output", "next.json")
    assert (status, err) == (0, "")
    assert "L is filling lot 2, 100 units of A, until 2027-03-01 07:05." in out
    later = read_problem("next.json")
    assert (later.calendar.start, open_orders(), later.replan.earlier.last_id) == (ROLL[-1], {"O2": 200}, 3)
    for name in ("next.xlsx", "tables"):
        assert lotwise(*ROLL, "--output", name).status == 0
        assert read_problem(name) == later


def test_nothing_is_overwritten_unasked_and_an_input_never(lotwise):
    Path("next.json").write_text("mine")
    status, _, err = lotwise(*ROLL, "-o", "new.json", "--plan", "next.json")
    assert (status, "next.json: exists" in err, Path("new.json").exists()) == (2, True, False)
    assert (lotwise(*ROLL, "-o", "next.json").status, Path("next.json").read_text()) == (2, "mine")
    assert "is being read" in lotwise(*ROLL, "-o", "plant.json", "--overwrite").err
    assert "two outputs" in lotwise(*ROLL, "-o", "x.json", "--plan", "x.json").err
    assert (lotwise(*ROLL, "-o", "next.json", "--overwrite").status, open_orders()) == (0, {"O2": 200})


@pytest.mark.parametrize(
    "table", ["Lot,Quantity\n1,280\n3,\nTotal,280\n", "Week 9\nlot id;Quantity;Made\n1;300;280,0\n3;200;0\n"]
)
def test_a_short_lot_in_a_table_leaves_its_order_open(lotwise, table):
    Path("made.csv").write_text(table)
    assert lotwise(*ROLL, "-o", "next.json", "--actuals", "made.csv").status == 0
    assert open_orders() == {"O1": 20, "O2": 200}


@pytest.mark.parametrize("column", ["Made", "Quantity"])
def test_actuals_are_typed_into_the_dispatch_workbook(lotwise, column):
    lotwise("export", "plant.json", "plan.json", "dispatch.xlsx")
    type_in(column, {"1": 250, "2": 0})
    assert lotwise(*ROLL, "-o", "next.json", "--actuals", "dispatch.xlsx").status == 0
    assert (open_orders(), read_problem("next.json").under_way) == ({"O1": 50, "O2": 200}, ())


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("Product,Quantity\nA,1\n", "made.csv: needs a column 'Lot'"),
        ("Lot,Made,Actual\n1,1,2\n", "made.csv!C1: 'Actual' and 'Made' may mean the same"),
        ("Lot,Made\n1,some\n", "made.csv!B2"),
        ("Lot,Made\n1,-4\n", "made.csv!B2: is negative"),
        ("Lot,Made\n,4\n", "made.csv!A2: is empty"),
        ("Lot,Made\n1,4\n1,5\n", "made.csv!A3: lot '1' has a figure in made.csv!B2 too"),
        ("Lot,Made\n77,4\n", "made.csv: the schedule has no lot '77'"),
    ],
)
def test_bad_actuals_are_named_and_nothing_is_written(lotwise, table, complaint):
    Path("made.csv").write_text(table)
    status, _, err = lotwise(*ROLL, "-o", "next.json", "--actuals", "made.csv")
    assert (status, Path("next.json").exists()) == (2, False)
    assert complaint in err


@pytest.mark.parametrize(
    ("to", "complaint"), [("Monday", "--to: 'Monday' is not a date"), ("900", "--to: 900 is after the end")]
)
def test_a_bad_time_is_named(lotwise, to, complaint):
    status, _, err = lotwise(*ROLL[:-1], to, "-o", "next.json")
    assert status == 2 and complaint in err


def test_exports_take_the_place_of_what_the_plan_and_the_actuals_give(lotwise):
    Path("made.csv").write_text("Lot,Made\n1,350\n")
    Path("stock.csv").write_text("Product,On hand\nA,7\nB,0\n")
    # O3 is due in the period that the roll adds.
    Path("orders.csv").write_text(
        "Order,Product,Open quantity,Due date\nO1,A,40,2027-03-01 06:50\nO3,B,90,2027-03-01 10:00\n"
    )
    flags = "--actuals", "made.csv", "--orders", "orders.csv"
    status, out, err = lotwise(*ROLL, "-o", "next.json", *flags, "--stock", "stock.csv")
    assert (status, "made twice" in out) == (0, False), err
    assert open_orders() == {"O1": 40, "O3": 90}
    assert [product.initial_stock for product in read_problem("next.json").plant.products] == [7, 0]
    assert "the export has them open: O1" in " ".join(lotwise(*ROLL, "-o", "other.json", *flags).out.split())


def test_one_command_plans_the_next_problem_and_compare_says_the_same(lotwise):
    Path("made.csv").write_text("Lot,Made\n1,150\n")
    flags = "--actuals", "made.csv", "--plan", "plan2.json", "--threads", 1, "--quiet"
    status, out, err = lotwise(*ROLL, "-o", "next.json", *flags)
    assert status == 0, err
    # Of the 150 that O1 lacks, the lot under way brings 100.
    lots = [(row["id"], row["product"], round(row["quantity"])) for row in saved("plan2.json")["lots"]]
    assert sorted(lots) == [("3", "B", 200), ("4", "A", 50)]
    changes = out[out.index("Lots: 1 new") : out.rindex("\n\nWrote")]
    assert "Orders that became late: 1\n  O1" in changes
    assert (
        changes in lotwise("compare", "plant.json", "plan.json", "plan2.json", "--what-if", "next.json").out
    )
