"""Untidy files give the same problem as clean ones, or a message that names the cause."""

import codecs
import unicodedata
from datetime import date, datetime, time, timedelta

import pytest

from lotwise_client.files import read_problem
from lotwise_client.workbook.xlsx_reader import open_workbook
from tests.sheets.samples import CLEAN, DATED, TABLES, csv_text, demand_of, faults, folder, workbook

HEADER, *ROWS = TABLES["Demand"]
TEXT = csv_text(TABLES["Demand"])


def quantities(*values, separator=","):
    return csv_text(
        [HEADER, *([*row[:2], value] for row, value in zip(ROWS, values, strict=True))], separator
    )


DIALECTS = {
    "clean": TEXT,
    "byte-order mark": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16 with tabs": csv_text(TABLES["Demand"], "\t").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "old Mac line ends": TEXT.replace("\r\n", "\r"),
    "sep line": "sep=|\n" + csv_text(TABLES["Demand"], "|"),
    "spaces and trailing separators": TEXT.replace(",", " , ").replace("\r\n", ",\n"),
    "decimal commas": quantities(1200, "30,5", 25000, separator=";"),
    "thousands points": quantities("1.200", "30,5", "25.000", separator=";"),
    "thousands commas": quantities("1,200", "30.5", "25,000"),
    "thousands spaces": quantities("1\u202f200", "30,5", "25\xa0000", separator=";"),
    "thousands apostrophes": quantities("1'200", "30.5", "25\u2019000", separator=";"),
    "exponents": quantities("1.2E+03", "3.05e1", "25000.00"),
}
LAYOUTS = {
    "titles and empty rows": [["Demand"], ["Exported", "2027-03-01"], [], HEADER, [], *ROWS, []],
    "letter case": [
        [" PRODUCT", "period ", "Qty"],
        *([p.lower(), f" {w.lower()}\xa0", q] for p, w, q in ROWS),
    ],
    "other names": [["SKU", "Week", "Quantity \uff08cases\uff09"], *ROWS],
    "column order": [row[::-1] for row in TABLES["Demand"]],
    "offset": [[], *([None, None, *row] for row in TABLES["Demand"])],
    "units row": [HEADER, [None, None, "cases"], *ROWS],
    "row of dashes": [HEADER, [None, None, "-"], *ROWS],
    "repeated header": [HEADER, ROWS[0], HEADER, *ROWS[1:]],
    "total row": [HEADER, *ROWS, ["Total", None, 26230.5]],
    "remarks": [[*HEADER, "Note"], *([*row, "rush"] for row in ROWS)],
    "periods as columns": [
        ["Plan"],
        ["Product", "W1", "W2", "Total"],
        ["A", 1200, 30.5, 1230.5],
        ["B", "-", 25000],
    ],
    "products as columns": [["Week", "A", "B"], ["W1", 1200], ["W2", 30.5, 25000]],
}


@pytest.mark.parametrize("name", DIALECTS)
def test_csv_dialects(tmp_path, name):
    assert read_problem(folder(tmp_path, Demand=DIALECTS[name])) == CLEAN


@pytest.mark.parametrize("save", [folder, workbook])
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, save, name, caplog):
    assert read_problem(save(tmp_path, Demand=LAYOUTS[name])) == CLEAN
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Açaí", "cp1252"), ("Żubrówka", "cp1250"), ("Сок", "cp1251"), ("橙汁", "gbk"), ("りんご", "cp932")],
)
def test_the_plant_s_ids_settle_a_code_page(tmp_path, name, encoding):
    demand = csv_text([HEADER, [name, "W1", 5]]).encode(encoding)
    problem = read_problem(folder(tmp_path, Products=[["Product"], [name]], Demand=demand))
    assert demand_of(problem) == [(name, "W1", 5)]


def test_a_guessed_code_page_is_told_and_a_doubtful_one_refused(tmp_path, caplog):
    path = folder(tmp_path, Products="Product\nA\nB\nAçaí".encode("cp1252"))
    assert read_problem(path).plant.products[2].id == "Açaí"
    assert "read as cp1252" in caplog.text
    path = folder(tmp_path, Products="Product\nA\nB\n橙汁".encode("gbk"))
    assert "line 4 is not in UTF-8" in faults(read_problem, path)["Products.csv"]


def test_accents_match_however_they_are_composed(tmp_path):
    demand = [HEADER, [unicodedata.normalize("NFD", "Açaí"), "W1", 5]]
    problem = read_problem(folder(tmp_path, Products=[["Product"], ["Açaí"]], Demand=demand))
    assert demand_of(problem) == [("Açaí", "W1", 5)]


