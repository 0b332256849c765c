"""More small problems. As in tests/support.py, lines fill 10 a minute; a unit costs 1 held and 10 late."""

from lotwise.domain.codec import problem_from_dict
from tests.support import one_line, problem_data


def products(ids="AB", **fields):
    return [{"id": id_, "holding_cost": 1, "backlog_cost": 10, **fields} for id_ in ids]


def changeovers(*entries, **fallback):
    """Plant fields with the changeover table "table". An entry is (from, to, its fields)."""
    rows = [{"from_id": before, "to_id": after, **fields} for before, after, fields in entries]
    return {"changeover_tables": [{"id": "table", "product_entries": rows, "fallback": fallback}]}


def with_lot_limits(limits, *, goods=None, plant=None, **fields):
    """One line without a tank, and products that share a recipe with these limits."""
    goods = [{**product, "recipe": "r"} for product in goods or products()]
    return one_line(products=goods, plant={"recipes": [{"id": "r", **limits}], **(plant or {})}, **fields)


def two_lines(first=None, second=None, *, both=None, **fields):
    lines = [
        {"id": id_, "speed": 10, **(both or {}), **(own or {})}
        for id_, own in [("L1", first), ("L2", second)]
    ]
    return problem_from_dict(problem_data(lines=lines, **fields))


def only(product):
    """Fields of a line that makes nothing else."""
    return {"speed": None, "rates": [{"product": product, "speed": 10}]}
