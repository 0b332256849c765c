"""A juice plant, a soft-drink plant and a small bottler."""

from __future__ import annotations

import itertools
import random

from benchmarks.generate import juice_line, juice_tank
from benchmarks.industries.rows import about, demand, entry, numbered
from benchmarks.problem_text import Row


def fruit_drinks() -> Row:
    rng = random.Random(1)
    # Flavour: a quarter of a kit and the largest lot in litres, and the usual cases in each week.
    flavours = {
        "orange": (3000, 12000, [95_000, 70_000, 150_000, 75_000]),
        "passion-fruit": (6000, 12000, [0, 60_000, 0, 55_000]),
        "pineapple": (6000, 12000, [45_000, 0, 70_000, 0]),
        "grape": (5000, 10000, [105_000, 120_000, 85_000, 120_000]),
        "strawberry": (4000, 12000, [60_000, 65_000, 90_000, 60_000]),
    }
    shifts = [("06:00", "14:00"), ("14:00", "22:00"), ("22:00", "06:00")]
    return {
        "name": "fruit-drinks",
        "plant": {
            "recipes": [
                {
                    "id": name,
                    "min_lot_size": step,
                    "max_lot_size": most,
                    "lot_step": step,
                    "prep_minutes": 100,
                }
                for name, (step, most, _) in flavours.items()
            ],
            "products": [
                {"id": name, "recipe": name, "unit_size": 2.4, "holding_cost": 10, "backlog_cost": 100}
                for name in flavours
            ],
            "tanks": [juice_tank("T1", ["L1"]), juice_tank("T2", ["L2"])],
            "lines": [
                juice_line(line, speed, 12000) | {"clean_hold_minutes": 40}
                for line, speed in [("L1", 64), ("L2", 52)]
            ],
            "changeover_tables": [
                {"id": "tanks", "fallback": {"minutes": 50}},
                {"id": "lines", "fallback": {"minutes": 300, "cost": 2}},
            ],
            "equipment": [{"id": "mixer", "prep_on": ["T1", "T2"]}],
        },
        "calendar": {
            "start": "2027-03-01T06:00",
            "time_zone": "America/Sao_Paulo",
            "shifts": [
                {"days": ["mon", "tue", "wed", "thu", "fri", "sat"], "start": start, "end": end}
                for start, end in shifts
            ],
        },
        "periods": [{"id": f"W{week}", "end": f"2027-03-{1 + 7 * week:02}T06:00"} for week in range(1, 5)],
        "demands": [
            demand(name, week, about(rng, cases, 0.05, 10))
            for name, (_, _, weeks) in flavours.items()
            for week, cases in enumerate(weeks, 1)
            if cases
        ],
    }


