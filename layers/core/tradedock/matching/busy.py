"""A second opinion on a busy series, where the passes may have left the wrong trades over.

Among many like trades within the tolerance of each other, one can be linked in the place of its neighbour,
and that in the place of the next. The trade that is left at the end is then far from the one that differs
from it, and both seem to be missing. Or the trades that are left add up to each other by chance. So the
series is linked again in other ways.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from tradedock.matching.books import NO_TIME, QUANTITY, SECOND
from tradedock.matching.clusters import Clusters
from tradedock.matching.fills import Linker
from tradedock.matching.links import Links
from tradedock.matching.pairing import UNLINKED, Pairing
from tradedock.matching.queues import one_for_one
from tradedock.matching.sorting import Flags, Indices, SortKey, ranks_of

_TRADES_AT_EACH_END = 15
_FEW, _BY_CHANCE = 0.1, 0.02


def reconsider(pairing: Pairing) -> None:
    """Takes a second opinion on a symbol if that leaves fewer trades missing, and undoes few matches."""
    books, scheme = pairing.books, pairing.scheme
    if not (pairing.crowded.any() and (pairing.links == UNLINKED).any()):
        return
    # No link joins two trades that differ in a term which no pass ignores.
    ignored = {*scheme.optional}.union(
        *(each.ignored for each in scheme.passes), *(each.ignored for each in scheme.exact_passes)
    )
    symbols = _SymbolCounter(pairing, [term for term in books.terms if term not in ignored])
    in_groups = pairing.grouped.copy()
    _link_again(pairing, symbols, ~in_groups, _pooled)
    # Trades that were linked as an order and its fills may be just that, so they are left alone at first.
    if in_groups.any():
        _link_again(pairing, symbols, ~in_groups, _closest_first)
    _link_again(pairing, symbols, np.ones(len(books), np.bool_), _closest_first)


class _SymbolCounter:
    """Counts trades by symbol, which here is any combination of the `terms`."""

    def __init__(self, pairing: Pairing, terms: list[str]) -> None:
        keys, size = pairing.sorter.keys(terms), len(pairing.books)
        if len(keys) > 1:
            keys = [SortKey.of(ranks_of(keys, size))]
        self._numbers = keys[0].values if keys else None
        self._count = keys[0].lowest + keys[0].size if keys else 1
        self.are_crowded = self.count(pairing.crowded) > 0

    def count(self, trades: Flags) -> Indices:
        """How many of the trades each symbol has."""
        if self._numbers is None:
            return np.array([np.count_nonzero(trades)])
        return np.bincount(self._numbers.compress(trades), minlength=self._count)

    def only(self, symbols: Flags, trades: Flags) -> Flags:
        found: Flags = trades & (symbols[0] if self._numbers is None else symbols.take(self._numbers))
        return found


def _link_again(
    pairing: Pairing, symbols: _SymbolCounter, movable: Flags, start: Callable[[Pairing], None]
) -> None:
    missing = symbols.count(pairing.links == UNLINKED)
    among = symbols.only(symbols.are_crowded & (missing > 0), movable)
    if not among.any():
        return
    other = pairing.afresh(among)
    start(other)
    still_missing = symbols.count(among & (other.run().links == UNLINKED))
    if not (symbols.are_crowded & (still_missing < missing)).any():
        return
    matches = symbols.count(among & _matched_pairs(pairing))
    lost = np.maximum(matches - symbols.count(_matched_pairs(other)), 0)
    # Two wrong quantities can match each other by chance, so an opinion that explains all may undo a few.
    is_better = (missing - still_missing > 2 * lost) | ((still_missing == 0) & (lost <= _BY_CHANCE * matches))
    pairing.adopt(other, symbols.only(is_better, among))


def _matched_pairs(pairing: Pairing) -> Flags:
    """The report's trade of each link of two trades that agree."""
    found: Flags = (pairing.links != UNLINKED) & ~pairing.grouped
    found[pairing.books.reported :] = False
    for firsts in pairing.differing().values():
        found[firsts] = False
    return found


def _near_misses(pairing: Pairing) -> list[tuple[str, ...]]:
    """The sets of fields in which the scheme lets two trades of the same time differ."""
    ignored = (
        each.ignored + (QUANTITY,) * (each.link is Linker.unequal)
        for each in pairing.scheme.passes
        if each.keeps_breaks and pairing.books.time not in each.ignored
    )
    return list(filter(None, dict.fromkeys(ignored)))


def _pooled(pairing: Pairing) -> None:
    """Where the report's trades are all alike, pairs them in turn with the blotter's, right or nearly so."""
    for ignored in _near_misses(pairing):
        if QUANTITY not in ignored:
            link = partial(_if_alike, pairing.sorter.keys(ignored), pairing.tolerance)
            pairing.pair_by(link, ignored)


def _if_alike(keys: list[SortKey], tolerance: int, clusters: Clusters) -> Links:
    # The most varied key is tried first, as it leaves the fewest clusters for the others.
    for key in sorted(keys, key=lambda key: -key.size):
        is_unlike = clusters.varying(key.values, [clusters.is_reported.nonzero()[0]])
        clusters = clusters.chosen(~clusters.having(is_unlike))
    return one_for_one(clusters, tolerance)[0]


def _closest_first(pairing: Pairing) -> None:
    """Pairs equal trades over a growing reach. Once that finds few more, it pairs near misses too."""
    trades, size = pairing.left(), len(pairing.left())
    sides = np.split(pairing.sorter.seconds.take(trades), [trades.searchsorted(pairing.books.reported)])
    lag = _lag(*(side[side > NO_TIME] for side in sides))
    del trades, sides
    clock, untried, has_settled = pairing.sorter.clock(lag), [], False
    for reach in _doubling(pairing.tolerance // SECOND - abs(lag) - 1):
        before = len(pairing.left())
        pairing.pair_within(reach, clock, ())
        left = len(pairing.left())
        has_settled |= 2 * left < size and before - left <= _FEW * left
        untried.append(reach)
        if has_settled:
            for ignored, within in product(_near_misses(pairing), untried):
                pairing.pair_within(within, clock, ignored)
            untried.clear()


def _lag(reported: Indices, booked: Indices) -> int:
    """How many seconds the blotter's clock is ahead, going by the first trades and the last."""
    size = min(len(reported), len(booked), _TRADES_AT_EACH_END)
    if not size:
        return 0
    return round(float(np.median(_ends(booked, size) - _ends(reported, size))))


def _ends(seconds: Indices, size: int) -> Indices:
    """The first `size` in order, and the last."""
    seconds.partition(size - 1)
    first = np.sort(seconds[:size])
    seconds.partition(-size)
    return np.concatenate([first, np.sort(seconds[-size:])])


def _doubling(most: int) -> Iterator[int]:
    reach = 0
    while reach <= most:
        yield reach
        reach = 2 * reach or 1
