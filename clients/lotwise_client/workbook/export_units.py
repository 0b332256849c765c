"""Quantities of a demand export that are in pallets or another unit than the plant's."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from lotwise.imports import ImportAnswer
from lotwise.imports.meanings import terms_of
from lotwise.imports.questions import Questions
from lotwise.imports.units import Units, unit_in_header, unit_of_plant
from lotwise.imports.values import text_of
from lotwise.tables.grid import Cell, Grid, fold
from lotwise_client.workbook.draft import Draft
from lotwise_client.workbook.tables import HEADER_ROWS, label, log

_NAMES_OF_UNITS = ({"unit"}, {"unit", "number"}, {"unit", "sales"}, {"unit", "base"})


def convert_units(draft: Draft, grids: Iterable[Grid], answers: Sequence[ImportAnswer]) -> None:
    """Multiply the demand and orders just read by their units' factors. Raises `OpenQuestions`."""
    questions = Questions("orders", answers)
    units = Units(questions)
    messages = [each for name in ("demands", "orders") for each in draft.rows(name) if "quantity" in each]
    cells = [draft.cell_of(message, "quantity") for message in messages]
    for grid in grids:
        own = [
            (message, cell) for message, cell in zip(messages, cells, strict=True) if cell.sheet == grid.name
        ]
        stated = _units_of(grid, [cell for _, cell in own]) if own else []
        if unit_of_plant(stated):
            units.assume(stated)
        converted = 0
        for (message, cell), unit in zip(own, stated, strict=True):
            if (factor := units.factor(unit, message["product"])) is None:
                units.ask(unit, message["product"], cell.place)
            elif factor != 1:
                message["quantity"] *= factor
                converted += 1
        if converted:
            log.warning("%s: %d quantities are converted to the plant's units.", grid.name, converted)
    questions.raise_any()


def _units_of(grid: Grid, cells: list[Cell]) -> list[str]:
    """By a column of units, by the header, or by a title such as "Forecast in pallets"."""
    top = min(cell.row for cell in cells)
    above = [
        cell for row in islice(grid.rows.values(), HEADER_ROWS) for cell in row.values() if cell.row < top
    ]
    quantities = {cell.column for cell in cells}
    named = [
        cell for cell in above if terms_of(label(cell)) in _NAMES_OF_UNITS and cell.column not in quantities
    ]
    named = [cell for cell in named if not isinstance(grid.cell(top, cell.column).value, float)]
    named = [cell for cell in named if label(grid.cell(top, cell.column))[:1].isalpha()]
    headed = {cell.column: unit for cell in above if (unit := unit_in_header(label(cell)))}
    titles = (label(cell) for cell in above if len(grid.rows[cell.row]) == 1)
    title = next((unit_in_header(each) for each in titles if re.search(r"\b(in|en|em) |\(", fold(each))), "")
    return [
        (named and text_of(grid.cell(cell.row, named[-1].column).value)) or headed.get(cell.column, title)
        for cell in cells
    ]
