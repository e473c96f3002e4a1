"""Sorts trades into clusters: those that have the same terms, and are close in time."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tradedock.matching.books import QUANTITY, Books
from tradedock.matching.differences import Indices

DETAILS = "all details"
"""Stands for all the details together, in a list of fields."""


class Clusters(NamedTuple):
    """Cluster n is `order[starts[n]:ends[n]]`, and has `reported[n]` trades of the report."""

    order: Indices
    starts: Indices
    ends: Indices
    reported: Indices

    def chosen(self, which: Indices) -> "Clusters":
        return Clusters(self.order, self.starts[which], self.ends[which], self.reported[which])

    def each(self) -> Iterator[list[int]]:
        return (
            self.order[start:end].tolist()
            for start, end in zip(self.starts.data, self.ends.data, strict=True)
        )


class Sorter:
    def __init__(self, books: Books) -> None:
        self._books = books

    def keys(self, fields: Iterable[str], trades: Indices) -> Indices:
        """A number for each trade, which is the same where these fields are, and sorts as they do in turn."""
        keys, span = np.zeros(len(trades), np.int64), 1
        for field in fields:
            numbers = self._numbers(field)[trades]
            size = int(numbers.max(initial=0)) + 1
            if span * size >= 2**63:
                keys, span = np.unique(keys, return_inverse=True)[1], len(trades)
            keys *= size
            keys += numbers
            span *= size
        return keys

    def clusters(self, trades: Indices, fields: Sequence[str], times: Indices, gap: int) -> Clusters:
        """The clusters that have trades of both sides. `times` has one for each of the `trades`.

        A cluster ends where the fields change, or the next trade is more than `gap` later. Trades of the same
        time are in the order of their details, so that twins line up even if one detail is wrong throughout.
        """
        keys = self.keys(fields, trades)
        ties = [self._numbers(DETAILS)[trades]] if self._books.details else []
        if gap == 0:  # The times may have been rounded.
            ties.append(self._books.column(self._books.time)[trades])
        by_key = np.lexsort((*ties, times, keys))
        order, keys = trades[by_key], keys[by_key]
        ends_cluster = (keys[1:] != keys[:-1]) | (np.diff(times[by_key]) > gap)
        starts = np.flatnonzero(np.concatenate([[True], ends_cluster]))
        ends = np.append(starts[1:], len(order))
        reported = np.add.reduceat(order < self._books.reported, starts, dtype=np.int64)
        return Clusters(order, starts, ends, reported).chosen((reported > 0) & (reported < ends - starts))

    def in_order(self, clusters: Clusters) -> tuple[Indices, Indices]:
        """Pairs the nth of the report's trades in each cluster with the nth of the blotter's."""
        order, starts, ends, reported = clusters
        sizes = np.minimum(reported, ends - starts - reported)
        ranks = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
        is_reported = order < self._books.reported
        ours, theirs = (
            order[places[np.repeat(places.searchsorted(starts), sizes) + ranks]]
            for places in (np.flatnonzero(is_reported), np.flatnonzero(~is_reported))
        )
        return ours, theirs

    def _numbers(self, field: str) -> Indices:
        if field == QUANTITY:
            return self._quantities
        return self._details if field == DETAILS else self._books.column(field)

    @cached_property
    def _quantities(self) -> Indices:
        quantities = np.asarray(self._books.quantities)
        is_small = quantities.max(initial=0) < 2**31
        return quantities if is_small else np.unique(quantities, return_inverse=True)[1]

    @cached_property
    def _details(self) -> Indices:
        return np.unique(self.keys(self._books.details, np.arange(len(self._books))), return_inverse=True)[1]
