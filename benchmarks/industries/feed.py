"""A feed mill with one mixer."""

from __future__ import annotations

import itertools
import random

from benchmarks.industries.rows import about, demand, entry, numbered
from benchmarks.problem_text import Row

# Family: the additives that it leaves in the mixer, those that must not reach it, and its batches in a week.
_FEEDS = {
    "broiler-starter": ("ionophore animal-protein", "urea", 16),
    "broiler-grower": ("ionophore animal-protein", "urea", 24),
    "broiler-finisher": ("animal-protein", "ionophore antibiotic urea", 18),
    "layer-chick": ("ionophore", "urea", 5),
    "layer-mash": ("", "ionophore antibiotic urea", 20),
    "turkey-grower": ("animal-protein", "ionophore urea", 4),
    "quail-layer": ("", "ionophore antibiotic urea", 2),
    "piglet-prestarter": ("antibiotic copper", "urea", 4),
    "piglet-starter": ("antibiotic copper", "urea", 8),
    "pig-grower": ("copper", "urea", 16),
    "pig-finisher": ("", "antibiotic", 14),
    "sow-gestation": ("", "urea", 7),
    "sow-lactation": ("", "urea", 6),
    "calf-starter": ("ionophore", "animal-protein", 5),
    "dairy-18": ("urea", "animal-protein antibiotic", 14),
    "dairy-22": ("urea", "animal-protein antibiotic", 10),
    "beef-feedlot": ("urea ionophore", "animal-protein", 12),
    "cattle-mineral": ("copper", "animal-protein", 6),
    "sheep-grower": ("", "animal-protein copper", 3),
    "goat-dairy": ("", "animal-protein antibiotic", 2),
    "horse-maintenance": ("", "ionophore urea antibiotic", 5),
    "horse-performance": ("", "ionophore urea antibiotic", 3),
    "rabbit-grower": ("", "ionophore antibiotic", 2),
    "tilapia-grower": ("animal-protein", "antibiotic", 4),
    "maize-base-mix": ("", "", 2),
    "wheat-bran-mix": ("", "", 1),
}

# No run of another feed is trusted to flush these out: they may reach only a feed that has them too.
_NEVER_FLUSHED = {"antibiotic", "animal-protein"}


def needs_cleaning(before: str, after: str) -> bool:
    """Whether the mixer is cleaned between two families."""
    left, has, shuns = (set(words.split()) for words in (_FEEDS[before][0], *_FEEDS[after][:2]))
    return bool(left & (shuns | _NEVER_FLUSHED - has))


def animal_feed(*, clean_start: bool) -> Row:
    """Sizes are kilograms. Units are batches of two tonnes."""
    rng = random.Random(4)
    batch = 2000
    season, storage_price, overtime_price = (
        [0.75, 0.85, 1.1, 0.85],
        [1.0, 1.1, 1.25, 1.15],
        [2.4, 2.4, 3.0, 2.7],
    )
    products, rates, demands, orders, stock_rules = [], [], [], [], []
    for name, (leaves, shuns, batches) in _FEEDS.items():
        holding = rng.randint(14, 40)
        products.append({"id": name, "unit_size": batch, "whole_units": True, "holding_cost": holding})
        cleansing = not leaves and not shuns
        speed = rng.choice([100, 100, 125, 125, 160, 80])
        rates.append({"product": name, "speed": speed, "min_run_size": batch * (4 if cleansing else 2)})
        for week, (rise, price) in enumerate(zip(season, storage_price, strict=True), 1):
            # Small families are not ordered every week.
            if batches > 3 or rng.random() < 0.7:
                quantity = max(1, about(rng, batches * rise, 0.3, 1))
                # Large farms have booked a bulk lorry for half of this week's feed, on Tuesday to Thursday.
                if week == 1 and batches >= 12:
                    due = 768 * rng.randint(2, 4)
                    orders.append({"product": name, "quantity": quantity // 2, "due_minute": due})
                    quantity -= quantity // 2
                demands.append(demand(name, week, quantity))
            if price != 1:
                stock_rules.append(
                    {"product": name, "period": f"W{week}", "holding_cost": round(holding * price, 2)}
                )
    opening: Row = {"startup": {"minutes": 0}} if clean_start else {"initial_product": "beef-feedlot"}
    return {
        "name": "animal-feed" + "-clean-start" * clean_start,
        "plant": {
            "products": products,
            "lines": [{"id": "mixer", "rates": rates, "changeover_table": "contamination"} | opening],
            "changeover_tables": [
                {
                    "id": "contamination",
                    "product_entries": [
                        entry(before, after, 100, 1.5)
                        for before, after in itertools.permutations(_FEEDS, 2)
                        if needs_cleaning(before, after)
                    ],
                }
            ],
        },
        "periods": [
            {"id": f"W{week}", "minutes": 4800, "overtime_minutes": 960, "overtime_cost": price}
            for week, price in enumerate(overtime_price, 1)
        ],
        "demands": demands,
        "orders": numbered("BULK", orders),
        "stock_rules": stock_rules,
    }
