"""How soon the console draws a plan in Chromium, and how long a frame takes while it is zoomed and scrolled.

python -m benchmarks.chart PROBLEM [SCHEDULE]
"""

from __future__ import annotations

import argparse
import base64
import json
import shutil
import statistics
import tempfile
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks import tables
from benchmarks.cluster import DEADLINE_SECONDS, Cluster
from lotwise import Options, solve
from lotwise.domain.codec import schedule_to_json
from lotwise_client.files import read_problem

SCREENS = ((1366, 768), (1920, 1080))
FRAMES = 120
COLUMNS = [
    "Screen",
    "Gesture",
    "Median frame (ms)",
    "95% within (ms)",
    "Worst (ms)",
    "Page's CPU a frame (ms)",
]

_NOTE_FIRST_DRAW = """
window.drawn = new Promise((done) => {
  const observer = new MutationObserver(() => {
    if (!Number(document.querySelector(".chart")?.dataset.lots)) return;
    observer.disconnect();
    // The chart is laid out in the next frame, which is on the screen when the one after it begins.
    requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now())));
  });
  observer.observe(document, { subtree: true, childList: true, attributeFilter: ["data-lots"] });
});
"""
_LONGEST_REQUEST = "Math.max(...performance.getEntriesByType('resource').map((each) => each.duration))"
_TIME_FRAMES = """async ([gesture, count]) => {
  const frame = document.querySelector(".chart .chart-frame");
  const { x, y, width, height } = frame.getBoundingClientRect();
  const at = { clientX: x + width / 2, clientY: y + height / 2, cancelable: true };
  const wheel = (turn) => frame.dispatchEvent(new WheelEvent("wheel", { ...at, ...turn }));
  const step = {
    "Zoom": (way) => wheel({ ctrlKey: true, deltaY: -8 * way }),
    "Move through time": (way) => wheel({ deltaX: 20 * way }),
    "Scroll the rows": (way) => frame.scrollBy(0, 20 * way),
  }[gesture];
  const times = [await new Promise(requestAnimationFrame)];
  while (times.length <= count) {
    step(times.length <= count / 2 ? 1 : -1);
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, place) => time - times[place]);
}"""


def stored_plan(address: str, problem: Path, schedule: Path) -> str:
    """Uploads both files, and returns the plan's name."""

    def post(path: str, body: dict[str, Any]) -> Any:
        connection = HTTPConnection(address, timeout=DEADLINE_SECONDS)
        connection.request("POST", f"/v1/{path}", json.dumps(body), {"Content-Type": "application/json"})
        response = connection.getresponse()
        answer = json.load(response)
        if response.status != 200:
            raise SystemExit(answer["message"])
        return answer

    def file(path: Path) -> dict[str, str]:
        return {"name": path.name, "content": base64.b64encode(path.read_bytes()).decode()}

    plan = post("plants", {"files": [file(problem)]})["plant"]["plans"][0]
    post(f"{plan['name']}:load", {"etag": plan["etag"], "schedule_file": file(schedule)})
    return str(plan["name"])


def opened(browser: Browser, url: str, screen: tuple[int, int]) -> tuple[Page, float]:
    """A page with an empty cache, and the seconds from asking for it until its chart was on the screen."""
    page = browser.new_page(viewport={"width": screen[0], "height": screen[1]})
    page.set_default_timeout(1000 * DEADLINE_SECONDS)
    page.add_init_script(_NOTE_FIRST_DRAW)
    page.goto(url)
    page.locator(".chart[data-lots]").wait_for()
    return page, page.evaluate("drawn") / 1000


def frame_figures(page: Page, gesture: str) -> list[str]:
    """One step of the gesture in each frame, there and back. At 60 frames a second, each has 16.7 ms."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def cpu_ms() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(float(each["value"]) for each in metrics if each["name"] == "TaskDuration")

    before = cpu_ms()
    times = sorted(page.evaluate(_TIME_FRAMES, [gesture, FRAMES]))
    figures = statistics.median(times), times[int(0.95 * FRAMES)], times[-1], (cpu_ms() - before) / FRAMES
    return [f"{figure:.1f}" for figure in figures]


def measure(browser: Browser, url: str, repeats: int) -> None:
    rows = []
    for screen in SCREENS:
        name, seconds = f"{screen[0]} x {screen[1]}", []
        for _ in range(repeats):
            for context in browser.contexts:
                context.close()
            page, taken = opened(browser, url, screen)
            seconds.append(taken)
        lots = page.locator(".chart").get_attribute("data-lots")
        middle, worst = statistics.median(seconds), max(seconds)
        print(f"{name}: {lots} lots drawn {middle:.2f} s after the page was asked for ({worst:.2f} at worst)")
        print(f"  the last time, fetching the plan took {page.evaluate(_LONGEST_REQUEST) / 1000:.2f} s")
        rows += [[name, each, *frame_figures(page, each)] for each in ("Zoom", "Scroll the rows")]
        for _ in range(2):
            page.get_by_label("Zoom in").click()
        rows.append([name, "Move through time", *frame_figures(page, "Move through time")])
    print("", tables.header(COLUMNS), *map(tables.row, rows), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path)
    parser.add_argument("schedule", type=Path, nargs="?", help="without it, the problem is solved first")
    parser.add_argument("--time-limit", type=float, default=30.0, help="seconds for that solve")
    parser.add_argument("--repeats", type=int, default=5, help="how often the page is opened on each screen")
    parser.add_argument("--chromium", default=shutil.which("chromium"), help="the browser's program")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        schedule = arguments.schedule or Path(folder, "schedule.json")
        if not arguments.schedule:
            options = Options(time_limit_seconds=arguments.time_limit)
            schedule.write_text(schedule_to_json(solve(read_problem(arguments.problem), options)), "utf-8")
        address = cluster.serve("--http-listen", "127.0.0.1:0").ready()["http_listen"]
        url = f"http://{address}/#{stored_plan(address, arguments.problem, schedule)}"
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=arguments.chromium)
            measure(browser, url, arguments.repeats)
            browser.close()


if __name__ == "__main__":
    main()
