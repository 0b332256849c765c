"""Whatever the moves do, the core's plans keep the floor's rules and cost what the checker says."""

import pytest

from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.timing.annealer import Annealer
from lotwise.timing.by_due_time import runs_by_due_time
from lotwise.timing.native import library
from lotwise.timing.timer import Timer
from tests.planning.floor_faults import pinned_floor_plant
from tests.planning.floor_plants import floor_plant, larger_floor_plant
from tests.planning.random_plants import small_plant
from tests.timing.random_chains import chain_faults

KINDS = {
    "released rules": (small_plant, 50),
    "all rules": (floor_plant, 60),
    "larger": (larger_floor_plant, 40),
    "pinned": (lambda seed: pinned_floor_plant(seed)[0], 15),
}


@pytest.mark.parametrize("kind", KINDS)
def test_hot_chains_stay_valid_and_are_priced_in_parts_as_they_are_whole(kind):
    draw, count = KINDS[kind]
    assert {seed: faults for seed in range(count) if (faults := chain_faults(draw(seed), seed, 4, 300))} == {}


def best_of_a_short_chain(seed):
    timer = Timer(IndexedProblem(problem_from_dict(larger_floor_plant(seed))))
    annealer = Annealer(timer, runs_by_due_time(timer.halls), timer.pins(), seed)
    annealer.run(150, 100.0)
    return annealer.is_compiled, annealer.timed_plans, annealer.best()


@pytest.mark.parametrize("seed", range(12))
def test_python_and_machine_code_make_the_same_chain(seed, monkeypatch):
    # Python also checks every index, which the machine code does not.
    was_compiled, *compiled = best_of_a_short_chain(seed)
    monkeypatch.setattr(library, "entry", lambda: None)
    is_compiled, *plain = best_of_a_short_chain(seed)
    assert (was_compiled, is_compiled) == (True, False)
    assert plain == compiled
