"""Sorts the trades of the books into clusters."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from tradedock.matching.books import DAY, HOUR, QUANTITY, SECOND, Books
from tradedock.matching.clusters import Clusters, Stretch
from tradedock.matching.sorting import Flags, Indices, SortKey, in_stretches
from tradedock.matching.threads import on_threads

_Result = TypeVar("_Result")


class SecondsClock(NamedTuple):
    """Each trade's time in whole seconds. Times that it shows alike are under `error` microseconds apart."""

    seconds: SortKey
    error: int


class Sorter:
    def __init__(self, books: Books) -> None:
        self._books = books
        # The books join a column when it is first read, which two threads must not do at once.
        fields = (books.time, QUANTITY, *books.terms, *books.details)
        keys = on_threads(lambda field: SortKey.of(books.column(field)), fields, len(books))
        self._keys = dict(zip(fields, keys, strict=True))
        values, lowest, size = self._keys[QUANTITY]
        if lowest >= 0 and lowest + size <= 2**31:  # A narrow column is read out of order much sooner.
            self._keys[QUANTITY] = SortKey(values.astype(np.min_scalar_type(lowest + size - 1)), lowest, size)

    def key(self, field: str) -> SortKey:
        return self._keys[field]

    def keys(self, fields: Iterable[str]) -> list[SortKey]:
        """Leaves out the fields that are the same in every trade."""
        return [key for key in map(self.key, fields) if key.size > 1]

    @cached_property
    def seconds(self) -> Indices:
        times = self.key(self._books.time).values
        return np.floor_divide(times, SECOND, out=np.empty(len(times), np.intc), casting="unsafe")

    def clock(self, lag: int = 0, any_hour: bool = False) -> SecondsClock:
        """It sets the blotter's times back by `lag` seconds. With `any_hour`, it has no hour hand."""
        seconds = self.seconds
        if lag:
            seconds = seconds.copy()
            seconds[self._books.reported :] -= lag
        if any_hour:
            return SecondsClock(SortKey.of(seconds % (HOUR // SECOND)), DAY + SECOND)
        return SecondsClock(SortKey.of(seconds), (abs(lag) + 1) * SECOND)

    def each_stretch(
        self,
        trades: Indices,
        fields: Sequence[str],
        gap: int,
        work: Callable[[Clusters], _Result],
        *,
        seconds: SortKey | None = None,
        last_tie: SortKey | None = None,
    ) -> list[_Result]:
        """Calls `work` for the clusters of each stretch, on any thread. The times may be other `seconds`.

        A cluster ends where the fields change, or the next trade is more than `gap` later. Trades of the same
        time are in the order of their details, so that twins line up even if one detail is wrong throughout.
        """
        books, quantities = self._books, self.key(QUANTITY).values

        def work_on(order: Indices, times: Indices, begins: Flags) -> _Result:
            return work(Stretch(order, times, order < books.reported, quantities).clusters(begins).split(gap))

        ties = self.keys([books.time] * (seconds is not None and gap == 0))
        ties += self.keys(detail for detail in books.details if detail not in fields)
        ties += [last_tie] if last_tie else []
        return in_stretches(trades, self.keys(fields), seconds or self.key(books.time), ties, work_on)
