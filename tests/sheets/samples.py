"""Small plants as tables, and ways to put tables into files."""

import csv
import io

import pytest
from openpyxl import Workbook

from lotwise import InputError
from lotwise.domain.codec import problem_from_dict

TABLES = {
    "Products": [["Product", "Holding cost"], ["A", 0.5], ["B", 1.5]],
    "Lines": [["Line", "Speed"], ["L", 10]],
    "Periods": [["Period", "Length"], ["W1", 480], ["W2", 150]],
    "Demand": [["Product", "Period", "Quantity"], ["A", "W1", 1200], ["A", "W2", 30.5], ["B", "W2", 25000]],
}
DATA = {
    "plant": {
        "products": [{"id": "A", "holding_cost": 0.5}, {"id": "B", "holding_cost": 1.5}],
        "lines": [{"id": "L", "speed": 10}],
    },
    "periods": [{"id": "W1", "minutes": 480}, {"id": "W2", "minutes": 150}],
    "demands": [
        {"product": "A", "period": "W1", "quantity": 1200},
        {"product": "A", "period": "W2", "quantity": 30.5},
        {"product": "B", "period": "W2", "quantity": 25000},
    ],
}
CLEAN = problem_from_dict(DATA)
DATED = {
    "Settings": [["Setting", "Value"], ["Start", "2027-03-01 06:00"], ["Time zone", "Europe/Berlin"]],
    "Periods": [["Period", "End"], ["W1", "2027-03-07"], ["W2", "2027-03-14"]],
}


def csv_text(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def folder(parent, **changes):
    """TABLES as CSV files. A change is rows, text, bytes, or None for no file."""
    path = parent / "plant"
    path.mkdir(exist_ok=True)
    for title, table in (TABLES | changes).items():
        if table is not None:
            content = csv_text(table) if isinstance(table, list) else table
            (path / f"{title}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(parent, *, base=TABLES, formats=None, merged=(), **changes):
    """TABLES as a workbook. `formats` and `merged` name cells as "Sheet!A1"."""
    book = Workbook()
    book.remove(book.active)
    for title, rows in (base | changes).items():
        if rows is not None:
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
    for place, pattern in (formats or {}).items():
        title, cell = place.split("!")
        book[title][cell].number_format = pattern
    for place in merged:
        title, cells = place.split("!")
        book[title].merge_cells(cells)
    book.save(path := parent / "book.xlsx")
    return path


def faults(function, *arguments):
    """The messages of the InputError that a call must raise, by place."""
    with pytest.raises(InputError) as raised:
        function(*arguments)
    return dict(raised.value.faults)


def demand_of(problem):
    return [(each.product, each.period, each.quantity) for each in problem.demands]
