"""The main function of a worker process. It ends when its parent does, because its input then closes."""

from __future__ import annotations

import os
import queue
import signal
import sys
import threading
import traceback

from lotwise.search.messages import Done, Message, Stop, Task, receive, send


def main() -> None:
    # A service manager signals every process of a unit, and it is for the parent to decide what that means.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    tasks: queue.SimpleQueue[tuple[Task, queue.SimpleQueue[Message], threading.Event]] = queue.SimpleQueue()

    def listen() -> None:
        inbox, stop = queue.SimpleQueue[Message](), threading.Event()
        for message in receive(sys.stdin.buffer):
            if isinstance(message, Task):
                inbox, stop = queue.SimpleQueue(), threading.Event()
                tasks.put((message, inbox, stop))
            elif isinstance(message, Stop):
                stop.set()
            else:
                inbox.put(message)
        os._exit(0)

    def reply(message: Message) -> None:
        try:
            send(replies, message)
        except OSError:
            os._exit(0)

    from lotwise.search.context import SearchContext
    from lotwise.search.strategy import work

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task, inbox, stop = tasks.get()
        try:
            work(SearchContext(task, inbox, stop, reply))
        except Exception:
            reply(Done(traceback.format_exc()))
        else:
            reply(Done())
