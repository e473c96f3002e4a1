"""Adds up a basket, and checks it as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal
from functools import reduce
from itertools import compress, repeat
from operator import eq
from typing import Any, NamedTuple

from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.fields import AMEX, NYSE, XmlField, numbered_rule, subject
from tradedock.formats.cs2.reader import BasketEnd, BasketHeader
from tradedock.formats.cs2.spans import Span
from tradedock.formats.cs2.stocklines import StockColumns, StockLines, checked_columns
from tradedock.model.findings import Findings
from tradedock.model.rules import FILE_LIMIT, RefusalError, Rule
from tradedock.model.verdict import WARNING, clip

EXACT = Context(prec=60)
"""Room for the largest share count times the largest price, summed over the largest file."""

MAX_SYMBOLS = 1_500_000
_MAX_MEMBER = 40


class Basket(NamedTuple):
    """A basket as a desk sees it. The values are the header's, and None where they are invalid."""

    number: int
    nyse_stocks: int
    nyse_shares: int
    nyse_value: int | None
    amex_stocks: int
    amex_shares: int
    amex_value: int | None
    buying_member: str | None
    cross_sale: str | None
    errors: tuple[str, ...] = ()


@dataclass(slots=True)
class ExchangeTotals:
    """One exchange's lines of a basket. `unnamed` and `unpriced` lines could not be counted or valued."""

    lines: int = 0
    symbols: set[str | None] = field(default_factory=set)
    shares: int = 0
    value: Decimal = Decimal(0)
    unnamed: int = 0
    unpriced: bool = False

    def add(self, symbols: Sequence[str | None], shares: Sequence[Any], prices: Sequence[Any]) -> None:
        self.lines += len(symbols)
        self.symbols.update(symbols)
        if None in self.symbols:
            self.symbols.remove(None)
            self.unnamed += symbols.count(None)
        if not (all(shares) and all(prices)):
            self.unpriced = True
            self.shares += sum(map(int, filter(None, shares)))
            return
        counts = list(map(int, shares))
        self.shares += sum(counts)
        self.value = reduce(EXACT.add, map(EXACT.multiply, map(Decimal, prices), counts), self.value)


NO_NYSE_LINE = numbered_rule(117, "A basket has no NYSE line", "Missing Nyse Number of Stocks")
TOO_FEW_STOCKS = numbered_rule(
    119, "A basket has fewer than 15 different NYSE symbols", "Nyse Number of Stocks Less than 15"
)
NO_AMEX_LINE = numbered_rule(
    132, "A basket claims AMEX dollars but lists no AMEX stock", "Missing Amex Number of Stocks"
)
VALUE_DIFFERS = Rule("CS2-VALUE", WARNING, "A header's dollars miss its lines' worth by over $1")


def _without_indicator(code: int, what: str, label: str) -> Rule:
    when = f"No AMEX line of a basket has an isShort, and yet it has {what}"
    return numbered_rule(code, when, f"{label} entered without Amex Sell Short Indicator")


AMEX_STOCKS_ALONE = _without_indicator(134, "AMEX lines", "Amex Number of Stocks")
AMEX_SHARES_ALONE = _without_indicator(137, "AMEX shares", "Amex Number of Shares")
AMEX_VALUE_ALONE = _without_indicator(140, "an amexValueUsd above 0", "Amex Stock Dollar Value")
CROSS_SALE_ALONE = _without_indicator(144, "amexIsCross = Y", "Cross Sale")


