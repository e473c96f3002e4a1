"""Comparing a sheet with the books, and a report with the blotter."""

import io

import openpyxl
import pytest

import tradedock
from tests.support import weeks
from tests.support.blotters import NAME, blotter_of, report_of, trade
from tradedock.store import breaks, mappings, reconciliations

TRADES = weeks.week(900)
FILED = [
    weeks.shifted(each, -1) if each["branch"] == "200" else weeks.sized(each, 9999) if number == 1 else each
    for number, each in enumerate(each for each in TRADES if each["branch"] != "10B")
]
SHEET, BOOKS = weeks.sheet_of(FILED), weeks.books_of(TRADES)
MISSING, EARLY = (sum(each["branch"] == branch for each in TRADES) for branch in ("10B", "200"))


@pytest.fixture
def sheet(dock, analyst):
    return analyst.get(f"/submissions/{dock.drop('ebs/ABC/week.txt', SHEET).id}")


def compared(sheet, books=BOOKS, name="books.csv"):
    return sheet.browser.upload(sheet.click("Compare with the books"), name, books).press(
        "Compare with the sheet"
    )


def every_page(page):
    yield page
    while "Next" in page.texts("nav.foot a"):
        yield (page := page.click("Next"))


def test_each_pattern_leads_to_its_own_breaks_side_by_side(dock, sheet):
    page, result = compared(sheet), tradedock.reconcile(SHEET, BOOKS)
    messages = [pattern["message"] for pattern in result.patterns]
    assert page.texts("main h2")[0] == "What the breaks have in common"
    assert page.texts("#patterns a") == [*messages, "The breaks that fit no pattern"]
    assert page.click("Breaks as CSV").downloaded(dock)[0].decode() == "".join(result.breaks_csv())

    missing = page.click(f"All {MISSING} trades of branch 10B are missing from the sheet")
    assert [text for one in every_page(missing) for text in one.texts('[data-label="Branch"]')] == [
        "10B"
    ] * MISSING
    assert missing.rows("Breaks")[0][1:] == ["Sheet", "No such trade"]
    exported = openpyxl.load_workbook(io.BytesIO(missing.click("These as a workbook").body)).active
    assert [row[0].value for row in exported.iter_rows(min_row=2)] == ["missing_from_report"] * MISSING

    early = page.click(next(message for message in messages if "1 hour earlier" in message))
    filed, booked, *_ = times = early.texts("mark")
    assert times == early.texts('[data-label="Execution time"] mark')
    assert (int(booked[:2]) - int(filed[:2]), filed[2:]) == (1, booked[2:])
    assert page.click("The breaks that fit no pattern").texts("mark") == [
        "9999",
        str(int(TRADES[1]["quantity"])),
    ]
    assert page.browser.get(f"/submissions/{page.id}", pattern="9").status == 404


def test_personal_fields_that_differ_are_marked_but_masked(sheet):
    page = compared(sheet, weeks.sheet_of([FILED[0] | {"address1": "ZQX OTHER"}, *FILED[1:]]), "other.txt")
    assert (page.texts("mark"), "ZQX" in page.text) == (["****", "****"], False)


def test_the_books_are_read_as_the_page_showed_and_narrowed_to_the_request(dock, analyst):
    of_ibm = [each for each in TRADES if "IBM" in (each["ticker"], each.get("derivative_symbol"))]
    sheet = analyst.get(f"/submissions/{dock.drop('ebs/ABC/ibm.txt', weeks.sheet_of(of_ibm)).id}")
    page = analyst.upload(
        sheet.click("Compare with the books"), "b.csv", BOOKS.replace(b"quantity", b"Nominal")
    )
    assert "lacks the column quantity" in page.text
    page = page.press("Continue", **page.by_label({"Nominal": "quantity", "Symbols": "ibm"}))
    assert "outside the request" in page.text
    assert page.press("Compare with the sheet").texts("h1 .badge") == ["Compared", "No breaks"]
    assert mappings.load(dock.stack.table, "ABC") == []


def test_the_log_the_sheet_and_the_list_show_the_breaks(sheet):
    page, count = compared(sheet), f"{MISSING + EARLY + 1} breaks"
    log, again = (sheet.browser.get(path) for path in ("/", f"/submissions/{sheet.id}"))
    assert (log.texts(".outcome .breaks"), log.texts(".outcome .accepted")) == ([count] * 2, [])
    assert again.click(f"See the {count}").id == page.id
    assert (
        sheet.browser.get("/reconciliations").click("Blue sheets").click("week.txt with books.csv").id
        == page.id
    )
    compared(again, weeks.books_of(FILED))
    assert sheet.browser.get("/").texts(".outcome :is(.breaks, .matched)") == [
        "No breaks",
        count,
        "No breaks",
    ]


def test_a_long_list_is_cut_and_says_so_but_all_the_breaks_can_be_paged(dock, sheet, monkeypatch):
    monkeypatch.setattr(breaks, "MAX_LISTED", 100)
    page = compared(sheet)
    assert sum(len(one.html.select(".pair")) for one in every_page(page)) == MISSING + EARLY + 1
    cut = page.click(page.texts("#patterns a")[0])
    assert (cut.texts("#breaks header small")[0][:17], "These as a workbook" in cut.text) == (
        "The first 100 of ",
        False,
    )


def test_a_day_from_an_earlier_release_shows_its_breaks_from_the_csv_alone(dock, abc):
    dock.drop("ehr/ABC/blotter.csv", blotter_of(trade(premium="1.25", cmta=7), trade(symbol="PG")))
    report = dock.drop(f"ehr/ABC/{NAME}", report_of(trade()))
    (lists,) = (key for key in dock.objects() if key.endswith("-lists.jsonl"))
    dock.stack.outbox.delete(lists)
    page = abc.get(f"/submissions/{report.id}").click("Open the reconciliation")
    assert page.texts("mark") == ["1.20", "0", "1.25", "7"]
    assert page.texts('[data-label="Symbol"]') == ["KO", "agrees", "PG"]


@pytest.mark.parametrize("environment", ["Prod", "Test"])
def test_a_blotter_with_odd_headings_and_no_date_joins_its_reports_day(dock, analyst, environment):
    report = dock.drop(f"ehr/ABC/{NAME.replace('Prod', environment)}", report_of(trade(), trade(symbol="PG")))
    blotter = blotter_of(trade(), without=["trade_date"]).replace(b"premium", b"Paid")
    page = analyst.upload(
        analyst.get(f"/submissions/{report.id}").click("Upload the blotter"), "b.csv", blotter
    )
    page = page.press("Save as the firm's mapping", **page.by_label({"Paid": "premium"}))
    assert page.press("Compare with the report").texts(".pair .badge") == ["Not in blotter"]
    (day,) = reconciliations.listing(dock.stack.table, "ABC").records
    assert (day.environment, mappings.load(dock.stack.table, "ABC")[0].constants) == (environment, {})
    assert analyst.get("/").texts(".outcome .breaks") == ["1 break"] * 2


def test_a_blotter_of_another_day_is_not_submitted_for_the_report(dock, analyst):
    report = dock.drop(f"ehr/ABC/{NAME}", report_of(trade()))
    upload = analyst.get(f"/submissions/{report.id}").click("Upload the blotter")
    page = analyst.upload(upload, "b.csv", blotter_of(trade(trade_date="2024-01-02")))
    assert page.texts("[role=alert]")[0].startswith("The blotter is of 2024-01-02, but the report is of")
    assert analyst.post(f"/tasks/{page.id}/submit").status == 409
