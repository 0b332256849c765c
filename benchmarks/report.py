"""Print the tables of a results file, and draw cost against time: `python -m benchmarks.report RESULTS`."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from benchmarks import tables
from benchmarks.results import Result, read_results

# The Okabe-Ito colours, which the colour-blind can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
MOST_PANELS = 6
LEAST_DRAWN = 0.01


def plot(results: Sequence[Result], cases: Sequence[str], path: Path) -> None:
    columns = min(len(cases), 3)
    rows = math.ceil(len(cases) / columns)
    figure = Figure(figsize=(max(4 * columns, 6), 3 * rows + 0.8), layout="constrained")
    solvers = list(dict.fromkeys(result.solver for result in results))
    legend: dict[str, Artist] = {}
    for number, case in enumerate(cases, 1):
        axes = figure.add_subplot(rows, columns, number)
        runs = [result for result in results if result.case == case]
        end = max(run.seconds for run in runs)
        for solver in dict.fromkeys(run.solver for run in runs):
            longest = max((run for run in runs if run.solver == solver), key=lambda run: run.time_limit)
            _draw(axes, longest, end, COLOURS[solvers.index(solver) % len(COLOURS)])
        if reference := runs[0].reference:
            axes.axhline(reference, color="black", linewidth=0.8, linestyle=":", label="reference")
        axes.set(xscale="log", yscale="log", xlabel="seconds", ylabel="cost")
        axes.set_title(case, parse_math=False)
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.25)
        legend |= {name: handle for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(handles=legend.values(), loc="outside lower center", ncols=2 * columns, frameon=False)
    figure.savefig(path, dpi=110)


def _draw(axes: Axes, run: Result, end: float, colour: str) -> None:
    costs = [(point.seconds, point.cost) for point in run.trace if point.cost]
    bounds = [(point.seconds, point.bound) for point in run.trace if (point.bound or 0) > LEAST_DRAWN]
    for points, style, name in (costs, "-", run.solver), (bounds, "--", f"{run.solver}: bound"):
        if points:
            seconds, values = zip(*points, (end, points[-1][1]), strict=True)
            axes.step(
                seconds, values, style, where="post", color=colour, label=name, marker="o", markevery=[0]
            )


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.report", description=__doc__)
    parser.add_argument("results", type=Path, help="a file that benchmarks.run wrote")
    parser.add_argument("--plot", type=Path, help="a .png or .svg file to draw to")
    parser.add_argument("--cases", nargs="+", help=f"the cases to draw (default: the first {MOST_PANELS})")
    args = parser.parse_args(argv)
    try:
        results = read_results(args.results)
        known = list(dict.fromkeys(result.case for result in results))
        if missing := [case for case in args.cases or known[:1] or ["any case"] if case not in known]:
            raise ValueError(f"{args.results} has no result for {', '.join(missing)}")
        parts = [tables.results_table, tables.side_by_side_table, tables.stages_table]
        print("\n\n".join(part(results) for part in parts))
        if args.plot:
            plot(results, args.cases or known[:MOST_PANELS], args.plot)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    return 0


if __name__ == "__main__":
    sys.exit(main())
