"""Lays this week's export of demand over a standing plant."""

from collections.abc import Sequence
from pathlib import Path

from lotwise.domain import json_text
from lotwise.domain.codec import problem_from_dict, problem_to_dict
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise.imports import ImportAnswer, Report
from lotwise.imports.importing import merged_answers
from lotwise.imports.questions import checked_answers
from lotwise.tables.grid import shown
from lotwise.tables.ids import Ids
from lotwise_client.workbook import layout
from lotwise_client.workbook.book import Book, open_grids, sheet_titled
from lotwise_client.workbook.demand import choose_export, drop_later_columns
from lotwise_client.workbook.draft import Draft
from lotwise_client.workbook.erp_demand import read_as_erp_list
from lotwise_client.workbook.export_units import convert_units
from lotwise_client.workbook.reader import read_demand_and_orders, read_listed
from lotwise_client.workbook.tables import log

_DEMAND = ("demands", "orders")
_SHEETS = (layout.PERIODS, layout.DEMAND, layout.ORDERS)


def draft_of_json(text: bytes) -> Draft:
    """A plant without its own demand, which need not even be valid."""
    data = json_text.parse(text)
    replaced = [name for name in _DEMAND if isinstance(data, dict) and data.pop(name, None)]
    draft = draft_of_problem(problem_from_dict(data))
    draft.replaced = replaced
    return draft


def draft_of_problem(problem: Problem) -> Draft:
    """A problem without its own demand."""
    draft = Draft(problem_to_dict(problem))
    draft.replaced = [name for name in _DEMAND if draft.data.pop(name, None)]
    draft.ids["product"] = Ids(product.id for product in problem.plant.products)
    draft.ids["period"] = Ids(period.id for period in problem.periods)
    return draft


def lay_json_over(draft: Draft, text: bytes, name: str) -> None:
    try:
        export = json_text.parse(text)
    except InputError as error:
        raise InputError(Fault(name, str(fault)) for fault in error.faults) from None
    if not isinstance(export, dict) or export.keys().isdisjoint(_DEMAND):
        raise InputError(
            [Fault(name, 'holds no demand: it needs to be an object with "demands" or "orders"')]
        )
    read = [sheet.path for sheet in _SHEETS if sheet.path in export]
    _warn_of_unread(name, [key for key in export if key not in read])
    draft.data |= {key: export[key] for key in read}
    _warn_of_replaced(draft, name)


def lay_tables_over(draft: Draft, path: Path, answers: Sequence[ImportAnswer] = ()) -> Report | None:
    """Returns what was taken and left out, if the export is one table of rows. Raises `OpenQuestions`."""
    if not draft.complete:
        return None
    try:
        standing = draft.finish()
    except InputError:  # Its faults are raised later, together with the export's.
        _lay_sheets_over(draft, path, answers)
        return None
    answers = checked_answers(merged_answers(standing.import_mapping, answers))
    rows, report = read_as_erp_list(path, standing, answers)
    if rows is None:
        _lay_sheets_over(draft, path, answers)
    else:
        draft.data |= rows.fields
        _warn_of_replaced(draft, path.name)
    return report


def _lay_sheets_over(draft: Draft, path: Path, answers: Sequence[ImportAnswer]) -> None:
    book = Book(draft)
    grids = open_grids(path, f"[{path.name}]", {id_ for ids in draft.ids.values() for id_ in ids.exact})
    faults_before = len(draft.faults)
    # A file with one table is named as the ERP pleases, so its columns say what it is.
    named = [grid for grid in grids if len(grids) > 1 and sheet_titled(grid.title) in _SHEETS]
    book.sort(named)
    if book.has_rows(layout.PERIODS):
        draft.data["periods"], draft.ids["period"] = [], Ids()
        read_listed(book, [layout.PERIODS])
    if not book.grids[layout.DEMAND] and not book.grids[layout.ORDERS]:
        choose_export(
            book, [grid for grid in grids if sheet_titled(grid.title) is not layout.PERIODS], path.name
        )
    for grid in book.grids[layout.DEMAND]:
        drop_later_columns(grid, draft)
    read_demand_and_orders(book)
    if len(draft.faults) > faults_before:
        return
    if not any(draft.data.get(key) for key in _DEMAND):
        draft.faults.append(Fault(path.name, "has a header but no demand below it, as a failed export would"))
        return
    convert_units(draft, grids, answers)
    used = {grid.name for found in book.grids.values() for grid in found}
    _warn_of_unread(path.name, [grid.title for grid in grids if grid.name not in used and len(grid.rows) > 1])
    _warn_of_replaced(draft, path.name)


def _warn_of_unread(name: str, parts: list[str]) -> None:
    if parts:
        log.warning(
            "%s: only demand, orders and periods are read, not %s.", name, ", ".join(map(shown, parts[:20]))
        )


def _warn_of_replaced(draft: Draft, name: str) -> None:
    for key in draft.replaced:
        if not draft.data.get(key):
            log.warning("%s takes the place of all demand, so the plant's own %s are left out.", name, key)
