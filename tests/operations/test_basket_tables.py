"""What desks export for a CS2 basket. The reader is shared, so most of its rules are tested here."""

import re

import pytest

from tests.support.tables import BASKET, cells_of, csv_of, each, execution, left_out, one, renamed
from tradedock import InputError, TableMapping, load_mapping
from tradedock.files.spreadsheet import csv_grid

CLEAN = execution(BASKET).xml
CELLS = cells_of(BASKET)
TEXT = csv_of(BASKET)
EXTRA = BASKET[0] | {"symbol": "KO"}


@pytest.fixture(autouse=True, params=[1 << 18, 200], ids=["one block", "many blocks"])
def _blocks(request, monkeypatch):
    monkeypatch.setattr(csv_grid, "BLOCK_BYTES", request.param)


def clocks(spell, hour=16):
    return [row | {"time": spell.format(f"{hour}{row['time'][2:]}")} for row in BASKET]


def signed(rows):
    return [row | {"shares": -row["shares"]} if row["side"] == "sell" else row for row in rows]


def filled(rows):
    return [row | {"Filled": row["shares"]} for row in rows]


ORDINARY = {
    "usual headings": renamed(
        BASKET, symbol="Ticker", shares="Qty", exchange="Listing Exchange", time="Exec Time"
    ),
    "columns of no interest": each(BASKET, Trader="JM", Commission="1.25", Notes="ok, then", Account=104512),
    "vague headings beside sure ones": each(
        BASKET, Security="A NAME INC", Action="NEW", Volume=9, Market="US"
    ),
    "a date whose order does not matter": each(BASKET, Date="05/02/2013"),
    "another kind of date or time": each(BASKET, **{"Settle Date": "2013-05-07", "Order Time": "09:31:00"}),
    "one price twice": [row | {"Avg Price": row["price"] + "00"} for row in BASKET],
    "a time and a timestamp": [row | {"Timestamp": f"2013-05-02 {row['time']}"} for row in BASKET],
    "a time within the date": renamed(clocks("2013-05-02 {}"), time="Trade Date"),
    "signed quantities": signed(BASKET),
    "signs and no side": renamed(signed(BASKET), side=None),
    "only the filled quantity": renamed(BASKET, shares="Filled Qty"),
    "an order's size beside it": each(renamed(BASKET, shares="Filled"), **{"Order Qty": 5000}),
    "dollars": each(renamed(BASKET, price="Price (USD)"), Currency="usd"),
    "New York's offset": clocks("{}-05"),
    "EST in May": clocks("2013-05-02 {} EST"),
    "an offset in hours": clocks("2013-05-02 {}+00", 20),
    "UTC in a heading": each(renamed(clocks("{}", 20), time="Time (UTC)"), Date="2013-05-02"),
    "UTC in a bare heading, in winter": renamed(clocks("2013-01-02 {}", 21), time="timestamp_utc"),
    "Chicago needs no date": renamed(clocks("{}", 15), time="Time (CT)"),
    "a column of zones": each(clocks("2013-05-02 {}", 21), TZ="Europe/London"),
    "a zone in a title": b"All times are GMT\n" + csv_of(clocks("2013-05-02 {}", 20)),
    "the time in two zones": [row | {"Time (UTC)": "20" + row["time"][2:]} for row in BASKET],
    "headings in other words and another order": renamed(
        BASKET, shares="Shs Traded", price="Px Avg", time="Time Executed"
    ),
    "the market's last price": each(BASKET, **{"Last Price": 1}),
    "an action that agrees with the side": [row | {"Action": row["side"].upper()} for row in BASKET],
    "a statement's sentences": [
        row | {"side": f"YOU {'SOLD' if row['side'] == 'sell' else 'BOUGHT'} A NAME INC (Cash)"}
        for row in BASKET
    ],
    "types of account": one(each(BASKET, **{"Security Type": "Cash"}), 3, **{"Security Type": "Margin"}),
    "descriptions of stocks": each(BASKET, Description="COMPUTER 3C CORP", Underlying="20.25"),
    "Bloomberg's tickers": [row | {"symbol": row["symbol"] + " US Equity"} for row in BASKET],
    "stock as the type of option": each(BASKET, **{"Put/Call": "STOCK"}),
    "a column of fills that is not used": each(BASKET, Filled=""),
    "a cumulative quantity for each order": renamed(BASKET, shares="Cum Qty"),
    "an ID that spells a series by chance": one(each(BASKET, X="0A1B2C3D4E5F"), 17, X="E1CC730221C5"),
    "nothing left open": each(BASKET, Leaves=0),
    "a title with a date and a count": b"Desk 4,2013-05-02,18\n" + TEXT,
}


