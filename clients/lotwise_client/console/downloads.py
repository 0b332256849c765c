"""The files of a plan, as the command line writes them. This runs in a request process."""

from __future__ import annotations

from pathlib import PurePath

from lotwise.domain import codec
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule
from lotwise_client.exports import export_bytes
from lotwise_client.report.checked import checked_plan
from lotwise_client.workbook.xlsx_writer import workbook_bytes
from lotwise_service.web.routes import Download

KINDS = (
    "report.html",
    "dispatch.xlsx",
    "table.csv",
    "b2mml.xml",
    "schedule.json",
    "problem.xlsx",
    "problem.json",
)
COMPARISON = "comparison.html"

_MEDIA_TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".xml": "application/xml",
}


def file_of(kind: str, title: str, problem: Problem, schedule: Schedule | None) -> Download:
    """`kind` is one of `KINDS`. Raises `InputError`."""
    if kind == "problem.xlsx":
        content = workbook_bytes(problem)
    elif kind == "problem.json":
        content = codec.problem_to_json(problem).encode()
    elif schedule is None:
        raise InputError([Fault("schedule", "is missing")])
    elif kind == "schedule.json":
        content = codec.schedule_to_json(checked_plan(problem, schedule).schedule).encode()
    else:
        content = export_bytes(checked_plan(problem, schedule), PurePath(kind).suffix)
    return download(kind, title, content)


def download(kind: str, title: str, content: bytes) -> Download:
    """Named for what it is of and what it is, as in "Dairy - Plan 1 - report.html"."""
    return Download(
        f"{title[:120]} - {kind}" if title else kind, _MEDIA_TYPES[PurePath(kind).suffix], content
    )
