"""Remembers where in a file each of millions of things was first seen, by its 64-bit hash."""

import mmap
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tradedock.files.fixedwidth.arrays import Integers

_PREFIX_BITS = 22
_LONG_RUN = 50_000
_SHARD_STARTS = np.arange(64, dtype=np.uint64) << 58


def multipliers(count: int) -> Integers:
    """Fixed pseudo-random numbers, by SplitMix64. Importing numpy.random would slow every start."""
    state = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        state = (state ^ (state >> shift)) * np.uint64(factor)
    return state


def hashed(factors: Integers, matrix: Integers, lows: bytes, highs: bytes) -> Integers:
    """A multilinear hash of each column of a matrix, whose rows have these lowest and highest values.

    Many rows are the same throughout, and are multiplied once.
    """
    lowest, highest = (np.frombuffer(bounds, matrix.dtype) for bounds in (lows, highs))
    varies = lowest != highest
    hashes: Integers = np.einsum("r,rn->n", factors[varies], matrix[varies])
    hashes += (factors * lowest).sum(where=~varies)
    return hashes


class _Run(NamedTuple):
    """Distinct hashes in order, and the mark with which each was first seen."""

    hashes: Integers
    marks: Integers

    def part(self, span: slice) -> "_Run":
        return _Run(self.hashes[span], self.marks[span])

    def merged_with(self, other: "_Run") -> "_Run":
        hashes = np.concatenate([self.hashes, other.hashes])
        order = hashes.argsort(kind="stable")  # Both halves are sorted, so this only merges them.
        return _Run(hashes.take(order), np.concatenate([self.marks, other.marks]).take(order))


def _off_the_heap(values: Integers) -> Integers:
    """Copies an array to memory pages of its own. On the heap, growing shards would fragment memory."""
    pages = mmap.mmap(-1, values.nbytes or 1, access=mmap.ACCESS_COPY)
    copy = np.frombuffer(pages, values.dtype, len(values))
    copy[:] = values
    return copy


def _by_shard(hashes: Integers) -> list[slice]:
    """The slice of a sorted array of hashes that belongs to each shard."""
    bounds = [*hashes.searchsorted(_SHARD_STARTS).tolist(), len(hashes)]
    return [slice(start, stop) for start, stop in pairwise(bounds)]


class FirstSeen:
    """Keeps each hash with its first mark, in sorted runs, as a log-structured merge tree does.

    A mark is a number that grows through the file, such as a line's. Recent runs of similar size are merged,
    so that there are few to search and each hash is seldom moved. A long run is merged into the shards, one
    shard at a time, so that no step copies all the hashes.
    """

    def __init__(self) -> None:
        self._runs: list[_Run] = []
        self._shards: list[_Run] = []
        # A hash whose first bits have not been seen is new, so most hashes need no search.
        self._has_prefix = np.zeros(1 << _PREFIX_BITS, np.bool_)

    def first_marks(self, hashes: Integers, marks: Integers) -> Integers:
        """Remembers these hashes, and returns the mark with which each was first seen."""
        firsts = np.empty_like(marks)
        if len(hashes):
            order = hashes.argsort()
            firsts[order] = self._firsts(hashes[order], marks[order])
        return firsts

    def _firsts(self, hashes: Integers, marks: Integers) -> Integers:
        """The lowest mark that each of these sorted hashes has had, in this batch or an earlier one."""
        is_first = np.append(True, hashes[1:] != hashes[:-1])
        repeats = not is_first.all()
        if repeats:
            hashes, marks = hashes[is_first], np.minimum.reduceat(marks, np.flatnonzero(is_first))
        new = np.ones(len(hashes), np.bool_)
        prefixes = (hashes >> (64 - _PREFIX_BITS)).view(np.int64)
        suspects = np.flatnonzero(self._has_prefix.take(prefixes))
        self._has_prefix[prefixes], wanted = True, hashes[suspects]
        searches = [(run, slice(None)) for run in self._runs]
        for run, span in (*searches, *zip(self._shards, _by_shard(wanted), strict=False)):
            if len(run.hashes):
                places = run.hashes.searchsorted(wanted[span])
                seen = run.hashes.take(places, mode="clip") == wanted[span]
                repeated = suspects[span][seen]
                marks[repeated], new[repeated] = run.marks[places[seen]], False
        if new.any():
            self._keep(_Run(hashes[new], marks[new].astype(np.min_scalar_type(marks.max()))))
        return marks[is_first.cumsum() - 1] if repeats else marks

    def _keep(self, run: _Run) -> None:
        while self._runs and len(self._runs[-1].hashes) < 1.5 * len(run.hashes):
            run = self._runs.pop().merged_with(run)
        if len(run.hashes) < max(_LONG_RUN, sum(len(shard.hashes) for shard in self._shards) // 16):
            self._runs.append(run)
            return
        self._shards = self._shards or [run.part(slice(0))] * len(_SHARD_STARTS)
        for number, span in enumerate(_by_shard(run.hashes)):
            self._shards[number] = _Run(*map(_off_the_heap, self._shards[number].merged_with(run.part(span))))
