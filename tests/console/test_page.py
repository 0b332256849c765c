"""The console as a planner uses it, in Chromium, against a real server."""

import io
import json
import re
from urllib.parse import urlsplit

import openpyxl
from playwright.sync_api import expect

from benchmarks.cluster import Cluster, free_port, until
from tests.console.charts import click_lot, drag_breakdown, drag_lot, lot_facts, lot_ids
from tests.console.plants import APPLE, LINE, MARKUP, PEAR, SPARE, TUESDAY, WEDNESDAY, small_plant
from tests.service.http_client import Http

ORDERS = f"""Order,Product,Open quantity,Due date,Status
SO-7,{PEAR},2000,03/04/2027,Open
SO-8,{PEAR},500,03/05/2027,Cancelled
SO-9,FREIGHT,1,03/05/2027,Open
"""
STOCK = f"Product,On hand\n{PEAR},300\n"


def stored(window):
    """The view of the plan that the window shows, straight from the server."""
    address = urlsplit(window.page.url)
    return Http(address.netloc).get(address.fragment)


def test_a_week_from_the_file_to_the_next_plan(window):
    page = window.page
    window.load(small_plant())
    window.search("Plan", until="2,040")
    pear, apple = window.lot_of(PEAR)["id"], window.lot_of(APPLE)["id"]

    # The late order comes first, in the plant's time, with a reason and a way to its lot.
    expect(window.entries.first).to_contain_text(re.compile("SO-1.*1 h 20 min late.*Due Mon 1 Mar 08:00"))
    expect(window.entries.first.locator(".reason")).to_contain_text(SPARE)
    window.entries.first.click()
    assert lot_facts(page, apple)["selected"]

    # On Tuesday it ends 15 h 20 min after SO-2 is due, at 10 an hour, and 2,000 units are short at 1 each.
    page.get_by_role("button", name="Fit").dispatch_event("click")
    drag_lot(page, pear, start=TUESDAY)
    expect(window.outcome).to_contain_text("Cost +2,153")
    expect(window.outcome).to_contain_text("Now late: SO-2")
    expect(window.figure("late")).to_have_text("2")

    # Its recipe is made in lots of 2,000.
    page.keyboard.press("s")
    window.button("Split").click()
    expect(window.outcome).to_contain_text(re.compile("Not possible.*Rule: lot.*2,000"))
    assert len(lot_ids(page)) == 2

    page.keyboard.press("Control+z")
    expect(window.outcome).to_contain_text(re.compile(f"Undone: Move lot {pear}.*Now on time: SO-2"))
    expect(window.figure("cost")).to_have_text("2,040")
    window.button("Redo").click()
    expect(window.figure("cost")).to_have_text("4,193")

    click_lot(page, pear)
    window.button("Lock").click()
    expect(window.button("Unlock")).to_be_enabled()
    drag_breakdown(page, SPARE, 60, 900)
    expect(window.button("Undo")).to_have_attribute("title", re.compile("Breakdown"))
    assert lot_facts(page, apple)["start"] > 0 or lot_facts(page, apple)["line"] == LINE

    # The apples do best on the slower line, 200 minutes later than at first: 100 more. A new lot of pears
    # follows them in time for SO-2, and the locked one goes into stock, for 20.
    window.search("Improve", until="2,160")
    assert window.lot_of(APPLE)["line"] == LINE
    held = [lot_facts(page, id_) for id_ in lot_ids(page)][-1]
    assert (held["product"], held["start"], held["locked"]) == (PEAR, TUESDAY, True)

    window.button("Publish").click()
    window.button("Publish").click()
    files = [window.dialog.get_by_role("button", name=name) for name in ("Report", "Dispatch", "B2MML")]
    (_, report), (name, lists), (_, b2mml) = (window.downloaded(file.click) for file in files)
    assert b"2,160" in report
    assert name.endswith(".xlsx")
    assert len(openpyxl.load_workbook(io.BytesIO(lists)).sheetnames) >= 2
    assert b"B2MML" in b2mml

    page.reload()
    expect(window.figure("cost")).to_have_text("2,160")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Published")
    window.button("Undo").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Changed since published")

    window.button("Roll on").click()
    expect(page.get_by_label("The next plan starts")).to_have_value("2027-03-08T06:00")
    page.get_by_label("Its name").fill(f"Next {MARKUP}")
    window.button("Roll on").click()
    window.button("Open it").click()
    expect(page.locator(".horizon")).to_have_text("Mon 8 Mar 2027, 06:00 to Fri 12 Mar 24:00")
    expect(page.get_by_role("heading", level=1)).to_contain_text(f"Works {MARKUP}Next {MARKUP}")
    page.get_by_role("link", name="Lotwise").click()
    expect(page.locator(".plants li").first).to_contain_text(f"Works {MARKUP}Next {MARKUP}")


