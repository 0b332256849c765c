"""Problems changed for a what-if."""

from __future__ import annotations

from typing import Any

from lotwise.domain.codec import problem_from_dict, problem_to_dict
from lotwise.domain.indexed import IndexedProblem, IndexedResource, Interval, merged
from lotwise.domain.problem import Problem


def with_capacity(problem: Problem, share: float) -> Problem:
    """Each tank and line keeps the first `share` of its working time in each period, and is down after it."""
    if not 0 <= share <= 1:
        raise ValueError(f"share must be from 0 to 1, not {share}")
    indexed, data = IndexedProblem(problem), problem_to_dict(problem)
    sources: list[dict[str, Any]] = [*data["plant"].get("lines", ()), *data["plant"].get("tanks", ())]
    for resource, source in zip(indexed.resources, sources, strict=True):
        spans = [(span.get("start", 0), span.get("end", 0)) for span in source.get("downtimes", ())]
        spans += [_lost(resource, period.start, period.end, share) for period in indexed.periods]
        source["downtimes"] = [{"start": start, "end": end} for start, end in merged(spans)]
    return problem_from_dict(data)


def _lost(resource: IndexedResource, start: float, end: float, share: float) -> Interval:
    left = (1 - share) * resource.working_minutes(start, end)
    for opens, closes in reversed(resource.windows(start, end)):
        if closes - opens >= left - 1e-9:
            return (max(opens, round(closes - left, 6)), end) if left else (end, end)
        left -= closes - opens
    return end, end
