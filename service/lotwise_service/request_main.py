"""The parent of the request processes. It loads the library once, and forks for each socket it is sent.

Where there is no fork, it answers requests itself, one after another.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import pickle
import signal
import socket
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from lotwise.editing import messages as editing
from lotwise.workers.child_process import take_standard_pipes
from lotwise_service import computations, submission
from lotwise_service.errors import Refusal
from lotwise_service.request_processes import PID_BYTES, too_heavy


def main() -> None:
    if not hasattr(os, "fork"):
        pipes = take_standard_pipes()
        _load()
        _answer_all(*pipes)
        return
    # A service manager signals every process of a unit, and it is for the server to decide what that means.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    _load()
    orders = socket.socket(fileno=0)
    while descriptors := socket.recv_fds(orders, 1, 1)[1]:
        # The core may have been compiled since the last request.
        editing.preload()
        with socket.socket(fileno=descriptors[0]) as stream, contextlib.suppress(OSError):
            if os.fork() == 0:
                try:
                    orders.close()
                    _answer(stream)
                finally:
                    os._exit(0)
    # The socket closes however the server dies.
    os.killpg(0, signal.SIGKILL)


def _load() -> None:
    """What the library builds on first use is built here, so that no child has to."""
    request = computations.sample_request()
    computations.check_schedule(request.SerializeToString())
    request.ClearField("schedule")
    submission.read(request.SerializeToString(), 1.0)
    if module := sys.argv[1]:
        # What fails here fails again in the request that needs it, and is logged there.
        with contextlib.suppress(Exception):
            importlib.import_module(module).warm_up()
    # Else each child's collector would write to these objects, and so copy their pages.
    gc.freeze()


def _answer(stream: socket.socket) -> None:
    stream.sendall(os.getpid().to_bytes(PID_BYTES))
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    _answer_all(stream.makefile("rb"), stream.makefile("wb"))


def _answer_all(tasks: IO[bytes], answers: IO[bytes]) -> None:
    """Most processes are ended after their first answer. The stream closes however the server dies."""
    with contextlib.suppress(EOFError):
        while True:
            work, arguments, yields = pickle.load(tasks)
            if yields and hasattr(os, "nice"):
                os.nice(10)
            pickle.dump(_outcome(work, arguments), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
            del arguments


def _outcome(work: Callable[..., Any], arguments: Sequence[Any]) -> tuple[bool, Any]:
    try:
        return True, work(*arguments)
    except Refusal as refusal:
        return False, refusal
    except MemoryError:
        return False, too_heavy("needs more memory than the server has")
    except Exception:
        return False, RuntimeError(traceback.format_exc())


if __name__ == "__main__":
    main()
