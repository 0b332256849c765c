"""Writes docs/fields.md from the comments of the schema and the layout of the workbook.

Run `python -m tests.sheets.field_reference` after changing either.
"""

import re
from collections import defaultdict

from lotwise.v1.demand_pb2 import Problem
from lotwise_client.workbook import layout
from tests.support import ROOT

PAGE = ROOT / "docs" / "fields.md"
# Sheets whose rows belong to several lists.
_LISTS = {
    layout.RATES: ["plant.lines.rates"],
    layout.SPEED_FACTORS: ["plant.lines.speed_factors"],
    layout.USES: ["plant.recipes.uses", "plant.products.uses"],
    layout.DOWNTIMES: ["plant.tanks.downtimes", "plant.lines.downtimes"],
    layout.CHANGEOVERS: [f"plant.changeover_tables.{kind}_entries" for kind in ("product", "recipe")],
}
_TYPES = {"double": "number", "int32": "whole number", "string": "text", "bool": "true or false"}
_COMMENT = r"((?:^ *//.*\n)+)"
_INTRODUCTION = """\
# Fields

Every field of a problem and of a schedule, by its name in JSON and gRPC, with its sheet and column in a
[workbook](workbooks.md). `python -m tests.sheets.field_reference` writes this page from `proto/lotwise/v1/`.

- Times are minutes from the start of the horizon. Costs are in any one currency.
- A quantity counts a product's units (cases, bags). A size is what tanks and lines handle (litres,
  kilograms): quantity times `unit_size`.
- A local time is ISO 8601 text: `2027-03-27T22:00` in the calendar's time zone, or with an offset of its own.
  A date alone is that day's start in a `start`, and that day's end in an `end` or a `due`.
- A field that is left out is 0, false or empty, unless its meaning says "Absent". For those, 0 is a value.
"""


def columns_by_field():
    """The (sheet, column) of each field, by a path such as "plant.lines.rates.speed"."""
    return {
        f"{parent}.{column.path}".lstrip("."): (sheet, column)
        for sheet in layout.SHEETS
        for parent in _LISTS.get(sheet, [sheet.path])
        for column in sheet.columns
        if not column.path.startswith("@")
    }


def _places():
    """Where each (message, field) stands in a workbook: column headers with their sheets."""
    places = defaultdict(lambda: defaultdict(dict))
    for path, (sheet, column) in columns_by_field().items():
        message = Problem.DESCRIPTOR
        *parents, name = path.split(".")
        for parent in parents:
            message = message.fields_by_name[parent].message_type
        if sheet not in layout.EARLIER:
            places[message.name, name][column.header][sheet.title] = None
    return places


def _prose(comment):
    return " ".join(line.strip().removeprefix("//").strip() for line in comment.splitlines())


def _rows(kind, name, body, places):
    if kind == "enum":
        yield from (["Value", "Meaning"], ["---"] * 2)
        for comment, value in re.findall(_COMMENT + r" *(\w+) = \d+", body, re.MULTILINE):
            yield [f"`{value}`", _prose(comment)]
        return
    width = 4 if any(message == name for message, _ in places) else 3
    yield from (["Field", "Type", "Meaning", "Sheet: column"][:width], ["---"] * width)
    for comment, rule, type_, field in re.findall(
        _COMMENT + r" *(?:(repeated|optional) )?(\w+) (\w+) = \d+", body, re.MULTILINE
    ):
        shown = "list of " * (rule == "repeated") + _TYPES.get(type_, f"[{type_}](#{type_.lower()})")
        found = places.get((name, field), {})
        where = "; ".join(f"{', '.join(sheets)}: {header}" for header, sheets in found.items())
        yield [f"`{field}`", shown, _prose(comment), where][:width]


def render():
    places = _places()
    parts = [_INTRODUCTION]
    for title, file in (("The problem", "demand"), ("The plant", "plant"), ("The schedule", "schedule")):
        parts.append(f"## {title}\n")
        source = (ROOT / "proto" / "lotwise" / "v1" / f"{file}.proto").read_text("utf-8")
        for comment, kind, name, body in re.findall(
            _COMMENT + r"(message|enum) (\w+) \{\n((?:.*\n)*?)\}", source, re.MULTILINE
        ):
            table = "".join(f"| {' | '.join(row)} |\n" for row in _rows(kind, name, body, places))
            parts.append(f"### {name}\n\n{_prose(comment)}\n\n{table}")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8")
