"""Opens CSV files in whatever encoding and dialect they were saved."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.tables.decoding import code_page, encoding_in_doubt, foreign_words, unicode_text
from lotwise.tables.delimited import QuoteError, find_separator, split_rows
from lotwise.tables.grid import Cell, Grid, trim

CSV_SUFFIXES = (".csv", ".tsv")
MAX_CSV_BYTES = 64 * 2**20

_log = logging.getLogger(__name__)


def csv_files(folder: Path) -> list[Path]:
    """Without the lock and resource files that spreadsheets and macOS leave beside them."""
    found = (path for path in folder.iterdir() if path.suffix.lower() in CSV_SUFFIXES)
    return sorted(path for path in found if not path.name.startswith((".", "~$")))


def open_csv_files(paths: Sequence[Path], known_words: Collection[str] = ()) -> list[Grid]:
    """`known_words`, such as the plant's ids, settle the code page of a file that is not in Unicode."""
    faults: list[Fault] = []
    texts: dict[Path, str] = {}
    legacy: dict[Path, bytes] = {}
    for path in paths:
        try:
            with path.open("rb") as file:
                data = file.read(MAX_CSV_BYTES + 1)
            if len(data) > MAX_CSV_BYTES:
                raise ValueError(f"is larger than {MAX_CSV_BYTES // 2**20} MB, the most that is read")
            if (text := unicode_text(data)) is None:
                legacy[path] = data
            else:
                texts[path] = text
        except OSError as error:
            faults.append(Fault(str(path), f"cannot be read: {error.strerror}"))
        except ValueError as error:
            faults.append(Fault(path.name, str(error)))
    if legacy:
        texts |= _decode_legacy(legacy, {*known_words}.union(*map(foreign_words, texts.values())), faults)
    grids = [_grid(path, texts[path], faults) for path in paths if path in texts]
    if faults:
        raise InputError(faults)
    return grids


def _decode_legacy(files: dict[Path, bytes], known: set[str], faults: list[Fault]) -> dict[Path, str]:
    """Files of one folder were saved on one computer, so they share a code page."""
    page, warning = code_page(files.values(), known)
    if page is None:
        faults += [Fault(path.name, encoding_in_doubt(data)) for path, data in files.items()]
        return {}
    if warning:
        _log.warning("%s: %s", ", ".join(path.name for path in files), warning)
    return {path: data.decode(page) for path, data in files.items()}


def _grid(path: Path, text: str, faults: list[Fault]) -> Grid:
    separator, text = find_separator(text)
    grid = Grid(path.name, path.stem, separator=separator)
    try:
        for number, values in split_rows(text, separator):
            if row := {
                at: Cell(value, grid.name, number, at) for at, value in enumerate(values, 1) if trim(value)
            }:
                grid.rows[number] = row
    except QuoteError as error:
        faults.append(Fault(f"{grid.name}!A{error.row}", str(error)))
    return grid