@pytest.mark.parametrize(
    ("value", "pattern", "minutes"),
    [
        (0.333333333333, "h:mm", 480),
        (time(2, 30), "h:mm:ss", 150),
        (timedelta(hours=26), "[h]:mm", 1560),
        (26 / 24, "h:mm", 1560),
        ("2:30", "@", 150),
        ("26:00", "@", 1560),
        ("1h30", "@", 90),
        ("2,5 h", "@", 150),
    ],
)
def test_durations(tmp_path, value, pattern, minutes):
    periods = [["Period", "Length"], ["W1", value], ["W2", 1]]
    path = workbook(tmp_path, Periods=periods, formats={"Periods!B2": pattern})
    assert read_problem(path).periods[0].minutes == minutes


def test_durations_and_decimal_commas_in_a_semicolon_file(tmp_path):
    path = folder(
        tmp_path, Products="Product;Holding cost\nA;0,5\nB;1,5", Periods="Period;Length\nW1;8:00\nW2;2:30"
    )
    assert read_problem(path) == CLEAN


def test_units_in_headers_are_converted(tmp_path):
    periods = [["Period", "Length (h)"], ["W1", 8], ["W2", 2.5]]
    assert (
        read_problem(folder(tmp_path, Periods=periods, Lines=[["Line", "Speed (L/h)"], ["L", 600]])) == CLEAN
    )


@pytest.mark.parametrize(
    "header", ["Speed (cases/h)", "Buffer size (hl)", "Buffer size (m³)", "Startup (weeks)"]
)
def test_a_unit_that_cannot_be_converted_is_refused(tmp_path, header):
    found = faults(read_problem, folder(tmp_path, Lines=[["Line", header], ["L", 6]]))
    assert "is not understood" in found["Lines.csv!B1"]


def test_a_quantity_in_litres_is_pointed_out(tmp_path, caplog):
    read_problem(folder(tmp_path, Demand=[["Product", "Period", "Quantity (L)"], *ROWS]))
    assert "Demand.csv!C1: read as units" in caplog.text


def test_sizes_may_carry_litres_or_kilograms(tmp_path):
    path = folder(tmp_path, Products="Product,Unit size\nA,12 kg\nB,0.5L")
    assert [each.unit_size for each in read_problem(path).plant.products] == [12, 0.5]
    assert "Products.csv!B3" in faults(
        read_problem, folder(tmp_path, Products="Product,Unit size\nA,1\nB,500 ml")
    )


def test_costs_may_carry_one_currency(tmp_path):
    text = "Product;Holding cost\nA;0,50 €\nB;{} 1,50"
    assert read_problem(folder(tmp_path, Products=text.format("€"))) == CLEAN
    assert (
        "one currency" in faults(read_problem, folder(tmp_path, Products=text.format("$")))["Products.csv!B3"]
    )


@pytest.mark.parametrize(
    "spelling",
    [
        "2027-03-13",
        "13.03.2027",
        "13/03/2027",
        "3/13/27",
        "2027/3/13",
        "20270313",
        "13-Mar-27",
        "46459",
        "Saturday, March 13th, 2027",
        "13. März 2027",
        "13 de março de 2027",
        date(2027, 3, 13),
    ],
)
def test_dates(tmp_path, spelling):
    path = workbook(tmp_path, **DATED, Closures=[["Start"], [spelling]])
    assert read_problem(path).calendar.closures[0].start == "2027-03-13"


@pytest.mark.parametrize("spelling", ["13.03.2027 22:00", "3/13/2027 10:00 PM", datetime(2027, 3, 13, 22)])
def test_dates_with_times(tmp_path, spelling):
    path = workbook(tmp_path, **DATED, Closures=[["Start"], [spelling]])
    assert read_problem(path).calendar.closures[0].start == "2027-03-13T22:00"


def test_a_date_in_doubt_follows_its_neighbours_or_is_refused(tmp_path):
    path = folder(tmp_path, **DATED, Closures=[["Start"], ["04/03/2027"], ["13/03/2027"]])
    assert read_problem(path).calendar.closures[0].start == "2027-03-04"
    path = folder(tmp_path, **DATED, Closures=[["Start"], ["04/03/2027"]])
    assert "2027-03-04 or 2027-04-03" in faults(read_problem, path)["Closures.csv!A2"]


