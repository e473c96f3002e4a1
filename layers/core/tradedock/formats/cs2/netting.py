"""Nets a basket's buys and sells of each symbol into one stock line."""

from dataclasses import dataclass, field
from datetime import time
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.waves import BUY, SELL


class Trade(NamedTuple):
    side: str
    shares: int
    price: Decimal
    time: time
    short: bool = False
    short_exempt: bool = False


@dataclass(slots=True)
class _SideTotals:
    shares: int = 0
    cost: Fraction = Fraction(0)


@dataclass(slots=True)
class Position:
    """The trades in one symbol. The net shares are priced at the average price of the larger side."""

    trades: int = 0
    _sides: dict[str, _SideTotals] = field(default_factory=lambda: {BUY: _SideTotals(), SELL: _SideTotals()})
    _latest: time = time.min
    _short: bool = False
    _short_exempt: bool = False

    def add(self, trade: Trade) -> None:
        self.trades += 1
        totals = self._sides[trade.side]
        totals.shares += trade.shares
        totals.cost += trade.shares * Fraction(trade.price)
        self._latest = max(self._latest, trade.time)
        if trade.side == SELL:
            self._short |= trade.short or trade.short_exempt
            self._short_exempt |= trade.short_exempt

    @property
    def side(self) -> str:
        return BUY if self._sides[BUY].shares > self._sides[SELL].shares else SELL

    @property
    def shares(self) -> int:
        return abs(self._sides[BUY].shares - self._sides[SELL].shares)

    def stock_line(self, exchange: str, symbol: str) -> dict[str, str]:
        totals = self._sides[self.side]
        selling = self.side == SELL
        dollars, fraction = divmod(round(totals.cost / totals.shares * 10_000), 10_000)
        return {
            fields.EXCHANGE.name: exchange,
            fields.SYMBOL.name: symbol,
            fields.SHARES.name: str(self.shares),
            fields.SHORT.name: "Y" if selling and self._short else "N",
            fields.SHORT_EXEMPT.name: "Y" if selling and self._short_exempt else "N",
            fields.PRICE.name: f"{dollars}.{fraction:04}",
            fields.TIME.name: fields.filed_time(self._latest),
        }
