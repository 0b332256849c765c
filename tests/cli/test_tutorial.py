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
    (summary,) = blocks("tutorial.md", "text")
    for name, table in zip(("demand", "orders", "stock"), blocks("tutorial.md", "csv"), strict=True):
        Path(f"{name}.csv").write_text(table)
    shown = ""
    for command in "".join(blocks("tutorial.md", "sh")).splitlines():
        program, *arguments = shlex.split(command)
        status, out, err = lotwise(*arguments)
        assert (program, status, "warning" in err) == ("lotwise", 0, False), command + err
        shown += out
    assert summary in shown
    assert shown.count("Both cost 840.") == 2
    assert {path.stem for path in Path().glob("*.html")} == {"plan", "what-if", "new-plan", "changes"}

    def under_way(name):
        lots = [lot for lot in saved(name)["lots"] if lot["prep"]["start"] < 8 * 60]
        return sorted((lot["fill"]["start_time"], lot["product"], round(lot["quantity"], 2)) for lot in lots)

    assert under_way("new-plan.json") == under_way("plan.json") != []

    # Week 2 has 24,000 cases of demand and the orders 9,000, of which 1,500 are in stock.
    lots = saved("plan2.json")["lots"]
    assert {lot["period"] for lot in lots} == {"Week 2", "Week 3"}
    assert round(sum(lot["quantity"] for lot in lots)) == 31_500
    assert 'id="lot-changes"' in Path("changes.html").read_text("utf-8")
