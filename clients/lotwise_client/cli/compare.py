"""`lotwise compare`: two schedules side by side, or a what-if."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise_client.cli import inputs
from lotwise_client.cli.outputs import Outputs, add_output_arguments
from lotwise_client.cli.searching import Searches, add_search_arguments, options_of
from lotwise_client.cli.terminal import tell

if TYPE_CHECKING:
    from lotwise import Problem, Schedule


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="set two schedules side by side, or try a what-if",
        description="Check, price and compare two schedules. Lotwise plans any that is not given.",
    )
    inputs.add_problem_arguments(parser)
    parser.add_argument("first", type=Path, nargs="?", metavar="FIRST", help=".json or a dispatch workbook")
    parser.add_argument("second", type=Path, nargs="?", metavar="SECOND", help="the one to set beside it")
    add_output_arguments(
        parser, schedule="where to write the second schedule", report="also write a report with both plans"
    )
    group = parser.add_argument_group("what-if: the second schedule answers a changed problem")
    group.add_argument(
        "--what-if", type=Path, metavar="PROBLEM", help="an edited copy of the problem, or one rolled from it"
    )
    group.add_argument(
        "--capacity",
        type=inputs.fraction,
        metavar="SHARE",
        help="tanks and lines keep this share of each period's working time, such as 0.8 or 80%%",
    )
    add_search_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from lotwise.reasons import compare
    from lotwise_client.cli.changes import change_lines
    from lotwise_client.cli.summary import comparison_lines

    if args.first is None and args.what_if is None and args.capacity is None:
        raise inputs.refusal("compare", "needs a schedule, --what-if or --capacity to compare with")
    options = options_of(args)
    outputs = Outputs(args, [*inputs.input_paths(args), args.first, args.second, args.what_if])
    problem = inputs.load_problem(args)
    changed = _changed_problem(args, problem)
    first = args.first and inputs.load_schedule(args.first, problem)
    second = args.second and inputs.load_schedule(args.second, changed or problem)
    names = _names(args)

    def planned(name: str, problem: Problem, start_from: Schedule | None, share: float) -> Schedule:
        if not args.quiet:
            tell(f'Planning "{name}"')
        return searches.here(problem, start_from=start_from, share=share)

    if second is None:
        with Searches(args, options) as searches:
            first = first or planned(names[0], problem, None, 0.5)
            second = planned(names[1], changed or problem, first if first.lots else None, 1.0)
    comparison = compare(problem, first, second, changed, names=names)
    outputs.write_schedule(comparison.second.schedule)
    if outputs.report:
        from lotwise_client.report import comparison_html

        outputs.write_report(comparison_html(comparison))
    outputs.show([*comparison_lines(comparison), *change_lines(comparison), *outputs.written()])
    return 0


def _changed_problem(args: argparse.Namespace, problem: Problem) -> Problem | None:
    from lotwise.reasons.what_if import with_capacity

    changed = inputs.load_problem(args, args.what_if) if args.what_if else None
    return changed if args.capacity is None else with_capacity(changed or problem, args.capacity)


def _names(args: argparse.Namespace) -> tuple[str, str]:
    from lotwise.reasons.wording import percent

    changes = [args.what_if.name] if args.what_if else []
    changes += [] if args.capacity is None else [f"{percent(args.capacity)} capacity"]
    first = args.first.name if args.first else "as it is"
    second = args.second.name if args.second else ", ".join(changes) or "Lotwise"
    if first != second:
        return first, second
    return (
        (str(args.first), str(args.second))
        if args.second and args.first != args.second
        else ("first", "second")
    )
