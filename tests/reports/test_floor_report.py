"""The report under the floor's rules, and on paper, in a real Chromium."""

import itertools

import pytest
from playwright.sync_api import expect

from lotwise.domain.codec import problem_from_dict
from lotwise_client.report import plan_html
from tests.reports.plans import AWKWARD_NAMES, BERLIN, creamery
from tests.reports.pointing import point
from tests.support import lot, one_line, problem_data, schedule_of


def rows(page, table):
    return page.locator(f"{table} tbody tr").evaluate_all(
        "(all) => all.map((row) => [...row.cells].map((cell) => cell.textContent.trim()).join('|'))"
    )


def test_the_chart_shows_batches_pauses_washes_and_work_under_way(show):
    page = show(plan_html(*creamery()))
    expect(page.locator(".badge")).to_contain_text("Keeps every rule")
    expect(page.locator(".gantt .resource")).to_have_text(["T", "L", "M", "Mixer", "Crew"])
    page.locator(".gantt").scroll_into_view_if_needed()
    for row, minute, words in [
        (0, 155, "Batch B1, size 600: 400 of Small and 100 of Large"),
        (0, 220, "Waiting in the tank · milk"),
        (0, 600, "Waiting in the tank · Small"),
        (1, 215, "Paused · SmallMon 1 Mar 09:20 to Mon 1 Mar 09:50"),
        (1, 240, "For O-1 (Corner shop)"),
        (2, 8, "Under way at the start: 20 units, lot U"),
        (2, 650, "At 50% of the usual speed"),
        (3, 18, "From cream to milk"),
        (4, 650, "On M"),
    ]:
        expect(point(page, row, minute / 1200)).to_contain_text(words)
    expect(point(page, 4, 215 / 1200)).to_be_hidden()


def test_orders_have_their_customer_their_due_date_and_the_cost_of_lateness(show):
    page = show(plan_html(*creamery()))
    assert rows(page, "#orders")[:3] == [
        "O-1|Corner shop|1|Small|400|Mon 1 Mar 09:10|Mon 1 Mar 10:10|1 h late|60|lot 2",
        "O-2|||Large|120|Mon 1 Mar 07:40|Mon 1 Mar 09:25|1.8 h late|no price|lot U and lot 3",
        "O-3|||Cream|100|Mon 1 Mar|Mon 1 Mar 06:10|On time||lot 1",
    ]
    assert len(rows(page, "#late-orders")) == 2
    expect(page.locator("#late-orders p")).to_contain_text("Lateness has no price for O-2")
    assert rows(page, "#costs")[0] == "Lateness of orders|60"
    assert rows(page, "#write-offs") == ["Cream|30|Mon 1 Mar 06:10"]


def test_materials_say_when_they_run_lowest_and_what_is_needed_by_when(show):
    page = show(plan_html(*creamery()))
    assert rows(page, "#material-totals") == [
        "Sugar|100|0|90|10|10|Mon 1 Mar 15:20",
        "Caps|0|900|700|200|100|Mon 1 Mar 09:00",
    ]
    assert rows(page, "#needs") == [
        "Mon 1 Mar 08:20|Sugar|90|The opening stock of 100|",
        "Mon 1 Mar 09:00|Caps|500|The delivery of 500 at Mon 1 Mar 08:00|1 h",
        "Mon 1 Mar 16:20|Caps|200|The delivery of 400 at Mon 1 Mar 16:00|20 min",
    ]
    page = show(plan_html(*creamery(receipts=[{"material": "Caps", "quantity": 500, "minute": 210}])))
    expect(page.locator("#materials figcaption .late")).to_have_text(["Runs out"])
    assert rows(page, "#needs")[1:] == [
        "Mon 1 Mar 09:00|Caps|500|The delivery of 500 at Mon 1 Mar 09:30|Arrives 30 min too late",
        "Mon 1 Mar 16:20|Caps|200|No stock or delivery covers it|",
    ]


