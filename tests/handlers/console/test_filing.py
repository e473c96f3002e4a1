"""From an uploaded table to a filing."""

from datetime import date, time

import pytest

import tradedock
from tests.support import ebs, exports
from tests.support.callers import OPERATOR
from tests.support.console import PatientBrowser
from tests.support.samples import SAMPLES
from tests.support.tables import BASKET, SHEET, csv_of, each, renamed, workbook_of
from tradedock import BlueSheetHeader, TableMapping, TradeRequest
from tradedock.store import editions, inbox, mappings, submissions

HEADER = {
    "submitting_broker": "1234",
    "requestor": "R",
    "creation_date": "2017-03-01",
    "creation_time": "09:00",
}
SAME_HEADER = BlueSheetHeader(
    submitting_broker="1234", requestor="R", creation_date=date(2017, 3, 1), creation_time=time(9)
)
MEANINGS = {
    f"Meaning of {word} in {field}": it for field, its in exports.WORDS.items() for word, it in its.items()
}


def corrected(page, typed, button="Read again", **named):
    return page.press(button, **page.by_label(typed), **named)


def built(page, **options):
    return page.press("Continue").press("Build and check", **HEADER | options)


def file_of(dock, page):
    (link,) = (name for name in page.texts(".trial a") if name.endswith((".txt", ".xml")))
    return page.click(link).downloaded(dock)[0]


def by_the_library(tmp_path, table, **options):
    assert tradedock.build_ebs(table, tmp_path / "out", header=SAME_HEADER, **options).accepted
    return (tmp_path / "out").read_bytes()


def read_as(page):
    selects = page.html.select('[aria-label="Columns"] select')
    fields = [(one.select_one("[selected]") or one.option)["value"] for one in selects]
    return dict(zip(page.texts('[aria-label="Columns"] label'), fields, strict=True))


def test_a_workbook_is_taught_once_and_gives_the_librarys_bytes(dock, analyst, tmp_path):
    workbook = exports.workbook_of(exports.trades(60))
    page = analyst.begin("blue_sheet", "week 7.xlsx", workbook)
    assert {heading for heading, field in read_as(page).items() if field == "?"} == {
        *exports.UNKNOWN,
        "Desk Note",
    }
    assert page.rows("Columns")[2][:3] == ["C", "Sec Cd", "T IBM KO"]
    assert "lacks the columns ticker, trade_date" in page.texts("#table-faults li")[0]

    page = corrected(page, exports.UNKNOWN)
    unknown = page.rows("Values that were not understood")
    assert [row[:2] for row in unknown] == [["buy_sell", "SHRT"], ["exchange", "Q"]]
    page = corrected(page, MEANINGS, "Save as the firm's mapping")
    assert ["exchange", "ARCA", "NYSE Arca"] in [row[:3] for row in page.rows("Coded values")]
    assert "left out: title 1 (row 1), headings 1, blank 1" in page.text
    mapping = TableMapping(table="ebs trades", columns=exports.UNKNOWN, values=exports.WORDS)
    (saved,) = mappings.of_exports(dock.stack.table, "ABC", "ebs trades")
    assert saved.mapping == tradedock.load_mapping(page.press("Mapping file").body) == mapping
    assert b'"Desk Note" = "address6"' in corrected(page, {"Desk Note": "address6"}, "Mapping file").body

    verdict = built(analyst.begin("blue_sheet", "week 8.xlsx", workbook))
    assert verdict.texts(".trial h2") == ["Would be accepted"]
    assert file_of(dock, verdict) == by_the_library(tmp_path, workbook, mapping=mapping)
    assert list(inbox.uploads(dock.stack)) == []


def test_every_option_reaches_the_operation(dock, analyst, tmp_path):
    table = csv_of(each(SHEET, address2="a very long street, which needs two lines", address3="Zürich"))
    page = analyst.begin("blue_sheet", "t.csv", table)
    assert "Tick “Remove accents”" in page.text
    styles = dict.fromkeys(("upper_case", "transliterate", "continue_lines"), "yes")
    page = built(
        page.press("Read again", **styles), symbols="KO, PG", call_put="C", ebcdic="yes", line_end="crlf"
    )
    assert file_of(dock, page) == by_the_library(
        tmp_path,
        table,
        request=TradeRequest(symbols=("KO", "PG"), call_put="C"),
        ebcdic=True,
        line_end="\r\n",
        **dict.fromkeys(styles, True),
    )


