"""A short text that tells whether two problems ask for the same plan."""

from __future__ import annotations

import hashlib
import json
import math
from collections import defaultdict
from typing import Any

from lotwise.domain.codec import problem_to_dict
from lotwise.domain.garbage import collector_paused
from lotwise.domain.problem import Problem

_NOT_PLANNED_WITH = ("name", "import_mapping")
_PLAN_OF_EARLIER = ("lots", "cleanings", "volumes")


@collector_paused()
def problem_digest(problem: Problem) -> str:
    """The same in JSON, a workbook and a message, whatever the problem's name and import mapping.

    Fields at their defaults do not count, so a field that a later release adds leaves it as it is.
    """
    data = {key: value for key, value in problem_to_dict(problem).items() if key not in _NOT_PLANNED_WITH}
    # A sheet with periods as columns adds up the rows of demand and changes their order.
    demands: dict[tuple[str, str], list[float]] = defaultdict(list)
    for demand in problem.demands:
        if demand.quantity:
            demands[demand.product, demand.period].append(demand.quantity)
    data["demands"] = sorted((*key, f"{math.fsum(parts):.12g}") for key, parts in demands.items())
    replan = data.pop("replan", {})
    if "earlier" in replan:
        replan["earlier"] = {key: replan["earlier"].get(key, []) for key in _PLAN_OF_EARLIER}
    text = json.dumps(_without_empty_text({**data, "replan": replan}), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _without_empty_text(value: Any) -> Any:
    """A blank cell cannot tell empty text from none."""
    if isinstance(value, dict):
        return {key: _without_empty_text(part) for key, part in value.items() if part != ""}
    return [_without_empty_text(part) for part in value] if isinstance(value, list) else value
