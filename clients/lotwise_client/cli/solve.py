"""`lotwise solve`: a problem in, a checked schedule out."""

import argparse

from lotwise_client.cli import remote
from lotwise_client.cli.inputs import add_problem_arguments, input_paths, load_problem, refusal
from lotwise_client.cli.outputs import Outputs, add_output_arguments
from lotwise_client.cli.searching import Searches, add_search_arguments, options_of

_NO_PLAN = 3


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "solve",
        help="plan a problem",
        description="Find a cheap, valid schedule. Ctrl-C ends the search and keeps the best plan so far.",
        epilog="Exit status: 0 a plan was found; 2 bad input; 3 infeasible or no plan in time (the files "
        "are still written); 4 the server failed.",
    )
    add_problem_arguments(parser)
    add_output_arguments(
        parser, schedule="where to write the schedule", report="also write the plan's report"
    )
    add_search_arguments(parser)
    remote.add_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from lotwise.reasons import has_plan
    from lotwise_client.cli.summary import summary

    options = options_of(args)
    if args.detach and not args.server:
        raise refusal("--detach", "leaves a job on a server; name one with --server")
    if args.detach and (args.output or args.report):
        raise refusal("--detach", "writes no file; `lotwise jobs fetch` gets the schedule later")
    outputs = Outputs(args, input_paths(args))
    problem = load_problem(args)
    if args.detach:
        return remote.submit(args, problem, options)

    with Searches(args, options) as searches:
        schedule = searches.on_server(problem) if args.server else searches.here(problem)
        outputs.write_schedule(schedule)
        if outputs.report:
            from lotwise_client.report import plan_html

            outputs.write_report(plan_html(problem, schedule))
    lines = [*summary(problem, schedule, stopped=searches.interrupted), *outputs.written()]
    if has_plan(schedule) and not outputs.schedule:
        lines += ["", "The schedule is not saved; --output SCHEDULE.json does that."]
    outputs.show(lines)
    return 0 if has_plan(schedule) else _NO_PLAN
