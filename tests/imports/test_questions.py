"""What is ambiguous is asked, and the answer settles it."""

import pickle

import pytest

from lotwise import InputError
from lotwise.imports import ImportAnswer, OpenQuestions, import_exports
from tests.imports.samples import COLA, JUICE, export, imported, orders, plant, question, stock

HEAD = "Order,Item,Qty,Ship date"
LINE = "1,4711,5,2027-05-05"
FIVE = [(JUICE, 5, "2027-05-05")]


@pytest.mark.parametrize(
    ("text", "about", "answer", "wanted"),
    [
        (f"{HEAD}\n1,4711,5,05/06/2027", "dates", "month first", [(JUICE, 5, "2027-05-06")]),
        (f"{HEAD}\n1,4711,5,05/06/2027", "dates", "day first", []),
        (
            "Order;Item;Qty;Due\n1;4711;1.250;5.5.2027",
            "numbers",
            "decimal comma",
            [(JUICE, 1250, "2027-05-05")],
        ),
        (f"{HEAD},Unit\n{LINE},PAL", "unit", "720", [(JUICE, 3600, "2027-05-05")]),
        (f"{HEAD}\n1,4711,5 cases,2027-05-05", "unit", "6", [(JUICE, 30, "2027-05-05")]),
        (f"Order,Item,Qty (pallets),Due\n{LINE}", "unit", "2", [(JUICE, 10, "2027-05-05")]),
        (f"{HEAD}\n,,pallets,\n{LINE}", "unit", "2", [(JUICE, 10, "2027-05-05")]),
        (f"{HEAD},Status\n{LINE},On hold", "status", "take", FIVE),
        (f"{HEAD},Status\n{LINE},Pending approval", "status", "leave out", []),
        (f"{HEAD},Status\n{LINE},35", "status", "take", FIVE),
        (f"{HEAD},Status\n{LINE},Partially delivered", "status", "take", FIVE),
        (f"{HEAD},Order type\n{LINE},ZK9", "status", "leave out", []),
        (f"{HEAD},Delivery block\n{LINE},01", "status", "take", FIVE),
        (f"{HEAD},Priority\n{LINE},Gold", "priority", "2", FIVE),
        (f"Order,Item,Qty,Requested date,Promised date\n{LINE},2027-05-07", "column", "Requested date", FIVE),
        (f"{HEAD},Ship date\n{LINE},2027-05-07", "column", "Ship date (column D)", FIVE),
        (f"Order,Item,Qty,Order date\n{LINE}", "column", "Order date", FIVE),
        ("Order,Item,Qty,Date\n1,4711,5,2027-04-28", "column", "Date", [(JUICE, 5, "2027-04-28")]),
        (f"Order,Item,Open qty,Due,Remaining qty\n{LINE},4", "column", "Open qty", FIVE),
        (f"{HEAD},Backordered\n1,4711,9,2027-05-05,5", "column", "Backordered", FIVE),
        (f"{HEAD},Da evadere\n{LINE},5\n2,4820,9,2027-05-05,0", "column", "Da evadere", FIVE),
        (f"Order,Item,Ilosc,Due\n{LINE}", "column", "Ilosc", FIVE),
        (f"{HEAD}\n{LINE}\n2,4820,7,", "blank", "leave out", FIVE),
        (f"{HEAD}\n{LINE}\n2,4820,7,", "blank", "as above", [*FIVE, (COLA, 7, "2027-05-05")]),
        (f"{HEAD}\n{LINE}\n2,4820,,2027-05-05", "blank", "leave out", FIVE),
        (f"{HEAD}\n{LINE}\n,,7,2027-05-06", "blank", "as above", [*FIVE, (JUICE, 7, "2027-05-06")]),
        (f"{HEAD},Line\n{LINE},10\n{LINE},10", "repeats", "leave out", FIVE),
    ],
)
def test_a_question_about_orders(text, about, answer, wanted):
    asked = question("orders", text)
    assert asked.about == about
    assert answer in asked.choices or (not asked.choices and answer.isdigit())
    assert orders(text, asked.answered(answer)) == wanted


