"""The table of answers, which has a typed row for each Makes."""

from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from tradedock.formats.makes.terms import plain_number
from tradedock.model.rows import Column, Table

if TYPE_CHECKING:
    from tradedock.formats.makes.book import Answer
    from tradedock.formats.makes.messages import Message

ANSWERS = Table(
    "makes_answers",
    (
        Column("line", "integer"),
        Column("entering_firm", "text"),
        Column("id", "text"),
        Column("order_id", "text"),
        Column("protocol", "text"),
        Column("sent_at", "timestamp"),
        Column("side", "text"),
        Column("symbol", "text"),
        Column("price_terms", "text"),
        Column("limit_price", "decimal", 6),
        Column("stop_price", "decimal", 6),
        Column("time_in_force", "text"),
        Column("account_type", "text"),
        Column("add_quantity", "integer"),
        Column("was_quantity", "integer"),
        Column("status", "text"),
        Column("reject", "text"),
        Column("order_quantity", "integer"),
        Column("leaves_quantity", "integer"),
        Column("instructions", "text"),
    ),
)


def row_of(makes: "Message", status: str, answer: "Answer") -> tuple[Any, ...]:
    terms = makes.terms
    limit, stop = _limit_and_stop(terms.price or "")
    return (
        makes.line,
        makes.firm,
        makes.id,
        answer.order.id if answer.order else makes.reference or None,
        makes.protocol,
        _timestamp(makes.timestamp),
        terms.side,
        terms.symbol or None,
        terms.price,
        limit,
        stop,
        terms.time_in_force,
        terms.account_type or None,
        makes.quantity or None,
        makes.was,
        status,
        answer.reject,
        answer.quantity,
        answer.leaves,
        makes.instructions or None,
    )


@lru_cache(maxsize=1 << 10)
def _limit_and_stop(price_terms: str) -> tuple[Decimal | None, Decimal | None]:
    stop, is_stop, limit = price_terms.rpartition(" STP")
    return _price(limit), _price(stop) if is_stop else None


def _price(words: str) -> Decimal | None:
    """The number that price terms start with, or None if they start with a word."""
    number = plain_number(words.strip().partition(" ")[0])
    return None if number is None else Decimal(number)


def _timestamp(iso_time: str | None) -> datetime | None:
    """A leap second counts as the second before it."""
    return datetime.fromisoformat(iso_time.replace(":60", ":59")) if iso_time else None
