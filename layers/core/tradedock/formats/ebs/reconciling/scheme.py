"""How a blue sheet is reconciled with the books."""

from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from tradedock.files.fixedwidth.layout import Text
from tradedock.files.spreadsheet.securities import stock_key
from tradedock.formats.ebs.building.codes import SIDES
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.layout import CONTRACT_SIZE, OPTION_TICKER
from tradedock.formats.ebs.rules.requests import plain_identifier
from tradedock.matching.books import QUANTITY, Books
from tradedock.matching.fills import Linker
from tradedock.matching.scheme import ExactPass, MatchPass, Scheme
from tradedock.matching.vocabulary import plain_value

TIME, DATE, SIDE, PRICE, ACCOUNT = "execution_time", "trade_date", "buy_sell", "price", "account"
SERIES = ("derivative_symbol", "expiration_date", "call_put", "strike")

_TERMS = (DATE, "ticker", *SERIES, ACCOUNT, SIDE, PRICE)
_NO_DETAILS = (*_TERMS, TIME, QUANTITY, "strike_dollars", "strike_decimals")
_LIKELIEST_CONDITIONS = ("branch", "exchange", SIDE, "ticker", "derivative_symbol", DATE, "representative")
_BLANK_MEANS = {"average_price": "0", "ltid_qualifier": "N"}


def empty_books(edition: Edition, compared: Collection[str]) -> Books:
    """Books for the terms of a trade, and for those other fields that are to be `compared`."""
    plain: dict[str, Callable[[Any], Any]] = {
        name: partial(_plain_text, field.width)
        for name, field in edition.fields.items()
        if isinstance(field, Text)
    }
    plain |= dict.fromkeys(("ticker", "derivative_symbol"), lambda symbol: stock_key(symbol).upper())
    plain |= dict.fromkeys((ACCOUNT, "zip"), plain_identifier)
    details = [name for name in edition.fields if name in compared and name not in _NO_DETAILS]
    return Books(_TERMS, PRICE, details=details, time=TIME, plain=plain)


def _plain_text(width: int, text: str) -> Any:
    """A name in the books may be longer than the sheet has room for."""
    return plain_value(" ".join(text.strip()[:width].split()))


def _received(quantity: int, price: Decimal | None, buy_sell: str, ticker: str) -> Decimal | None:
    if price is None or (side := SIDES.get(buy_sell)) is None:
        return None
    value = price * quantity * (CONTRACT_SIZE if ticker == OPTION_TICKER else 1)
    return value if side.sells != side.cancels else -value


