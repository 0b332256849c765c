"""Where the compiled core is kept, and what happens while there is none."""

import os
import subprocess
import sys

import pytest

from lotwise.timing.native import library
from tests.planning.solving import DEADLINE
from tests.support import ROOT

SOLVE = """
import sys
from lotwise.timing.native import library
from tests.planning.solving import reaches
from tests.support import one_tank_one_line
order = {"quantity": 300, "due_minute": 50}
orders = [order | {"id": p, "product": p, "late_cost": cost} for p, cost in zip("AB", (60, 600))]
# One of the two is 50 minutes late, with a backlog of 3,000. It should be the cheaper one.
reaches(one_tank_one_line(orders=orders), 3050)
print(library.entry() is not None, "numba" in sys.modules)
"""


def python(code, folder):
    environment = os.environ | {library.FOLDER_VARIABLE: str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=ROOT,
        env=environment,
        capture_output=True,
        text=True,
        timeout=5 * DEADLINE,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr


@pytest.fixture
def compiled_file():
    return next(path for folder in library._folders() if (path := folder / library._file_name()).exists())


def test_the_compiled_core_loads_from_any_folder_without_numba(tmp_path, compiled_file):
    (tmp_path / compiled_file.name).write_bytes(compiled_file.read_bytes())
    assert python(SOLVE, tmp_path)[0] == ["True", "False"]


def test_it_plans_in_python_and_says_so_where_no_folder_takes_the_core(tmp_path):
    (tmp_path / "file").touch()
    printed, logged = python(SOLVE, tmp_path / "file/folder")
    assert printed == ["False", "False"]
    assert library.FOLDER_VARIABLE in logged


def test_a_damaged_file_is_not_run(tmp_path, compiled_file):
    (damaged := tmp_path / compiled_file.name).write_bytes(compiled_file.read_bytes()[:-100])
    printed, logged = python("from lotwise.timing.native import library; print(library.entry())", tmp_path)
    assert printed == ["None"] and "damaged" in logged and not damaged.exists()


def test_one_compiler_starts_for_many_solves_and_outlives_them(tmp_path, monkeypatch):
    started = []
    monkeypatch.setenv(library.FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setattr(library, "python_command", lambda module: [sys.executable, "-c", ""])
    popen = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(k) or popen(*a, **k))
    for _ in range(3):
        library.compile_in_background()
    assert len(started) == 1
    assert started[0].get("process_group") == 0 or started[0].get("creationflags")
    assert started[0]["cwd"] == tmp_path
    (claim,) = tmp_path.iterdir()
    os.utime(claim, (0, 0))
    library.compile_in_background()
    assert len(started) == 2


def test_a_compiler_that_has_failed_is_not_started_again_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv(library.FOLDER_VARIABLE, str(tmp_path))
    with pytest.raises(ZeroDivisionError), library.compiling(tmp_path):
        _ = 1 / 0
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("it was started"))
    library.compile_in_background()
    assert not library.is_compiling()


def test_a_read_only_install_falls_back_on_the_users_cache(tmp_path, monkeypatch):
    (tmp_path / "package").touch()
    monkeypatch.delenv(library.FOLDER_VARIABLE, raising=False)
    monkeypatch.delenv("LOCALAPPDATA", raising=False)
    monkeypatch.setattr(library, "_TIMING", tmp_path / "package")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert library.writable_folder() == tmp_path / "cache/lotwise"


def test_a_temporary_folder_that_others_can_write_to_is_not_trusted(tmp_path, monkeypatch):
    monkeypatch.delenv(library.FOLDER_VARIABLE, raising=False)
    monkeypatch.setattr(library.tempfile, "gettempdir", lambda: str(tmp_path))
    (shared := tmp_path / f"lotwise-{os.getuid()}").mkdir(mode=0o700)
    assert shared in library._folders()
    shared.chmod(0o777)
    assert shared not in library._folders()
