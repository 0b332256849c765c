"""The manual agrees with the schema and the workbook."""

from lotwise.tables.xlsx import MAX_UNPACKED_BYTES
from lotwise.v1 import demand_pb2, plant_pb2, schedule_pb2
from lotwise_client.workbook import layout
from lotwise_client.workbook.csv_reader import MAX_CSV_BYTES
from tests.sheets.field_reference import PAGE, render
from tests.support import ROOT


def test_the_field_reference_is_current():
    assert PAGE.read_text("utf-8") == render(), "run: python -m tests.sheets.field_reference"


def test_the_field_reference_has_every_field_and_value():
    sections = dict(part.split("\n", 1) for part in PAGE.read_text("utf-8").split("\n### ")[1:])
    for file in (demand_pb2.DESCRIPTOR, plant_pb2.DESCRIPTOR, schedule_pb2.DESCRIPTOR):
        members = {name: each.fields for name, each in file.message_types_by_name.items()}
        members |= {name: each.values for name, each in file.enum_types_by_name.items()}
        for name, fields in members.items():
            assert [each.name for each in fields if f"| `{each.name}` |" not in sections[name]] == []


def test_the_page_on_workbooks_has_every_sheet_and_the_limits():
    page = (ROOT / "docs" / "workbooks.md").read_text("utf-8")
    assert [sheet.title for sheet in layout.SHEETS if sheet.title not in page] == []
    assert f"{MAX_UNPACKED_BYTES // 2**20} MB" in page
    assert f"{MAX_CSV_BYTES // 2**20} MB" in page