@pytest.mark.parametrize(
    ("text", "about", "answer", "wanted"),
    [
        ("Item,Stock,Status\n4711,5,Z7", "status", "take", 5),
        ("Item,Stock,Location\n4711,5,Consignment North", "location", "leave out", 0),
        ("Item,Stock,Magazzino\n4711,5,Main\n4711,3,Quarantine", "status", "leave out", 5),
        ("Item,Stock,Unit\n4711,5,CS", "unit", "24", 120),
        ("Item,Stock,Expiry\n4711,5,01/06/2027", "dates", "month first", 0),
        ("Item,Stock,Scadenza\n4711,5,2027-04-01\n4711,3,2027-09-01", "column", "Scadenza", 3),
        ("Item,Giacenza,Prezzo\n4711,5,2", "column", "Giacenza", 5),
    ],
)
def test_a_question_about_stock(text, about, answer, wanted):
    asked = question("stock", text)
    assert asked.about == about
    assert stock(text, asked.answered(answer)) == [wanted, 0]


def test_nothing_is_asked_of_lines_that_do_not_count():
    text = (
        f"{HEAD},Unit,Status\n{LINE},PCS,Open\n2,4711,1,01/02/2027,PAL,Cancelled\n3,4711,1,2028-01-01,PAL,Z"
    )
    assert orders(text) == FIVE


def test_a_misspelt_name_is_asked_about_and_another_code_is_not():
    problem = plant(juice={"id": "Orange 1 L"})
    text = f"{HEAD}\n1,Ornage 1 L,5,2027-05-05\n2,Orange 2 L,5,2027-05-05\n3,4820,1,2027-05-05"
    asked = question("orders", text, problem=problem)
    assert [each[0] for each in orders(text, asked.answered("Orange 1 L"), problem=problem)] == [
        "Orange 1 L",
        COLA,
    ]


def test_answers_stay_with_the_problem_and_a_new_one_replaces_the_old():
    text = f"{HEAD},Unit\n{LINE},Pallet\n2,4820,1,2027-05-05,PALLET"
    for_all = ImportAnswer(about="unit", value="pallet", answer="100")
    for_cola = ImportAnswer(about="unit", value="PALLET", product=COLA, answer="7")
    problem, _ = imported("orders", text, for_all, for_cola)
    assert [each[1] for each in orders(text, problem=problem)] == [500, 7]
    problem, _ = imported("orders", text, for_all.model_copy(update={"answer": "10"}), problem=problem)
    assert ([each.quantity for each in problem.orders], len(problem.import_mapping)) == ([50, 7], 2)


def test_the_mapping_overrules_what_is_known():
    text = "Item,Location,Stock,In inspection\n4711,Scrap Lane 4,5,0\n4820,Depot,3,0\n4820,Main,9,2"
    assert stock(text) == [0, 10]
    answers = [("location", "Scrap Lane 4", "take"), ("location", "Depot", "leave out")]
    answers.append(("status", "In inspection", "take"))
    assert stock(text, *(ImportAnswer(about=a, value=v, answer=b) for a, v, b in answers)) == [5, 9]


def test_both_exports_are_asked_about_in_one_go_and_the_questions_can_be_pickled():
    files = {
        "orders": export(f"{HEAD},Unit\n1,4711,5,05/06/2027,PAL"),
        "stock": export("Item,Stock,Status\n4711,5,Z"),
    }
    with pytest.raises(OpenQuestions) as raised:
        import_exports(plant(), **files)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert [(each.about, each.place) for each in copy.questions] == [
        ("dates", "x.csv!D2"),
        ("unit", "x.csv!C2"),
        ("status", "x.csv!C2"),
    ]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"about": "colour", "answer": "red"}, "no question about 'colour'"),
        ({"about": "status", "value": "X", "answer": "maybe"}, "'take', 'leave out'"),
        ({"about": "unit", "value": "PAL", "answer": "0"}, "a number above 0"),
        ({"about": "unit", "value": "PAL", "answer": "nan"}, "a number above 0"),
        ({"about": "column", "value": "when", "answer": "Ship date"}, "no column means 'when'"),
    ],
)
def test_an_answer_that_makes_no_sense_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        orders(f"{HEAD}\n{LINE}", ImportAnswer(**fields))
