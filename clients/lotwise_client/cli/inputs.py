"""The problem that a command works on: a file, the exports laid over it and an earlier schedule."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise_client.cli.answers import asked_with_flags, parse_answer
from lotwise_client.cli.terminal import tell

if TYPE_CHECKING:
    from lotwise import Problem, Schedule


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help=".json, .xlsx or a folder of CSV files")
    add_import_arguments(parser)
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


def add_import_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that `with_imports` reads."""
    group = parser.add_argument_group("exports of an ERP")
    for flag, text in (
        ("--orders", "an export whose open orders take the place of the problem's"),
        ("--stock", "a stock report whose usable stock becomes the opening stock"),
        ("--demand", "an export whose demand takes the place of all the problem's demand and orders"),
    ):
        group.add_argument(flag, type=Path, metavar="FILE", help=text)
    group.add_argument(
        "--answer",
        action="append",
        default=[],
        metavar="QUESTION=ANSWER",
        help="answer what an import has asked, such as unit:PALLET@100234=720; it may be repeated",
    )
    group.add_argument("--list-rows", action="store_true", help="list every row that an import leaves out")


def import_paths(args: argparse.Namespace) -> list[Path | None]:
    """The exports that the command reads."""
    return [args.demand, args.orders, args.stock]


def input_paths(args: argparse.Namespace) -> list[Path | None]:
    """All the files that `load_problem` reads."""
    return [args.problem, *import_paths(args), args.start_from]


def with_imports(source: Path | Problem, args: argparse.Namespace) -> Problem:
    """A problem, or that in a file, with the arguments' exports laid over it. It prints what they gave."""
    from lotwise_client.files import read_export, read_with_demand

    if not any(import_paths(args)) and not args.answer:
        return read_with_demand(source, None)[0]

    from lotwise.imports import OpenQuestions, import_exports

    answers = [parse_answer(text) for text in args.answer]
    try:
        with naming(source if isinstance(source, Path) and args.demand is None else None):
            problem, report = read_with_demand(source, args.demand, answers)
        reports = [report] if report else []
        if args.orders or args.stock or answers:
            orders, stock = (path and read_export(path) for path in (args.orders, args.stock))
            problem, more = import_exports(problem, orders=orders, stock=stock, answers=answers)
            reports += more
    except OpenQuestions as error:
        raise asked_with_flags(error) from None
    tell(*(line for report in reports for line in report.text(args.list_rows)))
    return problem


def load_problem(args: argparse.Namespace, path: Path | None = None) -> Problem:
    """The problem of the arguments, or that at `path` with the same exports and replanning."""
    path = path or args.problem
    with naming(None if any(import_paths(args)) or args.answer else path):
        problem = with_imports(path, args)
    if (args.start_from, args.frozen_until, args.move_cost) == (None, None, None):
        return problem
    return _with_replan(problem, args)


def load_schedule(path: Path, problem: Problem) -> Schedule:
    from lotwise_client.files import read_schedule

    with naming(path):
        return read_schedule(path, problem)


def warn_if_for_another_problem(path: Path, schedule: Schedule, problem: Problem) -> None:
    """A schedule without a digest, such as dispatch lists, says nothing of its problem."""
    from lotwise.domain.digest import problem_digest

    if schedule.problem_digest and schedule.problem_digest != problem_digest(problem):
        tell(
            f"lotwise: warning: {path} was solved for another problem, and is judged against this one. If it "
            "was solved with --orders, --stock, --demand or --start-from, give the same flags here."
        )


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
def naming(path: Path | None) -> Iterator[None]:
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
        last_id = max(earlier.last_id, fields["earlier"].last_id if fields["earlier"] else 0)
        fields["earlier"] = Schedule(
            lots=earlier.lots, cleanings=earlier.cleanings, volumes=earlier.volumes, last_id=last_id
        )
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
