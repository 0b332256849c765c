"""Problems and schedules in files: JSON, workbooks and folders of CSV files."""

import os
import secrets
import stat
from pathlib import Path

from lotwise.domain.codec import problem_from_json, problem_to_json, schedule_from_json, schedule_to_json
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule

__all__ = ["read_problem", "read_schedule", "write_atomically", "write_problem", "write_schedule"]

StrPath = str | os.PathLike[str]


def read_problem(path: StrPath, demand: StrPath | None = None) -> Problem:
    return problem_from_json(_read(Path(path)))


def write_problem(problem: Problem, path: StrPath) -> None:
    write_atomically(path, _with_line_end(problem_to_json(problem)))


def read_schedule(path: StrPath, problem: Problem) -> Schedule:
    """Read a schedule from JSON, or from a dispatch workbook that a planner may have edited."""
    path = Path(path)
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        from lotwise_client.exports.dispatch import read_dispatch

        return read_dispatch(path, problem)
    return schedule_from_json(_read(path))


def write_schedule(schedule: Schedule, path: StrPath) -> None:
    """Write a schedule as JSON."""
    write_atomically(path, _with_line_end(schedule_to_json(schedule)))


def write_atomically(path: StrPath, data: bytes) -> None:
    """Replace a file in one step, so that a crash or a full disk leaves the old one whole."""
    path = Path(path)
    if path.exists() and not path.is_file():
        # A pipe or a device such as /dev/stdout must be written to, not replaced.
        path.write_bytes(data)
        return
    target = path.resolve()
    draft = target.with_name(f".lotwise-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError([Fault(str(path), f"cannot be read: {error.strerror}")]) from error


def _with_line_end(text: str) -> bytes:
    return (text.rstrip("\n") + "\n").encode()
