"""Finds the plant's product in what an export calls it."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from lotwise.imports.questions import LEAVE_OUT, Questions
from lotwise.imports.vocabulary import key_of
from lotwise.tables.ids import Ids

_CODE = r"(?=\S*\d)\S{3,}|[A-Z][A-Z_-]+"
_WITH_NAME = (
    re.compile(r".*?\[([^\[\]]+)\] *(.*)", re.DOTALL),  # [code] name
    re.compile(r"(\S+?): .+", re.DOTALL),
    re.compile(rf"({_CODE}) +[-\u2013|/] .+", re.DOTALL),
    re.compile(r"((?=\S*\d{3})\S{4,}) +\D.*", re.DOTALL),
    re.compile(rf".+ \(({_CODE})\)", re.DOTALL),
    re.compile(r"'(\S+)"),  # The mark that keeps a code as text in a spreadsheet.
)
_MOST_COMPARISONS = 200_000


class Products:
    """A code may be padded with zeros, or stand beside a name."""

    def __init__(self, ids: Iterable[str], questions: Questions) -> None:
        self._ids = Ids(ids)
        self._questions = questions
        self._found: dict[str, str | None] = {"": None}
        self._by_letters = {key_of(id_): id_ for id_ in sorted(self._ids.exact)}
        self._slips: dict[str, str | None] = {}

    def find(self, text: str) -> str | None:
        """The id, by the mapping or by the text itself."""
        if text not in self._found:
            answer = self._questions.answer("product", text)
            if answer is None:
                self._found[text] = next(filter(None, map(self._ids.find, _spellings(text))), None)
            else:
                self._found[text] = self._ids.find(answer)
                if self._found[text] is None and key_of(answer) != key_of(LEAVE_OUT):
                    self._questions.fault(
                        "import_mapping", f"{text!r} is mapped to {answer!r}, which is no product"
                    )
        return self._found[text]

    def slip_for(self, text: str) -> str | None:
        """The product whose name an unknown one misspells. A code with other figures is another product."""
        if text not in self._slips:
            letters, near = key_of(text), []
            affordable = len(self._slips) * len(self._by_letters) < _MOST_COMPARISONS
            if (
                affordable
                and sum(map(str.isalpha, letters)) >= 5
                and not self._questions.answer("product", text)
            ):
                figures = re.sub(r"\D", "", letters)
                alike = [each for each in self._by_letters if re.sub(r"\D", "", each) == figures]
                near = get_close_matches(letters, alike, n=1, cutoff=0.85)
            self._slips[text] = self._by_letters[near[0]] if near else None
        return self._slips[text]


def _spellings(text: str) -> Iterator[str]:
    yield text
    # A spreadsheet may have formatted a code as a number.
    if re.fullmatch(r"\d{1,3}([., '\xa0\u202f]\d{3})+", text):
        yield re.sub(r"\D", "", text)
    if (found := re.fullmatch(r"(\d)[.,](\d+)E\+(\d\d)", text)) and len(found[2]) == int(found[3]):
        yield found[1] + found[2]
    for pattern in _WITH_NAME if len(text) < 400 else ():
        if found := pattern.fullmatch(text):
            yield from found.groups()
    if " : " in text:  # After its parents.
        yield from _spellings(text.rpartition(" : ")[2])
