"""What an import has to ask, and the answers that the problem's mapping holds."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lotwise.domain.errors import Fault, InputError, printable, quoted
from lotwise.domain.limits import MAX_AMOUNT, MAX_COUNT
from lotwise.domain.problem import ImportAnswer
from lotwise.domain.spelling import Speller
from lotwise.imports.vocabulary import key_of

LEAVE_OUT = "leave out"
TAKE_OR_LEAVE = ("take", LEAVE_OUT)
AS_ABOVE = "as above"
NO_COLUMN = "none"
COLUMN_MEANINGS = {
    "orders": "product open ordered delivered cancelled unit factor due order line status customer priority "
    "late_cost location",
    "stock": "product on_hand unrestricted available reserved blocked inspection unit factor expiry status "
    "location batch",
}

_CHOICES = {
    "dates": ("day first", "month first"),
    "numbers": ("decimal point", "decimal comma"),
    "times": ("keep", "drop"),
    "status": TAKE_OR_LEAVE,
    "location": TAKE_OR_LEAVE,
    "blank": (AS_ABOVE, "start", "end", LEAVE_OUT),
    "repeats": ("take", LEAVE_OUT),
}
_NUMBERS = ("unit", "late_cost", "priority")
_TOPICS = (*_CHOICES, *_NUMBERS, "column", "product", "sheet")
_FOR_BOTH_EXPORTS = ("unit", "late_cost", "product")
_MOST_FAULTS = 1_000


class Question(NamedTuple):
    """Its first four fields and an answer make the `ImportAnswer` that settles it."""

    about: str
    export: str
    value: str
    product: str
    place: str
    """The file and cell that raised it."""
    text: str
    choices: tuple[str, ...]
    """Empty where the answer is a number."""

    def answered(self, answer: str) -> ImportAnswer:
        """The row of the mapping that gives this answer."""
        return ImportAnswer(
            about=self.about, export=self.export, value=self.value, product=self.product, answer=answer
        )


class OpenQuestions(InputError):
    """An export cannot be read until `questions` are answered. `faults` holds them too, after `others`."""

    def __init__(self, questions: Iterable[Question], others: Iterable[Fault] = ()) -> None:
        self.questions = tuple(questions)
        self.others = tuple(others)
        super().__init__([*self.others, *map(_as_fault, self.questions)])

    def __reduce__(self) -> tuple[object, ...]:
        return OpenQuestions, (self.questions, self.others)


def _as_fault(question: Question) -> Fault:
    row = {name: text for name, text in zip(Question._fields[:4], question[:4], strict=True) if text}
    spelled = json.dumps({**row, "answer": " | ".join(question.choices) or "NUMBER"}, ensure_ascii=False)
    return Fault(question.place, printable(f"{question.text} Answer in import_mapping: {spelled}"))


def checked_answers(answers: Sequence[ImportAnswer]) -> list[ImportAnswer]:
    """With their choices spelt as they are offered. Raises `InputError` for those that make no sense."""
    checked, faults = [], []
    for index, answer in enumerate(answers):
        try:
            checked.append(answer.model_copy(update={"answer": _checked(answer)}))
        except ValueError as error:
            faults.append(Fault(f"import_mapping[{index}]", str(error)))
    if faults:
        raise InputError(faults)
    return checked


def _checked(answer: ImportAnswer) -> str:
    about, given = answer.about, answer.answer
    if about not in _TOPICS:
        raise ValueError(f"there is no question about {quoted(about)}; choose from {', '.join(_TOPICS)}")
    if answer.export not in ("", *COLUMN_MEANINGS):
        raise ValueError(f"the export is 'orders' or 'stock', not {quoted(answer.export)}")
    if about == "column":
        meanings = (COLUMN_MEANINGS.get(answer.export) or " ".join(COLUMN_MEANINGS.values())).split()
        if answer.value not in meanings:
            raise ValueError(f"no column means {quoted(answer.value)}; choose from {', '.join(meanings)}")
    if about in _CHOICES:
        if (choice := {key_of(each): each for each in _CHOICES[about]}.get(key_of(given))) is None:
            raise ValueError(f"{quoted(given)} is no answer about {about}{Speller(_CHOICES[about]).hint('')}")
        return choice
    if about in _NUMBERS:
        try:
            number = float(given)
        except ValueError:
            number = math.nan
        if about == "priority" and not (1 <= number <= MAX_COUNT and number.is_integer()):
            raise ValueError(f"a priority is a whole number from 1, not {quoted(given)}")
        if not 0 < number <= MAX_AMOUNT:
            raise ValueError(
                f"the answer about {about} is a number above 0, such as 1.5, not {quoted(given)}"
            )
    return given


def answer_key(about: str, export: str, value: str, product: str) -> tuple[str, str, str, str]:
    """Answers with one key answer one question, and the last of them holds."""
    return about, export, key_of(value), product


class Questions:
    """For one export: looks answers up, and gathers the questions and faults that remain."""

    def __init__(self, export: str, answers: Iterable[ImportAnswer]) -> None:
        self._export = export
        self._answers = {
            answer_key(each.about, each.export, each.value, each.product): each.answer for each in answers
        }
        self._asked: dict[tuple[str, ...], Question] = {}
        self._faults: dict[str, Fault] = {}

    def answer(self, about: str, value: str = "", product: str = "") -> str | None:
        """The most particular one: for this product before all products, for this export before both."""
        _, _, value, _ = answer_key(about, "", value, "")
        keys = ((about, export, value, each) for each in (product, "") for export in (self._export, ""))
        return next((self._answers[key] for key in keys if key in self._answers), None)

    def ask(
        self, about: str, value: str, place: str, text: str, choices: Iterable[str] = (), product: str = ""
    ) -> None:
        """Each question is put once, at the first place that raises it."""
        if (key := answer_key(about, "", value, product)) not in self._asked:
            export = "" if about in _FOR_BOTH_EXPORTS else self._export
            offered = tuple(choices) or _CHOICES.get(about, ())
            self._asked[key] = Question(about, export, value, product, place, printable(text), offered)
            self._stop_at_limit()

    def fault(self, place: str, message: object) -> None:
        """Something that no answer can put right."""
        self._faults.setdefault(place, Fault(place, printable(str(message))))
        self._stop_at_limit()

    def error(self) -> InputError:
        """`OpenQuestions`, or a plain `InputError` if there are only faults."""
        faults = self._faults.values()
        return OpenQuestions(self._asked.values(), faults) if self._asked else InputError(faults)

    def raise_any(self) -> None:
        """Raises `error` if anything was asked or found."""
        if self._asked or self._faults:
            raise self.error()

    def _stop_at_limit(self) -> None:
        if len(self._asked) + len(self._faults) >= _MOST_FAULTS:
            self.raise_any()
