"""The plant generator and the industry examples."""

import pytest

from benchmarks import generate
from benchmarks.baselines import rule_of_thumb
from benchmarks.generate import two_stage_plant
from benchmarks.industries import EXAMPLES, examples
from benchmarks.industries.loads import load_of
from lotwise import check
from lotwise.domain.codec import problem_from_json
from tests.support import one_line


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


@pytest.mark.parametrize("name", examples())
def test_an_industry_example_is_as_loaded_as_a_real_plant(name):
    load = load_of(problem_from_json((EXAMPLES / name).read_bytes()))
    assert 0.85 <= load.overall <= 0.95
    assert load.peak > 1


def test_the_load_is_the_time_that_demand_takes():
    # The line fills 1,000 in a period. Of the 1,800 due, 100 are in stock.
    problem = one_line(
        products=[{"id": "A", "initial_stock": 100}], periods=[100] * 2, demand={"A": [600, 1200]}
    )
    assert load_of(problem) == pytest.approx((0.85, 1.2))


def test_the_feed_mill_cannot_avoid_every_cleaning():
    # Two of the first week's feeds have no way from one to the other without a cleaning, in either order.
    problem = problem_from_json((EXAMPLES / "animal-feed-clean-start.json").read_bytes())
    cleaned = {(entry.from_id, entry.to_id) for entry in problem.plant.changeover_tables[0].product_entries}
    feeds = {product.id for product in problem.plant.products}

    def reached_from(feed):
        reached = {feed}
        for _ in feeds:
            reached |= {b for a in reached for b in feeds if (a, b) not in cleaned}
        return reached

    assert {"piglet-starter", "broiler-grower"} <= {d.product for d in problem.demands if d.period == "W1"}
    assert "broiler-grower" not in reached_from("piglet-starter")
    assert "piglet-starter" not in reached_from("broiler-grower")
