"""The industry examples. `python -m benchmarks.industries` writes them to examples/.

The fruit-drink plant is the factory of A. Toscano's doctoral thesis. Its demand, and all other figures and
names here, are invented.
"""

from __future__ import annotations

from pathlib import Path

from benchmarks.industries.cleaners import cleaning_products
from benchmarks.industries.dairy import dairy
from benchmarks.industries.drinks import fruit_drinks, small_bottler, soft_drinks
from benchmarks.industries.feed import animal_feed
from benchmarks.industries.juice import juice_plant
from benchmarks.problem_text import problem_text

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def examples() -> dict[str, str]:
    """The text of each example by its file name."""
    problems = [
        juice_plant(),
        fruit_drinks(),
        dairy(),
        soft_drinks(),
        small_bottler(),
        animal_feed(clean_start=False),
        animal_feed(clean_start=True),
        cleaning_products(),
    ]
    return {f"{problem['name']}.json": problem_text(problem) for problem in problems}