def test_an_example_is_planned_in_two_clicks_and_the_search_outlives_a_reload(window):
    page = window.page
    page.add_init_script("localStorage.setItem('lotwise.search-seconds', '900')")
    page.goto(window.url)
    page.get_by_role("button", name=re.compile("^Juice plant")).click()
    window.button("Plan").click()
    expect(window.figure("best")).to_have_text(re.compile(r"\d"))
    seen = float(window.figure("best").inner_text().replace(",", ""))

    page.reload()
    expect(page.locator(".chart")).to_have_attribute("data-lots", re.compile("[1-9]"))
    expect(window.button("Rush order")).to_be_disabled()
    window.button("Stop and keep").click()
    expect(window.outcome).to_contain_text("Stopped and kept")
    cost = stored(window)["plan"]["cost"]
    expect(window.figure("cost")).to_have_text(f"{cost:,.0f}")
    assert cost <= seen + 0.5


def test_a_workbook_is_refused_by_cell_and_taken_once_put_right(window):
    page = window.page
    page.goto(window.url)
    name, template = window.downloaded(window.button("Download the template").click)
    book, spoiled = openpyxl.load_workbook(io.BytesIO(template)), io.BytesIO()
    (header,) = (cell for cell in book["Products"][1] if cell.value.startswith("Holding cost"))
    header.offset(row=1).value = MARKUP
    book.save(spoiled)

    window.drop("Drop a workbook", name, spoiled.getvalue())
    fault = page.get_by_role("alert").get_by_role("row").nth(1)
    expect(fault).to_contain_text(f"Products!{header.column_letter}2")
    expect(fault).to_contain_text("<img")
    window.excuse("status of 400")

    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "", "buffer": template})
    expect(page.get_by_role("heading", name="Not planned yet")).to_be_visible()


def test_an_import_asks_and_reports_before_it_changes_anything(window):
    page = window.page
    window.open_planned()
    window.button("Import").click()
    window.drop("Open orders", f"{MARKUP}.csv", ORDERS)
    question = window.dialog.get_by_role("combobox", name="Does the day or the month come first")
    expect(question).to_be_focused()
    expect(window.button("Import")).to_be_disabled()

    # The 3rd of April is past the horizon, so the wrong answer shows in the report, and can be changed.
    question.select_option("day first")
    expect(window.dialog).to_contain_text("Taken: 0 of 3 lines")
    question.select_option("month first")
    expect(window.dialog).to_contain_text("Taken: 1 of 3 lines, 2,000 units")
    window.dialog.get_by_text("Left out, no product of the plant").click()
    expect(window.dialog.get_by_role("cell", name="FREIGHT").first).to_be_visible()
    window.drop("Stock", "stock.csv", STOCK)
    expect(window.dialog).to_contain_text("Taken: 1 of 1 line, 300 units")
    assert len(stored(window)["problem"]["orders"]) == 2

    window.button("Import").click()
    expect(window.outcome).to_contain_text("Imported 1 order line and 1 stock line.")
    expect(window.entries).to_have_text([re.compile("SO-7.*Due Thu 4 Mar.*from stock \\+ lot P")])
    expect(window.button("Import")).to_be_focused()
    page.keyboard.press("Control+z")
    expect(window.entries).to_have_count(2)


