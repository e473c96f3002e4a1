"""Groups the blotter's trades by the fields that they leave blank."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_

import numpy as np

from tradedock.matching.books import Books
from tradedock.matching.sorting import Flags, Indices, SortKey, changes


class Blanks:
    """A trade's kind is a number whose nth bit is set if it leaves the nth `optional` field blank."""

    def __init__(self, books: Books, optional: Sequence[str]) -> None:
        self._books, self._optional = books, optional
        self._kinds = np.zeros(len(books), np.min_scalar_type(1 << len(optional)))
        booked = self._kinds[books.reported :]
        for bit, field in enumerate(optional):
            is_blank = books.blanks(field)[books.reported :]
            if is_blank.any():
                booked |= is_blank * booked.dtype.type(1 << bit)
        self._all = _distinct(booked)

    def kinds(self, booked: Indices) -> list[int]:
        """The kinds that these trades of the blotter have, the fullest first."""
        return self._all[: len(booked)] if len(self._all) == 1 else _distinct(self._kinds.take(booked))

    def fields(self, kinds: Sequence[int]) -> set[str]:
        """Those that are blank in any of the kinds."""
        bits = reduce(or_, kinds)
        return {field for bit, field in enumerate(self._optional) if bits >> bit & 1}

    def mixed(self, kinds: list[int]) -> Iterator[list[int]]:
        """Joins the kinds that have times, and then all of them."""
        timed = [kind for kind in kinds if self._books.time not in self.fields([kind])]
        for joined in (timed, kinds if len(timed) < len(kinds) else []):
            if len(joined) > 1:
                yield joined

    def only(self, kinds: list[int], trades: Indices) -> Indices:
        """Leaves out the blotter's trades of other kinds."""
        if kinds == self._all:
            return trades
        found = self._kinds.take(trades)
        is_wanted: Flags = np.logical_or.reduce([found == kind for kind in kinds])
        is_wanted[: trades.searchsorted(self._books.reported)] = True
        return trades.compress(is_wanted)

    def fullest_first(self) -> SortKey:
        """The report's trades count as full."""
        return SortKey.of(np.bitwise_count(self._kinds).astype(np.int64) << len(self._optional) | self._kinds)


def _distinct(kinds: Indices) -> list[int]:
    found: list[int] = np.bincount(kinds.compress(changes(kinds))).nonzero()[0].tolist()
    return sorted(found, key=int.bit_count)
