"""`lotwise convert`: a problem from one kind of file to another."""

import argparse
from pathlib import Path

from lotwise_client.cli.inputs import add_import_arguments, import_paths, refusal, with_imports


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "convert",
        help="convert a problem between JSON, a workbook and CSV files",
        description="Convert a problem between JSON, a workbook and a folder of CSV files. Nothing is lost.",
    )
    parser.add_argument("problem", type=Path, metavar="PROBLEM", help=".json, .xlsx or a folder of CSV files")
    parser.add_argument("output", type=Path, metavar="OUT", help=".json, .xlsx or a folder for CSV files")
    add_import_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from lotwise_client.files import write_problem

    problem = with_imports(args.problem, args)
    # Writing anew would drop the planner's formulas, notes and other sheets.
    for source in (args.problem, *import_paths(args)):
        if source is not None and args.output.exists() and args.output.samefile(source):
            raise refusal(args.output, "is being read; write to another name")
    write_problem(problem, args.output)
    return 0
