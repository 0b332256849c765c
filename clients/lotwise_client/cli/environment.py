"""Environment variables in the place of flags."""

import argparse
import os
from typing import Any

_SWITCH = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)


def from_environment(args: argparse.Namespace, name: str, kind: type) -> Any:
    """The flag's value, else that of LOTWISE_NAME, else None. An empty variable counts as unset."""
    from lotwise.domain.errors import Fault, InputError

    if (value := getattr(args, name)) is not None:
        return value
    variable = f"LOTWISE_{name.upper()}"
    text = os.environ.get(variable, "").strip()
    if not text:
        return None
    try:
        return _SWITCH[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number"}.get(kind, "a number")
        raise InputError([Fault(variable, f"must be {wanted}, not {text!r}")]) from None
