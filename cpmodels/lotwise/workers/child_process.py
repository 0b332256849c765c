"""How a child process is started and spoken to, so that it behaves alike on Linux, macOS and Windows."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import IO, Any

_CREATE_NEW_PROCESS_GROUP = 0x200
"""`subprocess` has this name only on Windows."""


def python_command(module: str) -> list[str]:
    """Calls the module's `main` in a new interpreter, which finds this package but not the working folder."""
    code = f"import sys; sys.path.append(sys.argv.pop(1)); from {module} import main; main()"
    return [sys.executable, "-P", "-c", code, str(Path(__file__).parents[2])]


def shielded_from_ctrl_c(platform: str = sys.platform) -> dict[str, Any]:
    """Arguments of `subprocess.Popen` that leave a terminal's Ctrl-C for the parent to answer."""
    if platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    # Not a session: Linux shares the cores among sessions first, which would undo a child's low priority.
    return {"process_group": 0}


def take_standard_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """In the child: the pipes from and to the parent, with standard input and output left on the null device.

    Call it before any thread reads. Solvers print, which would garble the messages. And on Windows a native
    library that looks at standard input as it loads hangs while a thread waits there (numpy issue 24290).
    """
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    null = os.open(os.devnull, os.O_RDWR)
    os.dup2(null, 0)
    os.dup2(null, 1)
    os.close(null)
    return pipes
