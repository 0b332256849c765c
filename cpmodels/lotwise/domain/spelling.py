"""The nearest match for a mistyped id, field or name."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

from lotwise.domain.errors import quoted

_MOST_LISTED = 7
# Comparing two words takes time by the product of their lengths. This much is under a second.
_EFFORT = 3_000_000
_LEAST_LENGTH = 8


class Speller:
    """Thousands of mistakes among thousands of ids would take minutes, so only the first are searched."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = list(known)
        self._by_letters = {_letters(word): word for word in self._known}
        self._length = sum(max(len(word), _LEAST_LENGTH) for word in self._by_letters)
        self._effort_left = _EFFORT
        self._found: dict[str, str | None] = {}

    def nearest(self, word: str) -> str | None:
        """The known word that this one may be a misspelling of."""
        letters = _letters(word)
        if letters in self._by_letters:
            return self._by_letters[letters]
        effort = max(len(letters), _LEAST_LENGTH) * self._length
        if letters not in self._found and effort <= self._effort_left:
            self._effort_left -= effort
            close = difflib.get_close_matches(letters, self._by_letters, n=1)
            self._found[letters] = self._by_letters[close[0]] if close else None
        return self._found.get(letters)

    def hint(self, word: str) -> str:
        """The end of a message about a word that is not known."""
        if near := self.nearest(word):
            return f"; did you mean {quoted(near)}?"
        if 0 < len(self._known) <= _MOST_LISTED:
            return f"; choose from {', '.join(map(quoted, self._known))}"
        return ""


def _letters(word: str) -> str:
    return "".join(filter(str.isalnum, word.casefold())) or word
