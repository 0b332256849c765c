"""Text with separators between its cells, in whatever dialect it was saved."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

_SAMPLE_CHARACTERS = 65_536


class QuoteError(ValueError):
    """A quote that leaves the cells of `row` and those after it in doubt."""

    def __init__(self, row: int, cause: object) -> None:
        super().__init__(f"has a stray or unclosed quote in this row ({cause})")
        self.row = row


def find_separator(text: str) -> tuple[str, str]:
    """The separator, and the text without a line that declares it."""
    text = text.lstrip("\ufeff")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(\r\n|\r|\n)', text, re.IGNORECASE):
        # Excel hides this line, so rows are numbered without it.
        return declared[1], text[declared.end() :]
    return max(",;\t|", key=lambda candidate: _fit(text[:_SAMPLE_CHARACTERS], candidate)), text


def split_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its number. Raises `QuoteError`."""
    if '" ' in text:  # Spaces after a closing quote.
        edge = rf"[{re.escape(separator)}\r\n]"
        text = re.sub(rf'((?:^|(?<={edge})) *"[^"]*(?:""[^"]*)*") *', r"\1", text)
    lines = (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text))
    # Strict, or a quote that is never closed would swallow the rest of the file.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, values in enumerate(reader, 1):
            if not (len(values) == 1 and values[0].startswith("```")):
                yield number, values
    except csv.Error as error:
        raise QuoteError(number + 1, error) from None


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
