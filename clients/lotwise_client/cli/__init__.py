"""The `lotwise` command.

Each sub-command is a module with a `register` function. It imports what is slow to load only when it runs.
"""

import argparse
import importlib
import io
import logging
import sys
import time
from collections.abc import Sequence
from typing import Any, NoReturn

from lotwise_client.cli.terminal import WarningHandler, escaped, say, tell

__all__ = ["main"]

_COMMANDS = (
    "console",
    "solve",
    "check",
    "compare",
    "roll",
    "export",
    "convert",
    "template",
    "examples",
    "serve",
    "worker",
    "jobs",
)
_BAD_INPUT = 2
_INTERRUPTED = 130
_MOST_FAULTS = 100


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    started = time.monotonic()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger, warnings = logging.getLogger("lotwise_client"), WarningHandler(logging.WARNING)
    logger.addHandler(warnings)
    try:
        args = _parser().parse_args(argv, argparse.Namespace(started=started))
        return _run(args)
    except KeyboardInterrupt:
        tell("lotwise: interrupted")
        return _INTERRUPTED
    finally:
        logger.removeHandler(warnings)


def _run(args: argparse.Namespace) -> int:
    from lotwise.domain.errors import InputError

    try:
        return int(args.run(args))
    except InputError as error:
        faults = error.faults
        tell(*(f"lotwise: {fault}" for fault in faults[:_MOST_FAULTS]))
        if len(faults) > _MOST_FAULTS:
            tell(f"lotwise: and {len(faults) - _MOST_FAULTS:,} more faults")
    except OSError as error:
        tell(f"lotwise: {error.filename}: {error.strerror}" if error.filename else f"lotwise: {error}")
    return _BAD_INPUT


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation in a user's script would break as soon as another flag began the same way.
        super().__init__(**{**settings, "allow_abbrev": False})

    def error(self, message: str) -> NoReturn:
        super().error(escaped(message))


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version

        say(f"lotwise {version('lotwise')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _Parser(
        prog="lotwise",
        description="Lot sizing and scheduling for plants that prepare in tanks and fill on lines.",
        epilog="To start: lotwise console. Or: lotwise template plant.xlsx, then lotwise solve plant.xlsx",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        importlib.import_module(f"{__name__}.{command}").register(subparsers)
    return parser