def test_what_is_submitted_is_what_was_shown_and_a_second_click_adds_nothing(dock, analyst):
    page = built(analyst.begin("blue_sheet", "../week.csv", csv_of(SHEET)), request_number="2017-42")
    first, second = page.press("Submit this file"), page.press("Submit this file")
    (submission,) = submissions.listing(dock.stack.table, "ABC").records
    assert first.id == second.id == submission.id
    assert (submission.status, submission.file, submission.user) == ("accepted", "week.txt", "abc-desk")
    assert first.click("Original").downloaded(dock)[0] == file_of(dock, page)
    assert len(list(inbox.uploads(dock.stack))) == 1
    again = analyst.get("/tasks/new").click("week.csv")
    assert (again.texts(".trial button"), again.click("Open the submission").id) == ([], submission.id)


def test_a_basket_and_its_waves_are_the_librarys(dock, analyst):
    table = workbook_of(renamed(BASKET, symbol="Name Code"))
    page = corrected(analyst.begin("basket", "b.xlsx", table), {"Name Code": "symbol"}).press("Continue")
    assert page.press("Build and check").texts(".fault") == [
        "Clearing firm is required",
        "Buying member is required",
    ]
    page = page.press("Build and check", clearing_firm="1234", buying_member="XYZ", cross_sale="yes")
    expected = tradedock.build_cs2(
        table, clearing_firm=1234, buying_member="XYZ", cross_sale=True, mapping={"Name Code": "symbol"}
    )
    assert (file_of(dock, page), page.click("Download b.waves.csv").downloaded(dock)[0]) == expected[:2]
    assert page.press("Submit this file").address.startswith("/prod/executions/")


def test_the_verdict_has_what_only_the_stack_knows_and_a_rejected_file_cannot_be_submitted(dock, analyst):
    page = analyst.begin("basket", "b.csv", csv_of(BASKET)).press("Continue")
    page = page.press("Build and check", clearing_firm="5678", buying_member="XYZ")
    assert (page.texts(".trial h2"), page.texts("details h2 .id")) == (["Would be rejected"], ["112"])
    assert (page.texts(".trial button"), analyst.post(f"/tasks/{page.id}/submit").status) == ([], 409)


def test_faults_are_told_by_cause_and_no_file_is_built(analyst):
    for kind, rows, options in (
        ("blue_sheet", SHEET, HEADER),
        ("basket", BASKET, {"clearing_firm": "1234", "buying_member": "X"}),
    ):
        page = analyst.begin(kind, "t.csv", csv_of(each(rows, price="lots")))
        assert f"This occurs {len(rows)} times" in page.texts("#table-faults li")[0]
        page = page.press("Continue").press("Build and check", **options)
        assert ("No file was built" in page.text, "price 'lots' is not a number" in page.text) == (True, True)
        assert analyst.get(f"/tasks/{page.id}/download").status == 404


def test_a_constant_a_setting_and_an_ignored_column_settle_the_stops(dock, analyst, tmp_path):
    table = (SAMPLES / "ebs" / "broker-export.csv").read_bytes()
    page = analyst.begin("blue_sheet", "t.csv", table)
    assert (
        "Choose “open_close” for Flag 2 to read the column, or “Ignore” for Flag 2 to ignore it" in page.text
    )
    page = corrected(page, {"Flag 2": "open_close", "Addr": "", "Date order": "mdy"}, transliterate="yes")
    words = {"1": "buy", "5": "sell short"}
    meanings = {f"Meaning of {word} in buy_sell": side for word, side in words.items()}
    page = corrected(
        page, meanings | {"Meaning of N in exchange": "NYSE", "Field": "state", "Its value": "NJ"}
    )
    mapping = TableMapping(
        date_order="mdy",
        columns={"Flag 2": "open_close", "Addr": ""},
        values={"buy_sell": words, "exchange": {"N": "NYSE"}},
        constants={"state": "NJ"},
    )
    assert file_of(dock, built(page)) == by_the_library(tmp_path, table, mapping=mapping, transliterate=True)
    undone = corrected(page, {"Meaning of N in exchange": "", "state": ""})
    assert tradedock.load_mapping(undone.press("Mapping file").body).values == {"buy_sell": words}


