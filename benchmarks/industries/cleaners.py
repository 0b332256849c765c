"""One line that fills household cleaners."""

from __future__ import annotations

import itertools
import random

from benchmarks.industries.rows import about, demand, entry
from benchmarks.problem_text import Row


def cleaning_products() -> Row:
    """Sizes are litres. Units are cases."""
    rng = random.Random(5)
    # Product: litres in a case, litres filled in a minute, cases sold in a week, and days of opening stock.
    goods = {
        "bleach": (12, 110, 17_500, 1.2),
        "scented-bleach": (12, 100, 7000, 2.0),
        "multi-surface": (6, 70, 14_000, 1.6),
        "floor-cleaner": (12, 100, 8000, 3.0),
        "glass-cleaner": (6, 60, 6000, 3.6),
        "descaler": (6, 55, 4000, 4.2),
    }
    # Bleach gives off toxic gas with the descaler's acid and with the glass cleaner's ammonia.
    bleaches, reactive = {"bleach", "scented-bleach"}, {"glass-cleaner", "descaler"}

    def changeover(before: str, after: str) -> Row:
        if {before, after} & bleaches and {before, after} & reactive:
            return {"from_id": before, "to_id": after, "forbidden": True}
        rinse = 90 if (before in bleaches) != (after in bleaches) else 30
        return entry(before, after, rinse + 45 * (goods[before][0] != goods[after][0]), 4)

    products: list[Row] = [
        {
            "id": name,
            "recipe": name,
            "unit_size": unit,
            "holding_cost": round(0.04 + 0.005 * unit, 2),
            "backlog_cost": 4,
            "initial_stock": round(cases * days / 5),
            "safety_stock": cases // 5,
        }
        | ({} if name in bleaches else {"safety_stock_cost": 0.6})
        for name, (unit, _, cases, days) in goods.items()
    ]
    periods: list[Row] = [{"id": f"W{week}", "minutes": 7200} for week in range(1, 9)]
    periods[0]["steady_draw"] = True
    for period in periods[2:]:
        period["sized_only"] = True
    promotion = [1, 1, 1.05, 1.3, 1.35, 1, 0.95, 1]
    return {
        "name": "cleaning-products",
        "plant": {
            "recipes": [{"id": name, "min_lot_size": 6000, "max_lot_size": 40000} for name in goods],
            "products": products,
            "lines": [
                {
                    "id": "line",
                    "rates": [{"product": name, "speed": speed} for name, (_, speed, _, _) in goods.items()],
                    "changeover_table": "rinses",
                    "initial_product": "floor-cleaner",
                }
            ],
            "changeover_tables": [
                {
                    "id": "rinses",
                    "product_entries": [changeover(a, b) for a, b in itertools.permutations(goods, 2)],
                }
            ],
        },
        "periods": periods,
        "demands": [
            demand(name, week, about(rng, cases * rise, 0.15, 10))
            for name, (_, _, cases, _) in goods.items()
            for week, rise in enumerate(promotion, 1)
        ],
    }