class OpenBasket:
    """A basket that is being read. `header` has its values by XML name, None where invalid."""

    def __init__(self, number: int, findings: Findings) -> None:
        self.number = number
        self.header: dict[str, str | None] = {}
        self._findings = findings
        self._places: dict[str, Span] = {}
        self._nyse, self._amex = ExchangeTotals(), ExchangeTotals()
        self._of_no_exchange = 0
        self._amex_indicator = False

    def take_header(self, header: BasketHeader) -> None:
        for name, (text, place) in header.values.items():
            known = fields.FIELDS[name]
            self._places[name] = place
            self.header[name] = known.clean(text)
            if self.header[name] is None:
                rule = known.broken_rule(text)
                self._findings.add(
                    rule, known.message(rule, text, self.number), place.location(name, text or None)
                )

    def take_lines(self, lines: StockLines) -> StockColumns:
        columns = checked_columns(lines, self.number, self._findings)
        exchanges = columns[fields.EXCHANGE.name]
        summed = columns[fields.SYMBOL.name], columns[fields.SHARES.name], columns[fields.PRICE.name]
        if exchanges.count(NYSE) == len(exchanges):
            self._nyse.add(*summed)
        else:
            self._of_no_exchange += exchanges.count(None)
            on_nyse, on_amex = (list(map(eq, exchanges, repeat(side))) for side in (NYSE, AMEX))
            self._nyse.add(*[list(compress(column, on_nyse)) for column in summed])
            self._amex.add(*[list(compress(column, on_amex)) for column in summed])
            indicators = compress(lines.raw[fields.SHORT.name], on_amex)
            self._amex_indicator |= any(indicator.strip(fields.BLANKS) for indicator in indicators)
        if len(self._nyse.symbols) + len(self._amex.symbols) > MAX_SYMBOLS:
            message = f"{subject(self.number)}its different symbols are over the limit of {MAX_SYMBOLS:,}"
            raise RefusalError(FILE_LIMIT, message, lines.place(fields.SYMBOL.name, 0).location())
        return columns

    def close(self, end: BasketEnd, minimum: int) -> Basket:
        """A line that might belong to either exchange has had its finding, and brings no more."""
        nyse_value, amex_value = self._dollars(fields.NYSE_VALUE), self._dollars(fields.AMEX_VALUE)
        doubtful = self._of_no_exchange + end.strays
        self._check_stock_count(end.place, doubtful, minimum)
        if not doubtful:
            self._check_amex(end.place, amex_value)
            self._check_value(fields.NYSE_VALUE, nyse_value, self._nyse)
            self._check_value(fields.AMEX_VALUE, amex_value, self._amex)
        buyer = self.header[fields.BUYER.name]
        return Basket(
            self.number,
            len(self._nyse.symbols),
            self._nyse.shares,
            nyse_value,
            len(self._amex.symbols),
            self._amex.shares,
            amex_value,
            buyer and clip(buyer, _MAX_MEMBER),
            self.header[fields.CROSS_SALE.name],
        )

    def _dollars(self, value: XmlField) -> int | None:
        digits = self.header[value.name]
        return None if digits is None else int(digits)

    def _check_stock_count(self, place: Span, doubtful: int, minimum: int) -> None:
        if fields.SYMBOL.codes.missing.code in self._findings.new_errors:
            return  # That code is the exchange's for stocks that cannot be counted.
        count = len(self._nyse.symbols)
        if not self._nyse.lines and not doubtful:
            self._fault(NO_NYSE_LINE, f"it has no NYSE line; at least {minimum} stocks are needed", place)
        elif count and count + self._nyse.unnamed + doubtful < minimum:
            stocks = f"{count} different NYSE stock{'s' * (count > 1)}"
            self._fault(TOO_FEW_STOCKS, f"it has {stocks}; at least {minimum} are needed", place)

    def _check_amex(self, place: Span, dollars: int | None) -> None:
        amex, value_name, cross_name = self._amex, fields.AMEX_VALUE.name, fields.CROSS_SALE.name
        if dollars and not amex.lines:
            self._field_fault(NO_AMEX_LINE, value_name, "but there is no AMEX line; add some, or make it 0")
        if self._amex_indicator:
            return
        but = "but no AMEX line has an isShort"
        if amex.lines:
            self._fault(AMEX_STOCKS_ALONE, f"it has AMEX stocks, {but}", place)
        if amex.shares:
            self._fault(AMEX_SHARES_ALONE, f"it has {amex.shares:,} AMEX shares, {but}", place)
        if dollars:
            self._field_fault(AMEX_VALUE_ALONE, value_name, but)
        if self.header[cross_name] == "Y":
            self._field_fault(CROSS_SALE_ALONE, cross_name, but)

    def _check_value(self, value: XmlField, dollars: int | None, side: ExchangeTotals) -> None:
        if dollars is None or not side.lines or side.unpriced:
            return
        if not dollars - 1 <= side.value <= dollars + 1:
            self._field_fault(VALUE_DIFFERS, value.name, f"but shares times price add up to {side.value:.4f}")

    def _field_fault(self, rule: Rule, name: str, but: str) -> None:
        value = self.header[name]
        self._fault(rule, f"{name} is {value}, {but}", self._places[name], name, value)

    def _fault(
        self, rule: Rule, message: str, place: Span, name: str | None = None, value: str | None = None
    ) -> None:
        self._findings.add(
            rule,
            subject(self.number) + message,
            lambda _: place.location(name, value),
            earliest=place.position,
        )
