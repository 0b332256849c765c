"""`lotwise examples`: write out the example problems."""

import argparse
from pathlib import Path

from lotwise_client.cli.inputs import refusal
from lotwise_client.cli.terminal import say


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = subparsers.add_parser(
        "examples",
        help="write out the example problems",
        description="Write the example problems of several industries into a folder.",
    )
    parser.add_argument(
        "folder", type=Path, nargs="?", default=Path("examples"), metavar="FOLDER", help="default: examples"
    )
    parser.add_argument("--force", action="store_true", help="replace files that differ")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from lotwise.domain.errors import Fault, InputError
    from lotwise_client.example_files import example_folder
    from lotwise_client.files import write_atomically

    folder: Path = args.folder
    if folder.exists() and not folder.is_dir():
        raise refusal(folder, "is a file; name a folder")
    sources = sorted(path for path in example_folder().iterdir() if path.suffix in (".json", ".md"))
    contents = {folder / source.name: source.read_bytes() for source in sources}
    edited = [path for path, data in contents.items() if path.exists() and path.read_bytes() != data]
    if edited and not args.force:
        raise InputError(
            Fault(str(path), "differs, and may hold your work; --force replaces it") for path in edited
        )
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in contents.items():
        if path in edited or not path.exists():
            write_atomically(path, data)
    say(*map(str, contents))
    return 0
