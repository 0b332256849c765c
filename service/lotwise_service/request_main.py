"""The parent of the request processes. It loads the library once, and forks for each socket it is sent."""

from __future__ import annotations

import contextlib
import gc
import os
import pickle
import signal
import socket
import traceback
from pathlib import Path
from typing import Any

from lotwise_service import computations, submission
from lotwise_service.errors import Refusal
from lotwise_service.request_processes import PID_BYTES, too_heavy


def main() -> None:
    # A service manager signals every process of a unit, and it is for the server to decide what that means.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    _load()
    orders = socket.socket(fileno=0)
    while descriptors := socket.recv_fds(orders, 1, 1)[1]:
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
    # Else each child's collector would write to these objects, and so copy their pages.
    gc.freeze()


def _answer(stream: socket.socket) -> None:
    stream.sendall(os.getpid().to_bytes(PID_BYTES))
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    work, arguments, yields = pickle.load(stream.makefile("rb"))
    if yields:
        os.nice(10)
    outcome: tuple[bool, Any]
    try:
        outcome = True, work(*arguments)
    except Refusal as refusal:
        outcome = False, refusal
    except MemoryError:
        outcome = False, too_heavy("needs more memory than the server has")
    except Exception:
        outcome = False, RuntimeError(traceback.format_exc())
    with stream.makefile("wb") as answer:
        pickle.dump(outcome, answer, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    main()
