"""`lotwise export`: a schedule as a report or as a file for the shop floor."""

import argparse
from datetime import datetime
from pathlib import Path

from lotwise_client.cli.inputs import (
    add_problem_arguments,
    input_paths,
    load_problem,
    load_schedule,
    refusal,
    warn_if_for_another_problem,
)


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "export",
        help="write a schedule as a report, dispatch lists, CSV or B2MML",
        description="Check and price a schedule, and write it in the form that the name of OUT asks for.",
    )
    add_problem_arguments(parser)
    parser.add_argument("schedule", type=Path, metavar="SCHEDULE", help=".json, or dispatch lists as .xlsx")
    parser.add_argument(
        "output",
        type=Path,
        metavar="OUT",
        help=".html (report), .xlsx (dispatch lists), .csv (one table) or .xml (B2MML)",
    )
    parser.add_argument(
        "--start",
        metavar="TIME",
        help="when a problem without a calendar starts: 2027-03-01T06:00+01:00, or a time in --time-zone",
    )
    parser.add_argument("--time-zone", metavar="ZONE", help="the zone of --start, such as Europe/Berlin")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from lotwise_client.exports import export

    start = _start(args.start, args.time_zone)
    problem = load_problem(args)
    schedule = load_schedule(args.schedule, problem)
    for source in (*input_paths(args), args.schedule):
        if source is not None and args.output.exists() and args.output.samefile(source):
            raise refusal(args.output, "is being read; write to another name")
    if args.output.suffix.lower() == ".csv" and args.output.resolve().parent == args.problem.resolve():
        raise refusal(args.output, "is among the problem's tables; write to another folder")
    warn_if_for_another_problem(args.schedule, schedule, problem)
    export(problem, schedule, args.output, start=start)
    return 0


def _start(text: str | None, zone_name: str | None) -> datetime | None:
    from lotwise.domain.local_time import instant_of, zone_named

    if text is None:
        if zone_name is not None:
            raise refusal("--time-zone", "goes with --start")
        return None
    try:
        zone = zone_named("UTC" if zone_name is None else zone_name)
    except ValueError as error:
        raise refusal("--time-zone", str(error)) from None
    try:
        instant = instant_of(text, zone)
        if zone_name is not None:
            return instant.astimezone(zone)
        if (stated := datetime.fromisoformat(text.strip().upper())).tzinfo is None:
            raise ValueError("needs --time-zone, such as Europe/Berlin, or an offset: 2027-03-01T06:00+01:00")
    except ValueError as error:
        raise refusal("--start", str(error)) from None
    return stated
