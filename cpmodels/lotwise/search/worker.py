"""The main function of a worker process. It ends when its parent does, because its input then closes."""

from __future__ import annotations

import os
import queue
import signal
import threading
import traceback

from lotwise.workers.child_process import take_standard_pipes
from lotwise.workers.messages import Done, Finish, Message, Stop, Task, receive, send


def main() -> None:
    """Takes tasks until the parent goes."""
    # A service manager signals every process of a unit, and it is for the parent to decide what that means.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    orders, replies = take_standard_pipes()
    tasks: queue.SimpleQueue[tuple[Task, queue.SimpleQueue[Message], threading.Event]] = queue.SimpleQueue()

    def listen() -> None:
        inbox, stop = queue.SimpleQueue[Message](), threading.Event()
        for message in receive(orders):
            if isinstance(message, Task):
                inbox, stop = queue.SimpleQueue(), threading.Event()
                tasks.put((message, inbox, stop))
            elif isinstance(message, Stop):
                stop.set()
            else:
                inbox.put(message)
                if isinstance(message, Finish):
                    stop.set()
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
