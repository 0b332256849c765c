"""Whether SQLite's files are still where a restart will look. It goes on writing to removed ones."""

from __future__ import annotations

import os
import sqlite3


class FilesRemoved(Exception):
    """What is written now would be gone after a restart."""


class SqliteFiles:
    def __init__(self, path: str) -> None:
        # The last connection to close deletes the log. While this one is open, only someone else can.
        self._connection = sqlite3.connect(path, timeout=30, check_same_thread=False)
        self._connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
        # The log lies beside the file that a link leads to.
        target = os.path.realpath(path)
        self._identities = {name: _identity(name) for name in (path, f"{target}-wal", f"{target}-shm")}

    def require_in_place(self) -> None:
        """Raise `FilesRemoved` unless each name still leads to the file that is open."""
        for name, identity in self._identities.items():
            if _identity(name) != identity:
                raise FilesRemoved(f"{name} was removed or replaced while in use; restart Lotwise")


def _identity(name: str) -> tuple[int, int] | None:
    try:
        status = os.stat(name)
    except OSError:
        return None
    return status.st_dev, status.st_ino
