"""Holds the trades of a report and of the firm's blotter in one set of columns, compactly."""

from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tradedock.files.fixedwidth.arrays import distinct
from tradedock.files.spreadsheet.plain import merged, unplain
from tradedock.files.spreadsheet.sheet import Block
from tradedock.model.rows import NULL, Batch, Table
from tradedock.model.rules import FILE_LIMIT, RefusalError

TIME, QUANTITY = "time", "quantity"
BLANK = 0
NO_TIME = -1
SECOND = 1_000_000
HOUR, DAY = 3600 * SECOND, 24 * 3600 * SECOND


def plain_value(value: Any) -> Any:
    """Drops the differences of case and of leading zeros, which spreadsheets lose."""
    if not isinstance(value, str):
        return value
    return (value.lstrip("0") or "0") if value.isdigit() else value.upper()


class Vocabulary(dict[Any, int]):
    """Gives each distinct value of a column a number. Values that `plain` makes the same get the same one."""

    def __init__(self, plain: Callable[[Any], Any] = plain_value) -> None:
        super().__init__({None: BLANK})
        self.words: list[Any] = [None]
        self._plain = plain

    def __missing__(self, value: Any) -> int:
        code = self[value] = self.setdefault(self._plain(value), len(self.words))
        if code == len(self.words):
            self.words.append(value)
        return code


class Books:
    """Both lists of trades. A trade is an index into the columns.

    The report's trades are added first, so they are the indices below `reported`.

    Trades are linked by time, quantity and `terms`, one of which is the `price`. Their `details` are compared
    once they are linked. Each term and detail is held as a number from its `Vocabulary`, for which `plain`
    may give the function. Times are microseconds since midnight, and their field is called `time`.
    """

    def __init__(
        self,
        terms: Sequence[str],
        price: str,
        *,
        details: Sequence[str] = (),
        time: str = TIME,
        plain: Mapping[str, Callable[[Any], Any]] | None = None,
    ) -> None:
        self.terms, self.details, self.price, self.time = terms, details, price, time
        self.reported = 0
        self._max_booked: int | None = None
        self.lines, self.times, self.quantities = array("q"), array("q"), array("q")
        self.codes = {field: array("i") for field in (*terms, *details)}
        self.vocabularies = {field: Vocabulary((plain or {}).get(field, plain_value)) for field in self.codes}
        self.scales: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def write(self, table: Table, batch: Batch, chosen: NDArray[np.bool_] | slice = slice(None)) -> None:
        """Adds the `chosen` rows of a file that is being checked. This makes `Books` a row sink."""
        for column in table.columns:
            if column.name in self.codes:
                places, words = distinct(column, batch[column.name])
                codes = np.fromiter(
                    map(self.vocabularies[column.name].__getitem__, words), np.intc, len(words)
                )
                self.codes[column.name].frombytes(codes[places][chosen].tobytes())
                self.scales[column.name] = column.scale
        stamps = np.asarray(batch["executed_at"], "datetime64[us]").view(np.int64)
        times = np.where(stamps == NULL, NO_TIME, stamps % DAY)
        for held, added in (
            (self.lines, batch["line"]),
            (self.times, times),
            (self.quantities, batch[QUANTITY]),
        ):
            held.frombytes(np.asarray(added, np.int64)[chosen].tobytes())
        self._enforce_limit()

    def end_report(self, max_booked: int | None = None) -> None:
        """Takes all the trades so far as the report's. Over `max_booked` more raise `RefusalError`."""
        self.reported, self._max_booked = len(self), max_booked

    def _enforce_limit(self) -> None:
        if self._max_booked is not None and len(self) - self.reported > self._max_booked:
            message = (
                f"The books have over {self._max_booked:,} trades. Compare them with tradedock reconcile"
            )
            raise RefusalError(FILE_LIMIT, message)

    def add_blotter(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            clocks = block.columns[self.time]
            times = merged(clocks, unplain(clocks).array(_microseconds, np.int64), np.asarray)
            self.lines.frombytes(block.line_array().tobytes())
            self.times.frombytes(times.tobytes())
            self.quantities.frombytes(block.columns[QUANTITY].array(int, np.int64).tobytes())
            for field, codes in self.codes.items():
                codes.frombytes(
                    block.columns[field].array(self.vocabularies[field].__getitem__, np.intc).tobytes()
                )
            self._enforce_limit()

    def column(self, field: str) -> NDArray[Any]:
        """A view of a field's numbers. No trade can be added while a view exists."""
        return np.asarray(self.times if field == self.time else self.codes[field])

    def blanks(self, field: str) -> NDArray[np.bool_]:
        found: NDArray[np.bool_] = self.column(field) == (NO_TIME if field == self.time else BLANK)
        return found

    def days(self) -> tuple[set[date], set[date]]:
        """The trade dates of the report, and those of the blotter."""
        words = self.vocabularies["trade_date"].words
        reported, booked = (
            {words[code] for code in np.flatnonzero(np.bincount(part)).tolist()} - {None}
            for part in np.split(self.column("trade_date"), [self.reported])
        )
        return reported, booked

    def by_source(self, trades: list[int]) -> tuple[list[int], list[int]]:
        """Splits trades into the report's and the blotter's."""
        report = [trade for trade in trades if trade < self.reported]
        blotter = [trade for trade in trades if trade >= self.reported]
        return report, blotter

    def value(self, field: str, trade: int) -> Any:
        if field == QUANTITY:
            return self.quantities[trade]
        if field != self.time:
            return self.vocabularies[field].words[self.codes[field][trade]]
        if self.times[trade] == NO_TIME:
            return None
        seconds, fraction = divmod(self.times[trade], SECOND)
        return time(seconds // 3600, seconds // 60 % 60, seconds % 60, fraction)

    def contracts(self, trades: Iterable[int]) -> int:
        return sum(map(self.quantities.__getitem__, trades))

    def average_price(self, trades: Sequence[int]) -> Decimal | None:
        """None if a trade has no price, or none has any quantity."""
        prices = [self.value(self.price, trade) for trade in trades]
        if None in prices or not self.contracts(trades):
            return None
        paid = sum(
            (price * self.quantities[trade] for price, trade in zip(prices, trades, strict=True)), Decimal()
        )
        average: Decimal = paid / self.contracts(trades)
        return average


def _microseconds(clock: time | None) -> int:
    if clock is None:
        return NO_TIME
    return (clock.hour * 3600 + clock.minute * 60 + clock.second) * SECOND + clock.microsecond
