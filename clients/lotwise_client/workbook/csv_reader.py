"""Opens CSV files in whatever encoding and dialect they were saved."""

import codecs
import csv
import io
import logging
import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import islice
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise_client.workbook.grid import Cell, Grid, shown, trim

CSV_SUFFIXES = (".csv", ".tsv")
MAX_CSV_BYTES = 64 * 2**20

_log = logging.getLogger(__name__)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What Excel's plain "CSV" is in, by the language of Windows.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "gbk", "cp932", "cp949", "cp950"]
_LEAST_COHERENCE = 0.3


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
            if (text := _unicode(data)) is None:
                legacy[path] = data
            else:
                texts[path] = text
        except OSError as error:
            faults.append(Fault(str(path), f"cannot be read: {error.strerror}"))
        except ValueError as error:
            faults.append(Fault(path.name, str(error)))
    if legacy:
        texts |= _decode_legacy(legacy, {*known_words}.union(*map(_foreign_words, texts.values())), faults)
    grids = [_grid(path, texts[path], faults) for path in paths if path in texts]
    if faults:
        raise InputError(faults)
    return grids


def _unicode(data: bytes) -> str | None:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("is a workbook, not a CSV file; save it as CSV or as .xlsx")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) * 3 > len(data[:200]):
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return None
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(f"line {line} is not valid {encoding.removesuffix('-sig').upper()}") from None


def _foreign_words(text: str) -> set[str]:
    return (
        set()
        if text.isascii()
        else {trim(word) for word in re.split('[,;\t|"\r\n]', text) if not word.isascii()}
    )


def _decode_legacy(files: dict[Path, bytes], known: set[str], faults: list[Fault]) -> dict[Path, str]:
    """Files of one folder were saved on one computer, so they share a code page."""
    sample = b"\n".join(line for data in files.values() for line in data.splitlines() if not line.isascii())
    words = {}
    for page in _CODE_PAGES:
        try:
            words[page] = _foreign_words(sample.decode(page))
        except UnicodeDecodeError:
            continue
    certain = max(words, key=lambda page: len(words[page] & known), default=None)
    if certain is not None and words[certain] & known:
        return {path: data.decode(certain) for path, data in files.items()}
    if likely := _likely_code_page(sample, words):
        _log.warning(
            '%s: not in UTF-8, so read as %s. If %s is misspelt, save as "CSV UTF-8".',
            ", ".join(path.name for path in files),
            likely,
            shown(min(_foreign_words(sample.decode(likely)), default="")),
        )
        return {path: data.decode(likely) for path, data in files.items()}
    for path, data in files.items():
        lines = enumerate(data.splitlines(), 1)
        line = next(number for number, text in lines if text.decode(errors="ignore").encode() != text)
        message = f'line {line} is not in UTF-8, and its encoding is in doubt; save the file as "CSV UTF-8"'
        faults.append(Fault(path.name, message))
    return {}


def _likely_code_page(sample: bytes, words: dict[str, set[str]]) -> str | None:
    # Detectors need prose. A few accented letters among plain ones are Western far more often than not.
    western = " ".join(words.get("cp1252", ()))
    odd = "[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŽžŒœ€£°ºªµ®™\xa0\u2013\u2014\u2018\u2019“”]|[^\x00-\x7f]{3}|[ÂÃ][\x80-\xbf]"
    if western and not re.search(odd, western.replace("m³", "").replace("m²", "")):
        return "cp1252"
    if not sample.decode(errors="ignore").isascii() and sample.decode(errors="replace").count("\ufffd") < 3:
        return None  # UTF-8 with stray bytes, which no code page reads rightly.
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(words)).best() if words else None
    return best.encoding if best is not None and best.coherence >= _LEAST_COHERENCE else None


def _grid(path: Path, text: str, faults: list[Fault]) -> Grid:
    text = text.lstrip("\ufeff")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(\r\n|\r|\n)', text, re.IGNORECASE):
        # Excel hides this line, so rows are numbered without it.
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(",;\t|", key=lambda candidate: _fit(text[:65_536], candidate))
    grid = Grid(path.name, path.stem, separator=separator)
    edge = rf"[{re.escape(separator)}\r\n]"
    text = re.sub(
        rf'((?:^|(?<={edge})) *"[^"]*(?:""[^"]*)*") *', r"\1", text
    )  # Spaces after a closing quote.
    # Strict, or a quote that is never closed would swallow the rest of the file.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    number = 0
    try:
        for number, values in enumerate(reader, 1):
            row = {
                at: Cell(value, grid.name, number, at) for at, value in enumerate(values, 1) if trim(value)
            }
            if row and not (len(values) == 1 and values[0].startswith("```")):
                grid.rows[number] = row
    except csv.Error as error:
        faults.append(
            Fault(f"{grid.name}!A{number + 1}", f"has a stray or unclosed quote in this row ({error})")
        )
    return grid


def _fit(text: str, separator: str) -> tuple[int, int]:
    """How many rows split into the same number of fields, and into how many."""
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    # Decimal commas split rows as evenly as a separator does, but not the header, which has words.
    widths, header = Counter[int](), set()
    for row in islice(rows, 200):
        if len(row) > 1:
            widths[len(row)] += 1
            if sum(any(map(str.isalpha, value)) for value in row) > 1:
                header.add(len(row))
    return max(((rows * (1 + (width in header)), width) for width, rows in widths.items()), default=(0, 0))