@pytest.mark.parametrize("way", ORDINARY)
def test_an_ordinary_export_needs_no_option_and_gets_no_warning(way):
    built = execution(ORDINARY[way])
    assert (built.xml, built.verdict.findings) == (CLEAN, [])
    assert left_out(built.verdict.import_report).keys() <= {"title"}


OPTIONS = [EXTRA | {"symbol": "KO    170519C00042500"}, EXTRA | {"Put/Call": "Put", "Strike": 42}]
LEFT_OUT = {
    "statuses": (
        [
            *each(BASKET, Status="Filled"),
            *(EXTRA | {"Status": s} for s in ("Canceled", "REJECTED", "Busted")),
        ],
        {"cancelled": 1, "rejected": 1, "busted": 1},
    ),
    "a cancelled row's faults": ([*BASKET, EXTRA | {"price": "", "Status": "CXL"}], {"cancelled": 1}),
    "a cancel flag": ([*each(BASKET, Cancelled="N"), EXTRA | {"Cancelled": "Y"}], {"cancelled": 1}),
    "nothing filled": ([*filled(BASKET), EXTRA | {"Filled": 0}], {"not filled": 1}),
    "options": ([*BASKET, *OPTIONS], {"option": 2}),
    "other assets": ([*each(BASKET, AssetClass="STK"), EXTRA | {"AssetClass": "FUT"}], {"not a stock": 1}),
    "an option in a description": ([*BASKET, EXTRA | {"Contract": "KO 05/19/2017 42.50 C"}], {"option": 1}),
    "a cross for a cancel": ([*BASKET, EXTRA | {"Cxl Ind": "X"}], {"cancelled": 1}),
    "a line under the headings": ([CELLS[0], ["-----"] * 6, *CELLS[1:]], {"line of dashes": 1}),
    "a dividend": (
        [*CELLS[:4], ["KO", "Qualified Dividend", "", "0.00"], *CELLS[4:]],
        {"movement of cash": 1},
    ),
    "a subtotal beside its stock": ([*CELLS[:4], ["KO", "", 300, "", "SubTotal"], *CELLS[4:]], {"totals": 1}),
    "the headings again": ([*CELLS[:9], CELLS[0], *CELLS[9:]], {"headings repeated": 1}),
    "totals": ([*CELLS, ["Total", "", 19953]], {"totals": 1}),
    "notes": (
        TEXT + b"\nThis is no offer to buy or sell, lend, borrow, pledge, hold, keep, or trade.\n"
        b"*** END ***\nRows:,18",
        {"blank": 1, "note below the table": 3},
    ),
}


@pytest.mark.parametrize("way", LEFT_OUT)
def test_what_is_no_executed_stock_trade_is_left_out_and_counted(way):
    table, counts = LEFT_OUT[way]
    built = execution(table)
    assert (built.xml, left_out(built.verdict.import_report)) == (CLEAN, counts)


