"""What the server sends for the charts."""

import json

import pytest

from lotwise import Schedule
from lotwise.domain.indexed import IndexedProblem
from lotwise_client.report.checked import checked_plan
from lotwise_client.report.gantt import chart_data
from tests.chart.plans import bottling, data_of
from tests.reports.plans import BERLIN, creamery, juice, sized_only
from tests.support import lot, one_line, schedule_of


def curve(data, id_):
    return next(level["points"] for level in data["levels"] if level["id"] == id_)


@pytest.mark.parametrize("plan", [juice, creamery, sized_only, bottling])
def test_each_stock_curve_ends_each_period_where_the_checker_does(plan):
    checked = checked_plan(*plan())
    data = data_of(*plan())
    ends = {period["id"]: period["end"] for period in data["periods"]}
    for level in checked.schedule.stock:
        after = [after for minute, _, after in curve(data, level.product) if minute <= ends[level.period]]
        assert after[-1] == pytest.approx(level.stock, abs=0.01), level


def test_stock_falls_short_from_an_orders_due_time_until_its_lot_ends():
    # O-1 takes 400 at minute 190, and lot 2 ends at 250. Lot 4 ends at 680 for O-4 at 1100.
    steps = [(190, 0, -400), (250, -400, 0), (680, 0, 300), (1100, 300, 0)]
    assert curve(data_of(*creamery()), "Small")[1:-1] == steps


def test_a_steady_draw_takes_stock_evenly():
    # 100 units leave in 100 minutes, so 30 have left when the lot of 100 ends.
    problem = one_line(periods=({"minutes": 100, "steady_draw": True},), demand={"A": [100]})
    data = data_of(problem, schedule_of(lot("A", 100, 20)))
    assert curve(data, "A") == [(0, 0, 0), (30, -30, 70), (100, 0, 0)]


def test_a_material_rises_with_receipts_and_falls_as_fills_start():
    steps = [(120, 0, 500), (180, 500, 100), (600, 100, 500), (620, 500, 200)]
    assert curve(data_of(*creamery()), "Caps")[1:-1] == steps


def test_a_plant_without_a_plan_has_rows_that_tell_shifts_from_downtime():
    # The shift ends at minute 480, in the middle of the downtime.
    calendar = BERLIN | {"shifts": [{"start": "06:00", "end": "14:00"}]}
    problem = one_line(periods=(600,), calendar=calendar, line={"downtimes": [{"start": 400, "end": 500}]})
    data = chart_data(IndexedProblem(problem), Schedule())
    assert [bar[:3] for bar in data["groups"][0][0]["bars"]] == [("closed", 480, 600), ("downtime", 400, 480)]
    assert json.loads(json.dumps(data, allow_nan=False))["lots"] == []
