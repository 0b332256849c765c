"""Uploaded files, read as the command line does, and so within its limits. This runs in a request process.

The readers take paths. The server makes a folder for each request and removes it, however the process ends.
"""

from __future__ import annotations

import contextlib
import logging
import os
import re
from collections.abc import Iterator, Sequence
from logging.handlers import BufferingHandler
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule
from lotwise.v1.imports_pb2 import ExportFile
from lotwise_client import files
from lotwise_client.actuals import read_actuals

_MAX_FILES = 200
_MAX_WARNINGS = 100
_NOT_IN_NAMES = re.compile(r'[:*?"<>|]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com.|lpt.|conin\$|conout\$) *(\.|$)", re.IGNORECASE)
"""Windows opens these in any folder."""


class Uploads:
    def __init__(self, folder: str) -> None:
        self._folder = Path(folder)
        self.warnings: list[str] = []
        """What the readers have passed over."""

    def problem(self, sent: Sequence[ExportFile]) -> Problem:
        """From one workbook or JSON file, or from the CSV files of a folder. Raises `InputError`."""
        if not 0 < len(sent) <= _MAX_FILES:
            raise InputError([Fault("files", f"must be from 1 to {_MAX_FILES} files, not {len(sent):,}")])
        with self._reading("files") as folder:
            paths = [_saved(file, folder) for file in sent]
            others = [path for path in paths if path.suffix.lower() not in (".csv", ".tsv")]
            if len(paths) > 1 and others:
                message = "is not a CSV file; give one workbook, one JSON file, or a plant's CSV files"
                raise InputError([Fault(others[0].name, message)])
            if len(paths) == 1 and not others:
                message = "is one table, and a plant has several; give all its CSV files, or its workbook"
                raise InputError([Fault(paths[0].name, message)])
            return files.read_problem(others[0] if others else folder)

    def schedule(self, sent: ExportFile, problem: Problem) -> Schedule:
        """From JSON or a dispatch workbook. Raises `InputError`."""
        with self._reading("schedule_file") as folder:
            return files.read_schedule(_saved(sent, folder), problem)

    def actuals(self, sent: ExportFile, problem: Problem, schedule: Schedule) -> dict[str, float]:
        """The units really made, by lot. Raises `InputError`."""
        with self._reading("actuals_file") as folder:
            return read_actuals(_saved(sent, folder), problem, schedule)

    @contextlib.contextmanager
    def _reading(self, field: str) -> Iterator[Path]:
        """Collects warnings, and takes the server's folder out of those and of faults."""
        folder = self._folder / field
        folder.mkdir()

        def as_sent(text: str) -> str:
            return text.replace(f"{folder}{os.sep}", "").replace(str(folder), field)

        logger, heard = logging.getLogger("lotwise_client"), BufferingHandler(10**6)
        heard.setLevel(logging.WARNING)
        logger.addHandler(heard)
        try:
            yield folder
        except InputError as error:
            faults = (Fault(as_sent(path) or field, as_sent(text)) for path, text in error.faults)
            raise InputError(faults) from None
        finally:
            logger.removeHandler(heard)
        self.warnings += [as_sent(record.getMessage()) for record in heard.buffer[:_MAX_WARNINGS]]


def plain_name(sent: ExportFile) -> str:
    """Its name without folders, as any system can store it."""
    name = "".join(c if c.isprintable() else "_" for c in re.split(r"[/\\]", sent.name)[-1])
    name = _NOT_IN_NAMES.sub("_", name).encode()[-200:].decode(errors="ignore").strip(" .")
    return f"_{name}" if _DEVICE.match(name) else name or "file"


def _saved(sent: ExportFile, folder: Path) -> Path:
    path = folder / plain_name(sent)
    try:
        with path.open("xb") as file:
            file.write(sent.content)
    except FileExistsError:
        raise InputError([Fault(path.name, "is given twice")]) from None
    return path
