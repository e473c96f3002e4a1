"""The work on a submitted blue sheet."""

import io
import json

import openpyxl
import pytest

import tradedock
from tests.support import ebs, weeks
from tests.support.callers import ABC, call
from tests.support.invoking import handler_of
from tradedock.store import submissions

TRADES = weeks.week(230)
FAULTY = [
    trade | {"solicited": "NY"[int(trade["solicited"])]} | ({"trade_date": "170230"} if number == 7 else {})
    for number, trade in enumerate(TRADES)
]
REJECTED = weeks.sheet_of(FAULTY)
SOLICITED = {"Replace solicited “Y” with": "1", "Replace solicited “N” with": "0"}


@pytest.fixture
def page(dock, analyst):
    return analyst.get(f"/submissions/{dock.drop('ebs/ABC/week.txt', REJECTED).id}")


def original_of(dock, page):
    return page.click("Original").downloaded(dock)[0]


def test_the_page_opens_with_the_causes_largest_first(page):
    sizes = sorted((sum(trade["solicited"] == flag for trade in FAULTY) for flag in "NY"), reverse=True)
    assert page.texts("main h2")[0] == "231 findings from 3 causes"
    assert [int(row[0]) for row in page.rows("Causes")] == [*sizes, 1]
    assert page.html.select("details[id^=code][open]") == []
    assert len(page.click("EBS-CODE").html.select("#code-EBS-CODE[open] li")) == 100


def test_a_repair_by_cause_is_the_librarys_and_the_two_submissions_link(dock, page, tmp_path):
    partly = page.press("Repair a copy", **page.by_label(SOLICITED))
    assert partly.texts(".trial h2") == ["Would be rejected"]
    second = partly.press("Submit it, to work on it further")
    tradedock.repair(REJECTED, tmp_path / "out", replace={"solicited": {"Y": "1", "N": "0"}})
    assert original_of(dock, second) == (tmp_path / "out").read_bytes()

    wholly = second.press("Repair a copy", **{"new-0": TRADES[7]["trade_date"]})
    assert len(wholly.texts("#changes li")) == 1
    third = wholly.press("Submit this file")
    assert (third.texts("h1"), original_of(dock, third)) == (
        ["week-repaired.txt Accepted"],
        weeks.sheet_of(TRADES),
    )
    assert third.click("week-repaired.txt").click("week.txt").id == page.id
    assert page.browser.get(f"/submissions/{page.id}").click("week-repaired.txt").id == second.id
    assert original_of(dock, page) == REJECTED


def test_a_replacement_that_does_not_fit_or_changes_nothing_makes_no_submission(page):
    unfit = page.press("Repair a copy", **{"new-2": "2017-02-14"})
    assert "for trade_date does not fit" in unfit.texts("[role=alert]")[0]
    idle = page.press("Repair a copy", field="branch", old="NONE", new="100")
    assert (idle.texts("#changes h2"), idle.texts(".trial button")) == (["Nothing was changed"], [])
    assert page.press("Repair a copy", old="1", new="2").status == 400
    assert (
        page.press(
            "Repair a copy", field="trade_date", old="170230", new="170213", **{"new-2": "170214"}
        ).status
        == 400
    )


def test_a_value_that_is_wrong_only_beside_another_is_not_offered_for_replacement(dock, analyst):
    sheet = ebs.content(ebs.sheet(ebs.equity(buy_sell="3"), ebs.option(), ebs.equity(tin1="12X")))
    page = analyst.get(f"/submissions/{dock.drop('ebs/ABC/a.txt', sheet).id}")
    assert [row[3] for row in page.rows("Causes")] == ["Mend in the workbook"] * 2


def test_the_highlighted_workbook_comes_back_mended_as_a_new_submission(dock, analyst, page):
    ready = page.press("Get the workbook")
    book = openpyxl.load_workbook(io.BytesIO(ready.click("Download week-trades.xlsx").downloaded(dock)[0]))
    column = [cell.value for cell in book.active[1]].index("trade_date")
    (faulty,) = (row[column] for row in book.active.iter_rows(min_row=2) if row[column].fill.patternType)
    faulty.value = f"20{TRADES[7]['trade_date']}"
    book.save(mended := io.BytesIO())

    verdict = analyst.upload(ready.click("Upload it mended"), "mended.xlsx", mended.getvalue())
    new = verdict.press("Submit this file")
    assert (verdict.texts(".notice.wary"), original_of(dock, new)) == ([], weeks.sheet_of(TRADES))
    assert new.click("week.txt").id == page.id


