"""`lotwise roll`: the problem at a later time and, on request, its plan and what changed."""

from __future__ import annotations

import argparse
import os
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise_client.cli import inputs
from lotwise_client.cli.outputs import Outputs
from lotwise_client.cli.searching import Searches, add_search_arguments, options_of
from lotwise_client.cli.terminal import escaped, say

if TYPE_CHECKING:
    from collections.abc import Iterator

    from lotwise import Options, Problem, Schedule

_NO_PLAN = 3
_WIDTH = 100


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "roll",
        help="move a problem on to a later time",
        description="Write the problem as it stands at a later time, if the plant has kept to the schedule. "
        "Its horizon is as long as before, and the rest of the schedule is the plan to start from.",
        epilog="Exit status: 0 done; 2 bad input; 3 --plan found no plan (the files are still written).",
    )
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help=".json, .xlsx or a folder of CSV files")
    parser.add_argument(
        "schedule", type=Path, metavar="SCHEDULE", help="its plan: .json or a dispatch workbook"
    )
    parser.add_argument(
        "--to", required=True, metavar="WHEN", help="a local time, such as 2027-03-08T06:00, or a minute"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="NEXT",
        help="where to write the next problem: .json, .xlsx or a folder for CSV files",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")
    parser.add_argument(
        "--actuals",
        type=Path,
        metavar="FILE",
        help="what lots really made: the dispatch workbook filled in, or a table of lot and quantity",
    )
    inputs.add_import_arguments(parser)
    group = parser.add_argument_group("planning the next problem at once")
    group.add_argument("--plan", type=Path, metavar="SCHEDULE.json", help="where to write its schedule")
    group.add_argument(
        "--report", type=Path, metavar="REPORT.html", help="also write a report of what changed"
    )
    add_search_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from lotwise.rolling.notes import of_problem
    from lotwise_client.files import read_problem, write_problem

    options = options_of(args)
    outputs = _tried_outputs(args)
    with inputs.naming(args.problem):
        problem = read_problem(args.problem)
    schedule = inputs.load_schedule(args.schedule, problem)
    rolled, notes = _rolled(args, problem, schedule)
    later = inputs.with_imports(rolled, args)
    notes += [*_doubts(args, problem, schedule, rolled, later), *of_problem(later)]
    write_problem(later, args.output)
    for note in notes:
        say(*textwrap.wrap(escaped(note), _WIDTH, subsequent_indent="  ", break_on_hyphens=False))
    say(f"Wrote {args.output}.")
    return _plan(args, options, outputs, (problem, schedule), later) if args.plan else 0


def _tried_outputs(args: argparse.Namespace) -> Outputs:
    """Refuses, before anything is written, to replace an input or, unasked, any other file."""
    if args.report and not args.plan:
        raise inputs.refusal("--report", "shows the next plan; name a file for that with --plan")
    if args.plan and args.plan.suffix.lower() != ".json":
        raise inputs.refusal(args.plan, "a schedule's name ends in .json")
    sources = [args.problem, args.schedule, args.actuals, *inputs.import_paths(args)]
    targets = [path for path in (args.output, args.plan, args.report) if path]
    for place, path in enumerate(targets):
        if os.path.realpath(path) in map(os.path.realpath, targets[:place]):
            raise inputs.refusal(path, "is named for two outputs")
        if path.exists() and any(source and source.exists() and path.samefile(source) for source in sources):
            raise inputs.refusal(path, "is being read; write to another name")
        if (any(path.iterdir()) if path.is_dir() else path.is_file()) and not args.overwrite:
            raise inputs.refusal(path, "exists; write to another name, or give --overwrite")
    return Outputs(argparse.Namespace(output=args.plan, report=args.report), sources)


def _rolled(args: argparse.Namespace, problem: Problem, schedule: Schedule) -> tuple[Problem, list[str]]:
    from lotwise.domain.errors import Fault, InputError
    from lotwise.rolling.next_problem import roll_with_notes
    from lotwise_client.actuals import read_actuals

    actuals = read_actuals(args.actuals, problem, schedule) if args.actuals else {}
    try:
        to: float | str = inputs.real(args.to)
    except argparse.ArgumentTypeError:
        to = args.to
    try:
        return roll_with_notes(problem, schedule, to, actuals)
    except InputError as error:
        names = {"to": "--to", "actuals": args.actuals, "schedule": args.schedule}
        faults = []
        for path, message in error.faults:
            head, _, rest = path.partition(".")
            place = f"{names[head]}: {rest}".removesuffix(": ") if head in names else path
            faults.append(Fault(place, message))
        raise InputError(faults) from None


def _doubts(
    args: argparse.Namespace, problem: Problem, schedule: Schedule, rolled: Problem, later: Problem
) -> Iterator[str]:
    """Where the exports, or their absence, may leave the stock wrong."""
    from lotwise.domain.digest import problem_digest
    from lotwise.reasons.wording import listing

    if args.stock:
        pairs = zip(rolled.plant.products, later.plant.products, strict=True)
        if owed := [before.id for before, after in pairs if before.initial_stock < 0 <= after.initial_stock]:
            yield (
                f"The stock export takes the place of the backlog of {listing(owed)}. "
                "What is still owed must be among the orders."
            )
        return
    if schedule.problem_digest and schedule.problem_digest != problem_digest(problem):
        yield (
            f"{args.schedule} was planned for another problem, or with other orders, stock or replanning. "
            f"The stock is worked out from the stock and demand in {args.problem}; --stock sets it."
        )
    served = {order.id for order in problem.orders} - {order.id for order in rolled.orders}
    if still_open := [order.id for order in later.orders if order.id in served]:
        yield (
            f"These orders were taken out of stock as served, but the export has them open: "
            f"{listing(still_open)}. Give --stock too, or they may be made twice."
        )


def _plan(
    args: argparse.Namespace,
    options: Options,
    outputs: Outputs,
    before: tuple[Problem, Schedule],
    later: Problem,
) -> int:
    from lotwise.reasons import compare, has_plan
    from lotwise_client.cli.changes import change_lines
    from lotwise_client.cli.summary import summary

    with Searches(args, options) as searches:
        schedule = searches.here(later)
        outputs.write_schedule(schedule)
        names = args.schedule.name, args.plan.name
        comparison = compare(
            *before, schedule, later, names=names if len(set(names)) > 1 else ("before", "now")
        )
        if outputs.report:
            from lotwise_client.report import comparison_html

            outputs.write_report(comparison_html(comparison))
    lines = summary(later, schedule, stopped=searches.interrupted)
    outputs.show(["", *lines, *change_lines(comparison), *outputs.written()])
    return 0 if has_plan(schedule) else _NO_PLAN
