import gzip
import io
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tradedock.files.spreadsheet import sheet as sheets
from tradedock.files.spreadsheet.dates import DATE
from tradedock.files.spreadsheet.faults import SheetError
from tradedock.files.spreadsheet.header import Heading, has_header
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.sheet import open_sheet, pasted
from tradedock.files.spreadsheet.words import identifier
from tradedock.model.settings import Settings

HEADINGS = (
    Heading("symbol", required=True, aliases=("ticker",)),
    Heading("share_count", INTEGER, required=True),
    Heading("price", DECIMAL),
    Heading("day", DATE),
    Heading("tin", identifier(9), personal=True),
)
CLEAN = "symbol,share_count,price\nCAFÉ,1500,10.25\nIBM,20,\n"
VALUES = [("CAFÉ", 1500, Decimal("10.25"), None, None), ("IBM", 20, None, None, None)]


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(sheets, "BLOCK_CHARACTERS", 50)
    monkeypatch.setattr(sheets, "MAX_AMBIGUOUS_CHARACTERS", 1000)


def rows(content, **options):
    content = content.encode() if isinstance(content, str) else content
    with open_sheet(io.BytesIO(content), HEADINGS, name="trades.csv", **options) as sheet:
        return list(sheet.rows())


def values(content, **options):
    return [tuple(row.values.values()) for row in rows(content, **options)]


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    **{repr(separator): CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ")},
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "packed": gzip.compress(CLEAN.encode(), mtime=0),
    "titles": 'Trades, by symbol\n"Desk 4; price in USD",,\n,,\n' + CLEAN,
    "padded": "symbol,share_count,price,,\nCAFÉ,1500,10.25,,\n,,,,\n IBM\xa0,20\n , ,\n",
    "headings": 'Price;Note;" Share Count ";TICKER\n10,25;"a;\nb";1.500;CAFÉ\n;;20;IBM\n',
    "quoted": '"symbol", "share_count", "price"\n"CAFÉ", "1,500", "$10.25"\n"IBM", "20", ""\n',
}


@pytest.mark.parametrize("chunk_bytes", [1, 7, 1 << 20])
@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(way, chunk_bytes):
    assert values(SAVED[way], settings=Settings(chunk_bytes=chunk_bytes)) == VALUES


def test_rows_know_their_lines():
    content = 'Title\n\nsymbol,share_count\n"A\r\nB",1\n\nC,2\n' + "D,3\n" * 100
    assert [row.line for row in rows(content)] == [4, *range(7, 108)]


def test_every_fault_is_reported_and_its_row_left_out():
    faults = []
    content = "symbol,share_count,price\n,x,1\nA,1,2\nB,1,500,2\nC,x,3\n"
    assert [row.line for row in rows(content, on_fault=faults.append)] == [3]
    assert [str(fault) for fault in faults] == [
        "row 2, column 1: symbol is blank, but is required",
        "row 2, column 2: share_count 'x' is not a whole number",
        "row 4: The row has more cells than there are headings; a cell that holds the separator needs quotes",
        "row 5, column 2: share_count 'x' is not a whole number",
    ]


def test_personal_and_unknown_cells_stay_out_of_a_finding():
    faults = []
    rows("note,symbol,tin,share_count\nMs Marked,IBM,9.87E+08,x\n", on_fault=faults.append)
    personal, public = (fault.location for fault in faults)
    assert (personal.line, personal.column, personal.field, personal.value) == (2, 3, "tin", None)
    assert public.excerpt == ("***,IBM,***,x", 12, 1)
    assert "9.87" not in repr(faults)
    assert "Marked" not in repr(faults)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "row 1: No row of headings was found; it must name symbol, share_count"),
        ("Title\nsymbol,price\nA,1\n", "row 2: The row of headings lacks the column share_count"),
        ("symbol,share_count,Symbol\n", "row 1, column 3: The heading symbol appears twice"),
        ('symbol,share_count\nA,1\n"B,2\nC,3\n', "row 3: A quoted cell is not closed"),
        ("symbol,share_count\nA,x\n", "row 2, column 2: share_count 'x' is not a whole number"),
        ("symbol,share_count\nA,1\n" + "x" * 200 + "\n", "row 3: A line is over the limit of 100 bytes"),
        ("symbol,share_count\n" + '"\n",' * 50, "row 2: A row is over the limit of 100 bytes"),
        (b"\xd0\xcf\x11\xe0 and so on", "The file seems to be an Excel workbook; save the table as CSV"),
    ],
)
def test_what_stops_the_reading_names_the_file_and_the_cause(content, message):
    with pytest.raises(SheetError, match=f"^trades.csv: {message}"):
        rows(content, settings=Settings(max_record_bytes=100))


def dated(doubtful_rows):
    return "symbol,share_count,day\nA,1,01/02/2024\n" + "A,1,\n" * doubtful_rows + "A,1,13/02/2024\n"


def test_an_ambiguous_date_waits_for_a_later_block_to_settle_it():
    assert rows(dated(100))[0].values["day"] == date(2024, 2, 1)


def test_the_wait_is_bounded():
    with pytest.raises(SheetError, match=r"row 2, column 3: .* ambiguous date.*--date-order"):
        rows(dated(300))


@pytest.mark.parametrize(
    "text", ["IBM\t1,500\t10.25\r\n", "Share count\tPrice\tSymbol\n1500\t10.25\tIBM", "IBM, 1500, 10.25"]
)
def test_pasted_cells_need_no_headings(text):
    assert [tuple(row.values.values()) for row in pasted(text, HEADINGS).rows()] == [("IBM", *VALUES[0][1:])]


def test_a_header_is_told_from_a_files_head():
    head = b"Waves\r\nSide;Basket ID;stocks\r\n"
    assert has_header(head, ["basket_id", "side"])
    assert not has_header(head, ["basket_id", "side", "shares"])
    assert has_header(head, ["basket_id", "side", "shares"], at_least=2)
    assert not has_header(b"the side of a basket_id", ["basket_id", "side"])


@given(st.text('019,.;"\r\n/:-E+ ($\x00é', max_size=60), st.integers(1, 9))
def test_any_text_gives_the_same_rows_or_error_however_it_is_cut(body, chunk_bytes):
    def outcome(settings):
        faults = []
        try:
            content = f"symbol,share_count,price,day,tin\n{body}"
            return rows(content, settings=settings, on_fault=faults.append), faults
        except SheetError as error:
            return str(error), faults

    assert outcome(Settings(chunk_bytes=chunk_bytes)) == outcome(Settings())


@pytest.mark.parametrize(("title", "price"), [("Price (USD)", 2), ("price [$]", 2), ("Price (cents)", None)])
def test_a_heading_may_have_a_note_that_changes_nothing(title, price):
    [row] = rows(f"symbol,share_count,{title}\nIBM,1,2\n")
    assert row.values["price"] == price


def test_a_row_of_totals_that_cannot_be_read_gets_one_fault_that_says_so():
    faults = []
    kept = rows("day,symbol,share_count\n,TOTAL,1\nGrand total:,,x\n", on_fault=faults.append)
    assert [row.values["symbol"] for row in kept] == ["TOTAL"]
    assert list(map(str, faults)) == ["row 3: The row seems to hold totals, which are not read; delete it"]
