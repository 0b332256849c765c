"""`lotwise serve`: the server, with a worker built in."""

import argparse
import os
from dataclasses import Field, fields
from typing import Any, Literal

from lotwise_client.cli.environment import from_environment
from lotwise_client.cli.terminal import tell
from lotwise_service.settings import Settings, SettingsError, flag_of

Role = Literal["serve", "worker"]


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "serve",
        help="run the service",
        description="Run the service, with a worker built in, until it is signalled. It speaks gRPC, and "
        "with --http-listen also serves the console and the JSON API.",
    )
    add_settings(parser, "serve")


def add_settings(parser: argparse.ArgumentParser, role: Role) -> None:
    parser.epilog = "Each flag has an environment variable: --memory-mb is LOTWISE_MEMORY_MB. The flag wins."
    for setting in _settings_of(role):
        flag, about = flag_of(setting.name), setting.metadata
        if about["kind"] is bool:
            parser.add_argument(flag, action="store_true", default=None, help=about["help"])
        else:
            text = about["help"] + ("" if setting.default is None else f" (default: {setting.default})")
            parser.add_argument(flag, type=about["kind"], metavar=about["metavar"], help=text)
    parser.set_defaults(run=lambda args: _run(args, role))


def _settings_of(role: Role) -> list[Field[Any]]:
    return [setting for setting in fields(Settings) if role == "serve" or not setting.metadata["serve_only"]]


def _run(args: argparse.Namespace, role: Role) -> int:
    given = {}
    for setting in _settings_of(role):
        if (value := from_environment(args, setting.name, setting.metadata["kind"])) is not None:
            given[setting.name] = value
    # gRPC's core writes plain text among the JSON lines, and reads this as it loads.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    try:
        settings = Settings(**given)
        from lotwise_service.process import run

        if settings.http_listen:
            from lotwise_client.console.site import SITE

            run(settings, role, SITE)
        else:
            run(settings, role)
    except SettingsError as error:
        tell(f"lotwise: {error}")
        return 2
    return 0
