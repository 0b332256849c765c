"""The example plants that come with the package."""

from __future__ import annotations

import re
from pathlib import Path


def example_folder() -> Path:
    """A wheel carries it inside the package. An editable install runs from the checkout."""
    package = Path(__file__).resolve().parent
    return package / "examples" if (package / "examples").is_dir() else package.parents[1] / "examples"


def example_descriptions() -> dict[str, str]:
    """What each example holds, by its file's stem, in the words and the order of the folder's README."""
    folder = example_folder()
    rows = [line.split("|") for line in (folder / "README.md").read_text("utf-8").splitlines()]
    described = {
        stem: row[2].strip().replace("`", "")
        for row in rows
        if len(row) > 3
        for stem in re.findall(r"`([\w-]+)\.json`", row[1])
    }
    stems = {path.stem for path in folder.glob("*.json")}
    return {stem: described.get(stem, "") for stem in (*described, *sorted(stems)) if stem in stems}
