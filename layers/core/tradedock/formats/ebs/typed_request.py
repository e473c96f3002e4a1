"""Reads a blue sheet request from text, as people type it into a form."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from tradedock.formats.ebs.trade_request import TradeRequest

PARTS = (
    "symbols",
    "accounts",
    "primary_party",
    "first_date",
    "last_date",
    "expiration",
    "call_put",
    "strike",
)


def request_in(typed: Mapping[str, str]) -> TradeRequest | None:
    """None if no part is given. Dates must be in ISO form, and commas separate symbols and accounts."""

    def listed(name: str) -> tuple[str, ...]:
        return tuple(filter(None, map(str.strip, typed.get(name, "").split(","))))

    def day(name: str) -> date | None:
        return date.fromisoformat(typed[name]) if typed.get(name) else None

    request = TradeRequest(
        symbols=listed("symbols"),
        accounts=listed("accounts"),
        primary_party=typed.get("primary_party") or None,
        first_date=day("first_date"),
        last_date=day("last_date"),
        expiration=day("expiration"),
        call_put=typed.get("call_put") or None,
        strike=Decimal(typed["strike"]) if typed.get("strike") else None,
    )
    return None if request == TradeRequest() else request
