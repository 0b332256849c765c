"""`lotwise worker`: solves the jobs in a database that servers share."""

import argparse

from lotwise_client.cli.serve import add_settings


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "worker",
        help="solve the jobs of a service",
        description="Solve the jobs that `lotwise serve` puts in the same database, until signalled.",
    )
    add_settings(parser, "worker")
