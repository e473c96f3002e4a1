"""Reads a firm's table of trades into baskets of positions."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from typing import Any, TypeVar

from tradedock.files.spreadsheet import assets, trades
from tradedock.files.spreadsheet.dates import DATE_OR_TIMESTAMP, TIME_OR_TIMESTAMP
from tradedock.files.spreadsheet.dialect import CellError, Dialect
from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.reading import Reading, TableKind
from tradedock.files.spreadsheet.rows import LeftOutError, RowBlock, RowStep, on_row, on_value
from tradedock.files.spreadsheet.securities import CALL_PUT, GIVEN_SYMBOL, STRIKE, SYMBOL, stock_key
from tradedock.files.spreadsheet.sheet import Sheet
from tradedock.files.spreadsheet.sides import SIDE
from tradedock.files.spreadsheet.times import like_a_time
from tradedock.files.spreadsheet.unread import looks_like
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, choice, fold, identifier, spellings
from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.netting import Position, Trade
from tradedock.formats.cs2.waves import BUY, SELL
from tradedock.model.rules import Rule
from tradedock.model.settings import Settings
from tradedock.model.verdict import WARNING, clip, counted

FAR_FROM_SESSION = Rule(
    "CS2-HOURS", WARNING, "In a table to build from, a trade's time is far from the session"
)

THE_CLOSE = time(16)
"""The time of every trade in a file that has no such column."""
_THE_OPEN = time(9, 30)
_MAX_DAYS_NAMED = 10
_TIME_OF_DAY = re.compile(r"[:;]|^\d{5}[.,]\d")  # Or the fraction of a spreadsheet's day number
_MIDNIGHT = ("0:00", "00:00", "0:00:00", "00:00:00", "12:00:00 AM")

EXCHANGE = choice(
    spellings(
        {
            fields.NYSE: "NYSE, N, XNYS, NYS, NYQ, UN, New York, New York Stock Exchange",
            fields.AMEX: "AMEX, A, XASE, ASE, UA, NYSE American, NYSE MKT, NYSE Amex, "
            "American Stock Exchange",
        }
    )
)
_OTHER_MARKETS = frozenset(
    ["nasdaq", "nsdq", "xnas", "arca", "nysearca", "arcx", "bats", "cboe", "iex", "otc"]
)
_own_market = looks_like(EXCHANGE, lambda exchange: exchange != fields.NYSE)
_Value = TypeVar("_Value")


def _valid_for(xml_field: fields.XmlField) -> Callable[[_Value], _Value]:
    def check(value: _Value) -> _Value:
        if fault := fields.fault_in(
            xml_field.name, f"{value:f}" if isinstance(value, Decimal) else str(value)
        ):
            raise CellError(fault)
        return value

    return check


def _mnemonic(text: str) -> str:
    """The XSD allows any text, but a stray character would keep one symbol's trades from being netted."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 ./&^+$=#*_-]*+", text):
        raise CellError("must be letters and digits, with a mark such as . or - before any suffix")
    return text


def _quantity(shares: int) -> int:
    if not 0 < shares <= fields.MAX_SHARES:
        raise CellError(f"must be from 1 to {fields.MAX_SHARES:,}")
    return shares


def _day(cell: str, dialect: Dialect) -> object:
    """No date is filed, so one that cannot be read may stay as it is written: it only tells days apart."""
    try:
        return DATE_OR_TIMESTAMP.parse(cell, dialect)
    except CellError:
        day, *rest = cell.split(maxsplit=1)
        if _TIME_OF_DAY.search(cell) and "".join(rest) not in _MIDNIGHT:
            raise
        return day if ":" in cell else cell


def _like_an_exchange(cell: str) -> bool | None:
    return True if fold(cell) in _OTHER_MARKETS else _own_market(cell)


class _StocksOnly(RowStep):
    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self._memo = on_row(self._screen, sees_faults=True)

    def apply(self, rows: RowBlock) -> None:
        telling = ("asset_class", "call_put", "strike")
        if not all(map(rows.is_blank, telling)):
            rows.revise(telling, self._memo)

    @staticmethod
    def _screen(asset_class: object, call_put: object, strike: object) -> tuple[object, ...]:
        if asset_class == assets.OPTION or call_put or strike:
            raise LeftOutError("option")
        if asset_class in (assets.BOND, assets.OTHER_ASSET):
            raise LeftOutError("not a stock")
        return asset_class, call_put, strike


