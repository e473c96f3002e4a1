"""A firm's own record of its option trades, as a CSV."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

from tradedock.files.source import Source
from tradedock.files.spreadsheet.dates import DATE, DATE_OR_TIMESTAMP, TIME_OR_TIMESTAMP
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.faults import SheetError
from tradedock.files.spreadsheet.header import Heading
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.sheet import Block, Sheet, sheet_of
from tradedock.files.spreadsheet.words import TEXT, choice, identifier
from tradedock.formats.base import CheckContext
from tradedock.formats.ehr.blotter_heading import TITLES
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import ERROR, WARNING

BAD_ROW = Rule("EHR-BLOTTER", ERROR, "A blotter lacks a column, or a cell is blank or not of its kind")
SEVERAL_DAYS = Rule(
    "EHR-BLOTTER-DAYS", WARNING, "A blotter has trades of several days; it stands for the day with the most"
)

MAX_QUANTITY = 999_999_999

_DOTTED_TIME = re.compile(r"(\d\d?)\.(\d\d)\.(\d\d(?:\.\d*)?)")
_DAY_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_TEST_IN_NAME = re.compile(r"_Test_")


def _contracts(quantity: int) -> int:
    if not 1 <= quantity <= MAX_QUANTITY:
        raise CellError(f"must be from 1 to {MAX_QUANTITY:,}; the side says whether it is a sale")
    return quantity


def _price(price: Decimal) -> Decimal:
    if price < 0:
        raise CellError("must not be negative")
    return price


def _printable(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        raise CellError("has a character other than printable ASCII, which no report has")
    return text


def _expiration(cell: str, dialect: Dialect) -> object:
    """Reads any usual form of a date, and also the report's own, YYMMDD."""
    return DATE.parse(f"20{cell}" if len(cell) == 6 and cell.isdigit() else cell, dialect)


def _time(cell: str, dialect: Dialect) -> object:
    """Reads any usual form of a time, and also the report's own, HH.MM.SS."""
    dotted = _DOTTED_TIME.fullmatch(cell) if ":" not in cell else None
    return TIME_OR_TIMESTAMP.parse(":".join(dotted.groups()).rstrip(".") if dotted else cell, dialect)


def _coded(**spellings: str) -> CellType:
    """A cell that holds a code, or one of the comma-separated words that mean it."""
    return choice({word: code for code, words in spellings.items() for word in (code, *words.split(", "))})


def _column(name: str, kind: CellType, required: bool = False) -> Heading:
    return Heading(name, kind, required, TITLES[name])


_SIDE = _coded(
    BOT="buy, bought, B, buy to open, buy to close, BTO, BTC",
    SLD="sell, sold, S, sell to open, sell to close, STO, STC",
)
_NAME = identifier(1).then(_printable)
_ORIGINS = {"c": "Cust", "customer": "Cust", "f": "Firm"}
HEADINGS = (
    _column("trade_date", DATE_OR_TIMESTAMP),
    _column("time", TIME_OR_TIMESTAMP._replace(parse=_time)),
    _column("side", _SIDE, required=True),
    _column("quantity", INTEGER.then(_contracts), required=True),
    _column("symbol", _NAME.then(str.upper), required=True),
    _column("expiration", DATE._replace(parse=_expiration), required=True),
    _column("call_put", _coded(C="call", P="put"), required=True),
    _column("strike", DECIMAL.then(_price), required=True),
    _column("premium", DECIMAL.then(_price), required=True),
    _column("open_close", _coded(OPEN="opening, O", CLOSE="closing, C")),
    _column("origin", TEXT.then(lambda word: _ORIGINS.get(word.lower(), word))),
    _column("executing_broker", _NAME),
    _column("cmta", INTEGER),
    _column("sub_account", _NAME),
    _column("contra_broker", _NAME),
    _column("contra_clearing", INTEGER),
    _column("environment", _coded(Prod="production", Test="testing")),
)


def trades_in(sheet: Sheet) -> Iterator[Block]:
    """The sheet's blocks, with each timestamp split into `trade_date` and a time of day."""
    for block in sheet.blocks():
        days, times = block.columns["trade_date"], block.columns["time"]
        if datetime in map(type, days):
            for index, day in enumerate(days):
                if isinstance(day, datetime):
                    days[index], times[index] = day.date(), times[index] or day.time()
        for index, time in enumerate(times):
            if isinstance(time, datetime):
                days[index] = days[index] or time.date()
                times[index] = time.time()
        yield block


def check(source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
    """Checks a blotter, and finds its business day and its environment.

    The day is the one with the most trades or, if no trade has a date, the one in the file's name. It is a
    test blotter if the name or any `environment` cell says so.
    """
    findings, name = builder.findings, source.name or ""
    days: Counter[date | None] = Counter()
    contracts, is_test = 0, bool(_TEST_IN_NAME.search(name))
    try:
        sheet = sheet_of(source, HEADINGS, on_fault=lambda fault: fault.add_to(findings, BAD_ROW))
        for _, columns in trades_in(sheet):
            days.update(columns["trade_date"])
            contracts += sum(columns["quantity"])
            is_test |= "Test" in columns["environment"]
    except SheetError as error:
        error.fault.add_to(findings, BAD_ROW)
    dated = sorted((count, day) for day, count in days.items() if day)
    builder.day = dated[-1][1] if dated else _day_in(name)
    if len(dated) > 1:
        message = (
            f"The blotter has trades of {len(dated):,} days and is taken for {builder.day}, so that those "
            "of other days will be breaks. Send one blotter a day"
        )
        findings.add(SEVERAL_DAYS, message, Location(field="trade_date"))
    builder.summary = {
        "kind": "blotter",
        "trades": days.total(),
        "contracts": contracts,
        "business_date": builder.day.isoformat() if builder.day else None,
        "environment": "Test" if is_test else "Prod",
    }


def _day_in(name: str) -> date | None:
    for digits in _DAY_IN_NAME.findall(name):
        with suppress(ValueError):
            return date(*map(int, digits))
    return None