def test_a_copy_is_changed_from_the_keyboard_and_compared(window):
    page = window.page
    first = window.open_planned()
    window.choose("plans", "Make a copy")
    page.keyboard.type("Rush")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Rush")

    window.button("Rush order").press("Enter")
    window.dialog.get_by_label("Product").select_option(PEAR)
    window.dialog.get_by_label("Quantity").fill("2000")
    page.get_by_label("Order number").fill("SO-1")
    page.keyboard.press("Enter")
    expect(window.dialog.get_by_role("alert")).to_contain_text("SO-1")
    window.excuse("status of 400")
    page.get_by_label("Order number").fill("RUSH")
    page.keyboard.press("Enter")
    expect(window.entries.last).to_contain_text(re.compile("RUSH.*Due Wed 3 Mar 06:00.*from lot"))

    page.keyboard.press("F6")
    page.keyboard.press("b")
    window.dialog.get_by_label("Tank or line").select_option(SPARE)
    window.dialog.get_by_label("From").fill("2027-03-03T06:00")
    window.dialog.get_by_label("Until").fill("2027-03-03T08:00")
    page.keyboard.press("Enter")
    expect(window.button("Undo")).to_have_attribute("title", re.compile("Breakdown"))
    downtimes = stored(window)["problem"]["plant"]["lines"][1]["downtimes"]
    assert downtimes == [{"start": WEDNESDAY, "end": WEDNESDAY + 120}]

    page.keyboard.press("?")
    expect(window.dialog).to_contain_text("Add a breakdown")
    page.keyboard.press("Escape")
    expect(window.dialog).to_have_count(0)

    window.button("Compare").click()
    expect(window.dialog.get_by_role("row", name="Units made")).to_have_text("Units made4,0006,000+2,000")
    expect(window.dialog.locator(".chart[data-lots]")).to_have_count(2)
    page.keyboard.press("Escape")
    window.choose("plans", "Delete")
    window.button("Delete").click()
    expect(page).to_have_url(f"{window.url}#{first}")
    assert sorted(lot_ids(page)) == ["A", "P"]


def test_a_changed_plant_shows_the_rules_that_its_lots_break_and_then_what_conflicts(window):
    window.open_planned()
    plant, rules = small_plant(), window.page.get_by_role("tabpanel", name="Rules")
    # Apples may no longer be late, and cannot be on time.
    del plant["plant"]["products"][0]["backlog_cost"]
    del plant["orders"][1]["late_cost"]
    window.choose("plans", "Load a changed workbook")
    window.drop("Workbook", "plant.json", json.dumps(plant))
    expect(window.page.get_by_role("alert")).to_contain_text("This schedule breaks the rules in 1 place.")
    expect(rules).to_contain_text(APPLE)
    expect(window.button("Publish")).to_be_disabled()

    window.button("Plan").click()
    expect(window.outcome).to_contain_text("No plan can keep all the rules.")
    expect(rules).to_contain_text("SO-1")


def test_a_lot_is_taken_out_to_make_room_only_if_the_planner_says_so(window):
    window.open_planned()
    # The lines then work only until 13:00 on Monday: 420 minutes, for 400 of apples and 200 of pears.
    plant = small_plant(periods=[{"id": "Week 9", "end": "2027-03-01T13:00"}], orders=[])
    window.choose("plans", "Load a changed workbook")
    window.drop("Workbook", "plant.json", json.dumps(plant))
    expect(window.outcome).to_contain_text("Loaded plant.json.")
    drag_lot(window.page, "A", line=LINE, start=0)
    expect(window.outcome).to_contain_text("No room for that. The plan is unchanged.")
    assert sorted(lot_ids(window.page)) == ["A", "P"]
    window.button("Do it, and take out lot P").click()
    expect(window.page.locator(".chart")).to_have_attribute("data-lots", "1")
    assert lot_facts(window.page, "A")["line"] == LINE


