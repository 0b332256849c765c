"""All work of a plan as one CSV table, for programs to read."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

from lotwise.tables.cells import quote, spell_text
from lotwise_client.report.activities import floor_order, size_of
from lotwise_client.report.checked import CheckedPlan

_COLUMNS = (
    *("resource", "stage", "task", "period", "start_time", "end_time", "start_minute", "end_minute"),
    *("product", "quantity", "size", "lot", "tank", "line", "note", "breaks"),
)
# A spreadsheet that is set to semicolons starts a new cell at one, whatever the quotes.
_FORMULA_AFTER_SEMICOLON = re.compile(r';[\s"]*[=+\-@]')


def csv_bytes(plan: CheckedPlan) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS)
    writer.writeheader()
    for rows in (_timed_rows(plan), _volume_rows(plan)):
        writer.writerows({column: _spelled(value) for column, value in row.items()} for row in rows)
    # Without the byte-order mark, Excel takes UTF-8 for the computer's code page.
    return text.getvalue().encode("utf-8-sig")


def _timed_rows(plan: CheckedPlan) -> Iterator[dict[str, str | float]]:
    for group in floor_order(plan.indexed):
        for resource in group:
            for activity in plan.activities[resource.id]:
                row: dict[str, str | float] = {
                    "resource": resource.id,
                    "stage": "line" if resource.is_line else "tank",
                    "task": activity.task.value,
                    "period": activity.period,
                    "start_minute": activity.start,
                    "end_minute": activity.end,
                    "note": plan.note_on(activity),
                }
                if plan.clock:
                    row["start_time"] = plan.clock.stamp(activity.start)
                    row["end_time"] = plan.clock.stamp(activity.end)
                if lot := activity.lot:
                    row |= {"product": lot.product, "quantity": lot.quantity, "lot": lot.id}
                    row |= {"tank": lot.tank, "line": lot.line}
                    row["size"] = size_of(plan.indexed, lot.product, lot.quantity)
                    row["breaks"] = " ".join(plan.faults_by_lot.get(lot.id, []))
                yield row


def _volume_rows(plan: CheckedPlan) -> Iterator[dict[str, str | float]]:
    for volume in plan.schedule.volumes:
        yield {
            "resource": volume.line,
            "stage": "line",
            "task": "Volume",
            "period": volume.period,
            "product": volume.product,
            "quantity": volume.quantity,
            "size": size_of(plan.indexed, volume.product, volume.quantity),
            "line": volume.line,
        }


def _spelled(value: str | float) -> str:
    if not isinstance(value, str):
        return f"{value:.15g}"
    if _FORMULA_AFTER_SEMICOLON.search(value):
        return quote(value).replace(";", r"\u003b")
    return value and spell_text(value, csv=True)
