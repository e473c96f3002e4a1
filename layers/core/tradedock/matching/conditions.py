"""Finds the simplest conditions that set some trades apart from the others, beyond what chance could."""

from collections.abc import Iterator, Mapping
from math import log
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
    """`columns` has each field's code for every trade, in the order in which fields are preferred."""

    def __init__(self, columns: Mapping[str, Indices], size: int) -> None:
        self._columns, self._size = columns, size
        self._totals = dict(zip(columns, on_threads(_counts, list(columns.values()), size), strict=True))
        tried = sum(np.count_nonzero(totals) for totals in self._totals.values())
        self._cost = log(_MIN_ODDS * max(tried, 1))

    def holds(self, condition: Condition) -> Flags:
        found = np.ones(self._size, np.bool_)
        for field, code in condition.items():
            found &= self._columns[field] == code
        return found

    def conditions(self, breaks: Flags, others: Flags) -> Iterator[Condition]:
        """Each condition picks out many of the `breaks` that no earlier one did, and few of the `others`."""
        rest = np.flatnonzero(
            ~others
        )  # Nearly all trades are among the others, so the rest are counted sooner.
        counts = {
            field: totals - np.bincount(self._columns[field].take(rest), minlength=len(totals))
            for field, totals in self._totals.items()
        }
        left = breaks.copy()
        while (condition := self._best(left, others, counts)) is not None:
            yield condition
            left &= ~self.holds(condition)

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

    def _best(self, breaks: Flags, others: Flags, counts: Mapping[str, Indices]) -> Condition | None:
        indices = np.flatnonzero(breaks)
        all_hits, size = len(indices), len(indices) + np.count_nonzero(others)
        if all_hits < MIN_TRADES:
            return None
        singles: list[_Candidate] = []
        for field, codes in self._columns.items():
            hits = np.bincount(codes[indices], minlength=len(counts[field]))
            singles += self._candidates({}, field, hits, hits + counts[field], (all_hits, int(size)))
        singles.sort(key=_by_gain)
        seeds = [single for single in singles[:_SEEDS] if single.gain > 0]
        pairs = [
            pair for seed in seeds for pair in self._refined(seed, breaks, others, (all_hits, int(size)))
        ]
        pure = sorted((each for each in singles + pairs if each.is_pure and each.gain > 0), key=_by_gain)
        broad = [seed for seed in seeds if not seed.is_pure]
        for candidate in pure[:_SEEDS]:
            if all(self._stands_out(candidate, seed, breaks, others) for seed in broad):
                return candidate.condition
        return {} if all_hits >= _MIN_SHARE * size else None

    def _candidates(
        self, given: Condition, field: str, hits: Indices, sizes: Indices, whole: tuple[int, int]
    ) -> list[_Candidate]:
        """The field's best codes, among the trades that meet the `given` condition."""
        codes = np.flatnonzero(hits >= MIN_TRADES)
        gains = _gains(hits[codes], sizes[codes], *whole) - self._cost * (1 + len(given) / 2)
        is_pure = hits[codes] >= _MIN_SHARE * sizes[codes]
        best = np.argsort(-gains, kind="stable")
        chosen = dict.fromkeys([*best[:_SEEDS].tolist(), *best[is_pure[best]][:1].tolist()])
        return [
            _Candidate(float(gains[at]), given | {field: int(codes[at])}, bool(is_pure[at])) for at in chosen
        ]

    def _refined(
        self, seed: _Candidate, breaks: Flags, others: Flags, whole: tuple[int, int]
    ) -> Iterator[_Candidate]:
        within = self.holds(seed.condition)
        hit, missed = np.flatnonzero(within & breaks), np.flatnonzero(within & others)
        for field, codes in self._columns.items() if len(missed) else ():
            hits = np.bincount(codes[hit])
            sizes = hits + np.bincount(codes[missed], minlength=len(hits))[: len(hits)]
            if field not in seed.condition:
                yield from self._candidates(seed.condition, field, hits, sizes, whole)

    def _stands_out(self, candidate: _Candidate, seed: _Candidate, breaks: Flags, others: Flags) -> bool:
        """Where half of a branch's trades are breaks, some small part of it has only breaks by chance."""
        inner, outer = self.holds(candidate.condition), self.holds(seed.condition)
        hits, misses, all_hits, all_misses = (
            int(np.count_nonzero(part & kind)) for part in (inner & outer, outer) for kind in (breaks, others)
        )
        if hits < np.count_nonzero(inner & breaks):
            return True
        return bool(
            _gains(np.array(hits), np.array(hits + misses), all_hits, all_hits + all_misses) > self._cost
        )


def _by_gain(candidate: _Candidate) -> float:
    """The sort is stable, so among equals the preferred field stays first."""
    return -round(candidate.gain, 6)
