"""The rules on what was traded, when and for how much."""

import numpy as np

from tradedock.files.fixedwidth.arrays import ZERO, byte_table, translated
from tradedock.formats.ebs.envelope import day_of
from tradedock.formats.ebs.layout import (
    CONTRACT_SIZE,
    NO_OPEN_OR_CLOSE,
    OPTION_RECORD,
    OPTION_TICKER,
    OPTIONS_ONLY,
)
from tradedock.formats.ebs.records import BLANK
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import SPECIFICATION, Rule
from tradedock.model.verdict import ERROR, WARNING

BROKER = Rule("EBS-BROKER", ERROR, "Record 1's submitting broker is not the header's", source=SPECIFICATION)


def _check_broker(trades: Transactions) -> None:
    if broker := trades.headers.text("submitting_broker"):
        same = trades.text("submitting_broker").equal_to(broker.upper())
        message = f"{{submitting_broker}} is not the header's, {broker!r}"
        trades.flag(BROKER, trades["submitting_broker"].present & ~same, "submitting_broker", message)


OPTION = Rule(
    "EBS-OPTION",
    ERROR,
    f"{OPTION_TICKER} has no record 6, an option has another ticker, or an equity has an option's buy_sell",
)
SIDE = Rule("EBS-SIDE", WARNING, "An option's buy_sell does not say whether it opens or closes a position")

_ONE_OPTION_TICKER_FROM = np.datetime64("2010-02-12").astype(int)


def _check_option(trades: Transactions) -> None:
    no_series = trades.says_option & trades.whole & ~trades.has_record(OPTION_RECORD)
    trades.flag(OPTION, no_series, "ticker", "{ticker} marks an option, but no record 6 gives its series")
    misused = trades.is_equity & trades["buy_sell"].columns.among(OPTIONS_ONLY)
    message = "{buy_sell} is for options only, and {ticker} is an equity: use 0, 1, 2, A, B or C"
    trades.flag(OPTION, misused, "buy_sell", message)
    traded = trades["trade_date"]
    other_ticker = (
        trades.has_record(OPTION_RECORD) & trades.whole & trades["ticker"].present & ~trades.says_option
    )
    message = f"{{ticker}} must be {OPTION_TICKER}, since the transaction has a record 6 and so is an option"
    trades.flag(
        OPTION, other_ticker & traded.present & (traded.value >= _ONE_OPTION_TICKER_FROM), "ticker", message
    )


def _check_side(trades: Transactions) -> None:
    side = trades["buy_sell"]
    message = "{buy_sell} does not say whether the option trade opens or closes: use 3 to 6, or D to G"
    trades.flag(
        SIDE, trades.is_option & side.present & side.columns.among(NO_OPEN_OR_CLOSE), "buy_sell", message
    )


CUSIP = Rule("EBS-CUSIP", WARNING, "A CUSIP is not 9 characters, or its check digit is wrong")

_CUSIP_CHARACTERS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*@#"
_NO_CUSIP_CHARACTER = 255
_DIGIT_SUMS = [
    byte_table({c: sum(divmod(n * weight, 10)) for n, c in enumerate(_CUSIP_CHARACTERS)}, _NO_CUSIP_CHARACTER)
    for weight in (1, 2)
]


