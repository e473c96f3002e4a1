"""Finds the simplest conditions that set some trades apart from the others, beyond what chance could."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import groupby
from math import log
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from tradedock.matching.sorting import Flags, Indices
from tradedock.matching.threads import on_threads, pieces

MIN_TRADES = 5
"""Fewer breaks than this are read as quickly one by one."""

_MIN_SHARE = 0.8
# A condition must make the breaks this many times likelier than chance does, for each one that was tried.
_MIN_ODDS = 10_000
_SEEDS = 12

Condition: TypeAlias = dict[str, int]
"""The code that each of none, one or two fields must have."""


class _Candidate(NamedTuple):
    """`gain` is the logarithm of how much likelier the condition makes the breaks, less its cost."""

    gain: float
    condition: Condition
    is_pure: bool


class _Others(NamedTuple):
    """The trades against which breaks are set. `tally_with` tallies those that have a code in a field."""

    flags: Flags
    size: int
    tally: Indices
    tally_with: Callable[[str, int], Indices]


def _counts(codes: Indices) -> Indices:
    """How many trades have each code."""
    counts = np.zeros(int(codes.max()) + 1, np.intp)
    if codes.min() == len(counts) - 1:
        counts[-1] = len(codes)
    else:
        for piece in pieces(len(codes)):
            counts += np.bincount(codes[piece], minlength=len(counts))
    return counts


def _log_likelihood(hits: Indices | int, size: Indices | int) -> Indices:
    """Of so many hits in so many trades, at the rate that suits them best."""
    hit, missed = (part * np.log(np.maximum(part, 1) / np.maximum(size, 1)) for part in (hits, size - hits))
    total: Indices = hit + missed
    return total


def _gains(hits: Indices, sizes: Indices, all_hits: int, size: int) -> Indices:
    """How much likelier the hits are if each of these parts of the trades has a rate of its own."""
    split = _log_likelihood(hits, sizes) + _log_likelihood(all_hits - hits, size - sizes)
    return np.where(hits * size > all_hits * sizes, split - _log_likelihood(all_hits, size), 0)


class ConditionSearch:
    """`columns` has each field's code for every trade, in the order in which fields are preferred.

    A tally counts some trades by every field at once: it has one field's codes after another's.
    """

    def __init__(self, columns: Mapping[str, Indices], size: int) -> None:
        self._columns, self._fields, self._size = columns, list(columns), size
        totals = on_threads(_counts, list(columns.values()), size)
        self._starts = np.cumsum([0, *map(len, totals)])
        self._totals = np.concatenate(totals)
        self._cost = log(_MIN_ODDS * max(int(np.count_nonzero(self._totals)), 1))

    def holds(self, condition: Condition, trades: Indices | None = None) -> Flags:
        """For each of the trades, or of all trades, whether it meets the condition."""
        found = np.ones(self._size if trades is None else len(trades), np.bool_)
        for field, code in condition.items():
            codes = self._columns[field]
            found &= (codes if trades is None else codes.take(trades)) == code
        return found

    def conditions(self, breaks: Flags, others: Flags) -> Iterator[Condition]:
        """Each condition picks out many of the `breaks` that no earlier one did, and few of the `others`."""

        @lru_cache(2 * _SEEDS)  # Most seeds are tried again for the next condition.
        def tally_with(field: str, code: int) -> Indices:
            return self._tally(np.flatnonzero(self.holds({field: code}) & others))

        # Nearly all trades are among the others, so the rest are counted sooner.
        tally = self._totals - self._tally(np.flatnonzero(~others))
        counted = _Others(others, int(np.count_nonzero(others)), tally, tally_with)
        left = np.flatnonzero(breaks)
        while (condition := self._best(left, counted)) is not None:
            yield condition
            left = left.compress(~self.holds(condition, left))

    def shared_by(self, breaks: Flags, others: Flags) -> Condition:
        """The code that all the `breaks` have, and the fewest `others`, unless chance explains that."""
        hits, size = int(np.count_nonzero(breaks)), int(np.count_nonzero(breaks | others))
        best: Condition = {}
        most = self._cost
        for field, codes in self._columns.items():
            code = int(codes[breaks.argmax()])
            if (codes[breaks] == code).all():
                part = np.array(hits + np.count_nonzero(codes[others] == code))
                if (gain := float(_gains(np.array(hits), part, hits, size))) > most:
                    best, most = {field: code}, gain
        return best

    def _tally(self, trades: Indices) -> Indices:
        sizes = np.diff(self._starts).tolist()
        columns = zip(self._columns.values(), sizes, strict=True)
        return np.concatenate([np.bincount(codes.take(trades), minlength=size) for codes, size in columns])

    def _best(self, breaks: Indices, others: _Others) -> Condition | None:
        whole = len(breaks), len(breaks) + others.size
        if len(breaks) < MIN_TRADES:
            return None
        singles = sorted(self._candidates({}, self._tally(breaks), others.tally, whole), key=_by_gain)
        seeds = singles[:_SEEDS]
        pairs = [pair for seed in seeds for pair in self._refined(seed.condition, breaks, others, whole)]
        pure = sorted((each for each in singles + pairs if each.is_pure), key=_by_gain)
        broad = [seed.condition for seed in seeds if not seed.is_pure]
        for candidate in pure[:_SEEDS]:
            if all(self._stands_out(candidate.condition, seed, breaks, others.flags) for seed in broad):
                return candidate.condition
        return {} if len(breaks) >= _MIN_SHARE * whole[1] else None

    def _candidates(
        self, given: Condition, hits: Indices, misses: Indices, whole: tuple[int, int]
    ) -> Iterator[_Candidate]:
        """Each field's best codes, and its best pure one, among the trades that meet the `given` condition.

        `hits` and `misses` are tallies of those trades. Only the codes that gain anything are candidates.
        """
        places = np.flatnonzero(hits >= MIN_TRADES)
        hits = hits.take(places)
        sizes = hits + misses.take(places)
        gains = _gains(hits, sizes, *whole) - self._cost * (1 + len(given) / 2)
        fields = self._starts.searchsorted(places, "right") - 1
        best = np.flatnonzero(gains > 0)
        best = best.take(np.lexsort((-gains.take(best), fields.take(best))))
        columns = fields, places - self._starts.take(fields), gains, hits >= _MIN_SHARE * sizes
        ranked = zip(*(column.take(best).tolist() for column in columns), strict=True)
        for number, codes in groupby(ranked, itemgetter(0)):
            field, has_pure = self._fields[number], False
            for rank, (_, code, gain, is_pure) in enumerate(() if field in given else codes):
                if rank < _SEEDS or (is_pure and not has_pure):
                    has_pure |= is_pure
                    yield _Candidate(gain, given | {field: code}, is_pure)

    def _refined(
        self, seed: Condition, breaks: Indices, others: _Others, whole: tuple[int, int]
    ) -> Iterator[_Candidate]:
        [(field, code)] = seed.items()
        if others.tally[self._starts[self._fields.index(field)] + code]:
            hits = self._tally(breaks.compress(self.holds(seed, breaks)))
            yield from self._candidates(seed, hits, others.tally_with(field, code), whole)

    def _stands_out(self, inner: Condition, outer: Condition, breaks: Indices, others: Flags) -> bool:
        """Where half of a branch's trades are breaks, some small part of it has only breaks by chance."""
        is_inner, is_outer = self.holds(inner, breaks), self.holds(outer, breaks)
        if (is_inner & ~is_outer).any():
            return True
        missed = self.holds(outer) & others
        hits, misses, all_hits, all_misses = (
            int(np.count_nonzero(part)) for part in (is_inner, missed & self.holds(inner), is_outer, missed)
        )
        return bool(
            _gains(np.array(hits), np.array(hits + misses), all_hits, all_hits + all_misses) > self._cost
        )


def _by_gain(candidate: _Candidate) -> float:
    """The sort is stable, so among equals the preferred field stays first."""
    return -round(candidate.gain, 6)
