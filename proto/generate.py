"""Regenerate the typed stubs in cpmodels/lotwise/v1/ from every .proto file here.

With --check, change nothing: fail if the stubs are stale or `buf lint` objects. Needs the `dev` extra,
and for --check also `buf`: on PATH, or from `npm install` in this folder.
"""

from __future__ import annotations

import argparse
import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PROTO = Path(__file__).resolve().parent
PACKAGE = Path("lotwise/v1")
STUBS = PROTO.parent / "cpmodels" / PACKAGE


def run(*command: str, folder: Path) -> None:
    """Run a tool from this folder's npm packages, this Python's environment (activated or not) or PATH."""
    folders = str(PROTO / "node_modules" / ".bin"), sysconfig.get_path("scripts"), os.environ.get("PATH", "")
    path = os.pathsep.join(folders)
    program = shutil.which(command[0], path=path)
    if program is None:
        sys.exit(f"{command[0]} is not installed. Run `npm install` in {PROTO}.")
    if status := subprocess.run(
        [program, *command[1:]], cwd=folder, env={**os.environ, "PATH": path}, check=False
    ).returncode:
        sys.exit(status)


def gather_sources(folder: Path) -> None:
    """Our schema beside Google's, which comes with googleapis-common-protos."""
    shutil.copytree(PROTO / PACKAGE, folder / PACKAGE)
    shutil.copy(PROTO / "buf.yaml", folder)
    for file in importlib.metadata.files("googleapis-common-protos") or ():
        if file.suffix == ".proto":
            target = folder / str(file).replace("operations_proto.proto", "operations.proto")
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file.locate(), target)


def generate(sources: Path, output: Path) -> dict[str, str]:
    """The text of each stub, by file name."""
    files = sorted(path.relative_to(sources).as_posix() for path in (sources / PACKAGE).glob("*.proto"))
    services = [name for name in files if re.search(r"^service ", (sources / name).read_text("utf-8"), re.M)]
    protoc = sys.executable, "-m", "grpc_tools.protoc", "-I."
    run(*protoc, f"--python_out={output}", f"--mypy_out=quiet:{output}", *files, folder=sources)
    if services:
        run(
            *protoc,
            f"--grpc_python_out={output}",
            f"--mypy_grpc_out=quiet:{output}",
            *services,
            folder=sources,
        )
    return stubs_in(output / PACKAGE)


def stubs_in(folder: Path) -> dict[str, str]:
    return {path.name: path.read_text("utf-8") for path in folder.glob("*_pb2*.py*")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="lint, and fail if the stubs are stale")
    check = parser.parse_args().check
    with tempfile.TemporaryDirectory() as sources, tempfile.TemporaryDirectory() as output:
        gather_sources(Path(sources))
        if check:
            run("buf", "lint", "--path", PACKAGE.as_posix(), folder=Path(sources))
        fresh = generate(Path(sources), Path(output))
    present = stubs_in(STUBS)
    stale = sorted(name for name in fresh.keys() | present.keys() if fresh.get(name) != present.get(name))
    if check and stale:
        sys.exit(f"Stale stubs: {', '.join(stale)}. Run `python proto/generate.py`.")
    for name in stale:
        if name in fresh:
            (STUBS / name).write_text(fresh[name], "utf-8", newline="\n")
        else:
            (STUBS / name).unlink()


if __name__ == "__main__":
    main()