def _check_cusip(trades: Transactions) -> None:
    cusip, given = trades.text("cusip"), trades["cusip"].present
    message = "cusip is blank or all zeros; regulators expect it for an equity"
    trades.flag(BLANK, trades["cusip"].blank & trades.is_equity, "cusip", message)
    sums = np.concatenate([translated(cusip.matrix[at:8:2], _DIGIT_SUMS[at]) for at in (0, 1)])
    formed = (sums.max(0) != _NO_CUSIP_CHARACTER) & cusip[8:9].digits() & cusip[9:].blank()
    trades.flag(CUSIP, given & ~formed, "cusip", "{cusip} is not 8 letters or digits and a check digit")
    total = sums.sum(0, dtype=np.uint8) + (cusip.matrix[8] - ZERO)
    message = "{cusip} fails its check digit, so one of its characters is wrong"
    trades.flag(CUSIP, given & formed & (total // 10 * 10 != total), "cusip", message)


TYPE = Rule("EBS-TYPE", WARNING, "A transaction type is not in the list for equities, or that for options")


def _check_type(trades: Transactions) -> None:
    given, code = trades["transaction_type"], trades.text("transaction_type")
    equity_types, option_types = trades.edition.equity_types, trades.edition.option_types
    of_equity, of_option = code.among(equity_types), code.among(option_types)
    for unlisted, kind, types in (
        (trades.is_equity & ~of_equity, "an equity", equity_types),
        (trades.is_option & ~of_option, "an option", option_types),
        (
            ~(trades.is_equity | trades.is_option | of_equity | of_option),
            "a trade",
            {**equity_types, **option_types},
        ),
    ):
        message = f"{{transaction_type}} is not one of those for {kind}: {', '.join(types)}"
        trades.flag(TYPE, given.present & unlisted, "transaction_type", message)


CHRONOLOGY = Rule(
    "EBS-CHRONOLOGY",
    WARNING,
    "The trade date is after the settlement, expiration or file date, or before the account was opened",
)


def _check_chronology(trades: Transactions) -> None:
    traded, plausible = trades["trade_date"].value, trades["trade_date"].present
    if (created := trades.headers.created) is not None:
        future = plausible & (traded > created)
        message = f"{{trade_date}} is after the file's creation on {day_of(created)}"
        trades.flag(CHRONOLOGY, future, "trade_date", message)
        plausible = plausible & ~future
    for name in ("settlement_date", "expiration_date"):
        early = plausible & trades[name].present & (trades[name].value < traded)
        trades.flag(CHRONOLOGY, early, name, f"{{{name}}} is before {{trade_date}}")
    opened = trades["account_opened"]
    late = plausible & opened.present & (opened.value > traded)
    trades.flag(CHRONOLOGY, late, "account_opened", "{account_opened} is after {trade_date}")


ZERO_TRADE = Rule("EBS-ZERO", WARNING, "The quantity is zero, or both the price and the net amount are")


def _check_zeros(trades: Transactions) -> None:
    quantity, price, net = (
        trades[name].present & (trades[name].value == 0) for name in ("quantity", "price", "net_amount")
    )
    trades.flag(ZERO_TRADE, quantity, "quantity", "quantity is zero, so nothing was traded")
    trades.flag(ZERO_TRADE, price & net, "price", "price and net_amount are both zero")


AMOUNT = Rule(
    "EBS-AMOUNT", WARNING, "The net amount differs from the trade's value by more than both 10% and $100"
)

_DOLLAR = 1_000_000
# Quantity times price is capped at twice the largest net amount, so that it cannot overflow.
_MAX_GROSS = 2 * 10**12 * _DOLLAR


def _check_amount(trades: Transactions) -> None:
    quantity, price, net = trades["quantity"], trades["price"], trades["net_amount"]
    known = quantity.present & price.present & net.present & (trades.is_option | trades.is_equity)
    # An edition may widen either field past what this arithmetic can hold.
    known &= (np.abs(net.value) < 10**14) & (price.value < 10**16)
    each = np.where(trades.is_option, price.value * CONTRACT_SIZE, price.value)
    gross = np.minimum(quantity.value, _MAX_GROSS // np.maximum(each, 1)) * each
    difference = np.abs(np.abs(net.value) * (_DOLLAR // 100) - gross)

    def message(index: int) -> str:
        cents = int(quantity.value[index]) * int(each[index]) // (_DOLLAR // 100)
        product = "quantity times price" + (f" times {CONTRACT_SIZE}" if trades.is_option[index] else "")
        return f"{{net_amount}} is over 10% and $100 away from {product}, ${cents // 100:,}.{cents % 100:02}"

    trades.flag(AMOUNT, known & (difference > np.maximum(gross // 10, 100 * _DOLLAR)), "net_amount", message)


CHECKS = (
    _check_broker,
    _check_option,
    _check_cusip,
    _check_type,
    _check_chronology,
    _check_side,
    _check_zeros,
    _check_amount,
)
