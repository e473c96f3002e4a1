"""What a saved mapping says of one export must never be assumed of another in silence."""

import json

import pytest

from tests.handlers.console.test_filing import built, corrected, file_of, read_as
from tests.support import weeks
from tests.support.tables import BASKET, SHEET, csv_of, each, renamed, workbook_of
from tradedock import TableMapping
from tradedock.store import mappings

SAVE = "Save as the firm's mapping"
EXPORT = b"Symbol,Side,Shares,Price,Time,Flag,Flag\nKO,1,100,41.25,2024-03-04 21:15:00,Filled,x\n"
ASSUMED = ["the time zone is UTC", "exchange is AMEX in every row", "side “1” means sell"]


@pytest.fixture
def taught(analyst):
    page = analyst.begin("basket", "march.csv", EXPORT)
    typed = {"column-5": "status", "zone": "UTC", "other-field": "exchange", "other-constant": "AMEX"}
    corrected(page.press("Read again", **typed), {"Meaning of 1 in side": "sell"}, SAVE)
    return analyst


def test_the_same_headings_get_the_mapping_and_the_page_says_what_it_assumes(taught):
    page = taught.begin("basket", "april.csv", b"April\n" + EXPORT.upper().replace(b",", b";"))
    assert "read by the mapping saved from march.csv" in page.text
    assert page.texts("#assumptions li") == ASSUMED
    assert "UTC" not in page.press("Read it with no mapping").texts("#import")[0]


def test_other_headings_get_none_of_it_unless_the_user_asks(taught):
    other = EXPORT.replace(b"Flag,Flag", b"Order Note,Where").replace(b"Filled", b"Rejected")
    page = taught.begin("basket", "other.csv", other)
    assert (read_as(page)["Order Note"], "by the mapping" in page.text) == ("?", False)
    borrowed = page.press("Use that mapping")
    assert (read_as(borrowed)["Order Note"], borrowed.form("Continue")[1]["constant-exchange"]) == (
        "?",
        "AMEX",
    )


def test_saving_a_second_export_leaves_the_first_and_the_other_channels_alone(dock, taught):
    taught.begin("basket", "b.csv", csv_of(BASKET)).press(SAVE, zone="America/Chicago")
    assert taught.begin("basket", "april.csv", EXPORT).texts("#assumptions li") == ASSUMED
    assert mappings.load(dock.stack.table, "ABC") == []
    mappings.delete(dock.stack.table, "ABC", "cs2 trades")
    assert "saved" not in taught.begin("basket", "april.csv", EXPORT).text


def test_the_sheet_is_asked_for_each_time(analyst):
    workbook = workbook_of(BASKET, lambda sheet: setattr(sheet.parent.copy_worksheet(sheet), "title", "Mar"))
    page = analyst.begin("basket", "t.xlsx", workbook)
    assert "Read the other sheet first" in page.press(SAVE, sheet="Mar").text
    page.press("Read that sheet", sheet="Mar").press(SAVE)
    assert "Say which one to read" in analyst.begin("basket", "next.xlsx", workbook).text


def test_the_choices_about_text_are_saved_and_personal_values_are_not(dock, analyst):
    table = csv_of(each(renamed(SHEET, price="Dealt"), address1="Zoë"))
    typed = {"Dealt": "price", "Field": "address6", "Its value": "ZQX"}
    page = analyst.begin("blue_sheet", "t.csv", table)
    page = page.press("Read again", **page.by_label({"Dealt": "price"}))
    page = corrected(page, typed, SAVE, transliterate="yes", upper_case="yes")
    assert page.form("Continue")[1]["constant-address6"] == "ZQX"
    assert "ZQX" not in json.dumps(dock.items())
    again = analyst.begin("blue_sheet", "t.csv", table)
    assert (again.texts("#table-faults"), b"ZOE " in file_of(dock, built(again))) == ([], True)


def test_an_operators_mapping_applies_to_any_headings_and_can_be_passed_over(dock, analyst):
    loaded = TableMapping(table="cs2 trades", sheet="Gone", columns={"Elsewhere": "price"}, zone="UTC")
    mappings.save(dock.stack.table, "ABC", "cs2 trades", loaded)
    assert analyst.begin("basket", "t.csv", csv_of(BASKET)).texts("#assumptions li") == [
        "the time zone is UTC"
    ]
    mappings.save(
        dock.stack.table, "ABC", "cs2 trades", TableMapping(table="cs2 trades", columns={"a": "gone"})
    )
    page = analyst.begin("basket", "t.csv", csv_of(BASKET))
    assert "19 read, 18 used" in page.press("Read it with no mapping").text


def test_the_mapping_of_books_serves_the_other_channels_but_no_other_export(dock, analyst):
    trades = weeks.week(5)
    sheet = dock.drop("ebs/ABC/a.txt", weeks.sheet_of(trades))
    books = weeks.books_of(trades).replace(b"quantity", b"Nominal")
    page = analyst.upload(analyst.get("/tasks/new", kind="books", subject=sheet.id), "b.csv", books)
    assert "all books that come by another channel" in corrected(page, {"Nominal": "quantity"}, SAVE).text
    assert dock.drop(f"ebs/ABC/books/{sheet.id}/b.csv", books).summary["reconciliation"] == "matched"
    other = analyst.begin("blue_sheet", "t.csv", csv_of(renamed(SHEET, quantity="Nominal")))
    assert read_as(other)["Nominal"] == "?"