STOPS = {
    "sorted headings": ([*CELLS[1:4], CELLS[0], *CELLS[4:]], "row 1: .* above the headings in row 4"),
    "headings sorted far down": ([*CELLS[1:] * 2, CELLS[0]], "No row of headings .* was sorted"),
    "hidden exchanges": (renamed(BASKET, exchange="Col 5"), "row 18, column 5: Col 5 .* 'AMEX'.* exchange"),
    "hidden times in digits": (each(renamed(BASKET, time=None), X=160500), "X .* '160500'.* time"),
    "hidden times": (renamed(BASKET, time="Time (local)"), r"Time \(local\) is not read.* time"),
    "a hidden status": (one(each(BASKET, X="Filled"), 17, X="Cancelled"), "X .* 'Cancelled'.* status"),
    "one cancel among remarks": (
        one(each(BASKET, X="per desk"), 17, X="CANCELLED"),
        "X .* 'CANCELLED'.* status",
    ),
    "one AMEX line among routes": (
        one(each(renamed(BASKET, exchange=None), X="DMA"), 9, X="AMEX"),
        "X .* 'AMEX'.* exchange",
    ),
    "one option among products": (
        one(each(BASKET, X="Common"), 17, X="Option"),
        "X .* 'Option'.* asset_class",
    ),
    "one series among names": (
        one(each(BASKET, X="A NAME"), 17, X="SR 19MAY17 42.5 Call"),
        "row 19.* X .* series",
    ),
    "hidden short marks among dashes": (one(each(BASKET, X="-"), 1, X="SS"), "X .* 'SS'.* short"),
    "an action against the side": (each(BASKET, Action="Buy"), "side 'sell' and Action 'Buy' differ"),
    "a running total": (
        renamed([*BASKET, BASKET[3]], shares="CumQty"),
        "row 20.* CumQty may be a running total",
    ),
    "a blank among fills": (
        one(filled(BASKET), 17, Filled=""),
        "row 19.* Filled is blank, so the order may not",
    ),
    "a fill after many blanks": (
        one(each(filled(BASKET), Filled=""), 17, Filled=BASKET[17]["shares"]),
        "row 2,.* Filled is blank, so the order may not",
    ),
    "new orders and their fills": (
        one(each(BASKET, Event="Fill"), 0, Event="New"),
        "Event marks some rows 'New'",
    ),
    "a currency in words": (
        b"Prices are in Canadian dollars\n" + TEXT,
        "row 1: The row names Canadian dollars",
    ),
    "a currency in brackets": (b"Trades (CAD)\n" + TEXT, "row 1: The row names CAD"),
    "a zone in brackets": (b"Trades (CT)\n" + TEXT, "row 1: .* America/Chicago.* --zone"),
    "an offset in minutes": (each(BASKET, **{"UTC Offset": -300}), "'-300' is not a time zone"),
    "a symbol that became a date": (one(BASKET, 0, symbol="1-Mar"), "'1-Mar' is a date"),
    "a time with no colon or seconds": (one(BASKET, 0, time="1605"), "'1605' is not a time of day"),
    "a sentence that cancels": (one(BASKET, 0, side="YOU BOUGHT CANCELLED TRADE"), "is not one of buy"),
    "hidden short marks": (one(each(BASKET, X="Long"), 1, X="Short"), "X .* 'Short'.* short"),
    "hidden sides": (renamed(signed(BASKET), side="Way"), "Way .* side"),
    "no side and no sign": (renamed(BASKET, side=None), "lacks the column side"),
    "two prices": (each(BASKET, **{"Avg Price": 20}), "price '20.25' and Avg Price '20' differ"),
    "two quantities": (one(filled(BASKET), 9, Filled=5), "row 11.* shares '1109' and Filled '5' differ"),
    "part filled": (one(BASKET, 2, Status="Partial"), "Status 'Partial' .* no filled quantity"),
    "an unknown status": (one(BASKET, 2, Status="Pending"), "Status 'Pending' is not one of filled"),
    "orders and executions": (
        one(each(BASKET, Level="Execution"), 17, Level="Order"),
        "Level marks some rows",
    ),
    "a column of currencies": (one(each(BASKET, Ccy="USD"), 3, Ccy="CAD"), "currency|Ccy 'CAD'"),
    "hidden currencies": (each(BASKET, X="EUR"), "X .* 'EUR'.* currency"),
    "a currency in a heading": (renamed(BASKET, price="Price €"), "another currency"),
    "a currency in a title": (b"All prices in GBP\n" + TEXT, "row 1: The row names GBP"),
    "a zone that may be the printer's": (b"Printed 21:00 UTC\n" + TEXT, "row 1: .* UTC.* --zone"),
    "a zone below the rows": (TEXT + b"All times are UTC", "row 20: .* UTC.* --zone"),
    "UTC with no date": (renamed(BASKET, time="Time (UTC)"), "without its date"),
    "a day that may be UTC's": (
        each(renamed(clocks("{}", 1), time="Time (UTC)"), Date="2013-05-03"),
        "is on 2013-05-02 in New York if",
    ),
    "two days": (
        one(each(BASKET, Date="2013-05-02"), 17, Date="2013-05-01"),
        r"2013-05-02 \(17 rows\), 2013-05-01",
    ),
    "two days in an unknown order": (
        one(each(BASKET, Date="5/2/2013"), 0, Date="5/1/2013"),
        "5/2/2013.*5/1/2013",
    ),
    "a timestamp of another day": (
        each(clocks("2013-05-02 {}"), Date="2013-05-03"),
        "on another day than Date",
    ),
    "a comma in a number": (
        csv_of(each(BASKET, note="")).replace(b",1117,", b",1,117,"),
        "row 19: .* 8 cells.* 7",
    ),
    "the same in a padded file": (
        csv_of([[*row[:4], "", ""] for row in CELLS]).replace(b"1101,21.25,,", b"1,101,21.25,"),
        "row 3: The row has 5 cells, but there are 4 headings",
    ),
    "ditto marks": (
        csv_of(one(one(each(BASKET, note="x"), 3, note="DITTO"), 4, note="DITTO")).replace(b"DITTO", b'"'),
        "row 5: A pair of quotes makes one cell of 2 lines",
    ),
    "a second table": ([*CELLS, CELLS[0][::-1], CELLS[1][::-1]], "row 20: A second table"),
    "a section's title": (
        [*CELLS[:5], ["Cancelled orders follow"], *CELLS[5:]],
        "row 6: .* neither a record",
    ),
    "a row cut short": (TEXT + b"KO", "row 20: .* neither a record"),
    "a row with another separator": (TEXT + b"KO;buy;100;41.25;NYSE", "row 20: .* neither a record"),
    "a preferred share": (one(BASKET, 0, symbol="BCpC"), "'BCpC' .* preferred"),
    "a bought sale": (one(BASKET, 0, shares=-5), "negative.* side says buy"),
    "a cancel": (one(BASKET, 0, side="Cancel Buy"), "cancels a trade"),
    "every row left out": (each(BASKET, Status="Cancelled"), "no trades .* cancelled 18"),
}


