"""An export's open orders in place of a problem's own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from lotwise.domain.calendar import Timeline
from lotwise.domain.limits import MAX_TEXT_CHARACTERS
from lotwise.domain.problem import Problem
from lotwise.imports.due_dates import Horizon
from lotwise.imports.late_costs import derive_late_costs, read_priorities
from lotwise.imports.notation import Unsettled
from lotwise.imports.order_lines import OrderLine, OrderLines
from lotwise.imports.reading import Reading
from lotwise.imports.report import counted, listed
from lotwise.tables.grid import shown


def read_orders(reading: Reading, problem: Problem) -> dict[str, Any]:
    """The fields of the problem that the export replaces."""
    horizon = Horizon(Timeline(problem))
    source = OrderLines(reading, horizon)
    lines = source.read()
    _drop_default_time(reading, lines, horizon)
    orders = orders_of(reading, source, lines, problem)
    if overdue := sum(line.minute <= 0 for line in lines):
        reading.tally.note(f"Overdue, and kept with the date: {counted(overdue, 'order')}.")
    if problem.orders:
        reading.tally.note(f"They take the place of the problem's {counted(len(problem.orders), 'order')}.")
    if demand := sum(each.quantity for each in problem.demands):
        reading.tally.note(
            f"The problem's demand by period, {counted(demand, 'unit')}, stays and adds to them."
        )
    return {"orders": orders}


def orders_of(
    reading: Reading, source: OrderLines, lines: Sequence[OrderLine], priced_by: Problem | None
) -> list[dict[str, Any]]:
    """The lines as the fields of orders. Without `priced_by`, no late cost is derived."""
    _make_ids_unique(reading, lines)
    priorities = read_priorities(reading, [line.row for line in lines], source.priority)
    stated = _stated_costs(reading, source, lines)
    costs = derive_late_costs(reading, priced_by, lines, priorities, stated) if priced_by else stated
    return [
        {
            "id": line.id,
            "product": line.product,
            "quantity": line.quantity,
            "due": line.due or None,
            "due_minute": None if line.due else line.minute,
            "late_cost": cost or 0.0,
            "customer": " ".join(reading.text(line.row, source.customer).split())[:MAX_TEXT_CHARACTERS],
            "priority": priority,
        }
        for line, priority, cost in zip(lines, priorities, costs, strict=True)
    ]


def _stated_costs(reading: Reading, source: OrderLines, lines: Sequence[OrderLine]) -> list[float | None]:
    costs: list[float | None] = [None] * len(lines)
    if column := reading.columns.first("late_cost"):
        for at, line in enumerate(lines):
            try:
                costs[at] = source.figures.read(line.row, column)[0]
            except Unsettled as unsettled:
                unsettled.record(reading.questions)
            if (costs[at] or 0) < 0:
                reading.questions.fault(reading.table.place(line.row.number, column), "must not be negative")
    return costs


def _make_ids_unique(reading: Reading, lines: Sequence[OrderLine]) -> None:
    times: dict[str, int] = {}
    for line in lines:
        if not line.id:
            line.id = f"{line.product[:150]} due {line.due or f'{line.minute:g}'}"
            reading.tally.note("Lines without an order number are named by their product and date.")
        base = line.id
        while line.id in times:
            times[base] += 1
            line.id = f"{base}/{times[base]}"
        times[line.id] = 1


def _drop_default_time(reading: Reading, lines: Sequence[OrderLine], horizon: Horizon) -> None:
    """One time of day on every line, over several days, is what a system fills in and nobody promised."""
    dues = {line.due for line in lines if line.due}
    clocks = {due[11:] for due in dues}
    answer = reading.questions.answer("times")
    if answer == "keep" or not any(clocks) or (answer is None and (len(clocks) > 1 or len(dues) < 3)):
        return
    if answer is None and len(next(iter(clocks))) > len("00:00:00"):
        return  # With an offset, the date may be another one in the plant's zone.
    for line in lines:
        if line.due:
            line.due = line.due[:10]
            line.minute = horizon.minute(line.due)
    reading.tally.note(
        f"Orders are due by the end of their day, not at {listed(map(shown, sorted(clocks - {''})), 3)}; "
        "the answer times=keep keeps the time."
    )
