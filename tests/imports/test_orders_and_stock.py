"""What orders and stock carry into the problem, and which files are refused."""

import io
from datetime import date

import pytest
from openpyxl import Workbook

from lotwise import InputError
from lotwise.domain.codec import problem_from_message, problem_to_message
from lotwise.imports import ImportAnswer, sheets
from lotwise.imports.messages import answer_import
from lotwise.v1.imports_pb2 import ImportExportsRequest
from tests.imports.samples import COLA, JUICE, imported, orders, plant, question, stock

HEAD = "Order,Item,Qty,Ship date"


def workbook(merged=(), **titled_rows):
    book = Workbook()
    book.remove(book.active)
    for title, rows in titled_rows.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_orders_keep_customer_priority_and_date_and_get_a_late_cost():
    text = f"""{HEAD},Customer,Priority,Late cost
1,4711,100,2027-04-20,=Ash,High,
2,4711,100,2027-05-05 14:00,Elm,Normal,
3,4820,100,2027-05-16,Elm,Normal,7.5
4,4820,100,2027-05-16,,Low,"""
    problem, report = imported("orders", text)
    # 100 units at 0.01 an hour, doubled one step above the middle priority and halved one below.
    assert [(each.due, each.customer, each.priority, each.late_cost) for each in problem.orders] == [
        ("2027-04-20", "=Ash", 2, 2),
        ("2027-05-05T14:00", "Elm", 3, 1),
        ("2027-05-16", "Elm", 3, 7.5),
        ("2027-05-16", "", 4, 0.5),
    ]
    assert "3 orders without a late_cost got one" in report.notes[1]


def test_an_overdue_order_of_a_product_that_may_not_be_late_needs_a_cost():
    strict = plant(juice={"backlog_cost": None})
    assert imported("orders", f"{HEAD}\n1,4711,100,2027-05-05", problem=strict)[0].orders[0].late_cost == 0
    asked = question("orders", text := f"{HEAD}\n1,4711,100,2027-04-20", problem=strict)
    assert (asked.about, asked.product) == ("late_cost", JUICE)
    assert imported("orders", text, asked.answered("0.25"), problem=strict)[0].orders[0].late_cost == 25


def test_an_order_that_would_be_lost_gets_no_late_cost():
    losing = plant(juice={"backlog_cost": None, "lost_sale_cost": 2})
    text = f"{HEAD},Late cost\n1,4711,100,2027-04-20,\n2,4711,100,2027-05-05,7"
    problem, report = imported("orders", text, problem=losing)
    assert [each.late_cost for each in problem.orders] == [0, 0]
    assert any("late_cost of 1 order is left out" in note for note in report.notes)


def test_a_line_keeps_its_id_when_another_of_its_order_is_delivered():
    text = f"{HEAD},Delivered\nS1,4711,5,2027-05-05,{{}}\nS1,4820,5,2027-05-05,0"
    assert [[each.id for each in imported("orders", text.format(gone))[0].orders] for gone in (0, 5)] == [
        ["S1/1", "S1/2"],
        ["S1/2"],
    ]


def test_one_line_s_rejection_does_not_pass_to_the_next():
    text = f"{HEAD},Reason for rejection\n1,4711,5,2027-05-05,Too dear\n1,4820,6,,\n2,4711,7,2027-05-06,"
    assert orders(text) == [(COLA, 6, "2027-05-05"), (JUICE, 7, "2027-05-06")]


def test_one_time_of_day_on_every_line_is_dropped_unless_the_mapping_keeps_it():
    text = HEAD + "".join(f"\n{day},4711,5,2027-05-0{day} 09:00:00" for day in (4, 5, 6))
    assert orders(text)[0][2] == "2027-05-04"
    assert orders(text, ImportAnswer(about="times", answer="keep"))[0][2] == "2027-05-04T09:00"


def test_orders_replace_orders_and_leave_the_demand_by_period():
    old = {"id": "old", "product": COLA, "quantity": 1, "due": "2027-05-04"}
    before = plant(orders=[old], demands=[{"product": COLA, "period": "W19", "quantity": 9}])
    problem, report = imported("orders", f"{HEAD}\n1,4711,5,2027-05-05", problem=before)
    assert ([each.id for each in problem.orders], problem.demands) == (["1"], before.demands)
    assert "9 units, stays" in report.notes[-1]


def test_a_workbook_with_notes_merged_cells_and_codes_as_numbers():
    rows = [HEAD.split(","), ["S1", 4711, 5, date(2027, 5, 5)], [None, 4820, 6, None]]
    content = workbook(["A2:A3", "D2:D3"], Notes=[["Read me", "first"]], Lines=rows)
    assert orders(content) == [(JUICE, 5, "2027-05-05"), (COLA, 6, "2027-05-05")]
    asked = question(
        "orders", content := workbook(North=rows[:2], South=[rows[0], ["S2", 4820, 1, "2027-05-06"]])
    )
    assert orders(content, asked.answered("South")) == [(COLA, 1, "2027-05-06")]


