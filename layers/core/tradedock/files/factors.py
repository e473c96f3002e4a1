"""Columns that hold each distinct value once, so that work in Python is done once for each."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from itertools import count
from math import prod
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Codes: TypeAlias = NDArray[np.intp]
RowMask: TypeAlias = NDArray[np.bool_]

_Value = TypeVar("_Value")
_Result = TypeVar("_Result")
_Key = TypeVar("_Key", bound=Hashable)
_GOLDEN = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio, which spreads similar keys far apart


def factorise(words: Sequence[NDArray[Any]]) -> tuple[Codes, Codes]:
    """Numbers the distinct rows of some columns of 64-bit integers, in order of first appearance.

    Returns each row's number, and each number's first row.
    """
    rows = len(words[0])
    varying = [word for word in (word.view(np.uint64) for word in words) if (word != word[:1]).any()]
    if not varying:
        return np.zeros(rows, np.intp), np.zeros(min(rows, 1), np.intp)
    first_alike = _first_alike(varying, count(1, 2))
    firsts = np.flatnonzero(first_alike == np.arange(rows))
    codes = np.empty(rows, np.intp)
    codes[firsts] = np.arange(len(firsts))
    return codes.take(first_alike), firsts


def as_words(values: NDArray[Any]) -> list[NDArray[np.int64]]:
    """The values as one or more columns of 64-bit integers, for `factorise`."""
    if values.dtype.kind != "S":
        return [values.view(np.int64) if values.itemsize == 8 else values.astype(np.int64)]
    if values.itemsize in (1, 2, 4):
        return [values.view(f"<u{values.itemsize}").astype("<i8")]
    width = -(-values.itemsize // 8)
    return list(np.ascontiguousarray(values.astype(f"S{8 * width}").view("<i8").reshape(-1, width).T))


def unique(values: NDArray[Any]) -> tuple[NDArray[Any], Codes]:
    """What `np.unique` gives with `return_inverse`, but sooner, since only the distinct values are sorted."""
    codes, firsts = factorise(as_words(values))
    found = values[firsts]
    order = found.argsort()
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return found[order], ranks.take(codes) if len(order) > 1 else codes


def _first_alike(words: Sequence[NDArray[np.uint64]], salts: Iterator[int]) -> Codes:
    """For each row, the first that equals it. Hashing is several times as fast as sorting.

    Each slot of a hash table keeps its first row. Rows that differ from that one get another hash.
    """
    rows, multiplier = len(words[0]), np.uint64(_GOLDEN * next(salts) % 2**64)
    bits = rows.bit_length() + 1
    hashes = words[0] * multiplier
    for word in words[1:]:
        hashes ^= hashes >> 29
        hashes += word
        hashes *= multiplier
    hashes >>= 64 - bits
    slots = hashes.view(np.int64)
    table = np.full(1 << bits, rows, np.int32)
    np.minimum.at(table, slots, np.arange(rows, dtype=np.int32))
    found = table.take(slots).astype(np.intp)
    differs = words[0].take(found) != words[0]
    for word in words[1:]:
        differs |= word.take(found) != word
    if len(left := np.flatnonzero(differs)):
        found[left] = left.take(_first_alike([word.take(left) for word in words], salts))
    return found


class Factor(Sequence[_Value]):
    """A column whose row `n` is `levels[codes[n]]`. It is never changed.

    Every level has a row, and the levels are in the order of their first rows. Two of them may be equal.
    """

    def __init__(self, codes: Codes, levels: Sequence[_Value]) -> None:
        self._parts = codes, levels

    @staticmethod
    def of(values: Sequence[_Key]) -> "Factor[_Key]":
        """Equal values become one level."""
        numbers = dict(zip(dict.fromkeys(values), count(), strict=False))
        return Factor(np.fromiter(map(numbers.__getitem__, values), np.intp, len(values)), list(numbers))

    @staticmethod
    def constant(value: _Result, rows: int) -> "Factor[_Result]":
        return Factor(np.zeros(rows, np.intp), [value] * min(rows, 1))

    @property
    def codes(self) -> Codes:
        return self._parts[0]

    @property
    def levels(self) -> Sequence[_Value]:
        return self._parts[1]

    @cached_property
    def types(self) -> set[type]:
        return set(map(type, self.levels))

    def __len__(self) -> int:
        return len(self.codes)

    @overload
    def __getitem__(self, index: int) -> _Value: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[_Value]: ...
    def __getitem__(self, index: int | slice) -> _Value | Sequence[_Value]:
        return list(self)[index] if isinstance(index, slice) else self.levels[self.codes[index]]

    def __iter__(self) -> Iterator[_Value]:
        return map(self.levels.__getitem__, self.codes.tolist())

    def __contains__(self, value: object) -> bool:
        return value in self.levels

    def counted(self) -> Iterator[tuple[_Value, int]]:
        """Each level, with its number of rows."""
        return zip(self.levels, np.bincount(self.codes).tolist(), strict=True)

    def first_rows(self) -> Codes:
        return np.flatnonzero(np.diff(np.maximum.accumulate(self.codes), prepend=-1))

    def map(self, function: Callable[[_Value], _Result]) -> "Factor[_Result]":
        return Factor(self.codes, list(map(function, self.levels)))

    def array(self, function: Callable[[_Value], object], dtype: Any) -> NDArray[Any]:
        """The function's result for each row."""
        return np.fromiter(map(function, self.levels), dtype, len(self.levels)).take(self.codes)

    def where(self, test: Callable[[_Value], object]) -> RowMask:
        return self.array(test, np.bool_)

    def rows_where(self, test: Callable[[_Value], object]) -> list[int]:
        found: list[int] = np.flatnonzero(self.where(test)).tolist() if any(map(test, self.levels)) else []
        return found

    def only(self, kept: RowMask) -> "Factor[_Value]":
        old = self.codes[kept]
        codes, firsts = factorise([old])
        return Factor(codes, list(map(self.levels.__getitem__, old.take(firsts).tolist())))

    def compacted(self) -> "Factor[_Value]":
        """The column with one level for each object. Equal ones stay apart, as 1.5 and 1.50 must."""
        numbers, firsts = factorise([np.fromiter(map(id, self.levels), np.uint64, len(self.levels))])
        return Factor(numbers.take(self.codes), list(map(self.levels.__getitem__, firsts.tolist())))

    def replaced(self, rows: RowMask | Sequence[int], value: Any) -> "Factor[Any]":
        """The column with this value in these rows."""
        codes = self.codes.copy()
        codes[rows] = len(self.levels)
        return Factor(codes, [*self.levels, value]).only(np.ones(len(codes), np.bool_))


def zipped(*columns: Factor[Any]) -> Factor[tuple[Any, ...]]:
    """The rows of several columns, as tuples."""
    varying = [column for column in columns if len(column.levels) > 1] or [columns[0]]
    words = [column.codes for column in varying]
    sizes = [len(column.levels) for column in varying]
    if len(words) > 1 and prod(sizes) < 2**63:
        words = [np.ravel_multi_index(words, sizes)]
    codes, firsts = factorise(words)
    values = (map(column.levels.__getitem__, column.codes.take(firsts).tolist()) for column in columns)
    return Factor(codes, list(zip(*values, strict=True)))
