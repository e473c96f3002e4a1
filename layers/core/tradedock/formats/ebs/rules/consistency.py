"""The rules on what must stay the same through a file: a security's two names, and an account's details."""

from collections.abc import Callable

import numpy as np

from tradedock.files.fixedwidth.arrays import Integers, Mask
from tradedock.formats.ebs.hashes import hashed_text, mixed
from tradedock.formats.ebs.rules.first_seen import FirstSeen
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

SECURITY = Rule("EBS-SECURITY", WARNING, "On one day, a CUSIP has two stock tickers, or a ticker two CUSIPs")
ACCOUNT = Rule(
    "EBS-ACCOUNT",
    WARNING,
    "An account has two TINs or TIN types, or is the average price account in only some of its trades",
)

_DIGEST_BITS = 30  # A mark is a line's number, and after it this many bits of the value's hash.
_NO_MARK = np.iinfo(np.int64).max
_IS_THE_AVERAGE_PRICE_ACCOUNT = "2"


class Consistency:
    """Keeps two entries for a stock on a day, of about 26 bytes each, and one of about 42 for an account."""

    def __init__(self) -> None:
        self._securities, self._accounts = FirstSeen(), FirstSeen(marks_each=3)

    def check(self, trades: Transactions) -> None:
        self._check_securities(trades)
        self._check_accounts(trades)

    def _check_securities(self, trades: Transactions) -> None:
        """Another country may give a security another ticker, and the same ticker to another security."""
        countries = [None, *(market.country for market in trades.edition.markets.values())]
        numbers = np.array([countries.index(country) for country in countries])
        scope = trades["trade_date"].value * len(numbers) + numbers.take(trades.market)
        known = trades.is_equity & trades["cusip"].present & trades["trade_date"].present
        cusip, ticker = hashed_text(trades.text("cusip")), hashed_text(trades.text("ticker"))
        for number, (name, other, key, value) in enumerate(
            [("ticker", "cusip", cusip, ticker), ("cusip", "ticker", ticker, cusip)]
        ):
            keys = mixed(2 * scope + number, key)
            [earlier] = _contradicted(self._securities, trades, keys, known, [(value, known)])
            words = f"{{{name}}} is not the {name} that {{{other}}} has on the same day"
            trades.flag(SECURITY, earlier > 0, name, _with_line(words, earlier))

    def _check_accounts(self, trades: Transactions) -> None:
        account, known = hashed_text(trades.text("account")), trades["account"].present
        average = trades["average_price"]
        facts = {
            **{
                name: (hashed_text(trades[name].columns), trades[name].present)
                for name in ("tin1", "tin1_type")
            },
            "average_price": (
                average.columns.equal_to(_IS_THE_AVERAGE_PRICE_ACCOUNT),
                trades.parsed("average_price") & ~average.faulty,
            ),
        }
        contradicted = _contradicted(self._accounts, trades, account, known, [*facts.values()])
        for name, earlier in zip(facts, contradicted, strict=True):
            words = f"{{{name}}} is not the one that the same account has"
            if name == "average_price":
                words = "{average_price} contradicts the account's code 2, or its lack of that code,"
            trades.flag(ACCOUNT, earlier > 0, name, _with_line(words, earlier))


def _contradicted(
    seen: FirstSeen, trades: Transactions, keys: Integers, has_key: Mask, facts: list[tuple[Integers, Mask]]
) -> list[Integers]:
    """Each fact is a value that a trade gives its key, with the mask of the trades where it is known.

    Returns, for each fact and trade, the line of the first transaction that gave the key another value, or 0.
    """
    asked = slice(None) if has_key.all() else np.flatnonzero(has_key)
    lines = trades.first_lines[asked] << _DIGEST_BITS
    marks = [
        np.where(known[asked], lines | (mixed(value[asked]) >> (64 - _DIGEST_BITS)).view(np.int64), _NO_MARK)
        for value, known in facts
    ]
    contradicted = []
    for own, first in zip(marks, seen.first_marks(keys[asked], *marks), strict=True):
        earlier = np.zeros(len(trades), np.int64)
        if (differs := ((own ^ first) & ((1 << _DIGEST_BITS) - 1) != 0) & (own != _NO_MARK)).any():
            earlier[asked] = (first >> _DIGEST_BITS) * differs
        contradicted.append(earlier)
    return contradicted


def _with_line(words: str, earlier: Integers) -> Callable[[int], str]:
    return lambda index: f"{words} in the transaction on line {earlier[index]}"
