"""`--answer`: the questions of an import as the command line puts them, and their answers."""

from __future__ import annotations

import re
import shlex
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotwise import InputError
    from lotwise.imports import ImportAnswer, OpenQuestions, Question

_ANSWER = re.compile(r"(?:(orders|stock)\.)?([a-z_]+)(?=[:@=]):?(.*=.*)", re.DOTALL)
_FOR_A_PRODUCT = ("unit", "late_cost")
_MOST_CHOICES = 12


def parse_answer(text: str) -> ImportAnswer:
    """From [EXPORT.]ABOUT[:VALUE][@PRODUCT]=ANSWER. Raises `InputError`."""
    from lotwise.domain.errors import Fault, InputError, quoted
    from lotwise.imports import ImportAnswer
    from lotwise.imports.questions import checked_answers

    try:
        if (found := _ANSWER.fullmatch(text)) is None:
            raise InputError([Fault("", "is not like dates='day first' or unit:PALLET@100234=720")])
        export, about, rest = found.groups("")
        # A header may hold any sign, and so may a status or a location; what stands beside them does not.
        value, _, answer = rest.partition("=") if about in ("column", "sheet") else rest.rpartition("=")
        value, _, product = value.partition("@") if about in _FOR_A_PRODUCT else (value, "", "")
        fields = {"about": about, "export": export, "value": value, "product": product, "answer": answer}
        return checked_answers([ImportAnswer(**fields)])[0]
    except InputError as error:
        raise InputError(Fault(f"--answer {quoted(text)}", each.message) for each in error.faults) from None


def asked_with_flags(error: OpenQuestions) -> InputError:
    """The same faults, with the flag that answers each question."""
    from lotwise.domain.errors import Fault, InputError

    asked = [Fault(each.place, f"{each.text} Answer with {_flags(each)}") for each in error.questions]
    keeping = "`convert` and `roll` keep answers in the problem that they write, under Import mapping."
    return InputError([*error.others, *asked, Fault("", keeping)])


def _flags(question: Question) -> str:
    key = f"{question.export}.{question.about}" if question.export else question.about
    key += f":{question.value}" * bool(question.value) + f"@{question.product}" * bool(question.product)
    first, *others = question.choices or ("NUMBER",)
    flag = f"--answer {shlex.quote(f'{key}={first}')}"
    if len(others) == 1:
        return f"{flag} or --answer {shlex.quote(f'{key}={others[0]}')}"
    more = ", ..." * (len(others) > _MOST_CHOICES)
    return f"{flag}, or in its place {', '.join(map(repr, others[:_MOST_CHOICES]))}{more}" if others else flag
