"""One thread that reads all watched jobs in one query, and wakes only those whose job has changed."""

from __future__ import annotations

import contextlib
import queue
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from lotwise_service.job import Job
from lotwise_service.store import JobStore

_SHORTEST_SECONDS = 0.04
_LONGEST_SECONDS = 0.5

Change = Job | Exception | None
"""None if the job is gone, and an exception if it cannot be followed further."""


@dataclass(eq=False)
class Watch:
    job: Job
    changes: queue.SimpleQueue[Change] = field(default_factory=queue.SimpleQueue)
    began: float = field(default_factory=time.monotonic)
    due: float = 0.0


class JobPoller:
    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._watches: set[Watch] = set()
        self._ending: Exception | None = None
        self._changed = threading.Condition()
        threading.Thread(target=self._poll, daemon=True).start()

    @contextlib.contextmanager
    def watch(self, job: Job) -> Iterator[queue.SimpleQueue[Change]]:
        """The changes of a job since it was as `job` has it. A slow reader skips some."""
        watch = Watch(job)
        with self._changed:
            self._watches.add(watch)
            self._changed.notify()
            if self._ending:
                watch.changes.put(self._ending)
        try:
            yield watch.changes
        finally:
            with self._changed:
                self._watches.remove(watch)

    def close(self, ending: Exception) -> None:
        """Give this to every watch, and to each that comes later."""
        with self._changed:
            self._ending = ending
            for watch in self._watches:
                watch.changes.put(ending)

    def _poll(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._watches)
            time.sleep(_SHORTEST_SECONDS)
            now = time.monotonic()
            with self._changed:
                due = [watch for watch in self._watches if watch.due <= now and watch.changes.empty()]
            if due:
                self._tell(due, now)

    def _tell(self, watches: list[Watch], now: float) -> None:
        try:
            jobs = self._store.get_all({watch.job.id for watch in watches})
        except Exception as error:
            for watch in watches:
                watch.changes.put(error)
            return
        for watch in watches:
            # Who has waited long will not miss half a second, and many may be waiting.
            watch.due = now + min(_LONGEST_SECONDS, (now - watch.began) / 20)
            job = jobs.get(watch.job.id)
            if job != watch.job:
                watch.job = job or watch.job
                watch.changes.put(job)