@pytest.mark.parametrize("way", STOPS)
def test_a_guess_that_would_change_the_filing_is_a_stop_that_names_its_cause(way):
    table, words = STOPS[way]
    with pytest.raises(InputError, match=words):
        execution(table)


def test_an_id_is_not_taken_for_a_time():
    table = renamed(BASKET, time=None)
    assert execution(each(table, **{"Ticket #": 100001, "Ref": 160500})).xml == execution(table).xml


def test_an_unread_column_that_agrees_with_the_default_is_only_listed():
    table = each(BASKET, exchange="NYSE")
    built = execution(renamed(table, exchange="Col 5"))
    assert built.xml == execution(table).xml
    assert built.verdict.import_report["not_read"] == [{"column": 5, "heading": "Col 5", "ignored": False}]
    assert {"field": "exchange", "value": "NYSE"} in built.verdict.import_report["defaults"]


ANSWERS = {
    "hidden exchanges": [],
    "hidden times": [],
    "two prices": ["price"],
    "an unknown status": ["filled"],
    "part filled": [],
    "a zone that may be the printer's": ["ET"],
    "a zone below the rows": ["America/New_York"],
}


@pytest.mark.parametrize("way", ANSWERS)
def test_the_lines_that_a_stop_prints_settle_it(way):
    table, _ = STOPS[way]
    with pytest.raises(InputError) as stop:
        execution(table)
    lines = str(stop.value).partition("--mapping:\n")[2]
    for answer in ANSWERS[way]:
        with pytest.raises(InputError, match=r"is still '\?'"):
            load_mapping(lines.encode())
        lines = lines.replace('"?"', f'"{answer}"', 1)
    assert execution(table, mapping=lines.encode()).xml == CLEAN


