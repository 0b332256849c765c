"""An order's priority, and what each hour of its lateness costs."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Sequence
from statistics import median_low

from lotwise.domain.calendar import Timeline
from lotwise.domain.problem import Problem
from lotwise.imports.order_lines import OrderLine
from lotwise.imports.reading import Reading
from lotwise.imports.report import counted, listed
from lotwise.imports.table import Column, Row
from lotwise.imports.vocabulary import key_of
from lotwise.tables.grid import shown

_NAMED = (
    "urgent veryurgent critical highest veryhigh rush top emergency dringend sehrhoch eilig kritisch "
    "treshaute critique urgente muyalta critica muitoalta a",
    "high hoch haute haut elevee eleve alta alto b",
    "normal medium standard regular noturgent mittel normale moyenne moyen media medio c",
    "low niedrig gering basse bas faible baja bajo baixa baixo d",
    "lowest verylow sehrniedrig tresbasse muybaja muitobaixa e",
)
_RANKS = {word: rank for rank, words in enumerate(_NAMED, 1) for word in words.split()}
_NUMBERED = re.compile(r"(?:p|prio)? ?([0-9]{1,9})(?:[.,]0+)?(?: *[-:(]? *[^\W\d].*)?", re.IGNORECASE)
_MOST_WEIGHT = 4


def read_priorities(reading: Reading, rows: Sequence[Row], column: Column | None) -> list[int | None]:
    """1 is the most urgent. A blank or 0 is none."""
    known: dict[str, int | None] = {"": None}
    for row in rows if column else ():
        if (text := reading.text(row, column)) in known:
            continue
        if answer := reading.questions.answer("priority", text):
            known[text] = int(float(answer))
        elif found := _NUMBERED.fullmatch(text):
            known[text] = int(found[1]) or None
        else:
            known[text] = _RANKS.get(key_of(text))
            if known[text] is None and column and text.strip("-"):
                question = f"which number is the priority {shown(text)}, if 1 is the most urgent?"
                reading.questions.ask("priority", text, reading.table.place(row.number, column), question)
    return [known[reading.text(row, column)] for row in rows]


def priority_weights(priorities: Sequence[int | None]) -> dict[int | None, float]:
    """The middle order's priority weighs 1. A step from it doubles or halves that, to fourfold at most."""
    given = [each for each in priorities if each is not None]
    weights: dict[int | None, float] = {None: 1.0}
    levels = sorted(set(given))
    middle = levels.index(median_low(given)) if given else 0
    for at, level in enumerate(levels):
        steps = middle if at < middle else len(levels) - 1 - middle
        weights[level] = _MOST_WEIGHT ** ((middle - at) / max(steps, 2))
    return weights


def derive_late_costs(
    reading: Reading,
    problem: Problem,
    lines: Sequence[OrderLine],
    priorities: Sequence[int | None],
    stated: Sequence[float | None],
) -> list[float]:
    """Each line's own; or its backlog cost for a period, spread over that period's hours, by its priority."""
    periods = [span for span in Timeline(problem).periods if span[1] > span[0]] or [(0.0, 60.0)]
    # The longest of its neighbours too, so that a period cut short does not make an hour dear.
    hours = [max(end - start for start, end in periods[at : at + 2]) / 60 for at in range(len(periods))]
    ends = [end for _, end in periods]
    backlog = {product.id: product.backlog_cost for product in problem.plant.products}
    losing = {product.id for product in problem.plant.products if product.lost_sale_cost is not None}
    answers = {
        id_: reading.questions.answer("late_cost", "", id_) for id_ in {line.product for line in lines}
    }
    weights = priority_weights(priorities)
    costs, derived, answered, ignored = [], 0, 0, 0
    for line, priority, cost in zip(lines, priorities, stated, strict=True):
        if line.product in losing:
            ignored, cost = ignored + bool(cost), 0.0
        elif cost is None:
            per_period, per_hour = backlog[line.product], 0.0
            if answer := answers[line.product]:
                per_hour, answered = float(answer), answered + 1
            elif per_period:
                per_hour = per_period / hours[min(bisect_left(ends, line.minute), len(hours) - 1)]
                derived += 1
            elif per_period is None and line.minute <= 0:
                _ask_for_cost(reading, line)
            cost = float(f"{per_hour * line.quantity * weights[priority]:.6g}")
        costs.append(cost)
    if derived:
        ranked = [f"{weight:.3g} for priority {level}" for level, weight in weights.items() if level]
        weighted = f", times {listed(ranked)}" if len(ranked) > 1 else ""
        reading.tally.note(
            f"{counted(derived, 'order')} without a late_cost got one: the quantity times the product's "
            f"backlog cost, spread over a period's hours{weighted}."
        )
    if ignored:
        reading.tally.note(
            f"The late_cost of {counted(ignored, 'order')} is left out: a product with a lost_sale_cost is "
            "never late."
        )
    if answered:
        reading.tally.note(f"{counted(answered, 'order')} got a late_cost from the mapping.")
    return costs


def _ask_for_cost(reading: Reading, line: OrderLine) -> None:
    text = (
        f"the order {shown(line.id)} is overdue, and {shown(line.product)} has no backlog_cost, so it "
        "may not be late. What is its late_cost for each unit and hour?"
    )
    place = reading.table.place(line.row.number, reading.columns.product)
    reading.questions.ask("late_cost", "", place, text, product=line.product)
