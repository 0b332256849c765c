"""`lotwise jobs`: list, watch, stop, cancel, fetch and delete the jobs on a server."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from lotwise_client.cli.remote import RESTART_SECONDS, add_connection_arguments, connected
from lotwise_client.cli.terminal import say, table, tell
from lotwise_service.settings import Settings

if TYPE_CHECKING:
    from lotwise import Schedule
    from lotwise_client.client import Job

_NO_PLAN = 3


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "jobs", help="manage your jobs on a server", description="Manage your jobs on a server."
    )
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    def action(name: str, run: Callable[[argparse.Namespace], int], text: str) -> argparse.ArgumentParser:
        command = actions.add_parser(name, help=text, description=f"{text.capitalize()}.")
        if name != "list":
            command.add_argument("job", type=_job_name, metavar="JOB", help="operations/ID, or just the ID")
        add_connection_arguments(command)
        command.set_defaults(run=run, server=command.get_default("server") or Settings.listen)
        return command

    listing = action("list", _list, "list jobs, newest first")
    listing.add_argument("--unfinished", action="store_true", help="only those queued or running")
    listing.add_argument("--request-id", type=_text, metavar="ID", help="only the job with this id")
    listing.add_argument(
        "--limit", type=_count, default=50, metavar="JOBS", help="at most so many (default: 50)"
    )
    action("watch", _watch, "show a job's progress until it ends, and then its answer")
    action("stop", _stop, "end the search and keep the best plan")
    action("cancel", _cancel, "end a job without an answer")
    fetch = action("fetch", _fetch, "write a job's answer, or its best plan so far")
    fetch.add_argument(
        "-o", "--output", type=Path, required=True, metavar="SCHEDULE.json", help="where to write"
    )
    action("delete", _delete, "cancel a job and remove it with its data")


def _text(text: str) -> str:
    # Bytes that the terminal's encoding cannot read would not fit a protobuf string.
    return text.encode(errors="replace").decode()


def _job_name(text: str) -> str:
    return "operations/" + _text(text).strip().removeprefix("operations/")


def _count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 10**9):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


def _list(args: argparse.Namespace) -> int:
    with connected(args) as client:
        found = client.jobs(done=False if args.unfinished else None, request_id=args.request_id)
        jobs = list(islice(found, args.limit + 1))
    header = ("JOB", "STATE", "SUBMITTED", "COST", "BOUND", "PROBLEM")
    say(*table([header, *map(_row, jobs[: args.limit])], "<<<>><", indent=""))
    if len(jobs) > args.limit:
        tell("There are more: raise --limit.")
    return 0


def _row(job: Job) -> tuple[str, ...]:
    cost, bound = job.progress.cost, job.progress.lower_bound
    return (
        job.name.removeprefix("operations/"),
        job.state,
        f"{job.created.astimezone():%Y-%m-%d %H:%M}",
        "-" if cost is None else f"{cost:,.2f}",
        "-" if cost is None else f"{bound:,.2f}",
        job.problem_name,
    )


def _watch(args: argparse.Namespace) -> int:
    from lotwise_client.cli.progress import ProgressDisplay
    from lotwise_client.cli.summary import summary

    with connected(args) as client:
        time_limit = client.job(args.job).time_limit_seconds
    with connected(args, RESTART_SECONDS) as client:
        with ProgressDisplay(time_limit) as display:
            for job in client.watch(args.job):
                display(job.progress)
        schedule = client.result(args.job)
    say(*summary(None, schedule))
    return _status(schedule)


def _stop(args: argparse.Namespace) -> int:
    with connected(args) as client:
        client.stop(args.job)
        # So that a `fetch` which follows gets the answer.
        *_, job = client.watch(args.job)
    say(f"{job.name} {job.state}")
    return 0


def _cancel(args: argparse.Namespace) -> int:
    with connected(args) as client:
        client.cancel(args.job)
        job = client.job(args.job)
    say(f"{job.name} {job.state}")
    return 0


def _fetch(args: argparse.Namespace) -> int:
    from lotwise_client.files import write_schedule

    with connected(args) as client:
        state = client.job(args.job).state
        schedule = client.best(args.job)
    if state != "succeeded" and _status(schedule) == _NO_PLAN:
        tell(f"lotwise: the job has no plan, and its state is {state}; nothing was written")
        return _NO_PLAN
    write_schedule(schedule, args.output)
    if state != "succeeded":
        tell(f"This is the best plan so far. The job's state is {state}.")
    return _status(schedule)


def _delete(args: argparse.Namespace) -> int:
    with connected(args) as client:
        # Unlike deleting, this tells of a mistyped name.
        client.job(args.job)
        client.delete(args.job)
    return 0


def _status(schedule: Schedule) -> int:
    from lotwise.reasons import has_plan

    return 0 if has_plan(schedule) else _NO_PLAN
