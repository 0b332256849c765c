"""The examples in the pages on rules, calendars and replanning are real input."""

import json
import re

import pytest

from lotwise import Problem
from tests.support import ROOT


def example(page):
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    (block,) = re.findall(r"```json\n(.*?)```", text, re.DOTALL)
    return json.loads(block)


@pytest.mark.parametrize(
    ("page", "field"), [("rules", "demands"), ("calendars", "orders"), ("replanning", "pins")]
)
def test_the_example_is_a_valid_problem(page, field):
    assert getattr(Problem(**example("rules") | example(page)), field)
