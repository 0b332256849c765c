"""The plant generator and the industry examples."""

import pytest

from benchmarks import generate
from benchmarks.baselines import rule_of_thumb
from benchmarks.generate import two_stage_plant
from benchmarks.industries import EXAMPLES, examples
from lotwise import check
from lotwise.domain.codec import problem_from_json


def test_the_command_writes_a_plant_of_the_size_asked_for(tmp_path):
    path = tmp_path / "plant.json"
    assert generate.main(["7", "3", "5", "--seed", "4", "--output", str(path)]) == 0
    problem = problem_from_json(path.read_bytes())
    plant = problem.plant
    assert [len(rows) for rows in (plant.products, plant.lines, plant.tanks, problem.periods)] == [7, 3, 3, 5]
    assert problem == two_stage_plant(7, 3, 5, seed=4)
    assert problem.demands != two_stage_plant(7, 3, 5, seed=5).demands


def test_load_scales_the_demand():
    half, full = (sum(d.quantity for d in two_stage_plant(4, 2, 2, 1, load=x).demands) for x in (0.5, 1))
    assert full == pytest.approx(2 * half, rel=1e-3)


def test_other_shapes_keep_the_plain_figures():
    plain, weekends = two_stage_plant(3, 2, 2, 1), two_stage_plant(3, 2, 2, 1, weekends=True)
    shared, plan = two_stage_plant(3, 2, 2, 1, shared_tanks=True), rule_of_thumb.solve(plain)
    assert [tank.lines for tank in shared.plant.tanks] == [("L1", "L2")] * 2
    assert check(shared, plan).valid
    assert rule_of_thumb.solve(weekends).cost.total == pytest.approx(plan.cost.total)


@pytest.mark.parametrize("arguments", [["0", "1", "1"], ["1", "1", "1", "--load", "nan"]])
def test_a_size_or_load_without_sense_is_refused(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        generate.main(arguments)
    assert "at least 1" in capsys.readouterr().err


def test_the_industry_examples_are_what_their_generator_writes():
    assert [name for name, text in examples().items() if (EXAMPLES / name).read_text("utf-8") != text] == []
