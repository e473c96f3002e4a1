"""Sorts the trades of the books into clusters."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from tradedock.matching.books import QUANTITY, Books
from tradedock.matching.clusters import Clusters, Stretch
from tradedock.matching.sorting import Flags, Indices, SortKey, in_stretches
from tradedock.matching.threads import on_threads

_Result = TypeVar("_Result")


class Sorter:
    def __init__(self, books: Books) -> None:
        self._books = books
        # The books join a column when it is first read, which two threads must not do at once.
        fields = (books.time, QUANTITY, *books.terms, *books.details)
        keys = on_threads(lambda field: SortKey.of(books.column(field)), fields, len(books))
        self._keys = dict(zip(fields, keys, strict=True))

    def key(self, field: str) -> SortKey:
        return self._keys[field]

    def keys(self, fields: Iterable[str]) -> list[SortKey]:
        """Leaves out the fields that are the same in every trade."""
        return [key for key in map(self.key, fields) if key.size > 1]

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
        books = self._books

        def work_on(order: Indices, times: Indices, begins: Flags) -> _Result:
            return work(Stretch(books, order, times).clusters(begins).split(gap))

        ties = self.keys([books.time] * (seconds is not None and gap == 0))
        ties += self.keys(detail for detail in books.details if detail not in fields)
        ties += [last_tie] if last_tie else []
        return in_stretches(trades, self.keys(fields), seconds or self.key(books.time), ties, work_on)
