"""Sorts rows by several columns of integers at once.

NumPy sorts plain 64-bit integers many times faster than it finds the order that would sort them. So as much
of the columns as fits is packed into one integer, with the row's index in the lowest bits. What does not
fit matters only to the rows that are then still tied.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from tradedock.matching.threads import on_threads, pieces

Indices: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[np.bool_]

_Result = TypeVar("_Result")
_BITS = 63


class SortKey(NamedTuple):
    """A column whose values are among the `size` integers from `lowest` on."""

    values: Indices
    lowest: int
    size: int

    @classmethod
    def of(cls, values: Indices) -> "SortKey":
        lowest, highest = (int(values.min()), int(values.max())) if len(values) else (0, 0)
        return cls(values, lowest, highest - lowest + 1)

    def at(self, rows: Indices | slice) -> Indices:
        """Those rows' values, counted from the lowest."""
        values = self.values[rows] if isinstance(rows, slice) else self.values.take(rows)
        return values - self.lowest if self.lowest else values


def in_stretches(
    rows: Indices,
    keys: Sequence[SortKey],
    clock: SortKey,
    ties: Sequence[SortKey],
    work: Callable[[Indices, Indices, Flags], _Result],
) -> list[_Result]:
    """Sorts ascending `rows` by the keys, then by the clock, the ties and their index.

    The sorted rows are cut into stretches, never between two that have the same keys. `work` is called for
    each stretch, on any thread, with its rows, their times, and flags where the keys change.
    """
    row_bits = int(rows[-1]).bit_length()
    leading, *other_keys = _words(keys, _BITS - row_bits)
    all_time_bits = (clock.size - 1).bit_length()
    room = 0 if other_keys else _BITS - row_bits - (prod(key.size for key in leading) - 1).bit_length()
    time_bits = min(room, all_time_bits)
    tie_words = list(filter(None, _words([clock] * (time_bits < all_time_bits) + [*ties], _BITS)))
    packed = np.empty(len(rows), np.int64)

    def pack(piece: slice) -> None:
        some = rows[piece]
        chosen = slice(some[0], some[-1] + 1) if some[-1] - some[0] < len(some) else some
        word = _combined(leading, chosen, len(some))
        if time_bits:
            word <<= time_bits
            word |= clock.at(chosen) >> (all_time_bits - time_bits)
        word <<= row_bits
        np.bitwise_or(word, some, out=packed[piece])

    def unpack(stretch: Indices) -> _Result:
        order = stretch & ((1 << row_bits) - 1)
        stretch >>= row_bits
        begins = changes(stretch >> time_bits)
        for word in other_keys:
            _break_ties(order, begins, word)
        if tie_words:
            differs = begins | changes(stretch)
            for word in tie_words:
                _break_ties(order, differs, word)
        if time_bits < all_time_bits:
            return work(order, clock.values.take(order), begins)
        stretch &= (1 << time_bits) - 1
        stretch += clock.lowest
        return work(order, stretch, begins)

    parts = pieces(len(rows))
    on_threads(pack, parts, len(rows))
    _sort(packed)
    stretches = [packed[start:end] for start, end in pairwise(_cuts(packed, parts, time_bits + row_bits))]
    return on_threads(unpack, stretches, len(rows))


def ranks_of(keys: Sequence[SortKey], size: int) -> Indices:
    """For each of `size` rows, how many distinct combinations of the keys are smaller than its own."""
    rows, begins = np.arange(size), np.arange(size) == 0
    for word in _words(keys, _BITS):
        _break_ties(rows, begins, word)
    ranks = np.empty(size, np.intc)
    ranks[rows] = begins.cumsum(dtype=np.intc) - 1
    return ranks


def changes(values: Indices) -> Flags:
    """The first value, and those that differ from the one before."""
    found = np.empty(len(values), np.bool_)
    found[:1] = True
    np.not_equal(values[1:], values[:-1], out=found[1:])
    return found


def flags_at(indices: Indices | list[int], size: int) -> Flags:
    flags = np.zeros(size, np.bool_)
    flags[indices] = True
    return flags


def _sort(values: Indices) -> None:
    """A long array is divided at its median, so that two threads can each sort a half."""
    if len(pieces(len(values))) < 2:
        values.sort()
    else:
        half = len(values) // 2
        values.partition(half)
        on_threads(np.ndarray.sort, [values[:half], values[half:]], len(values))


def _cuts(packed: Indices, parts: list[slice], low_bits: int) -> list[int]:
    """Moves each part's start to where the high bits change. A run that fills a part is left on its own."""
    cuts = {len(packed)}
    for part in parts:
        highest = int(packed[part.start]) | ((1 << low_bits) - 1)
        cuts.add(int(packed.searchsorted(highest >> low_bits << low_bits)))
        if packed[part.stop - 1] <= highest:
            cuts.add(int(packed.searchsorted(highest, "right")))
    return sorted(cuts)


def _words(keys: Sequence[SortKey], first_bits: int) -> list[list[SortKey]]:
    """Divides the keys that vary into runs, each of which fits into one integer. The first may be empty."""
    words: list[list[SortKey]] = [[]]
    room = 1 << first_bits
    for key in keys:
        if key.size > room:
            words.append([])
            room = 1 << _BITS
        if key.size > 1:
            words[-1].append(key)
            room //= key.size
    return words


def _combined(word: Sequence[SortKey], rows: Indices | slice, count: int) -> Indices:
    """A number for each row, which sorts as the keys do in turn."""
    numbers = word[0].at(rows).astype(np.int64) if word else np.zeros(count, np.int64)
    for key in word[1:]:
        numbers *= key.size
        numbers += key.at(rows)
    return numbers


def _break_ties(rows: Indices, begins: Flags, word: Sequence[SortKey]) -> None:
    """Sorts each run of rows in place, and flags in `begins` where the word's keys change."""
    if not word or begins.all():
        return
    is_alone = begins.copy()
    is_alone[:-1] &= begins[1:]
    tied = np.flatnonzero(~is_alone)
    values, starts = _combined(word, rows.take(tied), len(tied)), begins.take(tied)
    falls = np.flatnonzero((values[1:] < values[:-1]) & ~starts[1:])
    if len(falls):
        runs = starts.cumsum()
        unsorted = np.flatnonzero(flags_at(runs.take(falls), int(runs[-1]) + 1).take(runs))
        order = unsorted.take(_order_within(starts.take(unsorted), values.take(unsorted)))
        rows[tied.take(unsorted)], values[unsorted] = rows.take(tied.take(order)), values.take(order)
    begins[tied] = starts | changes(values)


def _order_within(begins: Flags, values: Indices) -> Indices:
    """The indices that sort each run by its values, which are not negative. Equal ones keep their order."""
    packed, order = begins.cumsum(), np.arange(len(values))
    row_bits = len(values).bit_length()
    room = _BITS - row_bits - int(packed[-1]).bit_length()
    spare = max(int(values.max()).bit_length() - room, 0)
    packed <<= room
    packed |= values >> spare
    packed <<= row_bits
    packed |= order
    packed.sort()
    np.bitwise_and(packed, (1 << row_bits) - 1, out=order)
    if spare:
        _break_ties(order, changes(packed >> row_bits), [SortKey(values & ((1 << spare) - 1), 0, 1 << spare)])
    return order