def test_the_filled_part_of_an_order_is_kept_even_if_the_rest_was_cancelled():
    table = one(filled(BASKET), 4, shares=9000, Status="Cancelled")
    with pytest.raises(InputError, match=re.escape('columns."shares" = "ordered_quantity"')):
        execution(table)
    assert execution(table, mapping={"shares": "ordered_quantity"}).xml == CLEAN
    assert execution(table, mapping={"shares": ""}).verdict.counts == {"TABLE-PART-FILLED": 1}


def test_an_action_can_say_that_a_sale_was_short():
    short = execution(one(BASKET, 1, side="sell short")).xml
    assert execution(one(BASKET, 1, Action="Sell Short")).xml == short != CLEAN


def test_an_order_that_is_still_open_is_a_warning_unless_the_quantity_is_vouched_for():
    table = one(BASKET, 4, **{"Leaves Qty": 100})
    assert execution(table).verdict.counts == {"TABLE-PART-FILLED": 1}
    assert execution(table, mapping={"shares": "shares"}).verdict.counts == {}


def test_a_zone_that_a_heading_overrules_is_a_warning():
    built = execution(ORDINARY["Chicago needs no date"], mapping=TableMapping(zone="UTC"))
    assert (built.xml, built.verdict.counts) == (CLEAN, {"TABLE-MAPPING": 1})


def test_a_mapped_column_of_row_types_keeps_the_executions():
    table = [row | {"Level": level} for row in BASKET for level in ("ORDER", "EXECUTION")]
    built = execution(table, mapping={"Level": "execution_or_order"})
    assert (built.xml, left_out(built.verdict.import_report)) == (CLEAN, {"order, not an execution": 18})


def test_a_mapping_translates_supplies_and_ignores():
    table = [row | {"side": "12"[row["side"] == "sell"]} for row in clocks("{}", 20)]
    mapping = TableMapping(
        columns={"column 7": "", "Missing": "basket"},
        values={"Side": {"1": "buy", "2": "sell"}},
        constants={"trade_date": "2013-05-02"},
        zone="UTC",
    )
    built = execution(each(table, Px=1), mapping=mapping)
    report = built.verdict.import_report
    assert (built.xml, built.verdict.counts) == (CLEAN, {"TABLE-MAPPING": 1})
    assert report["not_read"] == [{"column": 7, "heading": "Px", "ignored": True}]
    assert {"field": "side", "value": "2", "meaning": "sell", "rows": 12} in report["values"]
    assert {"field": "trade_date", "value": "2013-05-02, by the mapping"} in report["defaults"]
    assert report["time_zone"] == {"value": "UTC", "settled_by": "an option or the mapping"}


