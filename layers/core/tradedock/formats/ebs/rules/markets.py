"""The rules on where a trade was made: what that market trades, and on which days and at which hours."""

from collections.abc import Callable

import numpy as np

from tradedock.files.fixedwidth.arrays import Mask
from tradedock.formats.ebs.editions.edition import OPTIONS, STOCKS, Market, as_clock_times
from tradedock.formats.ebs.envelope import day_of
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.calendar import is_trading_day
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

VENUE = Rule("EBS-VENUE", WARNING, "A stock is on a market for options only, or an option on one with none")
HOURS = Rule("EBS-HOURS", WARNING, "A trade on an exchange is outside that market's longest hours")
CALENDAR = Rule(
    "EBS-CALENDAR",
    WARNING,
    "A trade on a US exchange is on a day with no trading, or a trade settles over 60 days later",
)

_SECOND = 1_000_000
_ALL_DAY = (0, 24 * 3600)
_MAX_DAYS_TO_SETTLE = 60


def on_markets(trades: Transactions, test: Callable[[Market], object]) -> Mask:
    """The trades whose market is known, and passes the test."""
    passes = np.array([False, *(bool(test(market)) for market in trades.edition.markets.values())])
    found: Mask = passes.take(trades.market)
    return found


def overnight_options(trades: Transactions) -> Mask:
    found = np.zeros(len(trades), np.bool_)
    for number, market in enumerate(trades.edition.markets.values(), 1):
        if market.overnight and (there := trades.is_option & (trades.market == number)).any():
            found |= there & trades.text("derivative_symbol").among(market.overnight)
    return found


def _of_kind(trades: Transactions, kind: str) -> Mask:
    return trades.is_equity if kind == STOCKS else trades.is_option


def _check_venue(trades: Transactions, kind: str) -> None:
    def message(index: int) -> str:
        return f"{{exchange}} is {trades.market_name(index)}, where no {kind} are traded"

    elsewhere = on_markets(trades, lambda market: market.trades and kind not in market.trades)
    trades.flag(VENUE, _of_kind(trades, kind) & elsewhere, "exchange", message)


def _check_hours(trades: Transactions, kind: str) -> None:
    time = trades["execution_time"]
    hours = [_ALL_DAY, *(market.trades.get(kind) or _ALL_DAY for market in trades.edition.markets.values())]
    opens, closes = ((np.array(bounds) * _SECOND).take(trades.market) for bounds in zip(*hours, strict=True))

    def message(index: int) -> str:
        market, span = trades.market_name(index), as_clock_times(hours[trades.market[index]])
        return f"{{execution_time}} is outside the hours for {kind} on {market}, {span}; times are Eastern"

    if (
        outside := _of_kind(trades, kind) & time.present & ((time.value < opens) | (time.value > closes))
    ).any():
        trades.flag(HOURS, outside & ~overnight_options(trades), "execution_time", message)


def _check_calendar(trades: Transactions) -> None:
    traded, settled = trades["trade_date"], trades["settlement_date"]
    on_exchange = traded.present & on_markets(trades, lambda market: market.is_us_exchange)
    if closed := [day for day in trades.days(on_exchange) if not is_trading_day(day_of(day))]:

        def message(index: int) -> str:
            day = day_of(int(traded.value[index]))
            reason = ("Saturday", "Sunday")[day.weekday() - 5] if day.weekday() >= 5 else "market holiday"
            return f"{{trade_date}} is a {reason}, when {trades.market_name(index)} is closed"

        trades.flag(CALENDAR, on_exchange & np.isin(traded.value, closed), "trade_date", message)
    late = traded.present & settled.present & (settled.value - traded.value > _MAX_DAYS_TO_SETTLE)
    words = f"{{settlement_date}} is over {_MAX_DAYS_TO_SETTLE} days after {{trade_date}}"
    trades.flag(CALENDAR, late, "settlement_date", words)


def check(trades: Transactions) -> None:
    for kind in (STOCKS, OPTIONS):
        _check_venue(trades, kind)
        _check_hours(trades, kind)
    _check_calendar(trades)
