"""The chart by itself in a real Chromium, under a content security policy like the console's."""

from importlib import resources
from pathlib import Path

import pytest

from tests.chart.plans import data_of
from tests.reports.conftest import tab

__all__ = ["tab"]


@pytest.fixture(scope="module")
def page(tab):
    def serve(route):
        name = route.request.url.removeprefix("http://localhost/")
        static = resources.files("lotwise_client") / "console" / "static"
        route.fulfill(path=(static if name.startswith("chart/") else Path(__file__).parent / "page") / name)

    tab.route("**", serve)
    tab.goto("http://localhost/index.html")
    return tab


@pytest.fixture
def chart(page):
    """Shows a problem and its schedule in a new chart, which may raise no error."""
    mishaps = []
    listeners = {
        "pageerror": lambda error: mishaps.append(error),
        "console": lambda m: mishaps.append(m.text),
    }

    def show(problem, schedule):
        page.evaluate("(data) => start().setPlan(data)", data_of(problem, schedule))
        return page

    for event, listener in listeners.items():
        page.on(event, listener)
    yield show
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert mishaps == []
