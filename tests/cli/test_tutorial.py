import re
import shlex
from pathlib import Path

from tests.cli.plants import saved
from tests.support import ROOT


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    )


def test_the_tutorials_commands_run_as_they_stand(lotwise):
    (demand,), (summary,) = blocks("tutorial.md", "csv"), blocks("tutorial.md", "text")
    Path("demand.csv").write_text(demand)
    shown = ""
    for command in "".join(blocks("tutorial.md", "sh")).splitlines():
        program, *arguments = shlex.split(command)
        status, out, err = lotwise(*arguments)
        assert (program, status, "warning" in err) == ("lotwise", 0, False), command + err
        shown += out
    assert summary in shown
    assert shown.count("Both cost 840.") == 2
    assert {path.name for path in Path().glob("*.html")} == {"plan.html", "what-if.html", "new-plan.html"}

    def under_way(name):
        lots = [lot for lot in saved(name)["lots"] if lot["prep"]["start"] < 8 * 60]
        return sorted((lot["fill"]["start_time"], lot["product"], round(lot["quantity"], 2)) for lot in lots)

    assert under_way("new-plan.json") == under_way("plan.json") != []
