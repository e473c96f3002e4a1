"""Reading whole columns of plain cells must give what parsing each cell gives."""

import csv

import pytest

from tests.support.samples import SAMPLES
from tests.support.tables import SHEET, csv_of
from tradedock import TableMapping
from tradedock.files.spreadsheet import columns, plain, splitting
from tradedock.files.spreadsheet.opening import open_sheet
from tradedock.files.spreadsheet.sheet import Listeners
from tradedock.formats.ebs.building.cells import Style
from tradedock.formats.ebs.building.steps import trades_table
from tradedock.formats.ebs.building.transactions import transactions_in
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ehr.blotter import BLOTTER
from tradedock.formats.ehr.scheme import empty_books

TEXTS = (
    "|A|a|Ab C| A|A |É|A\tB|A\x7f|N/A|n/a|NULL|None|nan|NA|-|#N/A|#REF!|Err:502|'12|=A1|0|007|1234|900010245|"
    f"90001-0245|12.0|1.2E+08|1E5|1,234|{'W' * 30}|{'W' * 31}|{'WORD ' * 7}S|{'W' * 130}"
)
NUMBERS = (
    "|0|-0|-0.00|1|-1|1.|.5|-.5|1.5|1.500|01.25|1.255|1.2345678|9999.999999|10000|999999999999.99|"
    "1000000000000|0.1000000000000001|+1|--1|1-|(1)|$1|1 |1..2|1.2.3|1e2|-|.|1/2"
)
TIMES = (
    "|00:00:00|23:59:59|24:00:00|10:60:00|10:00:60|9:30:00|09:30|09:30:00.|09:30:00.5|09:30:00.000|"
    "09:30:00.123456|09:30:00.1234567|09:30:00Z|01:30:00 PM|09.30.00|093000|0a:30:00|09:30:00.5x"
)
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


def test_a_blotter_has_the_same_times(both_ways):
    trade = next(csv.DictReader((SAMPLES / "ehr/blotter.csv").read_text().splitlines()))

    def times(sheet):
        books = empty_books()
        books.add_blotter(sheet.blocks())
        return list(books.lines), list(books.times)

    at_once, one_by_one = both_ways(
        csv_of([trade | {"Time": cell} for cell in TIMES.split("|")]), BLOTTER, times
    )
    assert at_once == one_by_one
    assert 34_200_123_456 in at_once[0][1]
