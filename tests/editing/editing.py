"""Makes edits on models, and holds every answer to what it promises."""

import pytest

from lotwise import check
from lotwise.domain.indexed import IndexedProblem
from lotwise.editing.messages import carry_out
from lotwise.v1 import edits_pb2


def edit(problem, schedule, **fields):
    """The outcome, after asserting that a new schedule is valid and that its changes are all reported."""
    indexed = problem if isinstance(problem, IndexedProblem) else IndexedProblem(problem)
    outcome = carry_out(indexed, schedule, edits_pb2.Edit(**fields))
    answer, after = outcome.response, outcome.schedule
    if answer.HasField("refusal"):
        assert after is schedule
        assert answer.refusal.rule
        return outcome
    result = check(outcome.indexed.problem, after)
    assert result.valid, result.violations
    assert not result.stated_cost_differs
    rise = result.cost.total - check(indexed.problem, schedule).cost.total
    assert answer.cost_change.total == pytest.approx(rise, abs=1e-4)
    old, new = ({lot.id: lot for lot in each.lots} for each in (schedule, after))
    assert len(new) == len(after.lots)
    if "" not in old:
        assert set(answer.removed_lots) == old.keys() - new.keys()
        changed = {id_ for id_ in new if old.get(id_) != new[id_]}
        assert set(answer.moved_lots) == changed - set(answer.edited_lots)
        assert all(new[id_].product == old[id_].product for id_ in new.keys() & old.keys())
    return outcome


def starts(outcome):
    """By lot id."""
    assert not outcome.response.HasField("refusal"), outcome.response.refusal
    return {lot.id: lot.fill.start for lot in outcome.schedule.lots}


def refusal(outcome):
    """Its rule and its lots."""
    assert outcome.response.HasField("refusal"), outcome.response.notes
    return outcome.response.refusal.rule, list(outcome.response.refusal.lots)