def test_a_preferred_share_is_filed_as_the_mapping_spells_it_and_apart_from_the_common():
    table = [*BASKET, EXTRA | {"symbol": "BCpC"}, EXTRA | {"symbol": "BCPC"}]
    xml = execution(table, mapping=TableMapping(values={"symbol": {"BCpC": "BCpC"}})).xml.decode()
    assert re.findall(r'symbol="(BC\w+)" shareNum="(\d+)"', xml) == [("BCpC", "1100"), ("BCPC", "1100")]


def test_the_spellings_of_a_share_class_are_netted_as_one():
    built = execution([*BASKET, *(EXTRA | {"symbol": s} for s in ("BRK.B", "BRK B", "brk-b", "BRK/B"))])
    assert re.findall(r'symbol="(BRK[^"]*)" shareNum="(\d+)"', built.xml.decode()) == [("BRK.B", "4400")]
    assert "BRK B was read as the same stock as BRK.B" in built.verdict.import_report["notes"]


def test_a_repeated_execution_id_is_quoted_but_like_rows_with_none_are_different_trades():
    with_ids = [row | {"Exec ID": f"X{n}"} for n, row in enumerate(BASKET)]
    [warning] = execution([*with_ids, with_ids[4]]).verdict.findings
    assert (warning.code, warning.message[:25]) == ("TABLE-REPEAT", "Row 20: Exec ID 'X4' is o")
    assert execution([*with_ids, with_ids[4] | {"shares": 7}, EXTRA, EXTRA]).verdict.findings == []
    assert execution([*with_ids, with_ids[4] | {"Status": "Busted"}]).verdict.counts == {"TABLE-REPEAT": 1}


def test_a_note_of_several_lines_is_a_warning_only_if_it_has_a_rows_worth_of_separators():
    assert execution(one(BASKET, 2, note="two\nlines, only")).verdict.counts == {}
    assert execution(one(BASKET, 2, note="a,b\nc,d,e,f,g,h,i,j")).verdict.counts == {"TABLE-QUOTES": 1}


@pytest.mark.parametrize(
    ("clock", "counts"), [("4:05", {"CS2-HOURS": 1}), ("20:05", {"CS2-HOURS": 1}), ("15:59", {})]
)
def test_a_time_far_from_the_session_is_a_warning(clock, counts):
    assert execution(one(BASKET, 0, time=clock)).verdict.counts == counts


def test_one_wrong_column_is_one_message():
    with pytest.raises(InputError) as stop:
        execution([row | {"side": f"w{n % 7}"} for n, row in enumerate(BASKET * 300)])
    _, cause, _, *lines = str(stop.value).splitlines()
    assert re.fullmatch(
        r"  row 2, column 2: side 'w0' is not one of buy, sell, .* 5,400 times, first in .*", cause
    )
    assert lines == [f'  values.side."w{n}" = "?"' for n in range(7)]


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ({"A": "colour"}, "the field 'colour', which is not one of symbol, side"),
        (b'values.side."1" = "up"', "the mapping gives side 'up', which is not one of buy"),
        (b'table = "blotter"', "is for the table 'blotter'"),
        (b'colums.A = "side"', "'colums' is not one of columns, values"),
        (b"columns = 5", "columns must be a table"),
        (b"columns.A = 5", "columns.A must be a quoted text"),
        (b'zone = "Mars"', "the zone 'Mars' is not known"),
        (b"columns.", "is not a valid mapping file"),
        (5, "the argument 'mapping' must be a TableMapping"),
    ],
)
def test_a_faulty_mapping_is_named(mapping, words):
    with pytest.raises(InputError, match=words):
        execution(BASKET, mapping=mapping)


def test_a_mapping_file_reads_back_as_it_was_whatever_its_text():
    odd = 'a "b"\\ \t\x7f\x9b é 𝄞'
    mapping = TableMapping(columns={odd: ""}, values={odd: {odd: odd}}, constants={"a": odd}, sheet=odd)
    assert load_mapping(mapping.to_toml().encode("utf-16")) == mapping
    assert all(map(str.isprintable, mapping.to_toml().splitlines()))
