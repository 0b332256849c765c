"""Joins ES modules into one script, as a single file can load none of its own."""

from __future__ import annotations

import json
import posixpath
import re
from importlib import resources

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:function|class|const) (\w+))", re.MULTILINE)


def package_text(path: str) -> str:
    """A file of this package, by its path from `lotwise_client`."""
    return resources.files("lotwise_client").joinpath(*path.split("/")).read_text(encoding="utf-8")


def joined_modules(entry: str) -> str:
    """That module after all that it imports, each in a scope of its own.

    They may use only `import { … } from` and exported declarations, and may not import in a circle.
    """
    done: dict[str, str] = {}

    def add(path: str) -> str:
        def taken(match: re.Match[str]) -> str:
            source = posixpath.normpath(posixpath.join(posixpath.dirname(path), match[2]))
            return f"const {match[1]} = {add(source)};"

        name = f"modules[{json.dumps(path)}]"
        if path not in done:
            text = _IMPORT.sub(taken, package_text(path))
            exported = ", ".join(match[2] for match in _EXPORT.finditer(text))
            body = _EXPORT.sub(r"\1", text)
            done[path] = f"{name} = (() => {{\n{body}return {{ {exported} }};\n}})();\n"
        return name

    add(entry)
    return '"use strict";\nconst modules = {};\n' + "".join(done.values())