class _FileableValues(RowStep):
    """Checks what the earlier steps may have changed, and that an optional column is filled throughout."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self._checks = {
            "symbol": on_value(lambda symbol: _valid_for(fields.SYMBOL)(_mnemonic(symbol))),
            "shares": on_value(_quantity),
        }
        blank = CellError("is blank; fill it in every row, or remove the column")
        for name in filter(reading.has, ("basket", "exchange", "time")):
            self._checks[name] = on_value(lambda value: value, blank)

    def apply(self, rows: RowBlock) -> None:
        for name, check in self._checks.items():
            rows.convert(name, check)


TRADES = TableKind(
    "cs2 trades",
    (
        Heading("symbol", SYMBOL, True, given_kind=GIVEN_SYMBOL),
        Heading("side", SIDE, True, supplied_by=trades.SIGNED, telltale=trades.like_a_side),
        Heading("shares", INTEGER, True, usual="quantity", supplied_by=("filled_quantity",)),
        Heading("price", DECIMAL.then(_valid_for(fields.PRICE)), True),
        Heading(
            "exchange",
            EXCHANGE,
            default="NYSE",
            telltale=_like_an_exchange,
            giveaway=re.compile(r"\n ?(?i:amex|xase|nyse)"),
        ),
        Heading(
            "time",
            TIME_OR_TIMESTAMP,
            supplied_by=("trade_date",),
            default=str(THE_CLOSE),
            telltale=like_a_time,
        ),
        Heading("trade_date", DATE_OR_TIMESTAMP._replace(parse=_day)),
        *trades.SHORT_HEADINGS,
        Heading("basket", TEXT, default="one basket for all"),
        Heading("clearing_firm", INTEGER.then(_valid_for(fields.CLEARING_FIRM))),
        Heading(
            "buying_member",
            identifier().then(_mnemonic).then(str.upper),
            aliases=("buyFirmGroupId", "buyer", "buy_firm", "buying_firm"),
        ),
        Heading("cross_sale", BOOLEAN, aliases=("amexIsCross", "cross")),
        Heading("call_put", CALL_PUT, hint=True),
        Heading("strike", STRIKE, hint=True),
        *trades.SUPPORTING_HEADINGS,
    ),
    trades.trade_steps(_StocksOnly, _FileableValues),
)


@dataclass
class TradedBasket:
    """A basket's trades. `positions` is keyed by exchange and symbol.

    `facts` has the values for the basket's header that its rows gave: `buying_member` and `cross_sale`.
    """

    positions: defaultdict[tuple[str, str], Position] = field(default_factory=lambda: defaultdict(Position))
    facts: dict[str, Any] = field(default_factory=dict)

    def stock_lines(self) -> list[dict[str, str]]:
        """A stock whose buys and sells cancel out has no line."""
        return [position.stock_line(*stock) for stock, position in self.positions.items() if position.shares]


def read_trades(sheet: Sheet, settings: Settings) -> tuple[int | None, list[TradedBasket]]:
    """Returns the clearing number, if a row gives it, and the baskets in order of first appearance."""
    reading = sheet.reading
    file_facts: dict[str, Any] = {}
    baskets: defaultdict[str | None, TradedBasket] = defaultdict(TradedBasket)
    symbols = _Symbols(reading)
    days: Counter[date | str | None] = Counter()
    latest = settings.cs2_closes.replace(hour=min(settings.cs2_closes.hour + 1, 23))
    for line, row in sheet.rows():
        basket = baskets[row["basket"]]
        basket.positions[row["exchange"] or fields.NYSE, symbols[row["symbol"]]].add(_trade(row))
        days[row["trade_date"]] += 1
        if row["time"] is not None and not _THE_OPEN <= row["time"] <= latest:
            _warn_of_time(reading, line, row["time"], settings)
        for name, facts, owner in (
            ("clearing_firm", file_facts, "an execution"),
            ("buying_member", basket.facts, "a basket"),
            ("cross_sale", basket.facts, "a basket"),
        ):
            if row[name] is not None and facts.setdefault(name, row[name]) != row[name]:
                message = f"{name} is {row[name]}, but an earlier row has {facts[name]}; {owner} has only one"
                raise reading.stop(message, line, reading.index(name))
    del days[None]
    if len(days) > 1:
        named = ", ".join(
            f"{clip(str(day), 30)} ({counted(rows, 'row')})"
            for day, rows in days.most_common(_MAX_DAYS_NAMED)
        )
        raise reading.stop(f"The trades are of {len(days):,} days: {named}. Build one execution for each day")
    return file_facts.get("clearing_firm"), list(baskets.values())


class _Symbols(dict[str, str]):
    """Gives each symbol the spelling in which the table first had its stock."""

    def __init__(self, reading: Reading) -> None:
        self._report = reading.report
        self._first: dict[str, str] = {}

    def __missing__(self, symbol: str) -> str:
        self[symbol] = first = self._first.setdefault(stock_key(symbol), symbol)
        if first != symbol:
            self._report.note(f"{symbol} was read as the same stock as {first}")
        return first


def _warn_of_time(reading: Reading, line: int, clock: time, settings: Settings) -> None:
    opens = f"{settings.cs2_opens:%H:%M}"
    cause = f"is far from the session, which opens at {opens}. It may lack PM, or be in another zone"
    place, value = reading.place(line, reading.index("time")), f"{clock:%H:%M:%S}"
    reading.warn(FAR_FROM_SESSION, SheetFault(f"The time {value} {cause}", place, "time", cause=cause))


def _trade(row: Mapping[str, Any]) -> Trade:
    side = row["side"]
    clock = THE_CLOSE if row["time"] is None else row["time"]
    return Trade(SELL if side.sells else BUY, row["shares"], row["price"], clock, side.short, side.exempt)
