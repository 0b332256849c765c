import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

from tests.support import ROOT


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_examples_are_written_out_and_an_edited_one_is_kept(lotwise):
    assert lotwise("examples").status == 0
    assert contents(Path("examples")) == contents(ROOT / "examples")
    assert lotwise("examples").status == 0
    edited = Path("examples/fruit-drinks.json")
    edited.write_text("mine")
    assert (lotwise("examples").status, edited.read_text()) == (2, "mine")
    assert lotwise("examples", "--force").status == 0
    assert contents(Path("examples")) == contents(ROOT / "examples")


def test_a_wheel_built_from_the_source_archive_carries_the_examples(folder):
    def python(*arguments, cwd):
        subprocess.run([sys.executable, *map(str, arguments)], cwd=cwd, check=True, timeout=300)

    python("-m", "hatchling", "build", "-t", "sdist", "-d", folder, cwd=ROOT)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall("source", filter="data")
    python("-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=next(Path("source").iterdir()))
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall("installed")
    run = (
        "import os, lotwise_client.cli as c; assert c.__file__.startswith(os.getcwd()); c.main(['examples'])"
    )
    python("-c", run, cwd="installed")
    assert contents(Path("installed/examples")) == contents(ROOT / "examples")
