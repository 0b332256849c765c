"""A real `lotwise console`, and Chromium windows on it."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.cluster import Node, until
from tests.console.window import Window
from tests.reports.conftest import CHROMIUM, PATIENCE_MS
from tests.support import require


@pytest.fixture(scope="package")
def console_url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    node = Node(["console", "--no-browser", "--port", "0", "--data", str(folder)], folder / "log", {})
    try:
        yield until(lambda: re.search(r"at (http://\S+)\n", node.log.read_text()), "the console")[1]
    finally:
        node.kill()


@pytest.fixture(scope="module")
def chromium():
    require(CHROMIUM, "Chromium on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu"], timeout=PATIENCE_MS
        )
        yield browser
        browser.close()


@pytest.fixture
def new_window(chromium):
    """Their zone is not the plant's, so that a time shown in the reader's zone is a wrong one."""
    context = chromium.new_context(
        viewport={"width": 1366, "height": 768}, timezone_id="Asia/Tokyo", reduced_motion="reduce"
    )
    context.set_default_timeout(PATIENCE_MS)
    windows = []

    def open_(url):
        windows.append(Window(context.new_page(), url))
        return windows[-1]

    yield open_
    context.close()
    assert [mishap for window in windows for mishap in window.mishaps] == []


@pytest.fixture
def window(new_window, console_url):
    return new_window(console_url)
