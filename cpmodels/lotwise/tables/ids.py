"""Ids as people and spreadsheets change them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable


class Ids:
    """The ids of one kind, found whatever their letter case, spaces and leading zeros."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self.exact: set[str] = set()
        self._loose: dict[str, set[str]] = defaultdict(set)
        for each in ids:
            self.add(each)

    def add(self, id_: str) -> None:
        """Makes the id known, as it is and in its loose spellings."""
        self.exact.add(id_)
        self._loose[_loosely(id_)].add(id_)

    def find(self, text: str) -> str | None:
        """The id that is this text, or else the only one that it loosely matches. Otherwise None."""
        if text in self.exact:
            return text
        found = self._loose.get(_loosely(text), ()) if text else ()
        return next(iter(found)) if len(found) == 1 else None


def _loosely(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    if code := re.fullmatch(r"(\d+)(?:[.,](\d+))?", text):
        return f"{code[1].lstrip('0')}.{(code[2] or '').rstrip('0')}"
    return text
