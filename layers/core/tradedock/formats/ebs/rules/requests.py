"""Finds the trades that a regulator's request does not ask for."""

import re
from collections.abc import Callable, Collection, Iterator
from datetime import date
from typing import Any, TypeAlias

import numpy as np

from tradedock.files.fixedwidth.arrays import Mask, distinct
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ebs.layout import OPTION_TICKER
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.model.rows import Batch
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

OUTSIDE = Rule("EBS-REQUEST", WARNING, "A trade is outside the request that the options state")

Mismatch: TypeAlias = tuple[str, Mask, str]
"""A field's name, the rows whose value in it is outside the request, and words for a message."""

_FIELDS = built_in().fields  # No edition can change a field's type.
_OLD_OPTION = re.compile(r"(\S++) [A-Z]{2}")  # Before 2010: the root, then letters for month and strike
_SEPARATORS = re.compile(r"[\s./-]")


def mismatches(request: TradeRequest, batch: Batch) -> Iterator[Mismatch]:
    """The rows outside the request, field by field. A row is listed under its first such field only."""
    flagged: Mask | np.bool_ = np.False_
    for field, outside, asked in _tests(request, batch):
        yield field, outside & ~flagged, f"The trade is outside the request, which is for {asked}"
        flagged = outside | flagged


def symbols_without_a_trade(request: TradeRequest, securities: Collection[tuple[Any, Any]]) -> list[str]:
    """`securities` has the ticker and the derivative symbol of the trades that there are."""
    tickers, roots = ([pair[place] for pair in securities] for place in (0, 1))
    batch = {"ticker": tickers, "derivative_symbol": roots}

    def has_a_trade(symbol: str) -> bool:
        others = sum(int(rows.sum()) for _, rows, _ in mismatches(TradeRequest(symbols=(symbol,)), batch))
        return others < len(securities)

    return [symbol for symbol in request.symbols if not (securities and has_a_trade(symbol))]


def fields_asked_about(request: TradeRequest) -> list[str]:
    """The fields that `mismatches` looks at."""
    parts = {
        "ticker derivative_symbol": request.symbols,
        "expiration_date call_put strike_dollars strike_decimals": request.names_a_series,
        "trade_date": request.first_date or request.last_date,
        "account": request.accounts,
        "primary_party": request.primary_party,
    }
    return [name for names, is_asked in parts.items() if is_asked for name in names.split()]


def plain_identifier(identifier: str) -> str:
    """Drops dashes and blanks, and a number's leading zeros, which padding adds and spreadsheets lose."""
    identifier = _SEPARATORS.sub("", identifier).upper()
    return identifier.lstrip("0") if identifier.isdigit() else identifier


def _where(batch: Batch, name: str, test: Callable[[Any], object], if_blank: bool = False) -> Mask:
    """The rows whose field meets `test`. Blank fields count only `if_blank`: they have their own finding."""
    places, values = distinct(_FIELDS[name].column, batch[name])
    results = [if_blank if value is None else bool(test(value)) for value in values]
    found: Mask = np.array(results, bool)[places]
    return found


def _tests(request: TradeRequest, batch: Batch) -> Iterator[Mismatch]:
    if request.symbols:
        yield from _symbol_tests(request, batch)
    if request.names_a_series:
        yield from _series_tests(request, batch)
    if request.first_date or request.last_date:
        first, last = request.first_date or date.min, request.last_date or date.max
        limits = (("from", request.first_date), ("to", request.last_date))
        days = f"of {first}" if first == last else " ".join(f"{word} {day}" for word, day in limits if day)
        yield (
            "trade_date",
            _where(batch, "trade_date", lambda day: not first <= day <= last),
            f"trades {days}",
        )
    if accounts := set(map(plain_identifier, request.accounts)):
        yield (
            "account",
            _where(batch, "account", lambda own: plain_identifier(own) not in accounts),
            "another account",
        )
    if party := request.primary_party:
        others = _where(
            batch,
            "primary_party",
            lambda own: plain_identifier(own) != plain_identifier(party),
            if_blank=True,
        )
        yield "primary_party", others, f"the primary party {party.upper()}"


def _symbol_tests(request: TradeRequest, batch: Batch) -> Iterator[Mismatch]:
    from tradedock.files.spreadsheet.securities import stock_key  # Few checks have a request.

    symbols = set(map(stock_key, request.symbols))
    roots = {symbol.replace(".", "") for symbol in symbols}  # The options on BRK.B have the root BRKB.

    def is_other(ticker: str) -> bool:
        old_option = _OLD_OPTION.fullmatch(ticker.strip().upper())
        return stock_key(ticker) not in symbols and not (old_option and old_option[1] in roots)

    asked = ", ".join(sorted(symbols))
    no_series = _where(batch, "derivative_symbol", lambda _: False, if_blank=True)
    own_ticker = no_series & _where(batch, "ticker", lambda ticker: plain_identifier(ticker) != OPTION_TICKER)
    if request.names_a_series:
        yield "ticker", own_ticker, f"an option series of {asked}"
    else:
        yield "ticker", own_ticker & _where(batch, "ticker", is_other), asked
    yield (
        "derivative_symbol",
        _where(batch, "derivative_symbol", lambda root: stock_key(root).replace(".", "") not in roots),
        asked,
    )


def _series_tests(request: TradeRequest, batch: Batch) -> Iterator[Mismatch]:
    if expiration := request.expiration:
        others = _where(batch, "expiration_date", lambda own: own != expiration)
        yield "expiration_date", others, f"options that expire on {expiration}"
    if call_put := request.call_put:
        others = _where(batch, "call_put", lambda own: own != call_put)
        yield "call_put", others, "calls" if call_put == "C" else "puts"
    if request.strike is not None:
        dollars, fraction = divmod(request.strike, 1)
        decimals, asked = fraction.scaleb(_FIELDS["strike_decimals"].width), f"the strike {request.strike}"
        yield "strike_dollars", _where(batch, "strike_dollars", lambda own: own != dollars), asked
        others = _where(batch, "strike_decimals", lambda own: int(own) != decimals, if_blank=decimals != 0)
        yield "strike_decimals", others & _where(batch, "strike_dollars", lambda _: True), asked
