"""A short replan against a long fresh solve, after a breakdown or rush order: `python -m benchmarks.replan`.

Each event comes one day into the plan, and both solves keep the lots that have started by then. The replan is
given the whole earlier schedule, and the fresh solve only those lots.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from benchmarks import tables
from benchmarks.generate import two_stage_plant
from benchmarks.problem_text import Row
from lotwise import Options, Problem, Schedule, check, solve
from lotwise.domain.codec import problem_from_dict, problem_to_dict, schedule_to_dict
from lotwise.domain.replan import first_minute

DAY = 1440
NOW = DAY


def started_lots(earlier: Schedule) -> Schedule:
    return Schedule(lots=tuple(lot for lot in earlier.lots if first_minute(lot) < NOW))


def after_breakdown(problem: Problem, earlier: Schedule) -> Row:
    """The line with the most work in the first period stops for two days, once its started lots are done."""
    fields, first = problem_to_dict(problem), problem.periods[0].id

    def work(line: Row) -> float:
        lots = (lot for lot in earlier.lots if (lot.line, lot.period) == (line["id"], first))
        return sum(lot.fill.end - lot.fill.start for lot in lots)

    line = max(fields["plant"]["lines"], key=work)
    start = max([NOW, *(lot.fill.end for lot in started_lots(earlier).lots if lot.line == line["id"])])
    line["downtimes"] = [{"start": start, "end": start + 2 * DAY}]
    return fields


def after_rush_order(problem: Problem, earlier: Schedule) -> Row:
    """Eight full tanks of the product that was planned to start last are due in three days."""
    starts = {lot.product: lot.fill.start for lot in reversed(earlier.lots)}
    product = max(problem.plant.products, key=lambda product: starts.get(product.id, 0))
    recipe = next(recipe for recipe in problem.plant.recipes if recipe.id == product.recipe)
    quantity = round(8 * (recipe.max_lot_size or 0) / (product.unit_size or 1))
    order = {"id": "rush", "product": product.id, "quantity": quantity, "due_minute": NOW + 3 * DAY}
    return problem_to_dict(problem) | {"orders": [order]}


def cost_from(fields: Row, earlier: Schedule, options: Options) -> float | None:
    """None if no valid schedule is found."""
    problem = problem_from_dict(
        fields | {"replan": {"earlier": schedule_to_dict(earlier), "frozen_until": NOW}}
    )
    verdict = check(problem, solve(problem, options))
    return verdict.cost.total if verdict.valid else None


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replan", description=__doc__)
    parser.add_argument(
        "--size", type=int, nargs=3, default=[10, 4, 4], metavar=("PRODUCTS", "LINES", "PERIODS")
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[1], help="one plant for each")
    parser.add_argument("--replan-seconds", type=float, default=10)
    parser.add_argument("--fresh-seconds", type=float, default=60, help="also for the earlier plan")
    parser.add_argument("--threads", type=int, default=0)
    args = parser.parse_args(argv)
    try:
        short = Options(time_limit_seconds=args.replan_seconds, threads=args.threads)
        long = Options(time_limit_seconds=args.fresh_seconds, threads=args.threads)
        products, lines, periods = args.size
        problems = [two_stage_plant(products, lines, periods, seed) for seed in args.seeds]
    except ValueError as error:
        parser.error(str(error))
    solves = [f"Replan, {args.replan_seconds:g} s", f"Fresh, {args.fresh_seconds:g} s"]
    print(tables.header(["Plant", "Event", *solves, "Difference"]), flush=True)
    for problem in problems:
        earlier = solve(problem, long)
        for name, event in ("breakdown", after_breakdown), ("rush order", after_rush_order):
            fields = event(problem, earlier)
            replan, fresh = cost_from(fields, earlier, short), cost_from(fields, started_lots(earlier), long)
            costs = ["no plan" if cost is None else f"{cost:,.2f}" for cost in (replan, fresh)]
            difference = f"{replan / fresh - 1:+z.2%}" if replan is not None and fresh else ""
            print(tables.row([problem.name, name, *costs, difference]), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
