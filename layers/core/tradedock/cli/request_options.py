"""The options that state a blue sheet request, for `check` and `build ebs`."""

import argparse
import re
from datetime import date
from typing import TYPE_CHECKING

from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.model.verdict import InputError

if TYPE_CHECKING:
    from decimal import Decimal


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date as YYYY-MM-DD") from None


def _strike(text: str) -> "Decimal":
    from decimal import Decimal  # Most checks never need it.

    if not re.fullmatch(r"[0-9]{1,8}(\.[0-9]{0,6})?", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a strike, such as 205.50")
    return Decimal(text)


def _call_or_put(text: str) -> str:
    return {"CALL": "C", "PUT": "P"}.get(text.upper(), text.upper())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a blue sheet request", "A trade must meet every option that is given.")
    option = group.add_argument
    option(
        "--symbol", action="append", default=[], help="a stock and the options on it; or several, as KO,PG"
    )
    option("--expiration", type=iso_date, metavar="DATE", help="with --symbol: only options that expire then")
    option(
        "--call-put", type=_call_or_put, choices=("C", "P"), help="with --symbol: only calls, or only puts"
    )
    option("--strike", type=_strike, metavar="PRICE", help="with --symbol: only options at this strike")
    option("--account", action="append", default=[], help="an account number; may be repeated")
    option("--primary-party", metavar="ID", help="an MPID, CRD or OCC number")
    option("--date", type=iso_date, help="the one trade date, as YYYY-MM-DD")
    option("--from", type=iso_date, metavar="DATE", dest="first_date", help="the first trade date")
    option("--to", type=iso_date, metavar="DATE", dest="last_date", help="the last trade date")


def request_from(arguments: argparse.Namespace) -> TradeRequest | None:
    if arguments.date and (arguments.first_date or arguments.last_date):
        raise InputError("give either --date, or --from and --to")
    request = TradeRequest(
        symbols=tuple(symbol.strip() for listed in arguments.symbol for symbol in listed.split(",")),
        expiration=arguments.expiration,
        call_put=arguments.call_put,
        strike=arguments.strike,
        accounts=tuple(arguments.account),
        primary_party=arguments.primary_party,
        first_date=arguments.date or arguments.first_date,
        last_date=arguments.date or arguments.last_date,
    )
    return None if request == TradeRequest() else request
