"""A search as `solve` and `compare` run it: inside the command's time limit, and safe from Ctrl-C."""

from __future__ import annotations

import argparse
import dataclasses
import math
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TYPE_CHECKING, Any, Self

from lotwise_client.cli.inputs import fraction, real, refusal
from lotwise_client.cli.progress import ProgressDisplay

if TYPE_CHECKING:
    from lotwise import Options, Problem, Progress, Schedule

# The values of `lotwise.Method`, whose import would slow `--help`.
METHODS = (
    "auto",
    "construct",
    "decompose",
    "relax-and-fix",
    "fix-and-optimize",
    "exact",
    "anneal",
    "milp-cp",
)

# A search gets this long even where reading has used up the limit.
_LEAST_SECONDS = 0.5
# So much of the writing may follow the limit. The search of a larger plan stops sooner.
_WRITING_AFTER_LIMIT = 0.3
# About twice what the summary and each file take on an idle core, for each lot, cleaning or row of stock.
_SCHEDULE_SECONDS_PER_ROW = 40e-6
_REPORT_SECONDS_PER_ROW = 200e-6
# Launchers pass on a signal that the process group has had already, which is no second Ctrl-C.
_SAME_SIGNAL_SECONDS = 2.0


def add_search_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    group.add_argument(
        "-t",
        "--time-limit",
        type=real,
        default=60.0,
        metavar="SECONDS",
        help="for the whole command (default: 60)",
    )
    group.add_argument(
        "--gap",
        type=fraction,
        metavar="SHARE",
        help="stop at this proven gap, such as 0.02 or 2%% (default: 0.01%%)",
    )
    group.add_argument("--threads", type=int, metavar="N", help="cores to use (default: all, up to 8)")
    group.add_argument("--seed", type=int, metavar="N", help="for the search's random choices (default: 0)")
    group.add_argument(
        "--method", choices=METHODS, metavar="NAME", help=f"{', '.join(METHODS)} (default: auto)"
    )
    group.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def options_of(args: argparse.Namespace) -> Options:
    from lotwise import Options

    options = Options()
    for name in ("time_limit", "gap", "threads", "seed", "method"):
        field = "time_limit_seconds" if name == "time_limit" else name
        if (value := getattr(args, name)) is not None:
            try:
                options = dataclasses.replace(options, **{field: value})
            except ValueError as error:
                raise refusal(f"--{name.replace('_', '-')}", str(error).removeprefix(f"{field} ")) from None
    return options


class Searches:
    """Inside its `with` block, SIGINT, SIGTERM and SIGHUP end the search and let the command finish."""

    def __init__(self, args: argparse.Namespace, options: Options) -> None:
        self._args, self._options = args, options
        self._deadline: float = args.started + options.time_limit_seconds
        self._seconds_per_row = _SCHEDULE_SECONDS_PER_ROW + (_REPORT_SECONDS_PER_ROW if args.report else 0.0)
        self._stop = threading.Event()
        self._signalled_at = math.inf
        self._handlers: dict[int, Any] = {}

    @property
    def interrupted(self) -> bool:
        return self._signalled_at < math.inf

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            numbers = [signal.SIGINT, signal.SIGTERM]
            # Under nohup a closed terminal must not end the search.
            if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
                numbers.append(signal.SIGHUP)
            self._handlers = {number: signal.signal(number, self._on_signal) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def here(self, problem: Problem, *, start_from: Schedule | None = None, share: float = 1.0) -> Schedule:
        """Solve in `share` of the time that is left."""
        from lotwise import solve

        now = time.monotonic()
        least = min(_LEAST_SECONDS, share * self._options.time_limit_seconds)
        seconds = max(share * (self._deadline - now), least)
        self._stop = stop = threading.Event()
        if self.interrupted:
            stop.set()
        cutoff = _Cutoff(stop, now + seconds, self._seconds_per_row, problem)
        with ProgressDisplay(seconds) as display:

            def on_progress(progress: Progress) -> None:
                if progress.schedule is not None:
                    cutoff.leave_time_for(progress.schedule)
                if not self._args.quiet:
                    display(progress)

            options = dataclasses.replace(self._options, time_limit_seconds=seconds)
            try:
                return solve(problem, options, on_progress=on_progress, stop=stop, start_from=start_from)
            finally:
                cutoff.cancel()

    def on_server(self, problem: Problem) -> Schedule:
        """With the limit as given: a repeated `--request-id` must come with the same request."""
        from lotwise_client.cli import remote

        with ProgressDisplay(self._options.time_limit_seconds) as display:
            shown: Callable[[Progress], None] | None = None if self._args.quiet else display
            return remote.solve(self._args, problem, self._options, on_progress=shown, stop=self._stop)

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        now = time.monotonic()
        if number == signal.SIGINT and now - self._signalled_at > _SAME_SIGNAL_SECONDS:
            raise KeyboardInterrupt
        self._signalled_at = min(self._signalled_at, now)
        # From another thread, as this one may have been interrupted while it held the event's lock.
        threading.Thread(target=self._stop.set, daemon=True).start()


class _Cutoff:
    """Stops a search early enough for its plan to be written."""

    def __init__(
        self, stop: threading.Event, deadline: float, seconds_per_row: float, problem: Problem
    ) -> None:
        self._stop, self._deadline, self._seconds_per_row = stop, deadline, seconds_per_row
        plant = problem.plant
        self._rows = len(problem.periods) * (len(plant.products) + len(plant.lines) + len(plant.tanks))
        self._rows += len(problem.orders)
        self._timer: threading.Timer | None = None

    def leave_time_for(self, schedule: Schedule) -> None:
        self.cancel()
        rows = self._rows + len(schedule.lots) + len(schedule.cleanings) + len(schedule.volumes)
        if (early := rows * self._seconds_per_row - _WRITING_AFTER_LIMIT) > 0:
            wait = min(self._deadline - early - time.monotonic(), threading.TIMEOUT_MAX)
            self._timer = threading.Timer(wait, self._stop.set)
            self._timer.daemon = True
            self._timer.start()

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
