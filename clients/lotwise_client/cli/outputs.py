"""The files that a command writes: tried before the work starts, and not lost after it."""

from __future__ import annotations

import argparse
import os
import secrets
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise_client.cli.inputs import refusal
from lotwise_client.cli.terminal import say, tell, write

if TYPE_CHECKING:
    from lotwise import Schedule

_STANDARD_OUTPUT = (Path("-"), Path("/dev/stdout"))
_EXPORT_SUFFIXES = (".html", ".xlsx", ".csv", ".xml")


def add_output_arguments(parser: argparse.ArgumentParser, *, schedule: str, report: str) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar="SCHEDULE.json", help=f"{schedule}; - is standard output"
    )
    parser.add_argument("--report", type=Path, metavar="REPORT.html", help=report)


class Outputs:
    """Raises `InputError` for an `--output` or `--report` that could not be written, or that is an input."""

    def __init__(self, args: argparse.Namespace, inputs: Iterable[Path | None]) -> None:
        self.schedule: Path | None = args.output
        self.report: Path | None = args.report
        self._piped = self.schedule in _STANDARD_OUTPUT
        if self.schedule and self.schedule.suffix.lower() in _EXPORT_SUFFIXES:
            raise refusal(self.schedule, "--output writes JSON; `lotwise export` makes other files from that")
        if self.report and self.report.suffix.lower() not in (".html", ".htm"):
            raise refusal(self.report, "a report's name ends in .html")
        sources = [source for source in inputs if source and os.path.isfile(source)]
        for path in (None if self._piped else self.schedule, self.report):
            if path:
                _try_writing(path, sources)

    def show(self, lines: Iterable[str]) -> None:
        """Text for people keeps out of the way of a schedule on standard output."""
        (tell if self._piped else say)(*lines)

    def write_schedule(self, schedule: Schedule) -> None:
        from lotwise.domain.codec import schedule_to_json
        from lotwise_client.files import write_schedule

        if self._piped:
            sys.stdout.buffer.write(f"{schedule_to_json(schedule).rstrip()}\n".encode())
            write(sys.stdout, "")
        elif self.schedule:
            try:
                write_schedule(schedule, self.schedule)
            except OSError as error:
                rescued = _rescue(schedule)
                kept = f"; the schedule is in {rescued} instead" if rescued else ""
                raise refusal(self.schedule, f"cannot be written: {error.strerror}{kept}") from None

    def write_report(self, html: str) -> None:
        from lotwise_client.files import write_atomically

        assert self.report
        write_atomically(self.report, html.encode())

    def written(self) -> list[str]:
        paths = [str(path) for path in (None if self._piped else self.schedule, self.report) if path]
        return ["", f"Wrote {' and '.join(paths)}."] if paths else []


def _try_writing(path: Path, sources: list[Path]) -> None:
    if path.is_dir():
        raise refusal(path, "is a folder; name a file")
    if path.exists():
        if any(path.samefile(source) for source in sources):
            raise refusal(path, "is being read; write to another name")
        if not os.access(path, os.W_OK):
            raise refusal(path, "cannot be written: it is read-only")
        if not path.is_file():
            return
    folder = Path(os.path.realpath(path)).parent
    try:
        _new_file(folder, ".lotwise-{}.tmp").unlink()
    except FileNotFoundError:
        raise refusal(path, f"cannot be written: there is no folder {folder}") from None
    except OSError as error:
        raise refusal(path, f"cannot be written: {error.strerror}") from None


def _new_file(folder: Path, pattern: str) -> Path:
    """One try. On Windows, `tempfile` takes a refusal for a name in use and goes on (CPython issue 66305)."""
    path = folder / pattern.format(secrets.token_hex(6))
    path.touch(mode=0o600, exist_ok=False)
    return path


def _rescue(schedule: Schedule) -> str | None:
    from lotwise_client.files import write_schedule

    try:
        path = _new_file(Path(tempfile.gettempdir()), "lotwise-{}.json")
        write_schedule(schedule, path)
    except OSError:
        return None
    return str(path)
