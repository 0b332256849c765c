"""The problem that `solve`, `check` and `compare` work on: a file, its demand and an earlier schedule."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lotwise import Problem, Schedule


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help=".json, .xlsx or a folder of CSV files")
    parser.add_argument(
        "--demand", type=Path, metavar="FILE", help="an export whose demand takes the place of the problem's"
    )
    group = parser.add_argument_group("replanning")
    group.add_argument(
        "--start-from",
        type=Path,
        metavar="SCHEDULE",
        help="the earlier schedule: .json or a dispatch workbook",
    )
    group.add_argument(
        "--frozen-until",
        metavar="WHEN",
        help="keep its lots that start before this minute or local time, such as 2027-03-02T14:00",
    )
    group.add_argument(
        "--move-cost",
        type=_cost,
        metavar="COST",
        help="cost per unit that leaves the line and period where the earlier schedule had it",
    )


def input_paths(args: argparse.Namespace) -> list[Path | None]:
    return [args.problem, args.demand, args.start_from]


def load_problem(args: argparse.Namespace, path: Path | None = None) -> Problem:
    """The problem of the arguments, or that at `path` with the same demand export and replanning."""
    from lotwise_client.files import read_problem

    path = path or args.problem
    with _naming(path if args.demand is None else None):
        problem = read_problem(path, args.demand)
    if (args.start_from, args.frozen_until, args.move_cost) == (None, None, None):
        return problem
    return _with_replan(problem, args)


def load_schedule(path: Path, problem: Problem) -> Schedule:
    from lotwise_client.files import read_schedule

    with _naming(path):
        return read_schedule(path, problem)


def refusal(place: object, message: str) -> Exception:
    from lotwise.domain.errors import Fault, InputError

    return InputError([Fault(str(place), message)])


def real(text: str) -> float:
    """For argparse: a finite number."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number")
    return value


def fraction(text: str) -> float:
    """For argparse: 0.05 or 5%."""
    value = real(text[:-1]) / 100 if text.endswith("%") else real(text)
    if not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not from 0 to 1, or from 0% to 100%")
    return value


def _cost(text: str) -> float:
    if (value := real(text)) < 0:
        raise argparse.ArgumentTypeError(f"{text!r} is below 0")
    return value


@contextmanager
def _naming(path: Path | None) -> Iterator[None]:
    """A command reads several files, so each fault says which one it is in."""
    from lotwise.domain.errors import Fault, InputError

    try:
        yield
    except InputError as error:
        if path is None:
            raise
        raise InputError(
            fault
            if fault.path.startswith(str(path))
            else Fault(f"{path}: {fault.path}" if fault.path else str(path), fault.message)
            for fault in error.faults
        ) from None


def _with_replan(problem: Problem, args: argparse.Namespace) -> Problem:
    """Each flag takes the place of that field of the problem's own `replan`."""
    from lotwise import Problem, Schedule
    from lotwise.domain.problem import Replan
    from lotwise.reasons import has_plan

    fields = dict(problem.replan or Replan())
    if args.start_from is not None:
        earlier = load_schedule(args.start_from, problem)
        if not has_plan(earlier):
            raise refusal(args.start_from, "holds no plan to start from")
        fields["earlier"] = Schedule(lots=earlier.lots, cleanings=earlier.cleanings, volumes=earlier.volumes)
    if fields["earlier"] is None:
        flag = "--move-cost" if args.frozen_until is None else "--frozen-until"
        raise refusal(flag, "needs the earlier schedule; give it with --start-from")
    if args.frozen_until is not None:
        fields["frozen_until"] = _frozen_minute(problem, args.frozen_until)
    if args.move_cost is not None:
        fields["move_cost"] = args.move_cost
    return Problem(**{**dict(problem), "replan": Replan(**fields)})


def _frozen_minute(problem: Problem, text: str) -> float:
    from lotwise.domain.calendar import Timeline

    timeline = Timeline(problem)
    try:
        minute = real(text)
    except argparse.ArgumentTypeError:
        try:
            minute = timeline.minute_of(text, closes=True)
        except ValueError as error:
            raise refusal("--frozen-until", f"is no number of minutes, and {error}") from None
    if not 0 <= minute <= timeline.end:
        side = "before the start" if minute < 0 else "after the end"
        raise refusal("--frozen-until", f"{text} is {side} of the horizon")
    return minute
