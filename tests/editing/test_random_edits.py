"""Series of seeded random edits, on random plants and on the examples."""

import random

import pytest

from benchmarks.random_edits import KINDS, random_edit
from lotwise import Options, check, solve
from lotwise.domain.codec import problem_from_dict, problem_from_json
from lotwise.domain.indexed import IndexedProblem
from lotwise.editing.choices import pins_of
from lotwise.editing.lots import OldLots
from lotwise.editing.rewriting import rewritten
from lotwise.editing.trials import Trials
from tests.editing.editing import edit
from tests.planning.floor_plants import larger_floor_plant
from tests.support import ROOT


def by_hand(indexed, schedule, fields):
    """The schedule with just that lot deleted, or shifted along its line, and nothing timed again."""
    ((kind, asked),) = fields.items()
    lot = next((lot for lot in schedule.lots if lot.id == asked.get("lot")), None)
    if kind not in ("move", "delete") or asked.get("line", lot.line) != lot.line:
        return None
    lots = [other for other in schedule.lots if other is not lot]
    if kind == "move":
        shift = asked["start"] - lot.fill.start
        fill, prep = (
            at and indexed.timeline.span(at.start + shift, at.end + shift) for at in (lot.fill, lot.prep)
        )
        lots.append(lot.model_copy(update={"fill": fill, "prep": prep}))
    return schedule.model_copy(update={"lots": tuple(lots)})


def edit_in_turn(problem, rng, count):
    """Returns how many edits worked."""
    indexed, schedule, worked = IndexedProblem(problem), solve(problem, Options(method="construct")), 0
    for _ in range(count):
        if not (fields := random_edit(rng, rng.choice(KINDS), indexed, schedule)):
            continue
        trials = Trials(OldLots(indexed, schedule, 0.0))
        assert set(rewritten(trials, trials.time(trials.old.runs)).lots) == set(schedule.lots), "it drifts"
        outcome = edit(indexed, schedule, **fields)
        answer, plain = outcome.response, by_hand(indexed, schedule, fields)
        if plain and check(indexed.problem, plain).valid:
            assert not answer.HasField("refusal"), (fields, answer.refusal)
        if answer.HasField("refusal"):
            assert answer.refusal.rule != "locked lot" or answer.refusal.lots[0] in pins_of(
                indexed, schedule.lots
            )
            if answer.refusal.lacks_room:
                assert edit(indexed, schedule, **fields, give_up_lots=True).response.notes, fields
            continue
        if "move" in fields:
            (lot,) = (lot for lot in outcome.schedule.lots if lot.id == fields["move"]["lot"])
            assert lot.line == fields["move"]["line"]
            assert abs(lot.fill.start - fields["move"]["start"]) < 1 or "could not start" in answer.notes[1]
        assert not answer.removed_lots or fields.keys() & {"delete", "breakdown", "rush_order"}
        indexed, schedule, worked = outcome.indexed, outcome.schedule, worked + 1
    return worked


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_on_random_floor_plants(first):
    seeds = range(first, first + 20)
    worked = sum(edit_in_turn(problem_from_dict(larger_floor_plant(s)), random.Random(s), 10) for s in seeds)
    assert worked > 50


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.json")), ids=lambda path: path.stem)
def test_on_the_examples(path):
    edit_in_turn(problem_from_json(path.read_bytes()), random.Random(0), 6)
