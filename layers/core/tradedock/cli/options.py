"""Options that several commands share."""

import argparse
import re
from datetime import date
from typing import TYPE_CHECKING

from tradedock.cli import table_options
from tradedock.files.encoding import encoding_named
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.formats.registry import FORMATS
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


def _encoding(text: str) -> str:
    try:
        return encoding_named(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--encoding", type=_encoding, metavar="NAME", help="the file's code page, such as cp1047 or cp850"
    )


def add_check_options(parser: argparse.ArgumentParser) -> None:
    """What is known of a file besides its content."""
    option = parser.add_argument
    option("--format", choices=FORMATS, help="refuse a file of any other format")
    add_encoding(parser)
    option("--received-at", metavar="TIME", help="when the file was received (ISO 8601), to check the hours")
    option("--firms", metavar="FILE", help="the firm register, to check the firm's details")
    option("--firm", metavar="ID", help="the firm that is filing")
    option("--orders", metavar="FILE", help="Makes: a table of orders that the messages do not show")
    add_edition(parser)
    table_options.add_arguments(parser)


def add_edition(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--edition", metavar="FILE", help="blue sheets: an edition file, for another layout than that of 2012"
    )


def add_request(parser: argparse.ArgumentParser) -> None:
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
