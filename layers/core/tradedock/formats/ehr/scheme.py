"""How an EHR report is reconciled with a blotter."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from tradedock.matching.books import QUANTITY, TIME, Books
from tradedock.matching.fills import Linker
from tradedock.matching.scheme import MatchPass, Scheme
from tradedock.model.verdict import clip

_PREMIUM = "premium"
_SERIES = ("symbol", "expiration", "call_put", "strike")
_CLEARING = (
    "open_close",
    "origin",
    "executing_broker",
    "cmta",
    "sub_account",
    "contra_broker",
    "contra_clearing",
)
_SHARES_IN_A_CONTRACT = 100


def empty_books() -> Books:
    return Books(terms=("trade_date", "side", *_SERIES, _PREMIUM, *_CLEARING), price=_PREMIUM)


class EhrScheme(Scheme):
    # The passes go from exact matches to ever looser ones. None ignores the symbol, because trades in
    # different symbols are never the same trade.
    passes = (
        MatchPass(Linker.alike),
        MatchPass(Linker.alike),  # The trades that are left form smaller clusters, so more sums agree.
        MatchPass(Linker.alike, keeps_breaks=False, mixes_blanks=True),
        MatchPass(Linker.summed, (_PREMIUM,), keeps_breaks=False),
        MatchPass(Linker.summed, (_PREMIUM,), keeps_breaks=False, mixes_blanks=True),
        MatchPass(Linker.alike, _CLEARING),
        MatchPass(Linker.alike, (_PREMIUM,)),
        MatchPass(Linker.alike, (TIME,), needs_times=True),
        MatchPass(Linker.unequal),
        *(
            MatchPass(Linker.equal, (term,))
            for term in ("side", "strike", "expiration", "call_put", "trade_date")
        ),
        MatchPass(Linker.unequal, (_PREMIUM, *_CLEARING), needs_times=True),
    )
    optional = ("trade_date", TIME, *_CLEARING)
    shown = ("trade_date", TIME, "side", QUANTITY, *_SERIES, _PREMIUM)
    numbers = (QUANTITY, "strike", _PREMIUM)
    conditions = ("symbol", "trade_date", "side", *_CLEARING, "call_put", "expiration", "strike")

    def received(self, books: Books, trades: Sequence[int]) -> list[Decimal]:
        premiums, sides, quantities = (
            books.values(_PREMIUM, trades),
            books.values("side", trades),
            books.quantities,
        )
        return [
            premium
            * (quantities[trade] * (_SHARES_IN_A_CONTRACT if side == "SLD" else -_SHARES_IN_A_CONTRACT))
            for trade, premium, side in zip(trades, premiums, sides, strict=True)
        ]

    def trade_words(self, trade: Mapping[str, Any]) -> str:
        when = f"{trade[TIME][:8]} " if trade[TIME] else ""
        series = f"{trade['symbol']} {trade['expiration']} {trade['strike']} {trade['call_put']}"
        return f"{when}{trade['side']} {trade[QUANTITY]} {series} @ {trade[_PREMIUM]}"

    def condition_words(self, field: str, value: str | None) -> str:
        preposition = {"symbol": "in", "trade_date": "of"}.get(field)
        return f"{preposition} {value}" if preposition and value else super().condition_words(field, value)


def other_day(books: Books) -> list[str]:
    """A blotter of the wrong day makes every trade a break, so that is worth saying before any of them."""
    reported, booked = books.days()
    if not reported or booked <= reported:
        return []
    ours, theirs = (clip(", ".join(map(str, sorted(days))), 60) for days in (booked - reported, reported))
    verb = "also has trades of" if booked & reported else "is of"
    return [f"The blotter {verb} {ours}, but the report is of {theirs}"]