def test_two_windows_do_not_overwrite_each_other_unawares(window, new_window):
    name, other = window.open_planned(), new_window(window.url)
    other.page.goto(f"{window.url}#{name}")
    # A window does not follow the stored plan while a form is open in it.
    click_lot(other.page, "A")
    other.page.keyboard.press("m")
    other.page.get_by_label("Start of the fill").fill("2027-03-03T06:00")

    drag_lot(window.page, "P", start=TUESDAY)
    expect(window.figure("cost")).to_have_text("4,193")
    other.button("Move").click()
    expect(other.outcome).to_contain_text(re.compile("was not made.*Another window has changed this plan"))
    other.excuse("status of 409")
    assert [lot_facts(other.page, id_)["start"] for id_ in "PA"] == [TUESDAY, 0]

    other.button("Make my change on this version").click()
    expect(window.outcome).to_contain_text(re.compile("The stored plan has changed.*Move lot A"))
    assert [lot_facts(window.page, id_)["start"] for id_ in "PA"] == [TUESDAY, WEDNESDAY]

    # What was changed behind the question is not published, however often that is answered.
    window.button("Publish").click()
    other.button("Undo").click()
    expect(other.outcome).to_contain_text("Undone")
    for _ in range(2):
        window.button("Publish").click()
        expect(window.dialog).to_have_attribute("aria-busy", "false")
        expect(window.dialog.get_by_role("alert")).to_contain_text("Another window has changed this plan.")
    window.excuse("status of 409")
    assert "published" not in stored(window)["plan"]


def test_a_team_server_wants_a_token_and_its_death_loses_nothing_saved(new_window, tmp_path):
    token, address = "a-token-for-the-north-plant", f"127.0.0.1:{free_port()}"
    (tmp_path / "tokens").write_text(f"north:{token}\n")
    flags = "--no-worker", "--http-listen", address, "--tokens-file", str(tmp_path / "tokens")
    window = new_window(f"http://{address}/")
    page = window.page
    with Cluster(tmp_path) as cluster:
        server = cluster.serve(*flags)
        server.ready()
        window.open_planned(token)
        for typed in ("not the token", token):
            page.get_by_label("Token").fill(typed)
            page.keyboard.press("Enter")
            if typed != token:
                expect(page.get_by_role("alert")).to_have_text("The server does not know this token.")
        drag_lot(page, "P", start=TUESDAY)
        expect(window.figure("cost")).to_have_text("4,193")
        expect(window.saved).to_have_text("Saved")

        # An edit is held on its way, and is not called saved. Then the server dies.
        held = []
        page.route("**/*:edit", lambda route: held.append(route))
        drag_lot(page, "A", start=WEDNESDAY)
        expect(window.saved).to_have_text("Saving…")
        server.kill()
        until(lambda: page.evaluate("1") and held, "the edit")[0].continue_()
        expect(window.outcome).to_contain_text("may not be saved")
        expect(window.saved).to_have_text("Not connected")
        expect(page.get_by_role("alert")).to_contain_text("The server does not answer.")
        expect(window.button("Undo")).to_be_disabled()

        cluster.serve(*flags)
        expect(window.saved).to_have_text("Saved")
        expect(window.outcome).to_contain_text("The server is back, without your last change.")
        window.excuse("net::ERR_")
        page.reload()
        assert [lot_facts(page, id_)["start"] for id_ in "PA"] == [TUESDAY, 0]

        window.button("Sign out").click()
        expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
        assert page.evaluate("sessionStorage.length") == 0
