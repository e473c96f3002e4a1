"""Holds the trades of a report and of the firm's blotter in one set of columns, compactly."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import Factor
from tradedock.files.spreadsheet import clocks
from tradedock.files.spreadsheet.plain import PlainColumn, merged, unplain
from tradedock.files.spreadsheet.sheet import Block
from tradedock.matching.growing import GrowingColumn
from tradedock.matching.vocabulary import BLANK as BLANK
from tradedock.matching.vocabulary import Vocabulary, plain_value
from tradedock.model.rows import NULL, Batch, Column, Table
from tradedock.model.rules import FILE_LIMIT, RefusalError

TIME, QUANTITY = "time", "quantity"
NO_TIME, SECOND, HOUR, DAY = clocks.NO_TIME, clocks.SECOND, 3600 * clocks.SECOND, clocks.DAY
_LINE = "line"
_VIEWS = ("lines", "times", "quantities", "codes")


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
        self._columns = {field: GrowingColumn(np.uint8) for field in (*terms, *details)}
        self.vocabularies = {name: Vocabulary((plain or {}).get(name, plain_value)) for name in self._columns}
        self._columns |= {field: GrowingColumn(np.int64) for field in (_LINE, time, QUANTITY)}
        self.scales: dict[str, int] = {}

    def __len__(self) -> int:
        return self._columns[_LINE].length

    def __getstate__(self) -> dict[str, Any]:
        """A reconciliation can be copied and pickled, though a memoryview cannot."""
        return {name: part for name, part in vars(self).items() if name not in _VIEWS}

    # One trade's number is read from a memoryview as a Python integer, and sooner than from an array.
    @cached_property
    def lines(self) -> memoryview:
        return self.column(_LINE).data

    @cached_property
    def times(self) -> memoryview:
        return self.column(self.time).data

    @cached_property
    def quantities(self) -> memoryview:
        return self.column(QUANTITY).data

    @cached_property
    def codes(self) -> dict[str, memoryview]:
        return {field: self.column(field).data for field in self.vocabularies}

    def write(self, table: Table, batch: Batch, chosen: NDArray[np.bool_] | slice = slice(None)) -> None:
        """Adds the `chosen` rows of a file that is being checked. This makes `Books` a row sink."""
        for column in table.columns:
            if column.name in self.vocabularies:
                codes, places = self.vocabularies[column.name].encode(column, batch[column.name])
                self._columns[column.name].add_coded(codes, places[chosen])
                self.scales[column.name] = column.scale
        stamps = np.asarray(batch["executed_at"], "datetime64[us]").view(np.int64)
        times = np.where(stamps == NULL, NO_TIME, stamps - stamps // DAY * DAY)
        lines, quantities = (np.asarray(batch[name], np.int64)[chosen] for name in (_LINE, QUANTITY))
        self._add(lines, times[chosen], quantities)

    def add_blotter(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            for field, vocabulary in self.vocabularies.items():
                self._add_values(field, vocabulary, block.columns[field])
            times = clocks.since_midnight(block.columns[self.time])
            self._add(block.line_array(), times, block.columns[QUANTITY].array(int, np.int64))

    def _add_values(self, field: str, vocabulary: Vocabulary, values: Factor[Any]) -> None:
        """Of the fields with a vocabulary, only decimals are ever left plain."""
        others = unplain(values)
        codes = vocabulary.codes_of(others.levels)
        if not isinstance(values, PlainColumn):
            self._columns[field].add_coded(codes, others.codes)
            return
        column = Column(field, "decimal", values.plain.scale)
        self._columns[field].add(
            merged(values, codes.take(others.codes), lambda units: np.take(*vocabulary.encode(column, units)))
        )

    def _add(self, lines: NDArray[np.int64], times: NDArray[np.int64], quantities: NDArray[np.int64]) -> None:
        for field, part in ((_LINE, lines), (self.time, times), (QUANTITY, quantities)):
            self._columns[field].add(part)
        self._drop_views()
        if self._max_booked is not None and len(self) - self.reported > self._max_booked:
            message = (
                f"The books have over {self._max_booked:,} trades. Compare them with tradedock reconcile"
            )
            raise RefusalError(FILE_LIMIT, message)

    def extend(self, other: "Books") -> None:
        """Moves the trades of other books with the same fields into these."""
        for field, column in other._columns.items():
            vocabulary = self.vocabularies.get(field)
            codes = vocabulary.codes_of(other.vocabularies[field].words) if vocabulary else None
            self._columns[field].extend(column, codes)
        self._drop_views()

    def _drop_views(self) -> None:
        for view in _VIEWS:
            vars(self).pop(view, None)

    def end_report(self, max_booked: int | None = None) -> None:
        """Takes all the trades so far as the report's. Over `max_booked` more raise `RefusalError`."""
        self.reported, self._max_booked = len(self), max_booked

    def column(self, field: str) -> NDArray[Any]:
        """A field's numbers, for the trades that have been added so far."""
        return self._columns[field].whole()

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

    def values(self, field: str, trades: Iterable[int]) -> list[Any]:
        """Of a term or a detail."""
        words, codes = self.vocabularies[field].words, self.codes[field]
        return [words[codes[trade]] for trade in trades]

    def contracts(self, trades: Iterable[int]) -> int:
        return sum(map(self.quantities.__getitem__, trades))

    def average_price(self, trades: Sequence[int]) -> Decimal | None:
        """None if a trade has no price, or none has any quantity."""
        prices = self.values(self.price, trades)
        if None in prices or not self.contracts(trades):
            return None
        paid = sum(
            (price * self.quantities[trade] for price, trade in zip(prices, trades, strict=True)), Decimal()
        )
        average: Decimal = paid / self.contracts(trades)
        return average
