"""A small plant, and exports for it written as text."""

import pytest

from lotwise.domain.codec import problem_from_dict
from lotwise.imports import Export, OpenQuestions, import_exports

JUICE, COLA = "4711", "4820"


def plant_data(juice=None, plant=None, **fields):
    """Two weeks from Monday 3 May 2027. A week of backlog costs 1.68 a unit, which is 0.01 an hour."""
    products = [{"id": JUICE, "backlog_cost": 1.68, **(juice or {})}, {"id": COLA, "backlog_cost": 1.68}]
    return {
        "calendar": {"start": "2027-05-03", "time_zone": "Europe/Lisbon"},
        "periods": [{"id": "W18", "end": "2027-05-09"}, {"id": "W19", "end": "2027-05-16"}],
        "plant": {"products": products, "lines": [{"id": "L", "speed": 10}], **(plant or {})},
        **fields,
    }


def plant(**changes):
    return problem_from_dict(plant_data(**changes))


def export(content):
    return Export("x.csv", content if isinstance(content, bytes) else content.lstrip("\n").encode())


def imported(kind, content, *answers, problem=None):
    """The problem and the report, whose totals must add up."""
    problem, (report,) = import_exports(problem or plant(), answers=answers, **{kind: export(content)})
    assert report.lines == report.taken_lines + sum(each.lines for each in report.left_out)
    return problem, report


def orders(content, *answers, problem=None):
    problem, report = imported("orders", content, *answers, problem=problem)
    assert report.taken_units == pytest.approx(sum(each.quantity for each in problem.orders))
    return [(each.product, each.quantity, each.due) for each in problem.orders]


def stock(content, *answers, problem=None):
    problem, _ = imported("stock", content, *answers, problem=problem)
    return [each.initial_stock for each in problem.plant.products]


def question(kind, content, *answers, problem=None):
    """The one question that an export raises."""
    with pytest.raises(OpenQuestions) as raised:
        imported(kind, content, *answers, problem=problem)
    assert raised.value.others == ()
    (only,) = raised.value.questions
    return only
