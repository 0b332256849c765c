"""`lotwise check`: name the rules that a schedule breaks, and price it."""

import argparse
from pathlib import Path

from lotwise_client.cli.inputs import (
    add_problem_arguments,
    input_paths,
    load_problem,
    load_schedule,
    warn_if_for_another_problem,
)
from lotwise_client.cli.outputs import Outputs, add_output_arguments

_RULES_BROKEN = 1


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "check",
        help="check and price a schedule",
        description="Name each rule that a schedule breaks, and work out its cost afresh.",
        epilog="Exit status: 0 valid; 1 rules are broken, or the file holds no plan; 2 bad input.",
    )
    add_problem_arguments(parser)
    parser.add_argument(
        "schedule",
        type=Path,
        metavar="SCHEDULE",
        help=".json, or a dispatch workbook that may have been edited",
    )
    add_output_arguments(
        parser, schedule="write it again with its cost and reasons", report="also write the plan's report"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from lotwise.domain.indexed import IndexedProblem
    from lotwise.reasons import has_plan, review
    from lotwise.reasons.wording import count, number
    from lotwise_client.cli.summary import cost_lines, service_lines

    outputs = Outputs(args, [*input_paths(args), args.schedule])
    problem = load_problem(args)
    stated = load_schedule(args.schedule, problem)
    if not has_plan(stated):
        outputs.show([f"Not valid: {args.schedule} is the answer of a solve that found no plan."])
        return _RULES_BROKEN
    warn_if_for_another_problem(args.schedule, stated, problem)
    schedule, result = review(IndexedProblem(problem), stated)
    outputs.write_schedule(schedule)
    if outputs.report:
        from lotwise_client.report import plan_html

        outputs.write_report(plan_html(problem, schedule))

    if result.valid:
        lines = ["Valid: the schedule keeps every rule."]
    else:
        lines = [f"Not valid: the schedule breaks the rules in {count(len(result.violations), 'place')}."]
        lines += [f"  {violation}" for violation in result.violations]
    lines += ["", *cost_lines(result.cost)]
    if stated.cost is not None and result.stated_cost_differs:
        same_total = number(stated.cost.total) == number(result.cost.total)
        other = "other costs by kind" if same_total else f"a cost of {number(stated.cost.total)}"
        lines.append(f"The file states {other}, which breaks no rule.")
    outputs.show([*lines, *service_lines(schedule, problem), *outputs.written()])
    return 0 if result.valid else _RULES_BROKEN