def test_times_are_rounded_to_the_second_unless_exact_ones_are_asked_for(tmp_path):
    moment = datetime(2027, 3, 13, 21, 59, 59, 750_000)
    path = workbook(tmp_path, base={"Times": [[moment]]})
    assert open_workbook(path)[0].cell(1, 1).value == datetime(2027, 3, 13, 22)
    assert open_workbook(path, exact_times=True)[0].cell(1, 1).value == moment


def test_shifts(tmp_path):
    shifts = [["Days", "From", "To"], ["Mon-Wed, Friday", time(6), "10 pm"]]
    (shift,) = read_problem(workbook(tmp_path, **DATED, Shifts=shifts)).calendar.shifts
    assert (shift.days, shift.start, shift.end) == (("mon", "tue", "wed", "fri"), "06:00", "22:00")


def test_codes_that_became_numbers(tmp_path):
    products = [["Product"], ["7"], ["00712"], [42]]
    demand = [HEADER, [7.0, "W1", 1], ["7.0", "W1", 2], [712, "W1", 3], ["42", "W1", 4]]
    path = workbook(tmp_path, Products=products, Demand=demand, formats={"Products!A4": "0000"})
    assert [each.product for each in read_problem(path).demands] == ["7", "7", "00712", "0042"]


@pytest.mark.parametrize(
    ("code", "cause"), [("4.00638E+12", "lost digits"), (date(2027, 3, 1), "holds the date")]
)
def test_codes_that_a_spreadsheet_ruined(tmp_path, code, cause):
    assert cause in faults(read_problem, workbook(tmp_path, Demand=[HEADER, [code, "W1", 1]]))["Demand!A2"]


def test_periods_as_columns_where_all_ids_are_numbers(tmp_path):
    ids = {"Products": [["Product"], [1], [2]], "Periods": [["Period", "Length"], [1, 60], [2, 60]]}
    path = workbook(tmp_path, **ids, Demand=[["Product", 1, 2], [1, 2, 1], [2, None, 2]])
    assert demand_of(read_problem(path)) == [("1", "1", 2), ("1", "2", 1), ("2", "2", 2)]


def test_merged_cells(tmp_path):
    demand = [["Spring demand"], HEADER, ROWS[0], [None, "W2", 30.5], ROWS[2]]
    assert read_problem(workbook(tmp_path, Demand=demand, merged=["Demand!A1:C1", "Demand!A3:A4"])) == CLEAN


def test_a_header_of_two_rows(tmp_path):
    lines = [["Line", "Speed", "Startup"], [None, None, "Minutes", "Cost"], ["L", 10, 30, 5]]
    path = workbook(tmp_path, Lines=lines, merged=["Lines!A1:A2", "Lines!B1:B2", "Lines!C1:D1"])
    (line,) = read_problem(path).plant.lines
    assert (line.speed, line.startup.minutes, line.startup.cost) == (10, 30, 5)


def test_a_merged_quantity_is_in_doubt(tmp_path):
    assert "merged" in faults(read_problem, workbook(tmp_path, merged=["Demand!C2:C3"]))["Demand!C3"]


def test_title_merged_cells_columns_numeric_codes_and_gaps_together(tmp_path):
    common = {"Products": [["Product"], ["7"], ["8"]], "Lines": [["Line"], ["L"], ["M"]]}
    clean = folder(
        tmp_path,
        **common,
        Demand=[HEADER, ["7", "W1", 5], ["8", "W1", 6], ["8", "W2", 9]],
        Rates=[["Line", "Product", "Speed"], ["L", "7", 10], ["L", "8", 20], ["M", "8", 30]],
    )
    untidy = workbook(
        tmp_path,
        **common,
        Demand=[["Demand in cases"], ["Product", "Weeks"], [None, "W1", "W2"], [7.0, 5], ["8.0", 6, 9]],
        Rates=[["Speeds"], [None, "L", "M"], [7.0, 10], [8.0, 20, 30]],
        merged=["Demand!A1:C1", "Demand!A2:A3", "Demand!B2:C2"],
    )
    assert read_problem(untidy) == read_problem(clean)


@pytest.mark.parametrize(
    "settings",
    [
        [["Storage capacity", 50], ["Name", "North"]],
        [["Value", "Setting"], [50, "Storage capacity"], ["North", "Name"], [None, "Start"]],
        [
            ["Our plant"],
            ["Name", "Note", "Value"],
            ["storage_capacity", "cases", "50"],
            ["NAME", None, "North"],
        ],
    ],
)
def test_settings(tmp_path, settings):
    problem = read_problem(folder(tmp_path, Settings=settings))
    assert (problem.name, problem.plant.storage_capacity) == ("North", 50)