def test_mending_a_sheet_that_was_cut_short_says_so(dock, analyst):
    cut = dock.drop("ebs/ABC/cut.txt", ebs.content(weeks.lines_of(TRADES[:3])[:-1]))
    page = analyst.get(f"/submissions/{cut.id}")
    table = page.press("Browse the trades").press("Unmask").click("Export as CSV").downloaded(dock)[0]
    verdict = analyst.upload(page.click("Upload it mended"), "t.csv", b"".join(table.splitlines(True)[:-1]))
    shorter, cut_short = verdict.texts(".notice.wary")
    assert ("has 3 trades, and this one has 2" in shorter, "may have been cut short" in cut_short) == (
        True,
        True,
    )


def test_trades_are_masked_until_the_user_asks_and_that_is_recorded(dock, analyst, page, tmp_path):
    masked = page.press("Browse the trades")
    assert ("ZQX" in masked.text, analyst.get(f"/submissions/{page.id}").texts("#unmaskings li")) == (
        False,
        [],
    )
    assert "No trade matches" in masked.press("Search", text=TRADES[0]["account"]).text
    unmasked = masked.press("Unmask")
    for shown, unmask in ((masked, False), (unmasked, True)):
        tradedock.convert(REJECTED, tmp_path / "t.csv", keep_faulty=True, unmask=unmask)
        assert shown.click("Export as CSV").downloaded(dock)[0] == (tmp_path / "t.csv").read_bytes()
    assert TRADES[0]["address1"] in unmasked.press("Search", text=TRADES[0]["account"].lower()).text
    assert (unmasked.press("Mask").id, masked.press("Unmask").id) == (masked.id, unmasked.id)

    page.press("Get the workbook")
    page.press("Repair a copy", **page.by_label(SOLICITED)).click("Download week-repaired.txt")
    call(handler_of("api"), "GET", f"/v1/submissions/{page.id}/files/original", login=ABC)
    recorded = {entry[:-20] for entry in analyst.get(f"/submissions/{page.id}").texts("#unmaskings li")}
    what = ("the table of trades", "the workbook of trades", "a repaired copy", "the original file")
    assert recorded == {f"abc-desk: {each}" for each in what}
    assert "ZQX" not in json.dumps(dock.items())


def test_trades_are_paged_and_searched_and_a_faulty_cell_is_marked(page):
    def lines(shown):
        return shown.texts('td[data-label="Line"]')

    first = page.press("Browse the trades")
    last = first.click("Next").click("Next")
    assert (len(lines(first)), len(lines(last)), "Trades 201 to 230 of 230" in last.text) == (100, 30, True)
    found = first.press("Search", text="ebs-date")
    assert found.texts('td[data-label="Trade date"] mark') == ["170230"]
    on_nyse = sum(trade["exchange"] == "A" for trade in FAULTY)
    assert len(lines(first.press("Search", text="a", field="exchange"))) == on_nyse
    both = sum(trade["exchange"] == "R" and trade["ticker"] == "IBM" for trade in FAULTY)
    assert len(lines(first.press("Search", text="nasdaq 459200101"))) == both > 0
    assert lines(first.press("Search", faulty="yes").click("Next").click("Next")) == lines(last)


def test_a_search_takes_words_as_people_write_them_and_outlasts_an_unmasking(dock, analyst):
    sold = ebs.equity(buy_sell="1", quantity="000000001200", trade_date="170214")
    sheet = dock.drop("ebs/ABC/a.txt", ebs.content(ebs.sheet(ebs.equity(), sold, ebs.option())))
    found = analyst.get(f"/submissions/{sheet.id}").press("Browse the trades")
    found = found.press("Search", text="Sell 2/14/2017 1,200")
    for shown in (found, analyst.get(found.address.removeprefix("/prod")), found.press("Unmask")):
        assert shown.texts('td[data-label="Quantity"]') == ["1200"]


def test_a_sheet_that_is_too_large_or_has_no_trade_says_so(dock, analyst, page):
    headless = dock.drop("ebs/ABC/b.txt", ebs.content(weeks.lines_of(TRADES[:1])[:2]))
    assert "there is no table" in analyst.get(f"/submissions/{headless.id}").press("Browse the trades").text
    dock.configure(max_console_rows=229)
    assert "230 trades, and the console works on 229 at most" in page.press("Browse the trades").text


def test_a_forged_note_cannot_link_to_another_firms_sheet(dock, page):
    theirs = dock.drop("ebs/XYZ/a.txt", weeks.sheet_of(TRADES[:2]), replaces=page.id, choices="../../ABC/x")
    assert submissions.get(dock.stack.table, theirs.id).details == {}
    assert "corrected by" not in page.browser.get(f"/submissions/{page.id}").text