def test_the_new_names_stay_text(show):
    page = show(plan_html(*creamery(*AWKWARD_NAMES[:4])))
    assert AWKWARD_NAMES[3] in page.text_content("#orders")
    page.locator(".gantt").scroll_into_view_if_needed()
    expect(point(page, 0, 155 / 1200)).to_contain_text(AWKWARD_NAMES[0])
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_long_names_are_printed_whole_within_the_width_of_a4(show):
    page = show(plan_html(*creamery(customer="The Wholesale Milk and Cream Company " * 3)))
    page.emulate_media(media="print")
    page.add_style_tag(content="main { width: 277mm } :root { font-size: 11px }")
    too_wide = page.locator("section, td bdi").evaluate_all(
        "(all) => all.filter((one) => one.scrollWidth > one.clientWidth + 1).map((one) => one.textContent)"
    )
    page.emulate_media(media="screen")
    assert too_wide == []


def short_runs():
    """One period of a week, with 56 runs of an hour: on one page each is 5 pixels wide."""
    products = [{"id": f"A product with a long name, number {n}", "backlog_cost": 1} for n in range(12)]
    lots = [lot(products[place % 12]["id"], 600, 180 * place) for place in range(56)]
    return one_line(periods=(10_080,), products=products, calendar=BERLIN), schedule_of(*lots)


def printed_texts(page):
    """The boxes of the texts in each printed chart."""
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    found = page.locator(".sheet .gantt svg").evaluate_all(
        """(charts) => charts.map((chart) => [...chart.querySelectorAll("text")].map((text) => {
          const { left, right, top, bottom } = text.getBoundingClientRect();
          return { left, right, top, bottom, kind: text.classList[0], text: text.textContent };
        }))"""
    )
    page.emulate_media(media="screen")
    return found


def test_a_dense_period_is_printed_in_parts_on_which_each_bar_has_a_label(show):
    _, *parts = printed_texts(show(plan_html(*short_runs())))
    labels = [each["text"] for part in parts for each in part if each["kind"] == "run"]
    assert labels == ["ABCDEFGHIJKL"[place % 12] for place in range(56)]


def test_each_printed_chart_fits_a_page_of_a4_with_its_legend(show):
    products = [{"id": f"Product {number}, 500 ml", "backlog_cost": 1} for number in range(150)]
    lines = [{"id": f"L{number}", "speed": 10} for number in range(14)]
    lots = [
        lot(products[(11 * line + place) % 150]["id"], 3000, 330 * place, line=f"L{line}")
        for line in range(14)
        for place in range(30)
    ]
    problem = problem_from_dict(problem_data(periods=[10_080], products=products, lines=lines))
    page = show(plan_html(problem, schedule_of(*lots)))
    page.emulate_media(media="print")
    page.add_style_tag(content="main { width: 277mm } :root { font-size: 11px }")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    heights = page.locator(".sheet").evaluate_all("(all) => all.map((sheet) => sheet.offsetHeight)")
    page.emulate_media(media="screen")
    assert page.locator(".sheet .resource").all_text_contents() == [line["id"] for line in lines]
    assert max(heights) <= 190 / 25.4 * 96


def shared(a, b, low, high):
    """The share of the smaller box that the other covers, in one direction. A box has a margin."""
    return (min(a[high], b[high]) - max(a[low], b[low])) / min(a[high] - a[low], b[high] - b[low])


@pytest.mark.parametrize("plan", [short_runs, creamery])
def test_no_text_of_a_printed_chart_lies_over_another(show, plan):
    charts = printed_texts(show(plan_html(*plan())))
    assert charts
    assert [
        (a["text"], b["text"])
        for texts in charts
        for a, b in itertools.combinations(texts, 2)
        if shared(a, b, "left", "right") > 0.3 and shared(a, b, "top", "bottom") > 0.3
    ] == []