class EbsScheme(Scheme):
    """`books_are_a_sheet` says that the books are another filing, which must agree to the letter.

    If `sides_are_signs`, the books tell a sale from a purchase only by the sign of its quantity.
    """

    exact_passes = (
        ExactPass(needs_details=True),
        *(
            ExactPass(ignored, any_hour)
            for ignored in ((), (SIDE,), (PRICE,), (DATE,), (ACCOUNT,), (SIDE, PRICE))
            for any_hour in (False, True)
        ),
    )
    passes = (
        MatchPass(Linker.equal, needs_details=True),
        MatchPass(Linker.equal),
        *(MatchPass(Linker.equal, ignored) for ignored in ((SIDE,), (TIME,), (TIME, SIDE), (PRICE,))),
        *(
            MatchPass(Linker.summed, ignored)
            for ignored in ((), (PRICE,), (PRICE, SIDE), (PRICE, TIME), (PRICE, SIDE, TIME))
        ),
        MatchPass(Linker.unequal),
        *(MatchPass(Linker.equal, (term,), needs_times=True) for term in (ACCOUNT, DATE, *SERIES[1:])),
        MatchPass(Linker.equal, (DATE, TIME)),
        MatchPass(Linker.unequal, (PRICE,), needs_times=True),
        MatchPass(Linker.unequal, (SIDE,), needs_times=True),
    )
    optional = (DATE, TIME, ACCOUNT, SIDE, PRICE, *SERIES)
    sums_agree = False
    additive = ("net_amount",)
    shown = (DATE, TIME, SIDE, QUANTITY, "ticker", *SERIES, PRICE)
    numbers = (QUANTITY, "strike", PRICE)
    report_noun, blotter_noun = "sheet", "books"

    def __init__(
        self,
        edition: Edition,
        books: Books,
        *,
        books_are_a_sheet: bool = False,
        sides_are_signs: bool = False,
    ) -> None:
        self._edition, self._sides_are_signs = edition, sides_are_signs
        self.blanks_differ = books_are_a_sheet
        self.personal = {name for name, field in edition.fields.items() if field.personal}
        unsuited = (*self.personal, PRICE, *self.additive)
        fields = dict.fromkeys((*_LIKELIEST_CONDITIONS, *books.codes))
        self.conditions = [
            *(name for name in fields if name in books.codes and name not in unsuited),
            ACCOUNT,
        ]

    def agrees(self, field: str, reported: Any, booked: Any) -> bool:
        if None in (reported, booked):
            given = booked if reported is None else reported
            can_be_zeros = field in self._edition.fields and self._edition.fields[field].zeros_mean_blank
            return bool(given == _BLANK_MEANS.get(field) or (can_be_zeros and plain_value(given) == "0"))
        if self.blanks_differ:
            return False
        if field in self.additive:  # Systems differ on which way an amount is signed, if at all.
            return bool(abs(reported) == abs(booked))
        if field != SIDE or reported not in SIDES or booked not in SIDES:
            return False
        filed, own = SIDES[reported], SIDES[booked]
        says_less = self._sides_are_signs or (filed.effect is not None and own.effect is None)
        return says_less and (filed.sells, filed.cancels) == (own.sells, own.cancels)

    def received(self, books: Books, trades: Sequence[int]) -> list[Decimal | None]:
        terms = (books.values(field, trades) for field in (PRICE, SIDE, "ticker"))
        return list(map(_received, map(books.quantities.__getitem__, trades), *terms))

    def trade_words(self, trade: Mapping[str, Any]) -> str:
        series = [trade[name] for name in ("derivative_symbol", "expiration_date", "strike", "call_put")]
        parts = (
            trade[DATE],
            trade[TIME],
            self._edition.meanings(SIDE).get(trade[SIDE], trade[SIDE]),
            str(trade[QUANTITY]),
            *(series if any(series) else [trade["ticker"]]),
            trade[PRICE] and f"@ {trade[PRICE]}",
        )
        return " ".join(filter(None, parts))

    def value_words(self, field: str, value: str) -> str:
        meaning = self._edition.meanings(field).get(value)
        return f"{value} ({meaning})" if meaning else value

    def condition_words(self, field: str, value: str | None) -> str:
        meaning = self._edition.meanings(field).get(value or "")
        match field:
            case _ if value is None:
                return super().condition_words(field, value)
            case "account":
                return "of one account"
            case "branch" | "representative":
                return f"of {field} {value}"
            case "exchange" if meaning:
                return meaning if meaning == "over the counter" else f"on {meaning}"
            case "buy_sell" if meaning:
                return f"booked as {meaning}"
            case "ticker":
                return "in options" if value == OPTION_TICKER else f"in {value}"
            case "derivative_symbol":
                return f"in options on {value}"
            case "trade_date":
                return f"of {value}"
        return super().condition_words(field, self.value_words(field, value))

    def change_words(self, field: str, reported: Any, booked: Any) -> str | None:
        meaning = self._edition.meanings(field).get(reported)
        if field != SIDE:
            return meaning and f"have {field} {reported} ({meaning}) in the sheet"
        filed, own = SIDES.get(reported), SIDES.get(booked)
        if filed and own and filed.effect and own.effect and filed._replace(effect=own.effect) == own:
            return "have open and close reversed in the sheet"
        return meaning and f"are filed as {meaning}"