def test_a_choice_that_cannot_be_used_comes_back_as_typed(analyst):
    page = analyst.begin("blue_sheet", "t.csv", csv_of(SHEET))
    refused = corrected(page, {"Time zone": "Mars", "price": "quantity"})
    assert (refused.status, read_as(refused)["price"]) == (422, "quantity")
    assert refused.texts("[role=alert]")[0].startswith("The zone 'Mars' is not known")
    assert (
        "which is not a number"
        in corrected(page, {"Field": "price", "Its value": "x"}).texts("[role=alert]")[0]
    )
    header = page.press("Continue")
    refused = header.press("Build and check", request_number="9" * 16, creation_date="3/1/17", strike="1e3")
    assert refused.texts(".fault") == [
        "Submitting broker is required",
        "Requestor is required",
        "Requestor's request number may have 15 characters at most",
        "Creation date is not a date, such as 2024-03-04",
        "Strike is not a price, such as 205.50",
    ]
    assert refused.form("Build and check")[1]["request_number"] == "9" * 16
    assert "series needs its symbol" in header.press("Build and check", **HEADER, strike="5").text


def test_a_table_with_no_known_heading_or_with_two_likely_sheets_still_shows_its_columns(analyst):
    page = analyst.begin("basket", "t.csv", b"Report\n\nAa;Bb;;Aa\nKO;b;100;40\nPG;s;5;41\n")
    assert [row[1:3] for row in page.rows("Columns")] == [
        ["Aa", "KO PG"],
        ["Bb", "b s"],
        ["Column C", "100 5"],
        ["Aa", "40 41"],
    ]
    page = page.press(
        "Read again", **{f"column-{n}": name for n, name in enumerate(("symbol", "side", "shares", "price"))}
    )
    assert "5 read, 2 used" in page.text

    def copy_sheet(sheet):
        sheet.parent.copy_worksheet(sheet).title = "Later"

    page = analyst.begin("basket", "t.xlsx", workbook_of(BASKET, copy_sheet))
    assert "Say which one to read, under Sheet" in page.text
    assert "Later; not read: Sheet" in corrected(page, {"Sheet": "Later"}).text


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b"", "The file is empty"),
        (b"%PDF-1.7", "save the table as CSV or .xlsx"),
        (b"PK\x03\x04 cut", "damaged"),
        (csv_of(BASKET), "The table has 18 rows, and the console takes 17 at most"),
    ],
)
def test_a_file_that_is_no_usable_table_says_why(dock, analyst, content, problem):
    dock.configure(max_console_rows=17)
    assert problem in analyst.begin("basket", "t", content).texts("[role=alert]")[0]


def test_a_symbol_or_an_account_that_selects_nothing_is_told_beside_the_verdict(analyst):
    page = analyst.begin("blue_sheet", "t.csv", (SAMPLES / "ebs/trades.csv").read_bytes())
    assert built(page, symbols="ko, KOO", accounts="7100245, 99").texts(".notice.wary") == [
        "No trade was selected for the request's symbol KOO.",
        "No trade was selected for the account in place 2 of the request.",
    ]
    assert built(page, symbols="KO", accounts="007100245").texts(".notice.wary") == []


def test_a_sheet_is_built_by_the_edition_that_the_stack_will_read_it_by(dock, analyst, tmp_path):
    editions.save(dock.stack.table, editions.StoredEdition(date(2017, 3, 1), "Invented", ebs.MOVED.decode()))
    table = csv_of(each(SHEET[:1], exchange="NYSE"))
    page = analyst.begin("blue_sheet", "t.csv", table)
    moved = by_the_library(tmp_path, table, edition=ebs.MOVED)
    assert file_of(dock, built(page)) == moved != by_the_library(tmp_path, table)
    assert tradedock.check(file_of(dock, built(page, creation_date="2017-02-28"))).accepted


def test_a_sheet_of_today_in_the_layout_of_2012_says_so_beside_its_verdict(analyst):
    page = built(analyst.begin("blue_sheet", "t.csv", csv_of(SHEET)), creation_date="")
    assert page.texts(".notice.wary")[0].endswith("To file it there, have the operator load that edition.")


def test_an_operator_files_for_a_firm(pool):
    operator = PatientBrowser(pool, OPERATOR)
    assert operator.post("/tasks/uploads", {"kind": "blue_sheet"}).status == 400
    page = built(operator.begin("blue_sheet", "t.csv", csv_of(SHEET), firm="XYZ"))
    assert page.texts("details h2 .id")[:1] == ["EBS-FIRM"]
    page.press("Submit this file")
    assert all(key.startswith("XYZ/") for key in pool.stack.workspace.keys(""))
    assert [one.user for one in submissions.listing(pool.stack.table, "XYZ").records] == ["operator"]
