"""Reaching a server from the command line, for `lotwise solve --server` and `lotwise jobs`."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise_client.cli.environment import from_environment
from lotwise_client.cli.terminal import say, tell

if TYPE_CHECKING:
    import threading

    from lotwise import Options, Problem, Progress, Schedule
    from lotwise_client.client import Client

_SERVICE_ERROR = 4
_FIRST_CONTACT_SECONDS = 5.0
"""A server that has never answered is more likely mistyped than restarting."""
RESTART_SECONDS = 600.0


def add_connection_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group(
        "server", "LOTWISE_SERVER stands for --server, and so on. LOTWISE_TOKEN may hold the token itself."
    )
    server = os.environ.get("LOTWISE_SERVER") or None
    group.add_argument("--server", default=server, metavar="HOST:PORT", help="a running `lotwise serve`")
    group.add_argument("--token-file", type=Path, metavar="FILE", help="holds the bearer token")
    group.add_argument("--tls", action="store_true", default=None, help="use TLS, as the next three imply")
    group.add_argument("--ca-file", type=Path, metavar="FILE", help="the PEM authority of the server")
    group.add_argument("--cert-file", type=Path, metavar="FILE", help="a PEM client certificate")
    group.add_argument("--key-file", type=Path, metavar="FILE", help="its PEM key")
    return group


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = add_connection_arguments(parser)
    group.add_argument(
        "--request-id", metavar="ID", help="the same id is the same job, however often it is sent"
    )
    group.add_argument("--detach", action="store_true", help="print the job's name and do not wait")


def submit(
    args: argparse.Namespace, problem: Problem, options: Options, *, start_from: Schedule | None = None
) -> int:
    say(_submit(args, problem, options, start_from))
    return 0


def solve(
    args: argparse.Namespace,
    problem: Problem,
    options: Options,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
    start_from: Schedule | None = None,
) -> Schedule:
    name = _submit(args, problem, options, start_from)
    tell(f"Submitted as {name}")
    with connected(args, RESTART_SECONDS) as client:
        return client.result(name, on_progress=on_progress, stop=stop)


def _submit(args: argparse.Namespace, problem: Problem, options: Options, start_from: Schedule | None) -> str:
    with connected(args) as client:
        return client.submit(problem, options, start_from=start_from, request_id=args.request_id).name


@contextmanager
def connected(args: argparse.Namespace, retry_seconds: float = _FIRST_CONTACT_SECONDS) -> Iterator[Client]:
    """A client, whose ServiceError ends the command."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from lotwise_client.client import Client, ServiceError, Tls

    def content(name: str) -> bytes | None:
        path: Path | None = from_environment(args, name, Path)
        return None if path is None else path.read_bytes()

    saved = content("token_file")
    token = os.environ.get("LOTWISE_TOKEN", "") if saved is None else saved.decode("utf-8-sig", "replace")
    tls = Tls(authority=content("ca_file"), certificate=content("cert_file"), key=content("key_file"))
    secure = from_environment(args, "tls", bool) or tls != Tls()
    try:
        with Client(
            args.server, token=token.strip(), tls=tls if secure else None, retry_seconds=retry_seconds
        ) as client:
            yield client
    except ServiceError as error:
        tell(f"lotwise: {error}")
        raise SystemExit(_SERVICE_ERROR) from None
