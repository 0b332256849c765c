"""`lotwise template`: a workbook to start from."""

import argparse
from pathlib import Path


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "template",
        help="write a workbook to start from",
        description="Write a workbook with a small example plant in it, to replace with your own.",
    )
    parser.add_argument("output", type=Path, metavar="OUT.xlsx", help="the workbook to write")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from lotwise.domain.errors import Fault, InputError
    from lotwise_client.files import write_atomically
    from lotwise_client.workbook.example import example_problem
    from lotwise_client.workbook.xlsx_writer import workbook_bytes

    if args.output.suffix.lower() != ".xlsx":
        raise InputError([Fault(str(args.output), "a template's name ends in .xlsx")])
    if args.output.exists() and not args.force:
        raise InputError([Fault(str(args.output), "exists, and may hold your work; --force replaces it")])
    write_atomically(args.output, workbook_bytes(example_problem(), periods_as_columns=True))
    print(
        f"Wrote {args.output}. Put your own plant in it, or plan the example as it is with `lotwise solve`."
    )
    return 0
