"""A firm's own record of its option trades, as a table."""

import re
from collections import Counter
from contextlib import suppress
from datetime import date

from tradedock.files.source import Source
from tradedock.files.spreadsheet import assets, repeats, trades
from tradedock.files.spreadsheet.dates import DATE_OR_TIMESTAMP, TIME_OR_TIMESTAMP
from tradedock.files.spreadsheet.dialect import CellError, CellType
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import mapping_for
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER, not_negative
from tradedock.files.spreadsheet.opening import checked_blocks
from tradedock.files.spreadsheet.reading import Reading, TableKind
from tradedock.files.spreadsheet.rows import LeftOutError, RowBlock, RowStep, on_row, on_value
from tradedock.files.spreadsheet.securities import CALL_PUT, EXPIRATION, GIVEN_SYMBOL, STRIKE, SYMBOL
from tradedock.files.spreadsheet.sides import EFFECT, SIDE, Side, like_an_effect, with_effect
from tradedock.files.spreadsheet.times import like_a_date, like_a_time
from tradedock.files.spreadsheet.words import TEXT, choice, identifier, spellings
from tradedock.formats.base import CheckContext
from tradedock.formats.ehr.names import environment_of
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import ERROR, WARNING

BAD_ROW = Rule("EHR-BLOTTER", ERROR, "A blotter lacks a column, or a cell is blank or not of its kind")
SEVERAL_DAYS = Rule(
    "EHR-BLOTTER-DAYS", WARNING, "A blotter has trades of several days; it stands for the day with the most"
)
UNREADABLE_BLOTTER = Rule(
    "EHR-BLOTTER-UNREADABLE",
    WARNING,
    "In a stack, the day's blotter was accepted by an earlier release, and this one finds a fault in it",
)

MAX_QUANTITY = 999_999_999

_DAY_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")


def _contracts(quantity: int) -> int:
    if not 1 <= quantity <= MAX_QUANTITY:
        raise CellError(f"must be from 1 to {MAX_QUANTITY:,}")
    return quantity


def _printable(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        raise CellError("has a character other than printable ASCII, which no report has")
    return text


class _OptionsOnly(RowStep):
    """A row is a stock's if it has no part of a series. A table with no series at all is no blotter."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self._memo = on_row(self._screen, sees_faults=True)

    def apply(self, rows: RowBlock) -> None:
        if not rows.is_blank("asset_class") or rows.types("call_put") != {str}:
            rows.revise(("symbol", "asset_class", *_SERIES), self._memo)

    def finish(self) -> None:
        absent = [name for name in _SERIES if not self.reading.has(name)]
        if absent and not self.reading.report.rows_used and not self.reading.report.faults.count:
            raise self.reading.lacks(absent)

    @staticmethod
    def _screen(symbol: object, asset_class: object, *series: object) -> tuple[object, ...]:
        if asset_class in (assets.BOND, assets.OTHER_ASSET):
            raise LeftOutError("not an option")
        is_unknown = not (asset_class or any(series))
        if is_unknown and isinstance(symbol, str) and len(symbol) > _LONGEST_STOCK and not symbol.isalpha():
            raise CellError(_NO_SERIES, field="symbol")
        if asset_class == assets.STOCK or (is_unknown and type(symbol) is not CellError):
            raise LeftOutError("stock")
        return symbol, asset_class, *series


class _ReportsTerms(RowStep):
    """Puts each trade in the report's own terms."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self._sides = on_row(self._side)
        self._checks = {"quantity": on_value(_contracts), "symbol": on_value(_printable)}

    def apply(self, rows: RowBlock) -> None:
        rows.revise(("side", "open_close"), self._sides)
        for name, check in self._checks.items():
            rows.convert(name, check)

    @staticmethod
    def _side(side: Side | None, effect: str | None) -> tuple[str | None, str | None]:
        if side is None:
            return None, effect
        return "SLD" if side.sells else "BOT", with_effect(side, effect).effect


_SERIES = ("expiration", "call_put", "strike")
_NAME = identifier(1).then(_printable)
_ORIGINS = spellings({"Cust": "c, cust, customer", "Firm": "f, firm"})
_LONGEST_STOCK = 9  # A CUSIP
_NO_SERIES = "is neither a stock's symbol nor a series such as KO 170519C00042500 or KO 05/19/2017 42.50 C"
_NOT_COMPARED = "not compared"


def _detail(name: str, kind: CellType, *aliases: str) -> Heading:
    return Heading(name, kind, aliases=aliases, default=_NOT_COMPARED)


BLOTTER = TableKind(
    "blotter",
    (
        _detail("trade_date", DATE_OR_TIMESTAMP)._replace(supplied_by=("time",), telltale=like_a_date),
        _detail("time", TIME_OR_TIMESTAMP)._replace(supplied_by=("trade_date",), telltale=like_a_time),
        Heading("side", SIDE, True, supplied_by=trades.SIGNED, telltale=trades.like_a_side),
        Heading("quantity", INTEGER, True, supplied_by=("filled_quantity",)),
        Heading("symbol", SYMBOL, True, supplied_by=("underlying",), given_kind=GIVEN_SYMBOL),
        Heading("expiration", EXPIRATION, True, supplied_by=("symbol",)),
        Heading("call_put", CALL_PUT, True, supplied_by=("symbol",)),
        Heading("strike", STRIKE, True, supplied_by=("symbol",)),
        Heading("premium", DECIMAL.then(not_negative), True, usual="price"),
        _detail("open_close", EFFECT)._replace(supplied_by=("side",), telltale=like_an_effect),
        _detail("origin", TEXT.then(lambda word: _ORIGINS.get(word.lower(), word))._replace(meaning=str)),
        _detail("executing_broker", _NAME),
        _detail("cmta", INTEGER),
        _detail("sub_account", _NAME),
        _detail("contra_broker", _NAME),
        _detail("contra_clearing", INTEGER, "c/clr"),
        Heading("environment", choice(spellings({"Prod": "Prod, production", "Test": "Test, testing"}))),
        *trades.SUPPORTING_HEADINGS,
    ),
    trades.trade_steps(_OptionsOnly, _ReportsTerms),
    plain=repeats.PLAIN,
)


def check(source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
    """Checks a blotter, and finds its business day and its environment.

    The day is the one with the most trades or, if no trade has a date, the one in the file's name. It is a
    test blotter if the name or any `environment` cell says so.
    """
    findings, name = builder.findings, source.name or ""
    days: Counter[date | None] = Counter()
    contracts, is_test = 0, environment_of(name) == "Test"
    mapping = mapping_for(BLOTTER.name, context.mappings())
    for _, columns, _ in checked_blocks(source, BLOTTER, mapping, builder, BAD_ROW):
        for day, rows in columns["trade_date"].counted():
            days[day] += rows
        contracts += sum(quantity * rows for quantity, rows in columns["quantity"].counted())
        is_test |= "Test" in columns["environment"]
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
