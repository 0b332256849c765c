"""Writes a problem as a folder of CSV files."""

import csv
import io
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise_client.workbook import layout
from lotwise_client.workbook.book import sheet_titled
from lotwise_client.workbook.csv_reader import csv_files
from lotwise_client.workbook.pages import Page, Spelled, number_text, pages_of


def csv_contents(problem: Problem, folder: Path) -> dict[Path, bytes]:
    """The files to write so that the folder holds this problem and no part of an older one."""
    contents = {_path(folder, page.title): _content(page) for page in pages_of(problem, csv=True)}
    for sheet in layout.EARLIER:
        if (path := _path(folder, sheet.title)) not in contents and path.exists():
            contents[path] = _content(Page(sheet, sheet.title, sheet.columns, []))
    present = csv_files(folder) if folder.is_dir() else []
    message = "would be read as part of the problem; move it away, or write to another folder"
    if others := [path for path in present if path not in contents and sheet_titled(path.stem)]:
        raise InputError([Fault(str(path), message) for path in others])
    return contents


def _path(folder: Path, title: str) -> Path:
    return folder / f"{title.lower().replace(' ', '-')}.csv"


def _content(page: Page) -> bytes:
    headers: list[Spelled] = [column.header for column in page.columns]
    rows = [headers, *page.rows]
    if page.sheet is layout.SETTINGS:
        rows = [["Setting", "Value"], *map(list, zip(*rows, strict=True))]
    text = io.StringIO()
    csv.writer(text).writerows(
        [number_text(value) if isinstance(value, float) else value for value in row] for row in rows
    )
    # Without the byte-order mark, Excel takes UTF-8 for the computer's code page.
    return text.getvalue().encode("utf-8-sig")
