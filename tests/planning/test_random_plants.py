"""Random plants that mix all features. `python -m tests.planning.fuzz` tries more of them."""

import json

import pytest

from lotwise import Schedule
from lotwise.domain.codec import problem_to_dict
from lotwise.search.best import Best
from tests.planning import fuzz
from tests.planning.exhaustive import optimum
from tests.planning.random_plants import small_plant, smallest_plant
from tests.planning.solving import solve_to
from tests.support import one_tank_one_line

SMALLEST_SEEDS = range(30)
SMALL_SEEDS = range(15)


@pytest.mark.parametrize("seed", SMALLEST_SEEDS)
def test_cost_and_bound_agree_with_the_exhaustive_search(seed):
    assert fuzz.smallest_faults(seed) == []


@pytest.mark.parametrize("seed", SMALL_SEEDS)
def test_a_small_plant_gets_a_valid_plan(seed):
    assert fuzz.small_faults(seed) == []


@pytest.mark.parametrize("seed", [0, 1, 2, 163])
def test_a_plant_with_parts_of_a_plan_fixed_gets_a_valid_plan(seed):
    assert fuzz.fixed_faults(seed) == []


def test_the_seeds_use_every_feature():
    text = json.dumps([*map(smallest_plant, SMALLEST_SEEDS), *map(small_plant, SMALL_SEEDS)])
    features = """lot_step max_wait_minutes whole_units storage_capacity forbidden startup periodic_cleaning
        downtimes min_run_size max_runs_per_period no_early_changeover capacity equipment max_lots
        max_lots_per_period clean_hold_minutes opening overtime_minutes safety_stock_cost shelf_life_periods
        stock_rules max_runs steady_draw orders pins frozen_until move_cost calendar sized_only"""
    assert [name for name in features.split() if f'"{name}"' not in text] == []


@pytest.mark.parametrize(("buffer", "cost"), [(0, 4000), (300, 1000)])
def test_the_exhaustive_search_finds_known_optima(buffer, cost):
    # In 110 minutes, prep and fill alternate for two full lots. With a buffer, three fill from minute 20.
    problem = one_tank_one_line(
        periods=(110,), demand={"A": [1000]}, recipe={"min_lot_size": 200}, line={"buffer_size": buffer}
    )
    assert optimum(problem_to_dict(problem))["cost"]["total"] == pytest.approx(cost)


def test_the_command_names_and_saves_a_failing_plant(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(fuzz, "solve_to", lambda *_, **__: Schedule())
    assert fuzz.main(["7", "1", "--only", "small", "--folder", str(tmp_path)]) == 1
    assert "small 7" in capsys.readouterr().out
    assert json.loads((tmp_path / "small-7.json").read_text()) == small_plant(7)


def test_a_bound_that_a_plan_disproves_fails_a_test(monkeypatch, caplog):
    check = Best.check

    def check_after_a_false_bound(best):
        best.add_bound(5)
        return check(best)

    monkeypatch.setattr(Best, "check", check_after_a_false_bound)
    with pytest.raises(AssertionError, match="bound"):
        solve_to(one_tank_one_line(demand={"A": [300]}), 0, method="construct")
    caplog.clear()
