"""Adds up a basket, and checks it as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal, localcontext
from itertools import compress, repeat
from operator import eq, mul
from typing import Any, NamedTuple

from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.fields import AMEX, NYSE, XmlField, numbered_rule, subject
from tradedock.formats.cs2.reader import BasketEnd, BasketHeader
from tradedock.formats.cs2.spans import Span
from tradedock.formats.cs2.stocklines import StockColumns, StockLines, checked_columns
from tradedock.model.findings import Findings
from tradedock.model.rules import FILE_LIMIT, RefusalError, Rule
from tradedock.model.verdict import WARNING, clip, plural

EXACT = Context(prec=60)
"""Enough digits to add up the largest file, at the largest share count and price, without rounding."""

MAX_SYMBOLS = 1_500_000
_MAX_MEMBER_LENGTH = 40


class Basket(NamedTuple):
    """A basket's totals and header, with the codes of its errors.

    Stocks and shares are counted from its lines. The other values come from its header, and are None where
    they are invalid.
    """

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
    """What a basket's lines on one exchange add up to.

    `is_value_unknown` is set once a line lacks a valid share count or price, as `value` is then incomplete.
    """

    lines: int = 0
    symbols: set[Any] = field(default_factory=set)
    shares: int = 0
    value: Decimal = Decimal(0)
    lines_without_symbol: int = 0
    is_value_unknown: bool = False

    @property
    def stocks(self) -> int:
        """The number of different stocks, which is less than that of `symbols` if one is spelt two ways."""
        if any(map(str.islower, self.symbols)):
            return len(set(map(fields.stock_of, self.symbols)))
        return len(self.symbols)

    def add(self, symbols: Sequence[str | None], shares: Sequence[Any], prices: Sequence[Any]) -> None:
        """Adds a run of lines, given as columns of cleaned text with None for each invalid value."""
        self.lines += len(symbols)
        self.symbols.update(symbols)
        if None in self.symbols:
            self.symbols.remove(None)
            self.lines_without_symbol += symbols.count(None)
        if not (all(shares) and all(prices)):
            self.is_value_unknown = True
            self.shares += sum(map(int, filter(None, shares)))
            return
        counts = list(map(int, shares))
        self.shares += sum(counts)
        with localcontext(EXACT):  # With `map` and `sum`, no Python code runs for each line.
            self.value = sum(map(mul, map(EXACT.create_decimal, prices), counts), self.value)


NO_NYSE_LINE = numbered_rule(117, "A basket has no NYSE line", "Missing Nyse Number of Stocks")
TOO_FEW_STOCKS = numbered_rule(
    119, "A basket has fewer than 15 different NYSE symbols", "Nyse Number of Stocks Less than 15"
)
NO_AMEX_LINE = numbered_rule(
    132, "A basket claims AMEX dollars but lists no AMEX stock", "Missing Amex Number of Stocks"
)
VALUE_DIFFERS = Rule("CS2-VALUE", WARNING, "A header's dollar value differs from its lines' total by over $1")


def _without_indicator(code: int, what: str, label: str) -> Rule:
    when = f"A basket has {what}, but no AMEX line has an isShort"
    return numbered_rule(code, when, f"{label} entered without Amex Sell Short Indicator")


AMEX_STOCKS_NO_INDICATOR = _without_indicator(134, "AMEX lines", "Amex Number of Stocks")
AMEX_SHARES_NO_INDICATOR = _without_indicator(137, "AMEX shares", "Amex Number of Shares")
AMEX_VALUE_NO_INDICATOR = _without_indicator(140, "an amexValueUsd above 0", "Amex Stock Dollar Value")
CROSS_SALE_NO_INDICATOR = _without_indicator(144, "amexIsCross = Y", "Cross Sale")


class OpenBasket:
    """A basket that is still being read. `header` has its cleaned values by XML name, or None if invalid."""

    def __init__(self, number: int, findings: Findings) -> None:
        self.number = number
        self.header: dict[str, str | None] = {}
        self._findings = findings
        self._spans: dict[str, Span] = {}
        self._nyse, self._amex = ExchangeTotals(), ExchangeTotals()
        self._lines_without_exchange = 0
        self._amex_has_short_indicator = False

    def add_header(self, header: BasketHeader) -> None:
        for name, (text, span) in header.values.items():
            xml_field = fields.FIELDS[name]
            self._spans[name] = span
            self.header[name] = xml_field.clean(text)
            if self.header[name] is None:
                rule = xml_field.broken_rule(text)
                self._findings.add(
                    rule, xml_field.message(rule, text, self.number), span.location(name, text or None)
                )

    def add_lines(self, lines: StockLines) -> StockColumns:
        """Checks a run of stock lines, adds them to the totals, and returns their cleaned values."""
        columns = checked_columns(lines, self.number, self._findings)
        exchanges = columns[fields.EXCHANGE.name]
        summed = columns[fields.SYMBOL.name], columns[fields.SHARES.name], columns[fields.PRICE.name]
        if exchanges.count(NYSE) == len(exchanges):
            self._nyse.add(*summed)
        else:
            self._lines_without_exchange += exchanges.count(None)
            on_nyse, on_amex = (list(map(eq, exchanges, repeat(exchange))) for exchange in (NYSE, AMEX))
            self._nyse.add(*[list(compress(column, on_nyse)) for column in summed])
            self._amex.add(*[list(compress(column, on_amex)) for column in summed])
            indicators = compress(lines.raw[fields.SHORT.name], on_amex)
            self._amex_has_short_indicator |= any(indicator.strip(fields.BLANKS) for indicator in indicators)
        if len(self._nyse.symbols) + len(self._amex.symbols) > MAX_SYMBOLS:
            message = f"{subject(self.number)}its different symbols are over the limit of {MAX_SYMBOLS:,}"
            raise RefusalError(FILE_LIMIT, message, lines.span(fields.SYMBOL.name, 0).location())
        return columns

    def close(self, end: BasketEnd, minimum: int) -> Basket:
        """Checks the basket as a whole. It needs at least `minimum` different NYSE stocks."""
        nyse_value, amex_value = self._dollars(fields.NYSE_VALUE), self._dollars(fields.AMEX_VALUE)
        # These lines might belong to either exchange. Each has a finding already, and must not cause more.
        unassigned = self._lines_without_exchange + end.stray_lines
        nyse_stocks = self._nyse.stocks
        self._check_stock_count(end.span, nyse_stocks, unassigned, minimum)
        if not unassigned:
            self._check_amex(end.span, amex_value)
            self._check_value(fields.NYSE_VALUE, nyse_value, self._nyse)
            self._check_value(fields.AMEX_VALUE, amex_value, self._amex)
        buyer = self.header[fields.BUYER.name]
        return Basket(
            self.number,
            nyse_stocks,
            self._nyse.shares,
            nyse_value,
            self._amex.stocks,
            self._amex.shares,
            amex_value,
            clip(buyer, _MAX_MEMBER_LENGTH) if buyer else None,
            self.header[fields.CROSS_SALE.name],
        )

    def _dollars(self, header_field: XmlField) -> int | None:
        digits = self.header[header_field.name]
        return None if digits is None else int(digits)

    def _check_stock_count(self, span: Span, count: int, unassigned: int, minimum: int) -> None:
        if fields.SYMBOL.codes.missing.code in self._findings.new_errors:
            return  # The exchange uses that code to say that the stocks cannot be counted.
        if not self._nyse.lines and not unassigned:
            self._report(NO_NYSE_LINE, f"it has no NYSE line; at least {minimum} stocks are needed", span)
        elif count and count + self._nyse.lines_without_symbol + unassigned < minimum:
            stocks = f"{count} different NYSE {plural('stock', count)}"
            if count < len(self._nyse.symbols):
                stocks += ", as a symbol in lower case is the same stock as in capitals"
            self._report(TOO_FEW_STOCKS, f"it has {stocks}; at least {minimum} are needed", span)

    def _check_amex(self, span: Span, dollars: int | None) -> None:
        amex = self._amex
        value_name, cross_name = fields.AMEX_VALUE.name, fields.CROSS_SALE.name
        if dollars and not amex.lines:
            but = "but there is no AMEX line; add some, or make it 0"
            self._report_header_value(NO_AMEX_LINE, value_name, but)
        if self._amex_has_short_indicator:
            return
        but = "but no AMEX line has an isShort"
        if amex.lines:
            self._report(AMEX_STOCKS_NO_INDICATOR, f"it has AMEX stocks, {but}", span)
        if amex.shares:
            self._report(AMEX_SHARES_NO_INDICATOR, f"it has {amex.shares:,} AMEX shares, {but}", span)
        if dollars:
            self._report_header_value(AMEX_VALUE_NO_INDICATOR, value_name, but)
        if self.header[cross_name] == "Y":
            self._report_header_value(CROSS_SALE_NO_INDICATOR, cross_name, but)

    def _check_value(self, header_field: XmlField, dollars: int | None, totals: ExchangeTotals) -> None:
        if dollars is None or not totals.lines or totals.is_value_unknown:
            return
        if not dollars - 1 <= totals.value <= dollars + 1:
            but = f"but shares times price add up to {totals.value:.4f}"
            self._report_header_value(VALUE_DIFFERS, header_field.name, but)

    def _report_header_value(self, rule: Rule, name: str, but: str) -> None:
        value = self.header[name]
        self._report(rule, f"{name} is {value}, {but}", self._spans[name], name, value)

    def _report(
        self, rule: Rule, message: str, span: Span, name: str | None = None, value: str | None = None
    ) -> None:
        self._findings.add(rule, subject(self.number) + message, span.location(name, value))
