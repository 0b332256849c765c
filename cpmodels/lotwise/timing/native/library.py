"""Finds the compiled core, loads it, and has it compiled in the background where it is missing."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import hashlib
import logging
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from lotwise.workers.child_process import python_command, shielded_from_ctrl_c

ENTRY = "lotwise_core"
C_FUNCTIONS = frozenset({"ceil", "exp", "exp2", "floor", "log", "memcpy", "memmove", "memset", "pow", "sqrt"})
FOLDER_VARIABLE = "LOTWISE_CACHE"

_TIMING = Path(__file__).parents[1]
_SECONDS_UNHEARD = 20.0
"""A compiler touches its claim every second. After so long without, it is taken to have died."""
_SECONDS_AFTER_FAILURE = 3600.0
_LAUNCH = "import subprocess, sys; subprocess.Popen(sys.argv[1:])"
"""It ends at once, so whoever ends a solve's children does not end the compiler."""

_log = logging.getLogger(__name__)
_lock = threading.Lock()
_loaded: list[tuple[Any, Callable[[int, int], None]]] = []
_unusable: set[Path] = set()


def entry() -> Callable[[int, int], None] | None:
    """The compiled `carry_out(core's address, command)`, or None while there is none."""
    with _lock:
        for path in () if _loaded else (folder / _file_name() for folder in _folders()):
            if path not in _unusable and os.path.isfile(path):
                try:
                    _loaded.append(_load(path.read_bytes()))
                    break
                except (OSError, RuntimeError, ValueError) as error:
                    _log.warning("the compiled core in %s cannot be loaded: %s", path, error)
                    _unusable.add(path)
                    with contextlib.suppress(OSError):
                        path.unlink()
        return _loaded[0][1] if _loaded else None


def compile_in_background() -> None:
    """Starts the compiler unless it runs already. It outlives this process, so short runs gain too."""
    folder = writable_folder()
    if folder is None:
        _log.warning("planning is slow, as no folder takes the compiled core; set %s", FOLDER_VARIABLE)
        return
    claim = _claim(folder)
    with contextlib.suppress(OSError):
        if time.time() - claim.stat().st_mtime > _SECONDS_UNHEARD:
            claim.unlink()
    with contextlib.suppress(OSError):
        claim.touch(exist_ok=False)
        nowhere = subprocess.DEVNULL
        command = [sys.executable, "-ISc", _LAUNCH, *python_command("lotwise.timing.compiler"), os.curdir]
        # The caller's working folder may be gone before the compiler is done, and numba fails without one.
        process = subprocess.Popen(
            command, cwd=folder, stdin=nowhere, stdout=nowhere, stderr=nowhere, **shielded_from_ctrl_c()
        )
        threading.Thread(target=process.wait, daemon=True).start()


def is_compiling() -> bool:
    """Whether a compiler is at work, for any process."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            if abs(time.time() - _claim(folder).stat().st_mtime) < _SECONDS_UNHEARD:
                return True
    return False


@contextlib.contextmanager
def compiling(folder: Path) -> Iterator[None]:
    """Keeps other compilers from starting meanwhile, and for an hour after a failure."""
    folder.mkdir(parents=True, exist_ok=True)
    claim, done = _claim(folder), threading.Event()

    def keep_claim() -> None:
        while not done.is_set():
            claim.touch()
            done.wait(1.0)

    keeper = threading.Thread(target=keep_claim, daemon=True)
    keeper.start()
    try:
        try:
            yield
        finally:
            done.set()
            keeper.join()
    except Exception:
        os.utime(claim, (time.time(), time.time() + _SECONDS_AFTER_FAILURE))
        raise
    claim.unlink(missing_ok=True)


def _claim(folder: Path) -> Path:
    return folder / f"{_file_name()}.compiling"


def store(folder: Path, code: bytes) -> Path:
    """Writes the file whole or not at all, behind a checksum."""
    path = folder / _file_name()
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_bytes(hashlib.sha256(code).digest() + code)
    partial.replace(path)
    return path


def writable_folder() -> Path | None:
    """The first folder of `_folders` that this process may write to."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o755 if folder.parent == _TIMING else 0o700, parents=True, exist_ok=True)
            probe = folder / f"probe.{os.getpid()}.{threading.get_ident()}"
            probe.touch()
            probe.unlink()
            return folder
    return None


def target_machine() -> Any:
    """LLVM's view of any processor of this kind that NumPy runs on."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu = "x86-64-v2" if platform.machine().lower() in ("x86_64", "amd64") else ""
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(cpu, opt=3, jit=True)


def _folders() -> list[Path]:
    """The one that the user names; else the package's own, the user's cache, and a private temporary one."""
    if named := os.environ.get(FOLDER_VARIABLE):
        return [Path(named)]
    home = (
        os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    )
    folders = [_TIMING / "__pycache__", *[Path(home, "lotwise")] * os.path.isabs(home)]
    if hasattr(os, "getuid"):
        # The file is code, so a folder that somebody else has made or may write to is not trusted.
        with contextlib.suppress(OSError):
            shared = Path(tempfile.gettempdir(), f"lotwise-{os.getuid()}")
            status = shared.lstat() if os.path.lexists(shared) else None
            if status is None or (status.st_uid == os.getuid() and not status.st_mode & 0o022):
                folders.append(shared)
    return folders


@functools.cache
def _file_name() -> str:
    """It changes with the core's source, so a stale file is never loaded."""
    digest = hashlib.sha256(f"{sys.platform} {platform.machine()}".encode())
    parts = (path for name in ("core", "moves", "native") for path in (_TIMING / name).glob("*.py"))
    for path in sorted([*parts, *(_TIMING / f"{name}.py" for name in ("annealing", "commands", "compiler"))]):
        digest.update(path.read_bytes())
    return f"core-{digest.hexdigest()[:24]}.o"


def _load(content: bytes) -> tuple[Any, Callable[[int, int], None]]:
    checksum, code = content[:32], content[32:]
    if hashlib.sha256(code).digest() != checksum:
        raise ValueError("it is damaged")
    import llvmlite.binding as llvm

    machine = target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(ENTRY)):
        raise ValueError("it has no entry")
    return engine, ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(address)
