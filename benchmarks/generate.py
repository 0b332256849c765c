"""Seeded two-stage plants of any size: `python -m benchmarks.generate 100 12 30 --output plant.json`.

The figures lie in the ranges of the fruit-beverage plants in A. Toscano's doctoral thesis.
"""

from __future__ import annotations

import argparse
import itertools
import math
import random
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.problem_text import Row, problem_text
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.problem import Problem

DEFAULT_LOAD = 0.55
WEEKEND_MINUTES = 1440


def two_stage_plant(
    products: int,
    lines: int,
    periods: int,
    seed: int,
    *,
    load: float = DEFAULT_LOAD,
    weekends: bool = False,
    shared_tanks: bool = False,
) -> Problem:
    """A plant with as many tanks as lines, and full buffers.

    `load` is each period's demand as a share of what the plant could make at the pace of its slower stage
    with no cleaning at all; from about 0.8 not all of it can be made. `weekends` ends each period with a day
    of downtime, and `shared_tanks` lets every tank feed every line. Neither changes any other figure, so the
    plain plant's schedules carry over.
    """
    return problem_from_dict(
        two_stage_fields(
            products, lines, periods, seed, load=load, weekends=weekends, shared_tanks=shared_tanks
        )
    )


def two_stage_fields(
    products: int, lines: int, periods: int, seed: int, *, load: float, weekends: bool, shared_tanks: bool
) -> Row:
    """The same plant as the fields of a problem file."""
    if min(products, lines, periods) < 1 or not 0 < load < math.inf:
        raise ValueError("products, lines and periods must be at least 1, and load a finite number above 0")
    rng = random.Random(seed)
    flavours = [f"F{number:02}" for number in range(1, products + 1)]
    prep = rng.randint(85, 125)
    recipes = [_recipe(rng, flavour, prep) for flavour in flavours]
    goods = [_product(rng, flavour) for flavour in flavours]
    speeds = [rng.randint(50, 195) for _ in range(lines)]
    tables = _changeover_tables(rng, flavours)
    minutes = [rng.randint(9500, 12000) for _ in range(periods)]

    tank_pace = statistics.mean(recipe["max_lot_size"] for recipe in recipes) / prep
    pace = sum(min(speed, tank_pace) for speed in speeds)
    demands = [
        row
        for week, working in enumerate(minutes, 1)
        for row in _demands(rng, goods, f"W{week}", load * pace * working)
    ]

    closed: Row = {}
    if weekends:
        minutes = [working + WEEKEND_MINUTES for working in minutes]
        closed["downtimes"] = [
            {"start": end - WEEKEND_MINUTES, "end": end} for end in itertools.accumulate(minutes)
        ]
    line_ids = [f"L{number}" for number in range(1, lines + 1)]
    buffer = max(recipe["max_lot_size"] for recipe in recipes)
    suffix = (
        "+weekends" * weekends + "+shared-tanks" * shared_tanks + f"+load-{load}" * (load != DEFAULT_LOAD)
    )
    return {
        "name": f"generated-{products}x{lines}x{periods}-{seed}{suffix}",
        "plant": {
            "recipes": recipes,
            "products": goods,
            "tanks": [
                juice_tank(f"T{number}", line_ids if shared_tanks else [line]) | closed
                for number, line in enumerate(line_ids, 1)
            ],
            "lines": [
                juice_line(line, speed, buffer) | closed for line, speed in zip(line_ids, speeds, strict=True)
            ],
            "changeover_tables": tables,
        },
        "periods": [{"id": f"W{week}", "minutes": length} for week, length in enumerate(minutes, 1)],
        "demands": demands,
    }


def juice_tank(tank: str, lines: list[str]) -> Row:
    """A tank with the cleaning rules of the thesis's factory."""
    return {
        "id": tank,
        "lines": lines,
        "startup": {"minutes": 50},
        "periodic_cleaning": {"max_run_minutes": 1445, "minutes": 50, "cost": 1},
        "changeover_table": "tanks",
    }


def juice_line(line: str, speed: float, buffer: float) -> Row:
    """A line with the cleaning rules of the thesis's factory."""
    return {
        "id": line,
        "speed": speed,
        "buffer_size": buffer,
        "startup": {"minutes": 300, "cost": 1},
        "periodic_cleaning": {"max_run_minutes": 2885, "minutes": 300, "cost": 1},
        "changeover_table": "lines",
    }


def _recipe(rng: random.Random, flavour: str, prep: int) -> Row:
    largest = rng.randint(10_000, 20_000)
    least = round(largest * rng.uniform(0.2, 0.6))
    return {"id": flavour, "min_lot_size": least, "max_lot_size": largest, "prep_minutes": prep}


def _product(rng: random.Random, flavour: str) -> Row:
    backlog = rng.randint(100, 200)
    return {
        "id": flavour,
        "recipe": flavour,
        "unit_size": rng.randint(9, 120) / 10,
        "holding_cost": backlog / 10,
        "backlog_cost": backlog,
    }


def _changeover_tables(rng: random.Random, flavours: list[str]) -> list[Row]:
    tanks, lines = [], []
    for before, after in itertools.permutations(flavours, 2):
        pair: Row = {"from_id": before, "to_id": after}
        minutes = rng.randint(60, 230)
        tanks.append(pair | {"minutes": rng.randint(15, 45)})
        lines.append(pair | {"minutes": minutes, "cost": round(1 + 9 * minutes / 230, 2)})
    return [{"id": "tanks", "recipe_entries": tanks}, {"id": "lines", "recipe_entries": lines}]


def _demands(rng: random.Random, goods: list[Row], period: str, litres: float) -> list[Row]:
    """Uneven shares of the period's litres; a few are under a least lot."""
    shares = [rng.uniform(0.01, 1) for _ in goods]
    scale = litres / sum(shares)
    return [
        {"product": product["id"], "period": period, "quantity": round(share * scale / product["unit_size"])}
        for product, share in zip(goods, shares, strict=True)
    ]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.generate", description="Write a two-stage plant."
    )
    for size in ("products", "lines", "periods"):
        parser.add_argument(size, type=int, help=f"how many {size}")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--load",
        type=float,
        default=DEFAULT_LOAD,
        help="demand as a share of the slower stage's output without cleanings (default %(default)s)",
    )
    parser.add_argument("--weekends", action="store_true", help="end each period with a day of downtime")
    parser.add_argument("--shared-tanks", action="store_true", help="let every tank feed every line")
    parser.add_argument("--output", type=Path, help="the file to write (default: standard output)")
    args = parser.parse_args(argv)
    try:
        fields = two_stage_fields(
            args.products,
            args.lines,
            args.periods,
            args.seed,
            load=args.load,
            weekends=args.weekends,
            shared_tanks=args.shared_tanks,
        )
        if args.output:
            args.output.write_text(problem_text(fields), encoding="utf-8")
        else:
            sys.stdout.write(problem_text(fields))
    except (ValueError, OSError) as error:
        parser.error(str(error))
    return 0


if __name__ == "__main__":
    sys.exit(main())
