"""All work of a plan as one CSV table, for programs to read."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterator

from lotwise.domain.indexed import IndexedResource
from lotwise.tables.cells import quote, spell_text
from lotwise_client.report.activities import (
    Activity,
    Task,
    equipment_for,
    floor_order,
    mixers_of,
    stage_of,
    working_minutes,
)
from lotwise_client.report.batches import recipe_of, size_of
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.orders import write_off_rows

_COLUMNS = (
    *("resource", "stage", "task", "period", "start_time", "end_time", "start_minute", "end_minute"),
    *("product", "quantity", "size", "lot", "tank", "line", "note", "breaks"),
)
_FLOOR_COLUMNS = ("batch", "recipe", "working_minutes", "equipment")
# A spreadsheet that is set to semicolons starts a new cell at one, whatever the quotes.
_FORMULA_AFTER_SEMICOLON = re.compile(r';[\s"]*[=+\-@]')


def csv_bytes(plan: CheckedPlan) -> bytes:
    """A plan that uses none of the floor's rules has no columns for them."""
    text = io.StringIO()
    floor_rules = plan.indexed.uses_floor_rules or plan.names_batches
    writer = csv.DictWriter(text, _COLUMNS + _FLOOR_COLUMNS * floor_rules, extrasaction="ignore")
    writer.writeheader()
    for rows in (_timed_rows(plan), _volume_rows(plan), _write_off_rows(plan)):
        writer.writerows({column: _spelled(value) for column, value in row.items()} for row in rows)
    # Without the byte-order mark, Excel takes UTF-8 for the computer's code page.
    return text.getvalue().encode("utf-8-sig")


def _timed_rows(plan: CheckedPlan) -> Iterator[dict[str, str | float]]:
    for resource in itertools.chain(*floor_order(plan.indexed), mixers_of(plan.indexed)):
        for activity in plan.activities[resource.id]:
            if activity.task not in (Task.FEED, Task.MIX):
                yield _timed_row(plan, resource, activity)


def _timed_row(plan: CheckedPlan, resource: IndexedResource, activity: Activity) -> dict[str, str | float]:
    indexed = plan.indexed
    row: dict[str, str | float] = {
        "resource": resource.id,
        "stage": stage_of(indexed, resource),
        "task": activity.task.value,
        "period": activity.period,
        "start_minute": activity.start,
        "end_minute": activity.end,
        "note": plan.note_on(resource, activity),
        "breaks": " ".join(plan.faults_of(activity)),
        "working_minutes": working_minutes(indexed, activity),
        "equipment": ", ".join(indexed.equipment[i].id for i in equipment_for(resource, activity.task)),
    }
    if plan.clock:
        row["start_time"] = plan.clock.stamp(activity.start)
        row["end_time"] = plan.clock.stamp(activity.end)
    if batch := activity.batch:
        row |= {"batch": batch.name, "recipe": batch.recipe, "size": batch.size, "tank": batch.tank}
    if lot := activity.lot:
        row |= {"product": lot.product, "quantity": lot.quantity, "lot": lot.id}
        row |= {"tank": lot.tank, "line": lot.line, "recipe": recipe_of(indexed, lot.product)}
        row["size"] = size_of(indexed, lot.product, lot.quantity)
    return row


def _write_off_rows(plan: CheckedPlan) -> Iterator[dict[str, str | float]]:
    for product, units, expires in write_off_rows(plan):
        yield {"task": "Write-off", "product": product, "quantity": units, "note": f"Expires {expires}"}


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