def test_dated_stock_becomes_expiries_and_negative_stock_comes_off_it():
    text = "Item,Stock,Expiry\n4711,50,2027-05-03\n4711,70,2027-09-01\n4711,-20,\n4711,9,2027-05-02\n4820,-4,"
    problem, report = imported("stock", text, problem=plant(juice={"initial_stock": 999}))
    assert [each.initial_stock for each in problem.plant.products] == [100, 0]
    assert [(each.quantity, each.at) for each in problem.expiries] == [(30, "2027-05-03"), (70, "2027-09-01")]
    assert "'4820' adds up to less than nothing" in report.notes[0]


def test_a_stock_report_sets_the_materials_that_it_names():
    materials = [{"id": "caps", "initial_stock": 1}, {"id": "sugar", "initial_stock": 2}]
    before = plant(juice={"initial_stock": 3}, plant={"materials": materials})
    problem, _ = imported("stock", "Item,Stock\ncaps,500", problem=before)
    assert [each.initial_stock for each in (*problem.plant.materials, *problem.plant.products)] == [
        500,
        2,
        3,
        0,
    ]
    assert stock("Item,Stock\ncaps,500\n4820,7", problem=before) == [0, 7]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("", "x.csv: is empty"),
        (HEAD, "x.csv: has a header but no lines"),
        ("1,4711,5,2027-05-05", "x.csv: has no header row"),
        ('{"orders": []}', "x.csv: is JSON"),
        (b"\xd0\xcf\x11\xe0", "x.csv: is an old .xls workbook"),
        (b"PK\x03\x04", "x.csv: is damaged"),
        (f'{HEAD}\n1,"4711,5,2027-05-05', "x.csv!A2: has a stray or unclosed quote"),
        (f"{HEAD}\n1,9999,5,2027-05-05", "x.csv!B1: no column of products holds the id"),
        (f"{HEAD}\n1,4711,lots,2027-05-05", "x.csv!C2: 'lots' is not a number"),
        (f"{HEAD}\n1,4711,1e30,2027-05-05", "x.csv!C2: '1e30' is over the limit"),
        (f"{HEAD}\n1,4711,5,2027-02-30", "x.csv!D2: '2027-02-30' is not a date"),
        (f"{HEAD}\n1,4711,5,2027-03-28 01:30", "x.csv!D2: 2027-03-28T01:30 does not exist"),
        (f"{HEAD}\n1,4711,5,2027-05-05\n2,4711,5,5,2027-05-05", "x.csv!A3: this row has more cells"),
        (
            f"{HEAD},Status\n1,4711,5,2027-05-05,Open\n2,4711,5,2027-05-05",
            "x.csv!A3: this row has fewer cells",
        ),
        (f"{HEAD}\n1,4711,5,2027-05-05\n2,4.00638E+12,5,2027-05-05", "x.csv!B3: the code '4.00638E+12' lost"),
    ],
)
def test_a_bad_export_is_refused_with_its_place_and_cause(content, fault):
    with pytest.raises(InputError) as raised:
        orders(content)
    assert str(raised.value).startswith(fault)


def test_more_rows_than_the_limit_are_refused(monkeypatch):
    with pytest.raises(InputError, match="more than 250,000 rows"):
        orders(HEAD + "\n1,4711,5,2027-05-05" * 250_001)
    monkeypatch.setattr(sheets, "MAX_EXPORT_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        orders(workbook(Lines=[HEAD.split(",")] * 4))


def test_the_service_s_function_gives_questions_and_then_the_problem():
    file = {"name": "o.csv", "content": f"{HEAD},Unit\n1,4711,5,2027-05-05,PAL\n2,9,1,2027-05-05,".encode()}
    request = ImportExportsRequest(problem=problem_to_message(plant()), orders=file, list_rows=True)
    response = answer_import(request)
    (asked,) = response.questions
    assert (asked.place, response.HasField("problem")) == ("o.csv!C2", False)
    request.answers.add(about=asked.about, value=asked.value, product=asked.product, answer="10")
    response = answer_import(request)
    problem = problem_from_message(response.problem)
    assert (problem.orders[0].quantity, len(problem.import_mapping)) == (50, 1)
    assert (response.reports[0].taken_units, response.reports[0].left_out[0].rows[0].row) == (50, 3)
    with pytest.raises(InputError, match=r"problem\.plant"):
        answer_import(ImportExportsRequest(orders=file))
