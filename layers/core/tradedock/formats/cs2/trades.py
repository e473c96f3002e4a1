"""Reads a firm's CSV of trades into baskets of positions."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time
from decimal import Decimal
from typing import Any, TypeVar

from tradedock.files.spreadsheet.dates import TIME_OR_TIMESTAMP
from tradedock.files.spreadsheet.dialect import CellError
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.header import Heading
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.sheet import Sheet
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, choice, identifier
from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.netting import Position, Trade
from tradedock.formats.cs2.waves import BUY, SELL

THE_CLOSE = time(16)
"""The time of every trade in a file that has no such column."""

_SHORT, _EXEMPT = "short", "short exempt"
_SIDES = {
    **dict.fromkeys(("buy", "b", "bought", "bot", "buy to cover"), BUY),
    **dict.fromkeys(("sell", "s", "sold", "sld", "sale", "sell long"), SELL),
    **dict.fromkeys(("short", "ss", "sell short", "short sell", "short sale"), _SHORT),
    **dict.fromkeys(("short exempt", "sse", "sell short exempt"), _EXEMPT),
}
_EXCHANGES = {
    **dict.fromkeys(("NYSE", "N", "XNYS"), fields.NYSE),
    **dict.fromkeys(("AMEX", "A", "XASE", "NYSE American"), fields.AMEX),
}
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
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 ./&^+$=#*_-]*", text):
        raise CellError("must be letters and digits, with a mark such as . or - before any suffix")
    return text.upper()


def _quantity(shares: int) -> int:
    if not 0 < shares <= fields.MAX_SHARES:
        raise CellError(f"must be from 1 to {fields.MAX_SHARES:,}; the side tells a buy from a sell")
    return shares


def _time_of_day(value: time | datetime) -> time:
    return value.time() if isinstance(value, datetime) else value


_PRICE_ALIASES = ("trade_price", "execution_price", "fill_price", "average_price", "avg_price")
_MNEMONIC = identifier().then(_mnemonic)
HEADINGS = (
    Heading(
        "symbol", _MNEMONIC.then(_valid_for(fields.SYMBOL)), True, ("ticker", "stock", "sym", "security")
    ),
    Heading("side", choice(_SIDES), True, ("buy_sell", "b/s", "action", "direction")),
    Heading("shares", INTEGER.then(_quantity), True, ("quantity", "qty", "shareNum", "size", "volume")),
    Heading("price", DECIMAL.then(_valid_for(fields.PRICE)), True, ("px", *_PRICE_ALIASES)),
    Heading("exchange", choice(_EXCHANGES), aliases=("market", "exch")),
    Heading(
        "time", TIME_OR_TIMESTAMP.then(_time_of_day), aliases=("trade_time", "execution_time", "executed_at")
    ),
    Heading("short", BOOLEAN, aliases=("isShort",)),
    Heading("short_exempt", BOOLEAN, aliases=("isShortExempt",)),
    Heading("basket", TEXT, aliases=("basket_id", "basket_name")),
    Heading("clearing_firm", INTEGER.then(_valid_for(fields.CLEARING_FIRM)), aliases=("clearing_number",)),
    Heading("buying_member", _MNEMONIC, aliases=("buyFirmGroupId", "buyer", "buy_firm", "buying_firm")),
    Heading("cross_sale", BOOLEAN, aliases=("amexIsCross", "cross")),
)
_EVERY_ROW_OR_NONE = ("basket", "exchange", "time")


@dataclass
class TradedBasket:
    """A basket's trades. `positions` is keyed by exchange and symbol.

    `facts` has the values for the basket's header that its rows gave: `buying_member` and `cross_sale`.
    """

    positions: defaultdict[tuple[str, str], Position] = field(default_factory=lambda: defaultdict(Position))
    facts: dict[str, Any] = field(default_factory=dict)


def read_trades(sheet: Sheet) -> tuple[int | None, list[TradedBasket]]:
    """Returns the clearing number, if a row gives it, and the baskets in order of first appearance."""
    file_facts: dict[str, Any] = {}
    baskets: defaultdict[str | None, TradedBasket] = defaultdict(TradedBasket)
    for line, row in sheet.rows():
        for name in _EVERY_ROW_OR_NONE:
            if row[name] is None and sheet.column(name):
                message = f"{name} is blank; fill it in every row, or remove the column"
                raise SheetError(SheetFault(message, line, sheet.column(name), name))
        basket = baskets[row["basket"]]
        basket.positions[row["exchange"] or fields.NYSE, row["symbol"]].add(_trade(row))
        for name, facts, owner in (
            ("clearing_firm", file_facts, "an execution"),
            ("buying_member", basket.facts, "a basket"),
            ("cross_sale", basket.facts, "a basket"),
        ):
            if row[name] is not None and facts.setdefault(name, row[name]) != row[name]:
                message = f"{name} is {row[name]}, but an earlier row has {facts[name]}; {owner} has only one"
                raise SheetError(SheetFault(message, line, sheet.column(name), name))
    return file_facts.get("clearing_firm"), list(baskets.values())


def _trade(row: Mapping[str, Any]) -> Trade:
    return Trade(
        BUY if row["side"] == BUY else SELL,
        row["shares"],
        row["price"],
        THE_CLOSE if row["time"] is None else row["time"],
        short=row["side"] == _SHORT or bool(row["short"]),
        short_exempt=row["side"] == _EXEMPT or bool(row["short_exempt"]),
    )
