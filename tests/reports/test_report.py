"""The report in a real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from lotwise import Schedule
from lotwise.domain.schedule import Conflict, ConflictItem, Cost, ScheduleStatus
from lotwise.reasons import compare
from lotwise_client.report import comparison_html, plan_html
from tests.reports.plans import (
    AWKWARD_NAMES,
    BERLIN,
    crowded,
    juice,
    nothing,
    over_a_clock_change,
    sized_only,
)
from tests.reports.pointing import colours, point, settle
from tests.support import cleaning, lot, one_line, schedule_of


def ticks(page):
    settle(page)
    return page.locator("#schedule > .gantt .tick").all_text_contents()


def test_the_top_gives_cost_gap_service_and_what_is_late(show):
    page = show(plan_html(*juice(calendar=BERLIN)))
    expect(page.locator(".badge")).to_contain_text("Keeps every rule")
    expect(page.locator(".figures dt + dd")).to_have_text(["507", "20%", "90.9%", "500.1"])
    expect(page.locator("#late tbody td")).to_have_text(["B", "W2", "50", re.compile(r"\w{3}")])
    order = page.locator("main section").evaluate_all("(all) => all.map((each) => each.id)")
    assert order == ["late", "schedule", "stock", "time", "costs"]
    expect(page.locator("#time .line .t-filling")).to_have_attribute("title", "Filling: 1.2 h")
    expect(page.locator("#stock figure title").last).to_have_text("W2: 50 due, 0 made, 50 late")


def test_each_kind_of_work_is_drawn_at_its_time_with_details_on_hover(show):
    page = show(plan_html(*juice(calendar=BERLIN)))
    expect(page.locator(".gantt .resource")).to_have_text(["T", "L"])
    for row, minute, words in [
        (0, 10, "Prep · AMon 1 Mar 06:00 to Mon 1 Mar 06:20"),
        (0, 145, "Waiting in the tank · B"),
        (0, 160, "Feeding the line · BMon 1 Mar 08:30 to Mon 1 Mar 08:50"),
        (1, 15, "Startup"),
        (1, 58, "Periodic cleaning"),
        (1, 120, "From A to B"),
        (1, 165, "300 unitsLot 3 · T → L · W1"),
        (1, 550, "Downtime"),
    ]:
        expect(point(page, row, minute / 1200)).to_contain_text(words)
    expect(point(page, 1, 0.8)).to_be_hidden()


def test_cleanings_are_told_apart_without_colour(show):
    page = show(plan_html(*juice()))
    white, dark = (255, 255, 255), (39, 48, 61)
    assert colours(page, 1, 15 / 1200) == {dark}
    assert {white, dark} <= colours(page, 1, 120 / 1200)
    # Dots leave some columns blank, and stripes none.
    assert {white} in [colours(page, 1, (56 + step) / 1200) for step in range(5)]
    assert {white} not in [colours(page, 1, (116 + step) / 1200) for step in range(5)]


def test_zoom_by_button_period_keyboard_and_wheel(show):
    page = show(plan_html(*juice()))
    whole = ticks(page)
    page.get_by_label("Zoom in").click()
    assert ticks(page)[0] == "5:00"
    page.get_by_label("Period to show").select_option("W2")
    assert ticks(page)[0] == "10:00"
    page.press(".chart-frame", "Shift+ArrowLeft")
    assert ticks(page)[0] == "8:00"
    point(page, 1, 0.2)
    page.mouse.down()
    point(page, 1, 0.42)
    page.mouse.up()
    assert ticks(page)[0] == "6:00"
    page.get_by_role("button", name="Fit").click()
    assert ticks(page) == whole
    point(page, 1, 0.5)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(page.get_by_role("button", name="Fit")).to_be_enabled()


def test_the_filter_brings_one_product_forward(show):
    page = show(plan_html(*juice()))
    page.get_by_role("button", name="B", exact=True).click()
    orange, blue = (230, 159, 0), (0, 114, 178)
    assert orange not in colours(page, 1, 33 / 1200)
    assert blue in colours(page, 1, 153 / 1200)
    expect(page.locator("#stock figcaption:visible")).to_have_text([re.compile("^B")])
    page.click("#all")
    assert orange in colours(page, 1, 33 / 1200)
    expect(page.locator("#stock figure:visible")).to_have_count(2)


@pytest.mark.parametrize(
    ("start", "hours"),
    [
        ("2027-03-28T00:00", ["01", "03", "04", "05", "06"]),
        ("2027-10-31T00:00", ["01", "02", "02", "03", "04"]),
    ],
)
def test_the_axis_follows_the_plants_clock_change(show, start, hours):
    page = show(plan_html(*over_a_clock_change(start)))
    assert [tick[:2] for tick in ticks(page) if tick.endswith(":00")] == hours


@pytest.mark.parametrize("names", [AWKWARD_NAMES[:4], AWKWARD_NAMES[4:]])
def test_names_stay_text(show, names):
    problem, schedule = juice(*names, name=names[0])
    for html in (
        plan_html(problem, schedule),
        comparison_html(compare(problem, schedule, schedule, names=names[:2])),
    ):
        page = show(html)
        assert page.locator(".chip").all_text_contents() == names[:2]
        assert names[0] in page.text_content("h1")
        page.locator(".gantt").first.scroll_into_view_if_needed()
        assert point(page, 1, 165 / 1200).locator("div").first.text_content() == f"Filling · {names[1]}"
        assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_a_broken_plan_says_so_and_claims_no_gap(show):
    work = lot("A", 100, 0), lot("B", 300, 90), lot("Z", 10, 50, line="Q"), cleaning("R", "startup", 0, 5)
    page = show(plan_html(one_line(), schedule_of(*work, cost=Cost(total=400), lower_bound=400)))
    expect(page.locator(".badge")).to_contain_text("Do not run")
    expect(page.locator(".broken li")).to_have_count(3)
    expect(page.locator("#gap")).to_contain_text("Unknown")
    expect(point(page, 0, 110 / 120)).to_contain_text("ends 20 minutes after its period")


@pytest.mark.parametrize(
    ("claims", "gap"),
    [
        ({"lower_bound": 507}, "Optimal"),
        ({"status": ScheduleStatus.OPTIMAL}, "Unknown"),
        ({"lower_bound": 600}, "Unknown"),
        ({"cost": Cost(total=450)}, "Unknown"),
    ],
)
def test_the_gap_rests_on_a_bound_that_fits_the_plan(show, claims, gap):
    problem, schedule = juice()
    page = show(plan_html(problem, schedule.model_copy(update=claims)))
    expect(page.locator("#gap dt + dd")).to_have_text(gap)


@pytest.mark.parametrize(("bound", "notes"), [(500, 0), (200, 1)])
def test_a_wide_gap_is_explained(show, bound, notes):
    problem, schedule = juice()
    page = show(plan_html(problem, schedule.model_copy(update={"lower_bound": bound})))
    expect(page.locator("#gap-meaning", has_text="not how poor the plan is")).to_have_count(notes)


def test_a_solvers_rounding_shows_in_no_share(show):
    # 100 units cost 1 each. A crumb more is made, and held.
    problem = one_line(line={"rates": [{"product": "A", "unit_cost": 1}]}, demand={"A": [100]})
    claims = {"status": ScheduleStatus.OPTIMAL, "cost": Cost(total=100), "lower_bound": 99.99999}
    page = show(plan_html(problem, schedule_of(lot("A", 100.00001, 0), **claims)))
    expect(page.locator("#cost .note")).to_have_text("Production: 100% of it")
    expect(page.locator("#gap .note")).to_contain_text("Gap 0%")


def test_answers_without_lots_have_a_page_too(show):
    expect(show(plan_html(*nothing())).locator("#empty")).to_contain_text("makes nothing")
    conflict = Conflict(message="Too much.", items=[ConflictItem(path="demands[0]", message="9 of A")])
    page = show(plan_html(one_line(), Schedule(status=ScheduleStatus.INFEASIBLE, conflict=conflict)))
    expect(page.locator(".no-plan li")).to_have_text("9 of A demands[0]")
    page = show(plan_html(one_line(), Schedule(status=ScheduleStatus.NOT_FOUND)))
    expect(page.locator(".no-plan")).to_contain_text("longer time limit")


def test_volumes_and_orders_are_shown(show):
    expect(point(show(plan_html(*sized_only())), 0, 0.6)).to_contain_text("400 units in W2")
    orders = [{"id": "O-1", "product": "A", "quantity": 100, "due_minute": 20}]
    page = show(plan_html(one_line(orders=orders, calendar=BERLIN), schedule_of(lot("A", 100, 40))))
    expected = ["O-1", "A", "100", "Mon 1 Mar 06:20", "Mon 1 Mar 06:50", "30 min late", "lot 1"]
    expect(page.locator("#orders td")).to_have_text(expected)


def test_thousands_of_lots_make_few_elements_and_print_period_by_period(show):
    page = show(plan_html(*crowded()))
    assert page.locator(".gantt *").count() < 600
    expect(point(page, 5, 399.5 / 400)).to_contain_text("Lot 2400")
    page.evaluate(
        """addEventListener("beforeprint", () => {
          window.printed = [...document.querySelectorAll(".sheet h2")].map((title) => title.textContent);
        })"""
    )
    pdf = page.pdf(prefer_css_page_size=True)
    assert [title.split(" · ")[0] for title in page.evaluate("printed")] == [
        "Schedule",
        "W1",
        "W2",
        "W3",
        "W4",
    ]
    width, height = map(float, re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", pdf).groups())
    assert width > height


def test_a_comparison_shows_both_plans_in_one_view(show):
    problem, better = juice()
    worse = schedule_of(*better.lots[:2], *better.cleanings[:2])
    page = show(comparison_html(compare(problem, worse, better, names=("mine", "new"))))
    expect(page.locator("#figures .total td.n")).to_have_text(["6,503", "507", "\u22125,996"])
    expect(page.locator("#differences td")).to_have_text(["W1", "L", "B", "0", "300", "+300"])
    page.get_by_label("Period to show").select_option("W2")
    assert ticks(page).count("10:00") == 2
    page = show(comparison_html(compare(problem, Schedule(status=ScheduleStatus.NOT_FOUND), better)))
    expect(page.locator(".gantt")).to_have_count(1)
    expect(page.locator("#figures .total td.n").first).to_have_text("no plan")
