"""What every test can count on: the compiled core is there, and a fault in the search fails the test."""

import logging
import subprocess

import pytest

from lotwise.timing.native import library
from lotwise.workers.child_process import python_command


@pytest.fixture(scope="session", autouse=True)
def compiled_core():
    if library.entry() is None:
        subprocess.run(python_command("lotwise.timing.compiler"), check=True, timeout=900)
    assert library.entry()


@pytest.fixture(autouse=True)
def search_faults(caplog):
    """A test that brings one about on purpose calls `caplog.clear()`."""
    yield
    records = caplog.get_records("call")
    assert [
        r.getMessage()
        for r in records
        if r.name.startswith("lotwise.search") and r.levelno >= logging.WARNING
    ] == []
