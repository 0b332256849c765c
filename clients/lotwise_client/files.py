"""Problems and schedules in files: JSON, workbooks and folders of CSV files."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise.domain import json_text
from lotwise.domain.codec import problem_from_json, problem_to_json, schedule_from_dict, schedule_to_json
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.limits import MAX_BYTES
from lotwise.domain.problem import ImportAnswer, Problem
from lotwise.domain.schedule import Schedule
from lotwise_client.atomic_write import write_atomically, write_together

if TYPE_CHECKING:
    from lotwise.imports import Export, Report

__all__ = [
    "read_export",
    "read_problem",
    "read_schedule",
    "write_atomically",
    "write_problem",
    "write_schedule",
]

StrPath = str | os.PathLike[str]

_log = logging.getLogger(__name__)
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_TABLE_SUFFIXES = (".csv", ".tsv")


def read_problem(path: StrPath, demand: StrPath | None = None) -> Problem:
    """Read a problem from JSON, an .xlsx workbook or a folder of CSV files.

    `demand` is an export whose demand and orders take the place of the problem's own. Bad input raises
    `InputError`. What is passed over, such as an unknown column, is logged as a warning.
    """
    problem, report = read_with_demand(Path(path), None if demand is None else Path(demand))
    if report is not None:
        _log.log(logging.WARNING if report.left_out else logging.INFO, "%s", "\n".join(report.text()))
    return problem


def read_with_demand(
    source: Path | Problem, demand: Path | None, answers: Sequence[ImportAnswer] = ()
) -> tuple[Problem, Report | None]:
    """As `read_problem`, also over a problem in memory, and with the report of an export of rows."""
    if isinstance(source, Path) and source.suffix.lower() in _TABLE_SUFFIXES and not source.is_dir():
        message = "is one table, and a problem has several; give their folder, or give this file as --demand"
        raise InputError([Fault(str(source), message)])
    if isinstance(source, Path) and demand is None and not _is_tabular(source):
        return problem_from_json(_read(source)), None

    from lotwise_client.workbook import overlay, reader

    if isinstance(source, Problem):
        if demand is None:
            return source, None
        draft = overlay.draft_of_problem(source)
    elif _is_tabular(source):
        draft = reader.draft_problem(source, demand is None)
    else:
        draft = overlay.draft_of_json(_read(source))
    report = None
    if demand is not None and (_is_tabular(demand) or demand.suffix.lower() == ".txt"):
        report = overlay.lay_tables_over(draft, demand, answers)
    elif demand is not None:
        overlay.lay_json_over(draft, _read(demand), demand.name)
    return draft.finish(), report


def read_export(path: StrPath) -> Export:
    """An ERP's file, for `lotwise.imports.import_exports`."""
    from lotwise.imports.sheets import MAX_EXPORT_BYTES, Export

    return Export(Path(path).name, _read(Path(path), MAX_EXPORT_BYTES))


def write_problem(problem: Problem, path: StrPath) -> None:
    """Write a problem as .json, as .xlsx, or as CSV files in a folder, which a name without a suffix is."""
    path = Path(path)
    suffix = path.suffix.lower()
    if path.is_dir() or not (suffix or path.exists()):
        from lotwise_client.workbook.csv_writer import csv_contents

        contents = csv_contents(problem, path)
        path.mkdir(parents=True, exist_ok=True)
        write_together(contents)
    elif suffix == ".xlsx":
        from lotwise_client.workbook.xlsx_writer import workbook_bytes

        write_atomically(path, workbook_bytes(problem))
    elif suffix == ".json" or (path.exists() and not suffix):
        write_atomically(path, _with_line_end(problem_to_json(problem)))
    else:
        raise InputError(
            [Fault(str(path), "a problem is written as .json, as .xlsx, or to a folder of CSV files")]
        )


def read_schedule(path: StrPath, problem: Problem) -> Schedule:
    """Read a schedule from JSON, or from a dispatch workbook that a planner may have edited."""
    path = Path(path)
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        from lotwise_client.exports.dispatch import read_dispatch

        return read_dispatch(path, problem)
    return schedule_from_dict(_without_envelope(json_text.parse(_read(path))))


def _without_envelope(data: object) -> object:
    """A schedule may come as an operation or its `response`, as gRPC tools print them."""
    if isinstance(data, dict) and isinstance(data.get("response"), dict):
        data = data["response"]
    if isinstance(data, dict) and str(data.get("@type", "")).endswith("/lotwise.v1.Schedule"):
        data = {key: value for key, value in data.items() if key != "@type"}
    return data


def write_schedule(schedule: Schedule, path: StrPath) -> None:
    """Write a schedule as JSON."""
    write_atomically(path, _with_line_end(schedule_to_json(schedule)))


def _is_tabular(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in (".xls", ".xlsb", ".ods", ".numbers"):
        raise InputError([Fault(str(path), f"{suffix} workbooks are not read; save it as .xlsx")])
    return path.is_dir() or suffix in _WORKBOOK_SUFFIXES + _TABLE_SUFFIXES


def _read(path: Path, most: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most + 1)  # Enough for its reader to see that there is too much.
    except OSError as error:
        raise InputError([Fault(str(path), f"cannot be read: {error.strerror}")]) from error


def _with_line_end(text: str) -> bytes:
    return (text.rstrip("\n") + "\n").encode()
