"""Reading whole columns of plain cells must give what parsing each cell gives."""

import csv

import pytest

from tests.support.samples import SAMPLES
from tests.support.tables import SHEET, csv_of
from tradedock import TableMapping
from tradedock.files.spreadsheet import clocks, columns, plain, splitting
from tradedock.files.spreadsheet.opening import open_sheet
from tradedock.files.spreadsheet.sheet import Listeners
from tradedock.formats.ebs.building.cells import Style
from tradedock.formats.ebs.building.steps import trades_table
from tradedock.formats.ebs.building.transactions import transactions_in
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ebs.reconciling import scheme
from tradedock.formats.ebs.reconciling.table import blocks_of, books_table
from tradedock.formats.ehr.blotter import BLOTTER

TEXTS = (
    "|A|a|Ab C| A|A |É|A\tB|A\x7f|N/A|n/a|NULL|None|nan|NA|-|#N/A|#REF!|Err:502|'12|=A1|0|007|1234|900010245|"
    f"90001-0245|12.0|1.2E+08|1E5|1,234|{'W' * 30}|{'W' * 31}|{'WORD ' * 7}S|{'W' * 130}"
)
NUMBERS = (
    "|0|-0|-0.00|1|-1|1.|.5|-.5|1.5|1.500|01.25|1.255|1.2345678|9999.999999|10000|999999999999.99|"
    "1000000000000|0.1000000000000001|+1|--1|1-|(1)|$1|1 |1..2|1.2.3|1e2|-|.|1/2"
)
TIMES = (
    "10:00:00|00:00:01|00:00:30.5|12:00:30 AM|9:30:59 pm|09:30:15,5|09:30:15:250|09:30:15.123456789|"
    "09:30:15.1234567890|14:30:15.123456|14:30:15.25 UTC|14:30:15-05:00|14:30-05:00|"
    "'09:30:15|09:30:1|09:30:155|é09:30:15|"
    "|00:00:00|23:59:59|24:00:00|10:60:00|10:00:60|9:30:00|09:30|09:30:00.|09:30:00.5|09:30:00.000|"
    "09:30:00.123456|09:30:00.1234567|09:30:00Z|01:30:00 PM|09.30.00|093000|0a:30:00|09:30:00.5x"
)
DAYS = ("2017-02-14T", "2017-11-05 ", "2/14/2017 ", "14 Feb 2017, ", "20170214:", "2017-02-30 ")
STAMPS = [day + clock for day in DAYS for clock in TIMES.split("|")]
TRADE = next(csv.DictReader((SAMPLES / "ehr/blotter.csv").read_text().splitlines()))
CELLS = {
    **dict.fromkeys(
        ("short_name", "address1", "address2", "account", "zip", "tin1", "cusip", "branch"), TEXTS
    ),
    **dict.fromkeys(("price", "net_amount"), NUMBERS),
    "execution_time": TIMES,
}


@pytest.fixture
def both_ways(monkeypatch):
    """Reads a table at once, and then with the csv module, whose cells are all parsed one by one."""

    def read(table, kind, take):
        results, made = [], []
        monkeypatch.setattr(
            columns, "PlainColumn", lambda *given: made.append(1) or plain.PlainColumn(*given)
        )
        monkeypatch.setattr(columns, "cut_seconds", lambda cells: made.append(1) or clocks.cut_seconds(cells))
        for split in (splitting.split_block, lambda *_: None):
            monkeypatch.setattr(splitting, "split_block", split)
            faults = []
            with open_sheet(table, kind, TableMapping(), listeners=Listeners(faults.append)) as sheet:
                results.append((take(sheet), faults, sheet.report.to_dict()))
        assert made
        return results

    return read


@pytest.mark.parametrize("extra", [{}, {"zero_filled": "", "net_amount_sign": "leading"}])
@pytest.mark.parametrize("options", [(False, False, False), (True, True, True)])
def test_a_blue_sheet_is_built_alike(both_ways, extra, options):
    rows = [SHEET[0] | extra | {name: cell} for name, cells in CELLS.items() for cell in cells.split("|")]
    kind = trades_table(Style(built_in(), range(1930, 2030), *options))

    def written(sheet):
        return b"".join(block.text.tobytes() for block in transactions_in(sheet, built_in(), "0234", b"\n"))

    at_once, one_by_one = both_ways(csv_of(rows), kind, written)
    assert at_once == one_by_one
    assert len(at_once[0]) > 50_000


def test_the_books_of_a_blue_sheet_have_the_same_prices(both_ways):
    def prices(sheet):
        books = scheme.empty_books(built_in(), [])
        books.add_blotter(blocks_of(sheet))
        return [(line, str(books.value("price", trade))) for trade, line in enumerate(books.lines)]

    table = csv_of([SHEET[0] | {"price": cell} for cell in NUMBERS.split("|")])
    at_once, one_by_one = both_ways(table, books_table(built_in()), prices)
    assert at_once == one_by_one
    assert "1.255000" in dict(at_once[0]).values()


def days_and_times(sheet):
    found = []
    for block in sheet.blocks():
        times = block.columns["time"]
        found += zip(
            block.lines, block.columns["trade_date"], times, clocks.since_midnight(times), strict=True
        )
    return found


@pytest.mark.parametrize("zone", ["", " (UTC)", " (Asia/Kolkata)"])
@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        (["Time"], TIMES.split("|")),
        (["Time"], STAMPS),
        (["Date"], STAMPS),
        (["Date", "Time"], STAMPS),
        (["Time", "Exec Time"], STAMPS),
    ],
)
def test_times_are_read_alike(both_ways, titles, cells, zone):
    trade = {title: cell for title, cell in TRADE.items() if title != "Time" and title not in titles}
    table = csv_of([trade | {title + zone: cell for title in titles} for cell in cells])
    at_once, one_by_one = both_ways(table, BLOTTER, days_and_times)
    assert at_once == one_by_one
    assert any(time and time.microsecond == 123_456 for _, _, time, _ in at_once[0])


def test_two_columns_that_differ_in_their_fractions_give_the_finer_time(both_ways):
    table = csv_of([TRADE | {"Time": "10:00:07", "Exec Time": "2017-02-14T10:00:07.25"}])
    at_once, one_by_one = both_ways(table, BLOTTER, days_and_times)
    assert at_once == one_by_one
    assert at_once[0][0][-1] == 36_007_250_000


def test_an_execution_is_known_again_however_its_cells_are_written(both_ways):
    cells = [("E1", "10:00:07"), ("E1", "10:00:08"), (" E1", "100007"), ("É", "10:00:07"), ("É", "10:00:07")]
    table = csv_of([TRADE | {"Exec ID": id, "Time": time} for id, time in cells])
    at_once, one_by_one = both_ways(table, BLOTTER, days_and_times)
    assert at_once == one_by_one
    assert [(warning["line"], warning["count"]) for warning in at_once[2]["warnings"]] == [(4, 2)]
