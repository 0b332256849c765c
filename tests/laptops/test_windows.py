"""What is done differently for Windows. Its own calls are played by stand-ins: no test runs on Windows."""

import argparse
import ctypes
import errno
import io
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from lotwise import InputError
from lotwise.workers.child_process import shielded_from_ctrl_c
from lotwise_client.cli.outputs import Outputs
from lotwise_client.cli.terminal import takes_escape_codes


def outputs(path):
    return Outputs(argparse.Namespace(output=path, report=None), [])


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *_, **__):
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="written: Access is denied"):
        patch.setattr(os, "open", refuse)
        outputs(tmp_path / "plan.json")
    assert os.path.basename(tries[0]).startswith(".lotwise-")


def test_trying_a_folder_leaves_nothing_in_it(tmp_path):
    outputs(tmp_path / "plan.json")
    assert list(tmp_path.iterdir()) == []


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def fileno(self):
        return 2


@pytest.mark.parametrize(("is_console", "is_recent"), [(True, True), (True, False), (False, False)])
def test_escape_codes_go_only_to_a_windows_console_that_has_turned_them_on(
    monkeypatch, is_console, is_recent
):
    modes = {77: 0x2}

    def get_mode(handle, mode):
        mode.contents.value = modes[handle.value]
        return is_console

    def set_mode(handle, mode):
        if is_recent:
            modes[handle.value] = mode
        return is_recent

    kernel = SimpleNamespace(GetConsoleMode=get_mode, SetConsoleMode=set_mode)
    monkeypatch.setattr(ctypes, "WinDLL", {"kernel32": kernel}.get, raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle={2: 77}.get))
    monkeypatch.delenv("TERM", raising=False)
    assert takes_escape_codes(Terminal(), "win32") == is_recent
    assert modes[77] == (0x7 if is_recent else 0x2)
    assert takes_escape_codes(Terminal(), "linux") and not takes_escape_codes(io.StringIO(), "win32")


def test_a_child_is_outside_the_group_that_gets_ctrl_c():
    assert shielded_from_ctrl_c("win32") == {"creationflags": 0x200}  # CREATE_NEW_PROCESS_GROUP
    if os.name == "posix":
        command = sys.executable, "-c", "import os; print(os.getpgrp())"
        assert int(subprocess.check_output(command, **shielded_from_ctrl_c())) != os.getpgrp()
        # In a session of its own, Linux would give it a full share of the cores whatever its priority.
        command = [sys.executable, "-c", "import os; print(os.getsid(0))"]
        assert int(subprocess.check_output(command, **shielded_from_ctrl_c())) == os.getsid(0)


def test_a_child_keeps_its_pipes_from_libraries_that_use_standard_input_and_output():
    child = """
import os
from lotwise.workers.child_process import take_standard_pipes
orders, replies = take_standard_pipes()
os.write(1, b"a solver's banner")
replies.write(b"<" + os.read(0, 99) + b">" + orders.read())
replies.flush()
"""
    sent = b"task\r\n\x1a\0"
    assert subprocess.check_output([sys.executable, "-c", child], input=sent, timeout=180) == b"<>" + sent
