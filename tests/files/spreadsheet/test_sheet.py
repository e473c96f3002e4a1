import gzip
import io
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tradedock import Settings, TableMapping
from tradedock.files.spreadsheet import csv_grid
from tradedock.files.spreadsheet import sheet as sheets
from tradedock.files.spreadsheet.dates import DATE
from tradedock.files.spreadsheet.dialect import CellType
from tradedock.files.spreadsheet.faults import SheetError
from tradedock.files.spreadsheet.header import has_header
from tradedock.files.spreadsheet.headings import USUAL, Heading, usual_titles
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.opening import open_sheet, pasted
from tradedock.files.spreadsheet.reading import TableKind
from tradedock.files.spreadsheet.twins import Twins
from tradedock.files.spreadsheet.words import identifier

HEADINGS = (
    Heading("symbol", required=True),
    Heading("share_count", INTEGER, required=True),
    Heading("price", DECIMAL),
    Heading("day", DATE),
    Heading("tin", identifier(9), personal=True),
)
KIND = TableKind("test", HEADINGS, [Twins])
CLEAN = "symbol,share_count,price\nCAFÉ,1500,10.25\nIBM,20,\n"
VALUES = [("CAFÉ", 1500, Decimal("10.25"), None, None), ("IBM", 20, None, None, None)]


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(csv_grid, "BLOCK_BYTES", 50)
    monkeypatch.setattr(sheets, "MAX_AMBIGUOUS_CHARACTERS", 1000)


def rows(content, on_fault=None, settings=None, kind=KIND):
    """Without `on_fault`, the first fault is raised."""

    def stop(fault):
        raise SheetError(fault)

    content = content.encode() if isinstance(content, str) else content
    options = {"name": "trades.csv", "settings": settings, "listeners": sheets.Listeners(on_fault or stop)}
    with open_sheet(io.BytesIO(content), kind, TableMapping(), **options) as sheet:
        found = list(sheet.rows())
    counts = sheet.report.to_dict()["rows"]
    assert counts["read"] == counts["used"] + sum(one["rows"] for one in counts["left_out"])
    assert counts["used"] == len(found)
    return found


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
    "wrapped heading": 'symbol,"share\ncount",price\nCAFÉ,1500,10.25\nIBM,20,\n',
    "a separator after each row": "symbol,share_count,price\nCAFÉ,1500,10.25,\nIBM,20,,\n",
    "one field twice": "symbol,share_count,price,Avg Price\nCAFÉ,1500,,10.250\nIBM,20,,\n",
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
        "row 4: The row has 4 cells, but there are 3 headings. "
        "A cell that holds the separator, such as 1,200, needs quotes",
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
        ("", "The file is empty"),
        ("\ufeff\r\n", "The file is empty"),
        ("symbol,share_count\nA,NaN\n", "row 2, column 2: share_count 'NaN' stands for a blank, but a value"),
        (
            "A,1\n",
            "row 1: No row of headings was found in the first 31 rows; it must name symbol, share_count",
        ),
        ("Title\nsymbol,price\nA,1\n", "row 2: The row of headings lacks the column share_count"),
        ("symbol,share_count,Symbol\nA,1,B", "row 2, column 3: column 1 'A' and column 3 'B' differ"),
        ("symbol,share_count,Price (EUR)\n", r"row 1, column 3: The heading Price \(EUR\) says .* currency"),
        ('symbol,share_count\nA,1\n"B,2\nC,3\n', "row 3: A quoted cell is not closed"),
        ("symbol,share_count\nA,x\n", "row 2, column 2: share_count 'x' is not a whole number"),
        ("symbol,share_count\nA,1\n" + "x" * 200 + "\n", "row 3: A line is over the limit of 100 bytes"),
        ("symbol,share_count\n" + '"\n",' * 50, "row 2: A row is over the limit of 100 bytes"),
        (b"\xd0\xcf\x11\xe0 and so on", "The file seems to be an Office document; save the table as CSV"),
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
        rows(dated(600))


@pytest.mark.parametrize(
    "text", ["IBM\t1,500\t10.25\r\n", "Share count\tPrice\tSymbol\n1500\t10.25\tIBM", "IBM, 1500, 10.25"]
)
def test_pasted_cells_need_no_headings(text):
    assert [
        tuple(row.values.values()) for row in pasted(text, KIND, ["symbol", "share_count", "price"]).rows()
    ] == [("IBM", *VALUES[0][1:])]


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


def test_a_row_of_totals_is_left_out_but_a_stock_of_that_name_is_not():
    kept = rows("day,symbol,share_count\n,TOTAL,1\nGrand total:,,1\n")
    assert [row.values["symbol"] for row in kept] == ["TOTAL"]


def test_each_distinct_cell_is_parsed_once_however_many_blocks_have_it():
    parsed = []
    counting = CellType(lambda cell, _: parsed.append(cell) or cell)
    kind = TableKind("test", [Heading("symbol", counting, required=True)], [])
    assert len(rows("symbol,note\n" + "IBM,\nKO,\n" * 500, kind=kind)) == 1000
    assert parsed == ["IBM", "KO"]


def test_the_first_rows_come_before_the_file_has_been_read():
    stream = io.BytesIO(b"symbol,share_count\n" + b"IBM,1\n" * 1_000_000)
    with open_sheet(stream, KIND, TableMapping(), settings=Settings(chunk_bytes=1 << 16)) as sheet:
        assert next(sheet.rows()).line == 2
        assert stream.tell() < 2_000_000


def test_no_usual_heading_has_two_meanings():
    titles = [title for subject in USUAL for tier in usual_titles(subject) for title in tier]
    assert len(titles) == len(set(titles))
