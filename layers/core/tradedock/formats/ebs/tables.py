"""The table of blue sheet rows. Each row is a transaction, with all that is needed to write it again."""

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK, ZERO, Mask
from tradedock.files.fixedwidth.datetimes import DateParser, TimeParser
from tradedock.files.fixedwidth.parsers import CodeParser, SignedNumberParser
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.layout import CANCELS
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rows import NULL, Batch, Coded, Column, Table, Values

OVERPUNCHED, LEADING = "overpunched", "leading"
MINUS_ZERO = " minus zero"
USUAL_DIGITS = {"submitting_broker": 4, "opposing_broker": 4, "prime_broker": 4, "cusip": 9, "zip": 5}

SPELLING = (
    # None for no sign, else OVERPUNCHED or LEADING; MINUS_ZERO follows when the amount cannot show its sign.
    Column("net_amount_sign", "text"),
    # The fields with no value that the file fills with zeros, not blanks; separated by blanks.
    Column("zero_filled", "text"),
    # The fields that hold fewer than their USUAL_DIGITS in the file, so that `build` must not pad them.
    Column("unpadded", "text"),
    Column("has_record_7", "boolean"),
)
DERIVED = (
    Column("is_option", "boolean"),
    Column("is_cancel", "boolean"),
    Column("strike", "decimal", 6),
    Column("executed_at", "timestamp"),
    Column("buy_sell_name", "text"),
    Column("exchange_name", "text"),
    Column("transaction_type_name", "text"),
)


def table_of(edition: Edition) -> Table:
    fields = (field.column for field in edition.fields.values())
    return Table("ebs_transactions", (Column("line", "integer"), *fields, *DERIVED, *SPELLING))


def rows_of(trades: Transactions) -> Batch:
    """A field that is faulty has no value."""
    fields = {name: trades[name] for name in trades.edition.fields}
    return {
        "line": trades.first_lines,
        **{name: parser.values() for name, parser in fields.items()},
        "is_option": trades.is_option,
        "is_cancel": trades["buy_sell"].columns.among(CANCELS),
        "strike": _strike(trades),
        "executed_at": trades.typed_parser(DateParser, "trade_date").at(
            trades.typed_parser(TimeParser, "execution_time")
        ),
        "buy_sell_name": trades.typed_parser(CodeParser, "buy_sell").meanings(),
        "exchange_name": trades.typed_parser(CodeParser, "exchange").meanings(),
        "transaction_type_name": _type_names(trades),
        "net_amount_sign": _sign(trades.typed_parser(SignedNumberParser, "net_amount")),
        "zero_filled": _listed({name: parser.zero_filled for name, parser in fields.items()}, len(trades)),
        "unpadded": _listed({name: _unpadded(trades, name) for name in USUAL_DIGITS}, len(trades)),
        "has_record_7": trades.has_record(7),
    }


def _strike(trades: Transactions) -> Values:
    dollars, decimals = trades["strike_dollars"], trades["strike_decimals"]
    strike = dollars.value * 10**decimals.field.width + decimals.value * decimals.present
    return np.where(dollars.present & ~decimals.faulty, strike, NULL)


def _type_names(trades: Transactions) -> Coded:
    given = trades["transaction_type"].columns
    equity_types, option_types = trades.edition.equity_types, trades.edition.option_types
    of_option = given.position_in(option_types)
    of_option = of_option + (of_option > 0) * np.uint8(len(equity_types))
    places = np.where(trades.is_option, of_option, given.position_in(equity_types))
    return Coded(places, [None, *equity_types.values(), *option_types.values()])


def _sign(amount: SignedNumberParser) -> Coded:
    style = amount.overpunched + 2 * amount.leading_sign + 2 * (amount.negative & (amount.value == 0))
    return Coded(
        style * amount.present, [None, OVERPUNCHED, LEADING, OVERPUNCHED + MINUS_ZERO, LEADING + MINUS_ZERO]
    )


def _unpadded(trades: Transactions, name: str) -> Mask:
    columns = trades[name].columns
    short: Mask = (columns.matrix[USUAL_DIGITS[name] - 1] == BLANK) & columns[:1].digits()
    return short & columns.run_of(ZERO, ZERO + 9) if short.any() else short


def _listed(masks: dict[str, Mask], count: int) -> Coded:
    """For each row, the names whose mask is true there, separated by blanks."""
    names = [name for name, found in masks.items() if found.any()]
    kind = np.int64 if len(names) < 64 else object
    bits = np.zeros(count, kind)
    for bit, name in enumerate(names):
        bits |= masks[name].astype(kind) << bit
    sets = np.unique(bits[np.append(True, bits[1:] != bits[:-1])])
    labels = [
        " ".join(name for bit, name in enumerate(names) if chosen >> bit & 1) for chosen in sets.tolist()
    ]
    return Coded(sets.searchsorted(bits), [label or None for label in labels])
