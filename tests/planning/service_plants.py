"""Seeded random plants with service rules: weekly ones for even seeds, and floor plants for odd ones."""

import copy
import random

from lotwise import InputError
from lotwise.domain.codec import problem_from_dict
from tests.planning.floor_plants import floor_plant, larger_floor_plant
from tests.planning.random_plants import small_plant, smallest_plant


def service_plant(seed):
    """A plant with room for so few lots that `exhaustive.optimum` can try all its plans."""
    return with_service_rules((floor_plant if seed % 2 else smallest_plant)(seed), seed)


def larger_service_plant(seed):
    """Up to 5 products, 3 lines, 4 tanks and 3 periods, with calendars and periods that are sized only."""
    return with_service_rules((larger_floor_plant if seed % 2 else small_plant)(seed), seed)


def with_service_rules(plain, seed):
    """It draws again where a tank's least lot is too much for a pin or for the tank."""
    rng = random.Random(f"service {seed}")
    while True:
        fields = copy.deepcopy(plain)
        for product in fields["plant"]["products"]:
            _add_service(rng, fields, product)
        for tank in fields["plant"]["tanks"]:
            if rng.random() < 0.4:
                tank["min_lot_size"] = rng.choice([120, 200, 230, 300])
        try:
            if has_service_rules(problem_from_dict(fields)):
                return fields
        except InputError:
            continue


def has_service_rules(problem):
    return any(tank.min_lot_size for tank in problem.plant.tanks) or any(
        p.lost_sale_cost is not None or p.min_on_time_share or p.no_backlog_at_end
        for p in problem.plant.products
    )


def _add_service(rng, fields, product):
    if rng.random() < 0.45:
        product.pop("backlog_cost", None)
        product["lost_sale_cost"] = rng.choice([0, 1, 3, 10, 20])
        rules = [rule for rule in fields.get("stock_rules", []) if rule["product"] == product["id"]]
        if any("safety_stock" in row for row in (product, *rules)):
            product.setdefault("safety_stock_cost", 1)
        for order in fields.get("orders", []):
            if order["product"] == product["id"]:
                order.pop("late_cost", None)
    elif rng.random() < 0.3:
        product |= {"no_backlog_at_end": True, "backlog_cost": rng.choice([0, 0.2, 3])}
    if rng.random() < 0.35:
        product["min_on_time_share"] = rng.choice([0.2, 0.35, 0.5, 0.8])
        # A low price leaves it to the share to have anything made in time.
        product["lost_sale_cost" if "lost_sale_cost" in product else "backlog_cost"] = rng.choice([0, 0.2, 3])
