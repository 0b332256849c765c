"""Exports of many systems, read without a question."""

import json

import pytest

from lotwise.imports import OpenQuestions, import_exports
from lotwise_client.files import read_export, read_problem
from tests.imports import layouts
from tests.imports.samples import COLA, JUICE, orders, stock
from tests.support import SHARED, needs_shared

EXPORTS = SHARED / "erp-exports"
EXPECTED = json.loads((EXPORTS / "expected.json").read_text("utf-8")) if EXPORTS.exists() else {}


@pytest.mark.parametrize("name", layouts.ORDERS)
def test_open_orders(name):
    assert orders(layouts.ORDERS[name]) == [(JUICE, 600, "2027-05-05"), (COLA, 1200, "2027-05-14")]


@pytest.mark.parametrize("name", layouts.STOCK)
def test_usable_stock(name):
    assert stock(layouts.STOCK[name]) == [600, 1200]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_any_encoding(encoding):
    assert [each[1] for each in orders(layouts.ORDERS["french"].encode(encoding))] == [600, 1200]


@needs_shared
@pytest.mark.parametrize("name", EXPECTED)
def test_the_provided_exports(name):
    expected, plant = EXPECTED[name], read_problem(EXPORTS / "plant.json")
    given = {"stock" if "stock" in expected else "orders": read_export(EXPORTS / name)}
    if "must_ask" in expected:
        with pytest.raises(OpenQuestions, match=expected["must_ask"]):
            import_exports(plant, **given)
        return
    problem, (report,) = import_exports(plant, **given)
    if "stock" in expected:
        assert {each.id: each.initial_stock for each in problem.plant.products} == expected["stock"]
    else:
        read = [{"product": o.product, "quantity": o.quantity, "due": o.due} for o in problem.orders]
        assert read == expected["orders"]
    left_out = sorted((row.row, row.part_of_row) for each in report.left_out for row in each.rows)
    assert left_out == [(each["row"], each.get("part_of_row", False)) for each in expected["left_out"]]
