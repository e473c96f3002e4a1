"""Finds transactions that are repeated whole, keeping 12 bytes for each."""

import mmap
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tradedock.files.fixedwidth.arrays import Integers
from tradedock.formats.ebs.layout import EDITION, WIDTH
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

DUPLICATE = Rule("EBS-DUPLICATE", WARNING, "A transaction is repeated whole")

_PREFIX_BITS = 22
_LONG_RUN = 50_000
_SHARD_STARTS = np.arange(64, dtype=np.uint64) << 58


def _multipliers(count: int) -> Integers:
    """Fixed pseudo-random numbers, by SplitMix64. Importing numpy.random would slow every start."""
    state = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        state = (state ^ (state >> shift)) * np.uint64(factor)
    return state


_MULTIPLIERS = _multipliers(len(EDITION.transaction) * WIDTH // 4).reshape(len(EDITION.transaction), -1)


def _hashes(trades: Transactions) -> Integers:
    """A multilinear hash of each transaction's 32-bit words.

    Two different transactions get the same hash about once in 2**64 tries, and at worst once in 2**40.
    """
    hashes = np.zeros(len(trades), np.uint64)
    for multipliers, batch in zip(_MULTIPLIERS, trades.batches, strict=True):
        lows, highs = (np.frombuffer(bounds, "<u4") for bounds in (batch.columns.lows, batch.columns.highs))
        varies = lows != highs  # Many words are the same on every line, and are multiplied once.
        hashes += np.einsum("w,wn->n", multipliers[varies], batch.words[varies])
        hashes += (multipliers * lows).sum(where=~varies)
    return hashes


class _Run(NamedTuple):
    """Distinct hashes in order, and the line on which each was first seen."""

    hashes: Integers
    lines: Integers

    def part(self, span: slice) -> "_Run":
        return _Run(self.hashes[span], self.lines[span])

    def merged_with(self, other: "_Run") -> "_Run":
        hashes = np.concatenate([self.hashes, other.hashes])
        order = hashes.argsort(kind="stable")  # Both halves are sorted, so this only merges them.
        return _Run(hashes.take(order), np.concatenate([self.lines, other.lines]).take(order))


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


class Duplicates:
    """Remembers the hash of every transaction, in sorted runs, as a log-structured merge tree does.

    Recent runs of similar size are merged, so that there are few to search and each hash is seldom moved.
    A long run is merged into the shards, one shard at a time, so that no step copies all the hashes.
    """

    def __init__(self) -> None:
        self._runs: list[_Run] = []
        self._shards: list[_Run] = []
        # A hash whose first bits have not been seen is new, so most hashes need no search.
        self._has_prefix = np.zeros(1 << _PREFIX_BITS, np.bool_)

    def check(self, trades: Transactions) -> None:
        comparable = trades.whole.copy()
        for batch, found in zip(trades.batches, trades.has, strict=True):
            comparable &= batch.parsed == found
        indices, lines = np.flatnonzero(comparable), trades.batches[0].numbers
        if len(indices):
            hashes = _hashes(trades)[indices]
            order = hashes.argsort()
            indices, originals = indices[order], lines.copy()
            originals[indices] = self._first_lines(hashes[order], lines[indices])
            message = "The transaction repeats, whole, the one on line {}".format
            trades.flag_whole(DUPLICATE, originals != lines, lambda index: message(originals[index]))

    def _first_lines(self, hashes: Integers, lines: Integers) -> Integers:
        """The line on which each of these sorted hashes was first seen, in this batch or an earlier one."""
        is_first = np.append(True, hashes[1:] != hashes[:-1])
        repeats = not is_first.all()
        if repeats:
            hashes, lines = hashes[is_first], np.minimum.reduceat(lines, np.flatnonzero(is_first))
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
                lines[repeated], new[repeated] = run.lines[places[seen]], False
        if new.any():
            self._keep(_Run(hashes[new], lines[new].astype(np.min_scalar_type(lines.max()))))
        return lines[is_first.cumsum() - 1] if repeats else lines

    def _keep(self, run: _Run) -> None:
        while self._runs and len(self._runs[-1].hashes) < 1.5 * len(run.hashes):
            run = self._runs.pop().merged_with(run)
        if len(run.hashes) < max(_LONG_RUN, sum(len(shard.hashes) for shard in self._shards) // 16):
            self._runs.append(run)
            return
        self._shards = self._shards or [run.part(slice(0))] * len(_SHARD_STARTS)
        for number, span in enumerate(_by_shard(run.hashes)):
            self._shards[number] = _Run(*map(_off_the_heap, self._shards[number].merged_with(run.part(span))))
