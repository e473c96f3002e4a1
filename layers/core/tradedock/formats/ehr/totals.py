"""Adds up the trade lines by symbol, so that the footer can be compared with them."""

from typing import NamedTuple

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK, Integers, exact_sum
from tradedock.formats.ehr.layout import TRADE
from tradedock.formats.ehr.trades import Trades
from tradedock.model.rules import FILE_LIMIT, SPECIFICATION, Location, RefusalError, Rule
from tradedock.model.verdict import WARNING

ORDER = Rule("EHR-ORDER", WARNING, "The trades are not sorted by symbol", source=SPECIFICATION)

MAX_SYMBOLS = 250_000
_WIDTH = TRADE.fields["symbol"].width
_PLACE_VALUES = 256 ** np.arange(_WIDTH - 1, -1, -1)
_UNREADABLE = 0


class Subtotal(NamedTuple):
    """`unread` counts the trades whose quantity could not be read."""

    trades: int
    contracts: int
    unread: int
    first_line: int


def _symbol(key: int) -> str:
    return key.to_bytes(_WIDTH).decode().rstrip(chr(BLANK))


class SymbolTotals:
    """Running totals for each symbol. A symbol's key is its bytes as one number, which sorts as it does."""

    def __init__(self) -> None:
        self.premium_cents = self.foreign_lines = 0
        self._keys: Integers = np.empty(0, np.int64)
        self._figures: Integers = np.empty((len(Subtotal._fields), 0), np.int64)
        self._latest = _UNREADABLE

    def add(self, trades: Trades) -> None:
        batch, named, counted = trades.batch, trades.readable("symbol"), trades.readable("quantity")
        quantities = batch["quantity"].value * counted
        self.premium_cents += exact_sum(quantities * batch["premium"].value * trades.readable("premium"))
        self.foreign_lines += int(np.count_nonzero(trades.foreign))

        letters = batch["symbol"].columns.matrix * named.view(np.uint8)
        starts = np.flatnonzero(np.append(True, (letters[:, 1:] != letters[:, :-1]).any(0)))
        keys = np.einsum("c,cn->n", _PLACE_VALUES, letters.take(starts, axis=1))
        self._check_order(trades, starts[keys != _UNREADABLE], keys[keys != _UNREADABLE])
        lines = np.diff(starts, append=len(named))
        unread = np.zeros_like(lines) if counted.all() else np.add.reduceat(~counted, starts, dtype=np.int64)
        self._merge(
            keys, np.stack([lines, np.add.reduceat(quantities, starts), unread, batch.numbers[starts]])
        )

    def _check_order(self, trades: Trades, starts: Integers, keys: Integers) -> None:
        if not len(keys):
            return
        previous, self._latest = np.append(self._latest, keys[:-1]), int(keys[-1])
        found = np.zeros(len(trades.batch.numbers), np.bool_)
        found[starts] = keys < previous

        def message(index: int) -> str:
            before = _symbol(int(previous[starts.searchsorted(index)]))
            return (
                f"{trades.batch.subject('symbol', index)} comes after {before!r}; trades are sorted by symbol"
            )

        trades.batch.flag(ORDER, found, "symbol", message)

    def _merge(self, keys: Integers, figures: Integers) -> None:
        keys, figures = np.concatenate([self._keys, keys]), np.concatenate([self._figures, figures], axis=1)
        order = keys.argsort()
        keys, figures = keys[order], figures.take(order, axis=1)
        starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        sums, first_lines = (
            np.add.reduceat(figures[:-1], starts, axis=1),
            np.minimum.reduceat(figures[-1], starts),
        )
        self._keys, self._figures = keys[starts], np.vstack([sums, first_lines])
        if len(starts) > MAX_SYMBOLS:
            line = int(np.sort(first_lines)[MAX_SYMBOLS])
            message = f"The report has over {MAX_SYMBOLS:,} different symbols, which is the limit"
            raise RefusalError(FILE_LIMIT, message, Location(line=line))

    def by_symbol(self) -> dict[str, Subtotal]:
        entries = zip(self._keys.tolist(), self._figures.T.tolist(), strict=True)
        return {_symbol(key): Subtotal(*figures) for key, figures in entries if key != _UNREADABLE}

    def total(self) -> Subtotal:
        """The totals of all symbols. They include the `foreign_lines`, which may not be trades at all."""
        return Subtotal._make([*self._figures[:-1].sum(axis=1).tolist(), 0])

    @property
    def symbols(self) -> int:
        return int(np.count_nonzero(self._keys))

    @property
    def unnamed(self) -> int:
        """How many lines have no readable symbol."""
        return int(self._figures[0, self._keys == _UNREADABLE].sum())
