"""A schedule as a file for people or for other systems."""

from __future__ import annotations

import logging
import os
from datetime import datetime
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule
from lotwise.rules.checker import Rule
from lotwise_client.atomic_write import write_atomically
from lotwise_client.exports.b2mml import b2mml_bytes
from lotwise_client.exports.dispatch import dispatch_bytes
from lotwise_client.exports.table import csv_bytes
from lotwise_client.report.checked import CheckedPlan, checked_plan
from lotwise_client.report.pages import render_plan

__all__ = ["export"]

_log = logging.getLogger(__name__)

_FOR_THE_FLOOR = {".xlsx": dispatch_bytes, ".csv": csv_bytes, ".xml": b2mml_bytes}


def export(
    problem: Problem, schedule: Schedule, path: str | os.PathLike[str], *, start: datetime | None = None
) -> None:
    """Write a report (.html), dispatch lists (.xlsx), a table (.csv) or B2MML (.xml), by the path's suffix.

    The schedule is checked and priced afresh. One that breaks rules is written, marked as such, with a
    logged warning. `start`, a time with a zone, is minute 0 of a problem that has no calendar. Bad input
    raises `InputError`.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (".html", ".htm", *_FOR_THE_FLOOR):
        message = "must end in .html (report), .xlsx (dispatch lists), .csv (table) or .xml (B2MML)"
        raise InputError([Fault(str(path), message)])
    plan = checked_plan(problem, schedule, start)
    write_atomically(path, export_bytes(plan, suffix))
    if plan.violations:
        _log.warning("%s is marked %r. The first: %s", path, plan.verdict, plan.violations[0].message)


def export_bytes(plan: CheckedPlan, suffix: str) -> bytes:
    """What `export` writes to a path with this suffix."""
    if suffix not in _FOR_THE_FLOOR:
        return render_plan(plan).encode()
    _require_work_for_this_plant(plan)
    return _FOR_THE_FLOOR[suffix](plan)


def _require_work_for_this_plant(plan: CheckedPlan) -> None:
    if not plan.has_plan:
        raise InputError([Fault("schedule", "holds no plan to hand to the floor; a .html report says why")])
    # Work on a line that the plant lacks would be on no list, and so be lost without a trace.
    if strays := [each for each in plan.violations if each.rule is Rule.UNKNOWN_ID]:
        raise InputError(Fault("schedule", each.message) for each in strays)
