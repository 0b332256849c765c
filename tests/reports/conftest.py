"""A real Chromium for the tests of the report."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import require

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def tab():
    """Its zone is not the plant's, so that a time shown in the reader's zone is a wrong one."""
    require(CHROMIUM, "Chromium on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, timeout=PATIENCE_MS)
        page = browser.new_page(
            viewport={"width": 1300, "height": 1000}, timezone_id="Asia/Tokyo", offline=True
        )
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    """Opens a page, which may raise no error, open no dialog and ask for no other file."""
    mishaps = []
    listeners = {
        "pageerror": lambda error: mishaps.append(error),
        "console": lambda message: mishaps.append(message.text),
        "dialog": lambda dialog: (mishaps.append(dialog.message), dialog.dismiss()),
        "request": lambda request: request.is_navigation_request() or mishaps.append(request.url),
    }

    def open_(html):
        path = tmp_path / "report.html"
        path.write_text(html, encoding="utf-8")
        tab.goto(path.as_uri())
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert mishaps == []
