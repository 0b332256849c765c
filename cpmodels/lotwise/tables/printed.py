"""Lists that were laid out for a printer: framed with bars, or in columns of fixed width."""

import re
from collections.abc import Iterator
from itertools import pairwise

_RULE = re.compile(r"[\s|+:=_-]*|```.*")
_SAMPLE_LINES = 200


def lines_of(text: str) -> list[str]:
    """Split at line ends only, so that rows have the numbers that an editor shows."""
    return re.split(r"\r\n|\r|\n", text)


def is_framed(text: str) -> bool:
    """Whether its rows begin and end with a bar."""
    lines = [line.strip() for line in lines_of(text[:65_536])[:_SAMPLE_LINES] if not _RULE.fullmatch(line)]
    framed = sum(line.startswith("|") and line.endswith("|") and line.count("|") > 2 for line in lines)
    return framed >= 2 and framed * 4 >= len(lines)


def framed_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its number. A line outside the frame, such as a page's title, is one cell."""
    bars: list[int] = []
    for number, whole in enumerate(lines_of(text), 1):
        if _RULE.fullmatch(line := whole.strip()):
            continue
        if not line.startswith("|"):
            yield number, [line]
            continue
        cells = line[1:].removesuffix("|").split("|")
        if len(cells) >= len(bars) > 2 and all(line[at : at + 1] == "|" for at in bars):
            # A text with a bar of its own: the columns are where they were in the rows above.
            cells = [line[start + 1 : end] for start, end in pairwise(bars)]
        elif len(cells) >= len(bars):
            bars = [at for at, letter in enumerate(line) if letter == "|"]
        yield number, cells


def aligned_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its number, cut where two or more spaces run down through the whole table."""
    lines = {number: line for number, line in enumerate(lines_of(text), 1) if not _RULE.fullmatch(line)}
    gaps = {number: len(re.findall(r"\S {2,}(?=\S)", line)) for number, line in lines.items()}
    least = max(2, max(gaps.values(), default=0) * 2 // 3)
    used = 0
    for number, line in lines.items():
        if gaps[number] >= least:
            used |= int(re.sub(r"[^ ]", "1", line[::-1]).replace(" ", "0"), 2)
    starts = [found.start() for found in re.finditer(r"1(0?1)*", f"{used:b}"[::-1])][1:]
    for number, line in lines.items():
        yield number, [line[start:end] for start, end in zip([0, *starts], [*starts, None], strict=True)]
