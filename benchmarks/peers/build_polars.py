"""Pads and joins the columns that `convert` wrote into a blue sheet's records, with Polars.

It checks nothing, and writes no header, no trailer and no sign.
"""

import sys

import polars as pl


def text(name: str, width: int) -> pl.Expr:
    return pl.col(name).fill_null("").str.pad_end(width)


def number(name: str, width: int) -> pl.Expr:
    digits = pl.col(name).str.strip_prefix("-").str.replace(".", "", literal=True)
    return digits.fill_null("").str.zfill(width)


def day(name: str) -> pl.Expr:
    return pl.col(name).str.slice(2).str.replace_all("-", "", literal=True).fill_null(" " * 6)


def texts(**widths: int) -> list[pl.Expr]:
    return [text(name, width) for name, width in widths.items()]


RECORDS = {
    "1": [
        *texts(submitting_broker=4, opposing_broker=4, cusip=12, ticker=8),
        *(day("trade_date"), day("settlement_date"), number("quantity", 12), number("net_amount", 14)),
        *(text("buy_sell", 1), number("price", 10), *texts(exchange=1, broker_dealer=1)),
    ],
    "2": [
        *texts(solicited=1, state=2, zip=10, branch=4, representative=4),
        *(day("account_opened"), *texts(short_name=20, employer=30, tin1_type=1, tin2_type=1)),
    ],
    "3": texts(tin1=9, tin2=9, address_lines=1, address1=30, address2=30),
    "4": texts(address3=30, address4=30, transaction_type=1, account=18),
    "5": [
        *texts(address5=30, address6=30),
        *(number("prime_broker", 4), text("average_price", 1), number("depository_id", 5)),
        pl.col("execution_time").str.replace_all(":", "", literal=True).str.pad_end(9),
    ],
    "6": [
        *(pl.col("derivative_symbol").str.pad_end(8), day("expiration_date"), text("call_put", 1)),
        *(number("strike_dollars", 8), text("strike_decimals", 56)),
    ],
    "7": texts(ltid1=13, ltid2=13, ltid3=13, ltid_qualifier=1, primary_party=8, contra_party=31),
}

records = (pl.concat_str(pl.lit(kind), *fields) for kind, fields in RECORDS.items())
transactions = pl.concat_str(records, separator="\n", ignore_nulls=True)  # A stock's record 6 is null.
pl.scan_csv(sys.argv[1], infer_schema=False).select(transactions).sink_csv(
    sys.argv[2], include_header=False, quote_style="never"
)
