"""Reasons held against an exhaustive search that shares no code with them."""

import pytest

from lotwise import check
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule, ScheduleStatus
from lotwise.domain.schedule import ShortfallCause as Cause
from lotwise.reasons import explain
from lotwise.reasons.conflict import evident_conflict
from lotwise.reasons.requirements import demands_of, rules_of, without
from tests.planning.exhaustive import optimum
from tests.planning.random_plants import small_plant, smallest_plant


@pytest.mark.parametrize("seed", [2, 5, 7, 9, 12, 13, 16, 20, 22, 24, 26, 29, 34, 35, 36])
def test_the_reasons_of_a_true_optimum(seed):
    fields = smallest_plant(seed)
    indexed, best = IndexedProblem(problem_from_dict(fields)), optimum(fields)
    assert best is None or evident_conflict(indexed) is None
    if best is None:
        return
    schedule = explain(
        indexed, schedule_from_dict(best).model_copy(update={"status": ScheduleStatus.OPTIMAL})
    )
    price = {product.id: product.backlog_cost for product in indexed.products}
    late = sum(price[row.product] * row.quantity for row in schedule.shortfalls)
    assert late == pytest.approx(check(indexed.problem, schedule).cost.backlog, abs=0.1)
    made = {(lot.product, lot.period) for lot in schedule.lots}
    for row in schedule.shortfalls:
        assert row.cause not in (Cause.SEARCH_TIME, Cause.UNSPECIFIED)
        assert row.cause != Cause.NO_LINE or (row.product, row.period) not in made
        assert row.cause not in (Cause.LINE_FULL, Cause.TANK_FULL) or row.resources


@pytest.mark.parametrize("seed", range(60))
def test_an_empty_plan_is_explained_and_each_rule_can_be_lifted(seed):
    indexed = IndexedProblem(problem_from_dict(small_plant(seed)))
    schedule = explain(indexed, Schedule(status=ScheduleStatus.FEASIBLE))
    for row in schedule.usage:
        period = indexed.periods[indexed.period_index[row.period]]
        assert row.idle + row.downtime == pytest.approx(period.end - period.start)
    short = {(row.product, row.period) for row in schedule.shortfalls}
    assert {(row.product, row.period) for row in schedule.stock if row.stock < -0.01} <= short
    requirements = rules_of(indexed) + [
        row for product in indexed.products for row in demands_of(indexed, product)
    ]
    assert evident_conflict(IndexedProblem(without(indexed.problem, requirements))) is None
