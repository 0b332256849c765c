"""Bad tables and bad files are refused by sheet and cell."""

import random
import struct
import zipfile

import pytest

from lotwise import InputError
from lotwise.tables.xlsx import MAX_UNPACKED_BYTES
from lotwise_client.files import read_problem, write_problem
from tests.sheets.samples import CLEAN, TABLES, faults, folder, workbook
from tests.sheets.schema import full_problem

HEADER, *ROWS = TABLES["Demand"]


def test_faults_of_cells_and_of_the_problem_come_together(tmp_path):
    path = workbook(
        tmp_path,
        Products=[["Product", "Holding cost"], ["Apple", "lots"], ["Pear", -1], ["Pear", 1]],
        Lines=[["Line", "Speed", "Initial product"], ["L", "#DIV/0!", "Aple"]],
        Demand=[HEADER, ["Apple", "W9", 1], ["Pear", "W1", None]],
    )
    found = faults(read_problem, path)
    assert set(found) == {
        "Products!B2",
        "Products!B3",
        "Products!A4",
        "Lines!B2",
        "Lines!C2",
        "Demand!B2",
        "Demand!C3",
    }
    assert "'Apple'" in found["Lines!C2"]
    assert not any("plant." in message for message in found.values())


@pytest.mark.parametrize(
    ("changes", "place", "cause"),
    [
        ({"Lines": [["Line", "Sped"], ["L", 1]]}, "Lines.csv!B1", "did you mean 'Speed'"),
        ({"Lines": [["Line", "Speed", "speed"], ["L", 1, 2]]}, "Lines.csv!C1", "also in Lines.csv!B1"),
        ({"Demand": [row[:2] for row in TABLES["Demand"]]}, "Demand.csv!A1", "no column 'Quantity'"),
        ({"Demand": ROWS[:1]}, "Demand.csv!A1", "no header row"),
        ({"Demand": ROWS}, "Demand.csv!A1", "no header row"),
        ({"Demand": [ROWS[0], HEADER, *ROWS[1:]]}, "Demand.csv!A1", "above the header"),
        ({"Demand": ""}, "Demand.csv", "is empty"),
        ({"Demand": "Product,Period,Quantity\nA,W1,1,5"}, "Demand.csv!D2", "decimal comma"),
        ({"Demand": "Product;Period;Quantity\nA;W1;1.200"}, "Demand.csv!C2", "may be 1200"),
        ({"Demand": "Product,Period,Quantity\nA,W1,NaN"}, "Demand.csv!C2", "not a number"),
        ({"Demand": 'Product,Period,Quantity\n"A,W1,1\nB,W1,2'}, "Demand.csv!A2", "quote"),
        ({"Demand": None, "Demnd": TABLES["Demand"]}, "Demnd.csv", "did you mean 'Demand'"),
        ({"Forecast": TABLES["Demand"]}, "Forecast.csv", "same table"),
        ({"Settings": [["Name", "x"], ["Storage capcity", 5]]}, "Settings.csv!A2", "did you mean"),
        (
            {"Settings": [["Name", "Start", "Time zone"], ["x", "2027-03-01", "UTC"]]},
            "Settings.csv",
            "one setting",
        ),
        ({"Shifts": [["Start", "End"], ["06:00", "14:00"]]}, "Settings, Time zone", ""),
    ],
)
def test_a_fault_names_its_place_and_cause(tmp_path, changes, place, cause):
    assert cause in faults(read_problem, folder(tmp_path, **changes))[place]


def test_what_is_passed_over_is_told(tmp_path, caplog):
    lines = [["Line", "Speed", "Supplier"], ["L", 10, "x"]]
    assert read_problem(workbook(tmp_path, Lines=lines, Budget=[["Euros", 5]])) == CLEAN
    assert "Lines!C1: the column 'Supplier' is not read" in caplog.text
    assert "'Budget' is not read" in caplog.text


def test_a_formula_without_a_result_is_not_taken_for_blank(tmp_path):
    path = workbook(tmp_path, Products=[["Product", "Holding cost"], ["A", "=1/2"], ["B"]])
    assert "recalculate" in faults(read_problem, path)["Products!B2"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.xlsx", b"", "is empty"),
        ("x.xlsx", b"Product,Period", "not an .xlsx"),
        ("x.xlsx", b"\xd0\xcf\x11\xe0" + bytes(100), "password"),
        ("x.ods", b"PK", "save it as .xlsx"),
        ("x.csv", b"Product", "--demand"),
        ("x.xlsx", None, "cannot be read"),
    ],
)
def test_a_file_of_the_wrong_kind(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert cause in faults(read_problem, tmp_path / name)[str(tmp_path / name)]


def test_a_workbook_that_unpacks_past_the_limit(tmp_path):
    path = workbook(tmp_path)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/pad.xml", "w") as part,
    ):
        for _ in range(MAX_UNPACKED_BYTES // 2**20):
            part.write(bytes(2**20))
    assert "unpacks to more than" in faults(read_problem, path)[str(path)]

    data = bytearray(path.read_bytes())
    struct.pack_into(
        "<I", data, data.rindex(b"PK\x01\x02") + 24, 100
    )  # The size that the last part declares.
    path.write_bytes(data)
    assert "is damaged" in faults(read_problem, path)[str(path)]


def test_far_cells_and_vast_merges_cost_nothing(tmp_path):
    path = workbook(tmp_path, Notes=[["x"]])
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    far += b'<mergeCells><mergeCell ref="A1:XFD1048575"/></mergeCells>'
    parts["xl/worksheets/sheet5.xml"] = parts["xl/worksheets/sheet5.xml"].replace(b"</sheetData>", far)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    assert read_problem(path) == CLEAN


def spoil(path, rng):
    """Overwrite, drop or swap a little of one file of a folder. Returns a function that puts it back."""
    file = rng.choice(sorted(path.iterdir()))
    original = file.read_bytes()
    rows = [line.split(",") for line in original.decode().splitlines()]
    junk = [
        "",
        "-1",
        "1e999",
        "x",
        "9" * 30,
        "2027-13-45",
        "01/02/03",
        "25:61",
        "#REF!",
        '"',
        "A",
        "L",
        "W1",
        "{}",
    ]
    for _ in range(rng.randint(1, 3)):
        row = rng.choice(rows)
        match rng.randrange(6):
            case 0:
                rng.shuffle(rows)
            case 1:
                rng.shuffle(row)
            case _:
                row[rng.randrange(len(row))] = rng.choice(junk)
    file.write_bytes("\n".join(map(",".join, rows)).encode())
    return lambda: file.write_bytes(original)


def test_spoiled_tables_never_crash(tmp_path):
    write_problem(full_problem(), path := tmp_path / "plant")
    refused = 0
    for seed in range(100):
        restore = spoil(path, random.Random(seed))
        try:
            read_problem(path)
        except InputError:
            refused += 1
        restore()
    assert refused > 50
