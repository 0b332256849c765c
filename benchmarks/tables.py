"""Results as Markdown tables."""

from __future__ import annotations

import itertools
import statistics
from collections import defaultdict
from collections.abc import Sequence

from benchmarks.measure import PRODUCT
from benchmarks.results import Result

RESULT_COLUMNS = ["Case", "Solver", "Limit (s)", "Cost", "Bound", "Gap", "Reference", "Against it"]
RESULT_COLUMNS += ["Demand made", "First plan (s)", "Time (s)", "Peak (MB)", "Remarks"]


def row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(" ".join(cell.replace("|", r"\|").split()) for cell in cells) + " |"


def header(columns: Sequence[str]) -> str:
    return row(columns) + "\n|" + "---|" * len(columns)


def result_row(result: Result) -> str:
    cost, reference = result.cost, result.reference
    return row(
        [
            result.case,
            result.solver,
            f"{result.time_limit:g}",
            _cost(result),
            _shown(result.bound, ",.2f"),
            _shown(result.gap, ".2%"),
            _shown(reference, ",.2f"),
            _shown(cost / reference - 1 if cost is not None and reference else None, "+z.2%"),
            _shown(result.demand_made, ".1%"),
            _shown(result.first_plan_seconds, ".2f"),
            f"{result.seconds:.1f}",
            f"{result.peak_mb:,.0f}",
            "; ".join(filter(None, [result.note, *result.faults])),
        ]
    )


def results_table(results: Sequence[Result]) -> str:
    return "\n".join([header(RESULT_COLUMNS), *map(result_row, results)])


def side_by_side_table(results: Sequence[Result]) -> str:
    """Costs, with a column for each solver and time limit. Several seeds share a cell."""
    costs: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        costs[result.case][label(result)].append(_cost(result))
    columns = list(dict.fromkeys(map(label, results)))
    rows = (row([case, *(" / ".join(cells[name]) for name in columns)]) for case, cells in costs.items())
    return "\n".join([header(["Case", *columns]), *rows])


def stages_table(results: Sequence[Result]) -> str:
    """What each stage adds to the default search. Its cut of a run compounds those of its better plans."""
    runs = [result for result in results if result.solver == PRODUCT and result.cost is not None]
    rows = []
    for stage in dict.fromkeys(name for run in runs for name in run.stages):
        cuts = {index: _cut(run, stage) for index, run in enumerate(runs) if stage in run.stages}
        work = [runs[index].stages[stage] for index in cuts]
        best = max(cuts, key=cuts.__getitem__)
        cells = [len(work), sum(plans > 0 for _, plans in work), sum(plans for _, plans in work)]
        largest = f"{cuts[best]:.2%} ({runs[best].case})" if cuts[best] else ""
        seconds = f"{sum(seconds for seconds, _ in work):,.0f}"
        rows.append(
            row([stage, *map(str, cells), seconds, f"{statistics.median(cuts.values()):.2%}", largest])
        )
    columns = ["Stage", "Runs", "Runs improved", "Better plans", "Core seconds", "Median cut", "Largest cut"]
    return "\n".join([header(columns), *rows])


def label(result: Result) -> str:
    return f"{result.solver}, {result.time_limit:g} s"


def _cut(run: Result, stage: str) -> float:
    left = 1.0
    for before, after in itertools.pairwise(run.trace):
        if after.stage == stage and before.cost and after.cost is not None:
            left *= min(after.cost / before.cost, 1.0)
    return 1 - left


def _cost(result: Result) -> str:
    return _shown(result.cost, ",.2f") or result.status.lower().replace("_", " ")


def _shown(number: float | None, form: str) -> str:
    return "" if number is None else format(number, form)
