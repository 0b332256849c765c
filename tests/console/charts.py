"""Finds lots and times on a chart in Chromium, and drags there with the mouse as a planner does."""

_FIND = """async ([place, argument]) => {
  const source = document.querySelector("link[href$='chart.css']").href.replace("chart.css", "gantt.js");
  const { Gantt } = await import(source);
  const shown = [...document.querySelectorAll(".chart[data-lots]")].filter((root) => root.checkVisibility());
  const { view } = Gantt.of(shown[place]);
  const frames = () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
  await frames();
  const answer = (%s)(view, argument);
  await frames();
  return answer;
}"""


def in_view(page, function, argument=None, chart=0):
    """Calls a JavaScript function with the view of the page's first chart, or of a later one."""
    page.locator(".chart[data-lots]:not([aria-busy]):visible").nth(chart).wait_for()
    return page.evaluate(_FIND % function, [chart, argument])


def lot_ids(page):
    """Earliest first."""
    return in_view(
        page, "({ plan }) => plan.data.lots.toSorted((a, b) => a.start - b.start).map((l) => l.id)"
    )


def lot_facts(page, lot):
    """Its product, quantity, line, start and end, and whether it is locked, late, moved or selected."""
    return in_view(
        page,
        """({ plan, look, selected }, id) => {
          const lot = plan.lots.get(id);
          return lot && { ...lot, locked: lot.hold === "locked", late: plan.late.has(lot),
                          moved: look.moved.has(id), selected: selected.includes(lot) };
        }""",
        lot,
    )


def lot_box(page, lot, part=0):
    """The x, y, width and height of a part of its fill on the screen, after scrolling to it if need be."""
    return in_view(
        page,
        """(view, [id, part]) => {
          const fill = view.plan.fillsOf(view.plan.lots.get(id)).at(part);
          view.axis.include(fill.start, fill.end);
          view.scrollTo(fill.row);
          return view.boxOf(fill).toJSON();
        }""",
        [lot, part],
    )


def point_at(page, row, minute):
    """The (x, y) of a minute on the row with this id, after scrolling to it if need be."""
    return in_view(
        page,
        """(view, [id, minute]) => {
          const { row, top, height } = [...view.lanes.values()].find((lane) => lane.row.id === id);
          view.axis.include(minute, minute);
          view.scrollTo(row);
          const corner = view.body.getBoundingClientRect();
          return [corner.left + view.scale.x(minute), corner.top + top + height / 2];
        }""",
        [row, minute],
    )


def click_lot(page, lot):
    box = lot_box(page, lot)
    page.mouse.click(box["x"] + box["width"] / 3, box["y"] + box["height"] / 2)


def drag_lot(page, lot, line=None, start=None, *, drop=True):
    """The chart rounds `start` to what a few pixels mean at its zoom."""
    facts, box = lot_facts(page, lot), lot_box(page, lot)
    held = box["width"] / 3
    page.mouse.move(box["x"] + held, box["y"] + box["height"] / 2)
    page.mouse.down()
    x, y = point_at(page, line or facts["line"], facts["start"] if start is None else start)
    page.mouse.move(x + held, y, steps=3)
    if drop:
        page.mouse.up()


def drag_breakdown(page, row, start, end):
    page.get_by_role("button", name="Breakdown", exact=True).click()
    page.mouse.move(*point_at(page, row, start))
    page.mouse.down()
    page.mouse.move(*point_at(page, row, end), steps=3)
    page.mouse.up()