def soft_drinks() -> Row:
    """Sizes are litres of syrup, of which one makes six of drink. Units are packs."""
    rng = random.Random(2)
    syrup_per_pack = {"can-350ml": 0.7, "pet-600ml": 1.2, "pet-1.5l": 1.5, "pet-2l": 2.0, "glass-290ml": 1.16}
    # Syrup: its share of sales, and the bottles that it is sold in.
    syrups = {
        "cola": (4.0, list(syrup_per_pack)),
        "diet-cola": (1.5, ["can-350ml", "pet-600ml", "pet-2l"]),
        "guarana": (2.5, ["can-350ml", "pet-600ml", "pet-2l", "glass-290ml"]),
        "orange": (1.5, ["can-350ml", "pet-2l"]),
        "lemon-lime": (1.2, ["pet-600ml", "pet-1.5l"]),
        "grape": (0.8, ["pet-2l"]),
        "tonic": (0.6, ["can-350ml", "glass-290ml"]),
        "ginger-ale": (0.6, ["pet-1.5l"]),
    }
    lines = {
        "can-line": {"can-350ml": 35},
        "pet-line-1": {"pet-600ml": 30, "pet-1.5l": 42, "pet-2l": 45},
        "pet-line-2": {"pet-1.5l": 50, "pet-2l": 56},
        "glass-line": {"glass-290ml": 20},
    }
    syrup_per_week = {
        "can-350ml": 225_000,
        "pet-600ml": 108_000,
        "pet-1.5l": 140_000,
        "pet-2l": 270_000,
        "glass-290ml": 112_000,
    }
    goods = {
        f"{syrup}-{bottle}": (syrup, bottle) for syrup, (_, bottles) in syrups.items() for bottle in bottles
    }
    made_on = {line: [name for name in goods if goods[name][1] in speeds] for line, speeds in lines.items()}

    def rinse(before: str, after: str) -> int:
        """Sugar must not reach the diet drink, and cola's colour and taste cling."""
        return 15 if before == after else 90 if after == "diet-cola" else 60 if "cola" in before else 40

    def line_setup(before: str, after: str) -> int:
        new_bottle = goods[before][1] != goods[after][1]
        return rinse(goods[before][0], goods[after][0]) + 120 * new_bottle

    products, demands, orders = [], [], []
    for name, (syrup, bottle) in goods.items():
        share = syrups[syrup][0] / sum(weight for weight, bottles in syrups.values() if bottle in bottles)
        packs, unit = share * syrup_per_week[bottle] / syrup_per_pack[bottle], syrup_per_pack[bottle]
        products.append(
            {
                "id": name,
                "recipe": syrup,
                "unit_size": unit,
                "holding_cost": round(0.02 + 0.015 * unit, 3),
                "backlog_cost": round(1 + 0.6 * unit, 2),
                "initial_stock": about(rng, 0.15 * packs, 1, 10),
            }
        )
        weeks = [about(rng, packs * rise, 0.3, 10) for rise in (0.9, 1, 1.25)]
        # Supermarkets call off half of this week's sales of the main syrups, for Wednesday to Friday.
        if syrups[syrup][0] >= 1.5:
            weeks[0] -= (quantity := weeks[0] // 20 * 10)
            due = 1440 * rng.randint(2, 4) + 480
            orders.append({"product": name, "quantity": quantity, "due_minute": due, "late_cost": 60})
        demands += [demand(name, week, quantity) for week, quantity in enumerate(weeks, 1)]
    pairs = dict.fromkeys(pair for names in made_on.values() for pair in itertools.product(names, repeat=2))
    return {
        "name": "soft-drinks",
        "plant": {
            "recipes": [
                {"id": syrup, "min_lot_size": 3000, "max_lot_size": 24000, "prep_minutes": 45}
                for syrup in syrups
            ],
            "products": products,
            "tanks": [
                {
                    "id": f"tank-{number}",
                    "lines": [line],
                    "capacity": capacity,
                    "changeover_table": "tanks",
                    "initial_product": made_on[line][0],
                }
                | ({"lines": ["pet-line-1", line], "outlets": 2} if line == "pet-line-2" else {})
                for number, (line, capacity) in enumerate(
                    zip(lines, [16000, 20000, 24000, 10000], strict=True), 1
                )
            ],
            "lines": [
                {
                    "id": line,
                    "rates": [{"product": name, "speed": speeds[goods[name][1]]} for name in made_on[line]],
                    "max_lots_per_period": 18,
                    "changeover_table": "lines",
                    "initial_product": made_on[line][0],
                }
                for line, speeds in lines.items()
            ],
            "changeover_tables": [
                {
                    "id": "tanks",
                    "recipe_entries": [
                        entry(a, b, rinse(a, b), 1) for a, b in itertools.product(syrups, repeat=2)
                    ],
                },
                {"id": "lines", "product_entries": [entry(a, b, line_setup(a, b), 3) for a, b in pairs]},
            ],
        },
        "periods": [{"id": f"W{week}", "minutes": 7200} for week in range(1, 4)],
        "demands": demands,
        "orders": numbered("SO", orders),
    }


def small_bottler() -> Row:
    """Sizes are litres of drink. Units are packs."""
    rng = random.Random(3)
    # Bottle: litres in a pack, litres filled in a minute, and its share of a syrup's sales.
    bottles = {
        "2l": (12.0, 150, 0.6),
        "600ml": (7.2, 80, 0.25),
        "250ml": (3.0, 45, 0.1),
        "1l": (6.0, 110, 0.15),
    }
    # Syrup: litres sold in a week, and in how many of the bottles.
    syrups = {
        "guarana": (180_000, 4),
        "cola": (125_000, 4),
        "orange": (72_000, 3),
        "lemon": (60_000, 3),
        "grape": (44_000, 3),
        "tutti-frutti": (48_000, 3),
        "diet-guarana": (30_000, 2),
        "apple": (22_000, 2),
        "pineapple": (20_000, 2),
        "diet-cola": (17_000, 1),
    }
    goods = {
        f"{syrup}-{bottle}": (syrup, bottle)
        for syrup, (_, count) in syrups.items()
        for bottle in list(bottles)[:count]
    }
    weeks, holiday = [2280, 6840, 6840, 6840, 6840], [1, 1, 1, 1.25, 1]

    def setup(before: str, after: str) -> int:
        (old_syrup, old_bottle), (syrup, bottle) = goods[before], goods[after]
        rinse = 0 if syrup == old_syrup else 45 if syrup.startswith("diet") else 25
        return rinse + 110 * (bottle != old_bottle)

    products, demands = [], []
    for name, (syrup, bottle) in goods.items():
        unit, _, share = bottles[bottle]
        packs = syrups[syrup][0] * share / unit
        products.append(
            {
                "id": name,
                "recipe": syrup,
                "unit_size": unit,
                "holding_cost": round(0.02 + 0.004 * unit, 3),
                "backlog_cost": round(0.8 + 0.15 * unit, 2),
                "initial_stock": round(packs * rng.uniform(-0.1, 1.1)),
            }
        )
        demands += [
            demand(name, week, about(rng, packs * rise * length / 6840, 0.35, 5))
            for week, (length, rise) in enumerate(zip(weeks, holiday, strict=True), 1)
        ]
    periods: list[Row] = [{"id": f"W{week}", "minutes": length} for week, length in enumerate(weeks, 1)]
    periods[0]["max_runs"] = 8
    return {
        "name": "small-bottler",
        "plant": {
            "recipes": [
                {"id": syrup, "min_lot_size": 9000 if litres >= 50_000 else 6000, "max_lot_size": 42000}
                for syrup, (litres, _) in syrups.items()
            ],
            "products": products,
            "lines": [
                {
                    "id": "line",
                    "rates": [
                        {"product": name, "speed": bottles[bottle][1]} for name, (_, bottle) in goods.items()
                    ],
                    "max_runs_per_period": 24,
                    "changeover_table": "setups",
                    "initial_product": "guarana-2l",
                }
            ],
            "changeover_tables": [
                {
                    "id": "setups",
                    "product_entries": [
                        entry(a, b, setup(a, b), 2) for a, b in itertools.permutations(goods, 2)
                    ],
                }
            ],
        },
        "periods": periods,
        "demands": demands,
    }
