"""A browser window on the console, with the steps that a planner takes in it."""

import json
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.console.charts import lot_facts, lot_ids
from tests.console.plants import best_schedule, small_plant
from tests.service.http_client import Http, upload

_DROP = """async (target, files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  for (const type of ["dragenter", "dragover", "drop"]) {
    target.dispatchEvent(new DragEvent(type, { dataTransfer, bubbles: true, cancelable: true }));
  }
}"""


class Window:
    """It notes each script error, console message (a breach of the CSP is one), alert and foreign request."""

    def __init__(self, page, url):
        self.page, self.url, self.mishaps = page, url, []
        self.outcome = page.get_by_role("status", name="Last action")
        self.dialog = page.get_by_role("dialog")
        self.saved = page.locator(".saved")
        self.entries = page.locator(".entry")
        page.on("pageerror", lambda error: self.mishaps.append(error.stack))
        page.on("console", lambda message: self.mishaps.append(message.text))
        page.on("dialog", lambda dialog: (self.mishaps.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: url in request.url or self.mishaps.append(request.url))

    def excuse(self, text):
        """Chromium logs each request that fails. This expects at least one with `text`, and strikes them."""
        assert [each for each in self.mishaps if text in each], self.mishaps
        self.mishaps[:] = [each for each in self.mishaps if text not in each]

    def button(self, name):
        """In the open dialog, if there is one."""
        within = self.dialog if self.dialog.count() else self.page
        return within.get_by_role("button", name=name, exact=True)

    def figure(self, name):
        return self.page.locator(f"[data-figure={name}] dd")

    def choose(self, menu, item):
        self.page.locator(f"[data-key={menu}]").click()
        self.page.get_by_role("menuitem", name=item).first.click()

    def drop(self, zone, name, content):
        data = content.encode() if isinstance(content, str) else content
        self.page.locator(".drop").get_by_role("button", name=zone).first.evaluate(
            _DROP, [[name, list(data)]]
        )

    def load(self, problem):
        self.page.goto(self.url)
        self.drop("Drop a workbook", "plant.json", json.dumps(problem))
        expect(self.page.get_by_role("heading", name="Not planned yet")).to_be_visible()

    def open_planned(self, token=None):
        """The small plant with its best schedule, stored through the API. Returns the plan's name."""
        api = Http(urlsplit(self.url).netloc, token)
        (plan,) = api.post("plants", problem=small_plant())["plant"]["plans"]
        api.change(plan, "load", schedule_file=upload("plan.json", json.dumps(best_schedule())))
        self.page.goto(f"{self.url}#{plan['name']}")
        return plan["name"]

    def search(self, button, until):
        """Stops it at the cost `until`, unless it has proven by then that no plan is cheaper."""
        self.page.get_by_label("for up to").select_option("2 min")
        self.button(button).click()
        expect(self.figure("best").or_(self.figure("cost"))).to_have_text(until)
        self.page.locator("[data-key=plan]").evaluate("(it) => it.textContent.includes('Stop') && it.click()")
        expect(self.outcome).to_contain_text(f"at a cost of {until}.")

    def lot_of(self, product):
        """Its first lot's facts."""
        lots = (lot_facts(self.page, id_) for id_ in lot_ids(self.page))
        return next(lot for lot in lots if lot["product"] == product)

    def downloaded(self, action):
        with self.page.expect_download() as download:
            action()
        return download.value.suggested_filename, Path(download.value.path()).read_bytes()
