"""What tests of all areas share: the provided cases, the independent referee, and small problems."""

import functools
import importlib.util
import os
from pathlib import Path

import pytest

from lotwise.domain.codec import problem_from_dict, problem_from_json, problem_to_dict, schedule_to_dict
from lotwise.domain.schedule import Cleaning, CleaningKind, Lot, Schedule, TimedSpan

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CASES = sorted((SHARED / "cases").rglob("*.json"))

needs_shared = pytest.mark.skipif(not (SHARED / "referee.py").exists(), reason="../shared is absent")


def require(found, what):
    """CI must have every tool. Elsewhere a test does without."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this test needs {what}")
    return found


def case(name):
    """A provided problem, such as "factory-a" or "rules/downtime"."""
    return problem_from_json((SHARED / "cases" / f"{name}.json").read_bytes())


@functools.cache
def _referee_module():
    spec = importlib.util.spec_from_file_location("referee", SHARED / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def referee(problem, schedule, *, claims=True):
    """The referee's (faults, total cost). With `claims`, the stated cost, bound and status must hold too."""
    problem, schedule = problem_to_dict(problem), schedule_to_dict(schedule)
    if claims:
        return _referee_module().judge(problem, schedule)[:2]
    judge = _referee_module().Referee(problem, schedule)
    total = judge.judge()
    return judge.faults, total


def problem_data(*, periods=(100,), demand=None, products=None, lines=None, plant=None, **fields):
    """A problem as plain data. Unless told otherwise, line L fills products A and B at 10 a minute.

    `periods` holds minutes or Period fields, and they are named W1, W2 and so on. `demand` maps a product
    to its units by period. `plant` holds further Plant fields, and `fields` further Problem fields.
    """
    products = products or [{"id": id_, "holding_cost": 1, "backlog_cost": 10} for id_ in "AB"]
    return {
        "plant": {"products": products, "lines": lines or [{"id": "L", "speed": 10}], **(plant or {})},
        "periods": [
            {"id": f"W{number}", **(period if isinstance(period, dict) else {"minutes": period})}
            for number, period in enumerate(periods, 1)
        ],
        "demands": [
            {"product": product, "period": f"W{number}", "quantity": quantity}
            for product, quantities in (demand or {}).items()
            for number, quantity in enumerate(quantities, 1)
        ],
        **fields,
    }


def one_line(*, line=None, **fields):
    """`problem_data` as a Problem, with `line` laid over the fields of L."""
    return problem_from_dict(problem_data(lines=[{"id": "L", "speed": 10, **(line or {})}], **fields))


def one_tank_one_line(*, tank=None, recipe=None, product=None, plant=None, **fields):
    """As `one_line`, with tank T feeding L. A and B have recipes a and b: up to 300, in 20 minutes."""
    stage = {
        "recipes": [{"id": id_, "max_lot_size": 300, "prep_minutes": 20, **(recipe or {})} for id_ in "ab"],
        "tanks": [{"id": "T", "lines": ["L"], **(tank or {})}],
    }
    products = [
        {"id": id_, "recipe": id_.lower(), "holding_cost": 1, "backlog_cost": 10, **(product or {})}
        for id_ in "AB"
    ]
    return one_line(**{"products": products, "plant": {**stage, **(plant or {})}, **fields})


def lot(product, quantity, start, *, prep=None, period="W1", line="L", tank="T", speed=10, prep_minutes=20):
    """A lot whose fill starts at `start`; from a tank if `prep`, the start of its prep, is given."""
    return Lot(
        product=product,
        period=period,
        line=line,
        quantity=quantity,
        fill=TimedSpan(start=start, end=start + quantity / speed),
        tank="" if prep is None else tank,
        prep=None if prep is None else TimedSpan(start=prep, end=prep + prep_minutes),
    )


def cleaning(resource, kind, start, end):
    """`kind` is "startup", "changeover" or "periodic"."""
    return Cleaning(resource=resource, kind=CleaningKind[kind.upper()], span=TimedSpan(start=start, end=end))


def schedule_of(*parts, **fields):
    """A schedule of these lots and cleanings."""
    lots = [part for part in parts if isinstance(part, Lot)]
    return Schedule(lots=lots, cleanings=[part for part in parts if isinstance(part, Cleaning)], **fields)
