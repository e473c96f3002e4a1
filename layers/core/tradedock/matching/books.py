"""Holds the trades of a report and of the firm's blotter in one set of columns, compactly."""

from array import array
from collections.abc import Iterable, Sequence
from datetime import time
from decimal import Decimal
from typing import Any

import numpy as np

from tradedock.files.fixedwidth.arrays import distinct
from tradedock.files.spreadsheet.sheet import Block
from tradedock.model.rows import Batch, Table

TIME, QUANTITY = "time", "quantity"
BLANK = 0
NO_TIME = -1
SECOND = 1_000_000


class Vocabulary(dict[Any, int]):
    """Gives each distinct value of a column a number.

    Values that differ only in case or in leading zeros, which spreadsheets lose, get the same number.
    """

    def __init__(self) -> None:
        super().__init__({None: BLANK})
        self.words: list[Any] = [None]

    def __missing__(self, value: Any) -> int:
        plain = value
        if isinstance(value, str):
            plain = (value.lstrip("0") or "0") if value.isdigit() else value.upper()
        code = self[value] = self.setdefault(plain, len(self.words))
        if code == len(self.words):
            self.words.append(value)
        return code


class Books:
    """Both lists of trades. A trade is an index into the columns.

    The report's trades are added first, so they are the indices below `reported`.

    Trades are compared by time, quantity and `terms`, one of which is the `price`. Each term is held as a
    number from its `Vocabulary`. Times are microseconds since midnight.
    """

    def __init__(self, terms: Sequence[str], price: str) -> None:
        self.terms, self.price = terms, price
        self.reported = 0
        self.lines, self.times, self.quantities = array("q"), array("q"), array("q")
        self.codes = {term: array("i") for term in terms}
        self.vocabularies = {term: Vocabulary() for term in terms}

    def __len__(self) -> int:
        return len(self.lines)

    def write(self, table: Table, batch: Batch) -> None:
        """Adds a batch of the report's rows. This makes `Books` a row sink for the report's checker."""
        for column in table.columns:
            if column.name in self.codes:
                places, words = distinct(column, batch[column.name])
                codes = np.array([self.vocabularies[column.name][word] for word in words], np.intc)
                self.codes[column.name].frombytes(codes[places].tobytes())
        times = np.asarray(batch["executed_at"], "datetime64[us]").view(np.int64) % (24 * 3600 * SECOND)
        for held, added in (
            (self.lines, batch["line"]),
            (self.times, times),
            (self.quantities, batch[QUANTITY]),
        ):
            held.frombytes(np.asarray(added, np.int64).tobytes())
        self.reported = len(self)

    def add_blotter(self, blocks: Iterable[Block]) -> None:
        for lines, columns in blocks:
            self.lines.extend(lines)
            self.times.extend(map(_microseconds, columns[TIME]))
            self.quantities.extend(columns[QUANTITY])
            for term, codes in self.codes.items():
                codes.fromlist(list(map(self.vocabularies[term].__getitem__, columns[term])))

    def by_source(self, trades: list[int]) -> tuple[list[int], list[int]]:
        """Splits trades into the report's and the blotter's."""
        report = [trade for trade in trades if trade < self.reported]
        blotter = [trade for trade in trades if trade >= self.reported]
        return report, blotter

    def value(self, field: str, trade: int) -> Any:
        if field == QUANTITY:
            return self.quantities[trade]
        if field != TIME:
            return self.vocabularies[field].words[self.codes[field][trade]]
        if self.times[trade] == NO_TIME:
            return None
        seconds, fraction = divmod(self.times[trade], SECOND)
        return time(seconds // 3600, seconds // 60 % 60, seconds % 60, fraction)

    def contracts(self, trades: Iterable[int]) -> int:
        return sum(map(self.quantities.__getitem__, trades))

    def average_price(self, trades: Sequence[int]) -> Decimal:
        paid = sum((self.value(self.price, trade) * self.quantities[trade] for trade in trades), Decimal())
        average: Decimal = paid / self.contracts(trades)
        return average


def _microseconds(clock: time | None) -> int:
    if clock is None:
        return NO_TIME
    return (clock.hour * 3600 + clock.minute * 60 + clock.second) * SECOND + clock.microsecond
