"""The solver process: it solves the jobs that come on standard input, one after another."""

from __future__ import annotations

import contextlib
import os
import queue
import sys
import threading
import traceback
from pathlib import Path
from typing import IO

import psutil

from lotwise import InputError, Progress, solve
from lotwise.domain import codec
from lotwise.v1 import service_pb2
from lotwise.workers.child_process import take_standard_pipes
from lotwise_service import frames
from lotwise_service.frames import Kind
from lotwise_service.options import options_from_message
from lotwise_service.solver_process import kill_family

Inbox = queue.SimpleQueue[tuple[bytes, threading.Event]]


def main() -> None:
    orders, reports = take_standard_pipes()
    # What a solver prints may say why it died.
    os.dup2(2, 1)
    _yield_to_the_server()

    inbox: Inbox = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, inbox), daemon=True).start()
    while True:
        frames.write(reports, *_answer(*inbox.get(), reports))


def _answer(body: bytes, stop: threading.Event, reports: IO[bytes]) -> tuple[Kind, bytes]:
    try:
        return Kind.ANSWER, _solve(service_pb2.SolveRequest.FromString(body), stop, reports)
    except InputError as error:
        faults = [service_pb2.Fault(path=fault.path, message=fault.message) for fault in error.faults]
        return Kind.BAD_INPUT, service_pb2.ValidateProblemResponse(faults=faults).SerializeToString()
    except Exception:
        return Kind.ERROR, traceback.format_exc().encode(errors="replace")


def _solve(request: service_pb2.SolveRequest, stop: threading.Event, reports: IO[bytes]) -> bytes:
    def report(progress: Progress) -> None:
        message = service_pb2.GetBestScheduleResponse(
            schedule=None if progress.schedule is None else codec.schedule_to_message(progress.schedule),
            metadata=service_pb2.SolveMetadata(stage=progress.stage, lower_bound=progress.lower_bound),
        )
        frames.write(reports, Kind.PROGRESS, message.SerializeToString())

    schedule = solve(
        codec.problem_from_message(request.problem),
        options_from_message(request.options),
        on_progress=report,
        stop=stop,
        start_from=codec.schedule_from_message(request.start_from)
        if request.HasField("start_from")
        else None,
    )
    return codec.schedule_to_message(schedule).SerializeToString()


def _listen(orders: IO[bytes], inbox: Inbox) -> None:
    stop = threading.Event()
    while frame := frames.read(orders):
        if frame[0] == Kind.STOP:
            stop.set()
        else:
            # Its own event, or a stop that came too late for one job would end the next.
            stop = threading.Event()
            inbox.put((frame[1], stop))
    # The pipe closes however the worker dies.
    kill_family(psutil.Process())


def _yield_to_the_server() -> None:
    """The server must answer while every core is solving, and outlive a machine that runs out of memory."""
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    elif hasattr(os, "nice"):
        os.nice(5)
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    main()
