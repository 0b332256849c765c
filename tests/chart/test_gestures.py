"""Reading and editing the chart with mouse and keyboard, in a real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.chart.plans import bottling, data_of
from tests.console.charts import click_lot, drag_breakdown, drag_lot, in_view, lot_box, lot_facts, point_at
from tests.reports.plans import AWKWARD_NAMES, creamery, juice, over_a_clock_change, sized_only


def edits(page):
    """Those reported since it was last asked."""
    return in_view(page, "() => edits.splice(0)")


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def said(page):
    return page.locator(".chart .chart-voice")


def move(lot, line, start):
    return {"move": {"lot": lot, "line": line, "start": start}}


def in_sight(page):
    return in_view(page, "({ axis, frame }) => [axis.from, axis.to, frame.scrollTop]")


def test_a_dragged_lot_shows_its_ghost_and_the_lines_that_can_take_it(chart):
    page = chart(*bottling())
    drag_lot(page, "2", "L2", 240, drop=False)
    expect(page.locator(".chart-body .pill-text")).to_have_text("L2, Mon 1 Mar 10:00 (2 h later)")
    assert page.locator(".target").get_attribute("d").count("M") == 2
    # L2 is twice as fast.
    ghost = page.locator(".ghost").evaluate("(ghost) => ghost.getBBox().width")
    assert ghost == pytest.approx(lot_box(page, "2")["width"] / 2, abs=1)
    page.mouse.up()
    assert edits(page) == [move("2", "L2", 240)]


def test_a_dragged_lot_clings_to_the_end_of_another(chart):
    page = chart(*bottling(third=400.25))
    drag_lot(page, "2", start=461.5)
    assert edits(page) == [move("2", "L1", 460.25)]


def test_drags_that_cannot_work_or_are_cancelled_send_nothing(chart):
    page = chart(*bottling())
    drag_lot(page, "2", "L3", 240)
    expect(page.locator(".chart-actions p")).to_contain_text("L3 cannot make A")
    drag_lot(page, "2", "L2", 30)
    expect(said(page)).to_have_text("Frozen until Mon 1 Mar 07:00.")
    drag_lot(page, "1", start=240)
    drag_lot(page, "2", start=240, drop=False)
    press(page, "Escape")
    page.mouse.up()
    expect(page.locator(".ghost")).to_have_count(0)
    click_lot(page, "1")
    press(page, "Delete")
    expect(said(page)).to_contain_text("Lot 1 is in the frozen zone")
    page.evaluate("gantt.editable = false")
    drag_lot(page, "2", start=240)
    click_lot(page, "2")
    press(page, "Delete")
    assert edits(page) == []


def test_pulling_the_end_of_a_paused_lot_counts_only_working_time(chart):
    # Lot 2 fills 10 units a minute from 180, and pauses from 200 to 230: to minute 300 that makes 900.
    page = chart(*creamery())
    box = lot_box(page, "2", part=-1)
    x, y = point_at(page, "L", 300)
    page.mouse.move(box["right"] - 2, y)
    page.mouse.down()
    page.mouse.move(x - 2, y, steps=2)
    page.mouse.up()
    assert edits(page) == [{"resize": {"lot": "2", "quantity": 900}}]


def test_a_breakdown_is_drawn_in_either_direction_or_typed(chart):
    page = chart(*bottling())
    drag_breakdown(page, "L2", 300, 240)
    click_lot(page, "2")
    press(page, "b")
    page.get_by_label("Until").fill("2027-03-01T07:00")
    press(page, "Enter")
    expect(page.get_by_role("alert")).to_have_text("The end must be after the start.")
    page.get_by_label("Until").fill("2027-03-01T09:15")
    press(page, "Enter")
    expect(page.locator("dialog")).to_have_count(0)
    assert [edit["breakdown"] for edit in edits(page)] == [
        {"resource": "L2", "start": 240, "end": 300},
        {"resource": "L1", "start": 120, "end": 195},
    ]


def test_every_edit_of_a_lot_can_be_made_from_the_keyboard(chart):
    page = chart(*bottling())
    page.evaluate("gantt.focus()")
    press(page, "ArrowRight ArrowRight")
    expect(said(page)).to_contain_text(
        "Filling, A. Mon 1 Mar 08:00 to Mon 1 Mar 09:00 (1 h). 600 units. Lot 2"
    )
    # A step is five minutes at this zoom, and the way down passes over L3.
    press(page, "Enter ArrowRight ArrowRight ArrowDown")
    expect(said(page)).to_have_text("L2, Mon 1 Mar 08:10 (10 min later)")
    press(page, "Enter Enter ArrowRight Escape Enter Shift+ArrowRight Enter l")
    for keys in ("q 7 5 0 Enter", "s Enter", "s 9 0 0 Enter Control+a 2 0 0 Enter", "m Escape"):
        press(page, keys)
        expect(page.locator("dialog")).to_have_count(0)
    press(page, "Delete ArrowDown l")
    assert edits(page) == [
        move("2", "L2", 130),
        move("2", "L1", 400),
        {"lock": {"lot": "2", "locked": True}},
        {"resize": {"lot": "2", "quantity": 750}},
        {"split": {"lot": "2"}},
        {"split": {"lot": "2", "quantity": 200}},
        {"delete": {"lot": "2"}},
        {"lock": {"lot": "4", "locked": False}},
    ]


@pytest.mark.parametrize(
    ("plan", "typed", "minute"),
    [
        # The clocks skip from 02:00 to 03:00.
        (lambda: over_a_clock_change("2027-03-28T00:00"), "2027-03-28T03:30", 150),
        (juice, "5:30", 330),
    ],
)
def test_a_typed_start_is_read_by_the_plants_clock(chart, plan, typed, minute):
    page = chart(*plan())
    click_lot(page, "1")
    page.get_by_role("button", name="Move…").click()
    page.get_by_label("Start of the fill").fill(typed.replace("T03", "T02").replace("5:30", "soon"))
    press(page, "Enter")
    expect(page.get_by_role("alert")).to_contain_text("Give ")
    page.get_by_label("Start of the fill").fill(typed)
    press(page, "Enter")
    expect(page.locator("dialog")).to_have_count(0)
    assert edits(page) == [move("1", "L", minute)]


def test_the_ghost_stays_and_no_other_edit_begins_until_the_page_has_its_answer(chart):
    page = chart(*bottling())
    page.evaluate("void (answer = new Promise((done) => (window.done = done)))")
    drag_lot(page, "2", start=240)
    press(page, "Delete")
    expect(page.locator(".chart[aria-busy] .ghost")).to_have_count(1)
    page.evaluate("done()")
    assert edits(page) == [move("2", "L1", 240)]
    expect(page.locator(".ghost")).to_have_count(0)


def test_a_drag_at_the_edge_scrolls_through_time_and_rows(chart):
    page = chart(*bottling(idle_lines=25))
    in_view(page, "({ axis }) => axis.show(100, 200)")
    drag_lot(page, "2", start=200, drop=False)
    frame = page.locator(".chart .chart-frame").bounding_box()
    page.mouse.move(frame["x"] + frame["width"] + 30, frame["y"] + frame["height"] + 30)
    page.wait_for_function("() => gantt.axis.to === 600 && gantt.view.frame.scrollTop > 200")
    press(page, "Escape")
    page.mouse.up()


def test_a_new_plan_keeps_the_view_and_the_selection_and_marks_what_moved(chart):
    page = chart(*bottling(idle_lines=25))
    page.evaluate("gantt.reveal(['3', 'gone'], { order: 'O-1' })")
    expect(page.locator(".chart-head .pill-text")).to_have_text("O-1 due, late")
    in_view(page, "({ axis, frame }) => (axis.show(200, 300), frame.scrollTop = 10)")
    assert lot_facts(page, "3")["late"]
    moved = data_of(*bottling(idle_lines=25, third=220))
    page.evaluate("(data) => gantt.setPlan(data, { moved: ['3'] })", moved)
    assert in_sight(page) == [200, 500, 10]
    assert (page.evaluate("gantt.selection"), page.evaluate("selections")) == (["3"], [])
    page.mouse.move(*point_at(page, "L1", 250))
    expect(page.locator(".chart .chart-tip")).to_contain_text("it was at Mon 1 Mar 12:40")
    assert not lot_facts(page, "3")["late"]


def test_a_lot_is_found_by_its_customer_and_revealed(chart):
    page = chart(*bottling())
    in_view(page, "({ axis }) => axis.show(0, 100)")
    page.get_by_role("searchbox").fill("corner")
    press(page, "Enter")
    assert page.evaluate("selections") == [["3"]]
    start, end, _ = in_sight(page)
    assert start <= 400 < 460 <= end


def test_a_batch_is_linked_to_its_fills_and_its_stock_comes_first(chart):
    page = chart(*creamery())
    page.mouse.click(*point_at(page, "T", 155))
    assert page.evaluate("selections") == [["2", "3"]]
    expect(page.locator(".chart .link").first).to_be_attached()
    assert page.locator(".chart .link").first.get_attribute("d").count("M") == 2
    page.locator(".chart-levels .chart-frame").focus()
    press(page, "ArrowRight")
    expect(page.locator(".chart-levels .chart-voice")).to_contain_text("Small. Mon 1 Mar 09:10: 400 short")
    press(page, "ArrowDown")
    expect(page.locator(".chart-levels .chart-voice")).to_have_text("Sugar. Mon 1 Mar 09:10: 40 at hand")
    page.get_by_role("button", name="Lines only").click()
    expect(page.locator(".chart .resource")).to_have_text(["L", "M"])


def test_no_lot_is_dragged_into_a_period_that_is_sized_only(chart):
    # The lot takes 10 of W1's 100 minutes.
    page = chart(*sized_only())
    drag_lot(page, "1", start=150)
    assert edits(page) == [move("1", "L", 90)]


def test_names_stay_text(chart):
    name = AWKWARD_NAMES[2]
    page = chart(*bottling(name))
    click_lot(page, "2")
    expect(page.locator(".chart-actions p")).to_contain_text(name)
    page.get_by_role("button", name="Legend and keys").click()
    expect(page.locator(".chart-products button")).to_have_text([name, "B"])
    page.get_by_role("button", name="Quantity…").click()
    expect(page.locator("dialog h2")).to_contain_text(name)
    press(page, "Escape")
    assert page.locator("img").count() == 0
