"""Finds the terms in a header or a status, however its words are abbreviated, joined or accented."""

import re
from collections.abc import Mapping

from lotwise.tables.grid import fold

UNKNOWN = "?"

_CAPITAL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_ENDINGS = ("", "s", "es", "e", "n", "en")
_SHORT_PARTS = ("no", "nr", "id", "dt", "so", "of")
_LONGEST_PHRASE = 5
_LONGEST_WORD = 40


def words_of(text: str) -> list[str]:
    """In small letters without accents. `shipDate` and `ship_date` are two words."""
    text = fold(_CAPITAL.sub(" ", text[:200])).replace("%", " percent ").replace("#", " no ")
    return re.findall(r"[^\W\d_]+|\d+", text)


def key_of(text: str) -> str:
    """What two spellings of one header, status or unit have in common."""
    return re.sub(r"[\W_]+", "", fold(text)) or text.strip()


class Vocabulary:
    """Made from the words for each term, with spaces between. A key of two terms has `+` between them.

    A phrase is written with hyphens, and is also found as one word.
    """

    def __init__(self, words: Mapping[str, str]) -> None:
        self._terms: dict[str, tuple[str, ...]] = {}
        for terms, spellings in words.items():
            for word in spellings.replace("-", "").split():
                if self._terms.setdefault(word, tuple(terms.split("+"))) != tuple(terms.split("+")):
                    raise ValueError(f"{word!r} stands for two things")

    def terms(self, text: str) -> frozenset[str]:
        """With `UNKNOWN` if a word is not known. Figures are passed over."""
        words, found = [word for word in words_of(text) if not word.isdigit()], set[str]()
        while words:
            for length in range(min(len(words), _LONGEST_PHRASE), 0, -1):
                if terms := self._word("".join(words[:length]), inflected=len(words[length - 1]) > 3):
                    break
            if not terms and len(words[0]) > 3 and f"{words[0]}." in fold(text):
                terms = self._abbreviated(words[0])
            found.update(terms or self._compound(words[0]) or (UNKNOWN,))
            del words[:length]
        return frozenset(found - {""})

    def _word(self, word: str, inflected: bool) -> tuple[str, ...]:
        if not inflected or word in self._terms:
            return self._terms.get(word, ())
        stems = (word.removesuffix(ending) for ending in _ENDINGS)
        return next((self._terms[stem] for stem in stems if len(stem) > 2 and stem in self._terms), ())

    def _abbreviated(self, start: str) -> tuple[str, ...]:
        meant = {terms for word, terms in self._terms.items() if word.startswith(start)}
        return meant.pop() if len(meant) == 1 else ()

    def _compound(self, word: str) -> tuple[str, ...]:
        """The terms of the fewest known words that make up all of it, as in Auftragsmenge or SHIPDATE."""
        best: dict[int, list[tuple[str, ...]]] = {0: []}
        for end in range(2, len(word) + 1 if len(word) <= _LONGEST_WORD else 0):
            ways = [
                [*parts, terms]
                for start, parts in best.items()
                if (end - start > 2 or word[start:end] in _SHORT_PARTS)
                and (terms := self._word(word[start:end], inflected=end - start > 4))
                and (terms != ("",) or end - start > 3 or word[start:end] == "of")
            ]
            if ways:
                best[end] = min(ways, key=len)
        return tuple(term for terms in best.get(len(word), ()) for term in terms)
