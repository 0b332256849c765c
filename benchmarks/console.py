"""The time from a planner's edit of a stored plan to the checked, priced and saved answer, over HTTP.

python -m benchmarks.console PROBLEM... [--seconds 30] [--edits 40]

Each problem is planned on a real server for so many seconds, or gets the schedule in PROBLEM.schedule.json if
there is one. Then it takes random edits, one after another. The times include reading the answer as JSON.
"""

from __future__ import annotations

import argparse
import base64
import contextlib
import json
import random
import statistics
import subprocess
import tempfile
import time
from collections import Counter, defaultdict
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import psutil

from benchmarks.cluster import Cluster, Node
from benchmarks.random_edits import KINDS, random_edit
from lotwise.domain import codec
from lotwise.domain.indexed import IndexedProblem
from lotwise.timing.native import library
from lotwise.workers.child_process import python_command
from lotwise_client.files import read_problem


class Planner:
    """Makes calls on one connection, and notes their seconds and the server's core seconds by label.

    A call with a label asks for what the page does. One without gets the plan in full.
    """

    def __init__(self, server: Node) -> None:
        self._server = server
        self.connection = HTTPConnection(server.ready()["http_listen"])
        self.times: dict[str, list[tuple[float, float]]] = defaultdict(list)
        self.refused: Counter[str] = Counter()

    def call(self, label: str, method: str, name: str, **request: Any) -> Any:
        body = json.dumps(request) if request else None
        spent, began = self._core_seconds(), time.perf_counter()
        self.connection.request(method, f"/v1/{name}", body, {"Prefer": "return=minimal"} if label else {})
        response = self.connection.getresponse()
        answer = json.load(response)
        seconds = time.perf_counter() - began
        if response.status != 200:
            raise RuntimeError(answer)
        used = sum(now - spent.get(pid, 0.0) for pid, now in self._core_seconds().items())
        self.times[label].append((seconds, used))
        return answer

    def change(self, label: str, plan: Any, verb: str, **request: Any) -> Any:
        return self.call(label, "POST", f"{plan['name']}:{verb}", etag=plan["etag"], **request)

    def _core_seconds(self) -> dict[int, float]:
        processes = self._server.process, *self._server.request_processes()
        found = {}
        for process in processes:
            with contextlib.suppress(psutil.Error):
                found[process.pid] = sum(process.cpu_times()[:2])
        return found


def planned(planner: Planner, path: Path, seconds: float) -> Any:
    """The view of a stored plan with a schedule."""
    problem = codec.problem_to_dict(read_problem(path))
    (plan,) = planner.call("", "POST", "plants", problem=problem)["plant"]["plans"]
    if (given := path.with_suffix(".schedule.json")).exists():
        file = {"name": given.name, "content": base64.b64encode(given.read_bytes()).decode()}
        planner.change("", plan, "load", schedule_file=file)
    else:
        job = planner.change("", plan, "solve", options={"time_limit_seconds": seconds})["job"]
        planner.call("", "GET", f"{job['name']}:wait")
    planner.call("open", "GET", plan["name"])
    return planner.call("", "GET", plan["name"])


def edit_at_random(planner: Planner, view: Any, edits: int) -> None:
    """Half of them are drags. Each tenth step is undone."""
    rng, indexed = random.Random(1), IndexedProblem(codec.problem_from_dict(view["problem"]))
    for number in range(edits):
        kind = rng.choice(KINDS[2:] if number % 2 else KINDS[:2])
        if edit := random_edit(rng, kind, indexed, codec.schedule_from_dict(view["schedule"])):
            answer = planner.change(kind, view["plan"], "edit", edit=edit)
            planner.refused[kind] += "refusal" in answer["edit"]
            if "plan" in answer and number % 10 == 0:
                answer = planner.change("undo", answer["plan"], "undo")
            if "plan" in answer:
                view = planner.call("", "GET", view["plan"]["name"])
                indexed = IndexedProblem(codec.problem_from_dict(view["problem"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problems", type=Path, nargs="+", metavar="PROBLEM")
    parser.add_argument("--seconds", type=float, default=30.0, help="to plan each problem")
    parser.add_argument("--edits", type=int, default=40, help="for each problem")
    args = parser.parse_args()
    if library.entry() is None:
        subprocess.run(python_command("lotwise.timing.compiler"), check=True, stdout=subprocess.DEVNULL)
    print("| Plant | Lots | Call | Count | Median ms | 95% ms | Longest ms | Median core ms | Refused |")
    print("|---|--:|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        server = cluster.serve("--http-listen", "127.0.0.1:0")
        for path in args.problems:
            planner = Planner(server)
            with contextlib.closing(planner.connection):
                view = planned(planner, path, args.seconds)
                edit_at_random(planner, view, args.edits)
            for label in (label for label in ("open", *KINDS, "undo") if label in planner.times):
                seconds, used = (sorted(each) for each in zip(*planner.times[label], strict=True))
                figures = statistics.median(seconds), seconds[int(0.95 * len(seconds))], seconds[-1]
                cells = " | ".join(f"{1000 * each:,.0f}" for each in (*figures, statistics.median(used)))
                cells += f" | {planner.refused[label] / len(seconds):.0%}"
                print(
                    f"| {path.stem} | {view['plan']['lots']:,} | {label} | {len(seconds)} | {cells} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
