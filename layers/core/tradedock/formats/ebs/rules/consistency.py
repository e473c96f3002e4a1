"""The rules on what must stay the same through a file: a security's two names, and an account's details."""

from collections.abc import Callable

import numpy as np

from tradedock.files.fixedwidth.arrays import Integers, Mask
from tradedock.files.fixedwidth.columns import ByteColumns
from tradedock.formats.ebs.layout import WIDTH
from tradedock.formats.ebs.rules.first_seen import FirstSeen, hashed, multipliers
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

SECURITY = Rule("EBS-SECURITY", WARNING, "On one day, a CUSIP has two stock tickers, or a ticker two CUSIPs")
ACCOUNT = Rule(
    "EBS-ACCOUNT",
    WARNING,
    "An account has two TINs or TIN types, or is the average price account in only some of its trades",
)

_MULTIPLIERS = multipliers(WIDTH)
_DIGEST_BITS = 30  # A mark is a line's number, and after it this many bits of the value's hash.
_RECENT_BITS = 19
_IS_THE_AVERAGE_PRICE_ACCOUNT = "2"


def _hashed(text: ByteColumns) -> Integers:
    return hashed(_MULTIPLIERS[: len(text.lows)], text.matrix, text.lows, text.highs)


def _mixed(*parts: Integers | int) -> Integers:
    """One hash of several hashes or small numbers, in which every bit depends on all of them."""
    mixed: Integers = np.zeros(1, np.uint64)
    for part in parts:
        mixed = (mixed + np.asarray(part).astype(np.uint64, copy=False)) * _MULTIPLIERS[-1]
        mixed ^= mixed >> 29
    mixed *= _MULTIPLIERS[-2] | 1
    return mixed


class Consistency:
    """Keeps 16 bytes for each fact: two facts for a stock on a day, and three for an account."""

    def __init__(self) -> None:
        self._seen = FirstSeen()
        # Most trades repeat facts that have been found consistent. These recent ones need no search.
        self._recent = np.zeros(1 << _RECENT_BITS, np.uint64)

    def check(self, trades: Transactions) -> None:
        self._check_securities(trades)
        self._check_accounts(trades)

    def _check_securities(self, trades: Transactions) -> None:
        """Another country may give a security another ticker, and the same ticker to another security."""
        countries = [None, *(market.country for market in trades.edition.markets.values())]
        numbers = np.array([countries.index(country) for country in countries])
        scope = trades["trade_date"].value * len(numbers) + numbers.take(trades.market)
        known = trades.is_equity & trades["cusip"].present & trades["trade_date"].present
        cusip, ticker = _hashed(trades.text("cusip")), _hashed(trades.text("ticker"))
        facts = {"ticker": (cusip, ticker, known), "cusip": (ticker, cusip, known)}
        for name, earlier in self._contradicted(trades, scope, facts).items():
            key = "cusip" if name == "ticker" else "ticker"
            words = f"{{{name}}} is not the {name} that {{{key}}} has on the same day"
            trades.flag(SECURITY, earlier > 0, name, _with_line(words, earlier))

    def _check_accounts(self, trades: Transactions) -> None:
        account, known = _hashed(trades.text("account")), trades["account"].present
        average = trades["average_price"]
        facts = {
            **{
                name: (account, _hashed(trades[name].columns), known & trades[name].present)
                for name in ("tin1", "tin1_type")
            },
            "average_price": (
                account,
                average.columns.equal_to(_IS_THE_AVERAGE_PRICE_ACCOUNT),
                known & trades.parsed("average_price") & ~average.faulty,
            ),
        }
        for name, earlier in self._contradicted(trades, -1, facts).items():
            words = f"{{{name}}} is not the one that the same account has"
            if name == "average_price":
                words = "{average_price} contradicts the account's code 2, or its lack of that code,"
            trades.flag(ACCOUNT, earlier > 0, name, _with_line(words, earlier))

    def _contradicted(
        self, trades: Transactions, scope: Integers | int, facts: dict[str, tuple[Integers, Integers, Mask]]
    ) -> dict[str, Integers]:
        """Each fact is that a key has a value, for the trades where both are known.

        Returns, for each trade, the line of the first transaction that gave its key another value, or 0.
        """
        parts = [
            part for key, value, known in facts.values() for part in (key + value * _MULTIPLIERS[-3], known)
        ]
        together = _mixed(scope, *parts)
        # Each hash has two slots, and takes the second only if another hash has the first.
        slots = (together >> (64 - _RECENT_BITS)).view(np.int64)
        unsettled = np.flatnonzero(
            (self._recent.take(slots) != together) & (self._recent.take(slots ^ 1) != together)
        )
        if not len(unsettled):
            return {}
        scope = scope if isinstance(scope, int) else scope[unsettled]
        contradicted, agrees = {}, np.ones(len(unsettled), np.bool_)
        for number, (name, (key, value, known)) in enumerate(facts.items()):
            asked = known[unsettled]
            keys = _mixed(scope, number, key[unsettled])[asked]
            digests = (_mixed(value[unsettled][asked]) >> (64 - _DIGEST_BITS)).view(np.int64)
            firsts = self._seen.first_marks(
                keys, trades.first_lines[unsettled][asked] << _DIGEST_BITS | digests
            )
            differs = firsts & ((1 << _DIGEST_BITS) - 1) != digests
            if differs.any():
                contradicted[name] = np.zeros(len(trades), np.int64)
                contradicted[name][unsettled[asked]] = (firsts >> _DIGEST_BITS) * differs
                agrees[asked] &= ~differs
        slots = slots[unsettled[agrees]]
        self._recent[slots ^ (self._recent[slots] != 0)] = together[unsettled[agrees]]
        return contradicted


def _with_line(words: str, earlier: Integers) -> Callable[[int], str]:
    return lambda index: f"{words} in the transaction on line {earlier[index]}"
