"""`lotwise console`: the service for one planner on this machine, with its page in the browser."""

import argparse
import os
from pathlib import Path

from lotwise_client.cli.inputs import naming
from lotwise_client.cli.terminal import tell


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "console",
        help="plan in the browser",
        description="Open the planner's console in the browser. Only this machine can reach it, and plans "
        "are kept until you delete them. If it runs already, this opens that one. Ctrl-C ends it.",
    )
    parser.add_argument(
        "plant", type=Path, nargs="?", metavar="PLANT", help="to open: .json, .xlsx or a folder of CSV files"
    )
    parser.add_argument("--port", type=_port, help="default: 8750, or any if that is taken; 0: any")
    parser.add_argument(
        "--data", type=Path, metavar="FOLDER", help="where plans are kept; default: your data folder"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    # gRPC's core would write to the planner's terminal, and reads this as it loads.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from lotwise_client.console.launch import Launch, data_folder
    from lotwise_client.files import read_problem
    from lotwise_service.settings import SettingsError

    plant = None
    if args.plant:
        with naming(args.plant):
            problem = read_problem(args.plant)
        plant = problem.name.strip() or args.plant.resolve().stem, problem
    try:
        Launch(args.data or data_folder(), plant, opens_browser=not args.no_browser).run(args.port)
    except SettingsError as error:
        tell(f"lotwise: {str(error).replace('--http-listen', '--port').replace('--database', '--data')}")
        return 2
    return 0


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)
