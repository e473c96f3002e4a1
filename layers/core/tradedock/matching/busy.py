"""A second opinion on a busy series, where the passes may have left the wrong trades over.

Among many like trades within the tolerance of each other, one can be linked in the place of its neighbour,
and that in the place of the next. The trade that is left at the end is then far from the one that differs
from it, and both seem to be missing. Or the trades that are left add up to each other by chance. So the
series is linked again, the closest trades first.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from tradedock.matching.books import NO_TIME, QUANTITY, SECOND
from tradedock.matching.differences import Flags, Indices
from tradedock.matching.fills import Linker
from tradedock.matching.pairing import UNLINKED, Pairing

_TRADES_AT_EACH_END = 15
_FEW = 0.1
_DIFFERING_FOR_A_MISSING = 4


def reconsider(pairing: Pairing) -> None:
    """Takes a second opinion on a symbol if that leaves fewer trades missing, and not many more differing."""
    books, scheme = pairing.books, pairing.scheme
    if not (pairing.crowded.any() and (pairing.links == UNLINKED).any()):
        return
    # No link joins two trades that differ in a term which no pass ignores.
    ignored = {*scheme.optional}.union(
        *(each.ignored for each in scheme.passes), *(each.ignored for each in scheme.exact_passes)
    )
    keys = pairing.sorter.keys(pairing.terms_without(ignored), np.arange(len(books)))
    symbols = np.unique(keys, return_inverse=True)[1]
    # Trades that were linked as an order and its fills may be just that, so they are left alone at first.
    if (in_groups := np.isin(pairing.links, list(pairing.groups))).any():
        _link_again(pairing, symbols, ~in_groups)
    _link_again(pairing, symbols, np.ones(len(books), np.bool_))


def _link_again(pairing: Pairing, symbols: Indices, movable: Flags) -> None:
    def count(trades: Flags) -> Indices:
        return np.bincount(symbols[trades], minlength=int(symbols.max()) + 1)

    missing = count(pairing.links == UNLINKED)
    among = movable & ((count(pairing.crowded) > 0) & (missing > 0))[symbols]
    if not among.any():
        return
    other = _closest_first(Pairing(pairing.books, pairing.scheme, pairing.tolerance, among), among).run()
    fewer_missing = missing - count(among & (other.links == UNLINKED))
    more_differing = count(_differing(other)) - count(among & _differing(pairing))
    is_better = (fewer_missing > 0) & (more_differing <= _DIFFERING_FOR_A_MISSING * fewer_missing)
    taken = among & is_better[symbols]
    pairing.links[taken] = other.links[taken]
    kept = {first: fields for first, fields in pairing.groups.items() if not taken[first]}
    pairing.groups = kept | {first: fields for first, fields in other.groups.items() if taken[first]}


def _differing(pairing: Pairing) -> Flags:
    found = np.zeros(len(pairing.books), np.bool_)
    for firsts in pairing.differing().values():
        found[firsts] = True
    return found


def _closest_first(pairing: Pairing, among: Flags) -> Pairing:
    """Pairs equal trades over a growing reach. Once that finds few more, it pairs near misses too."""
    books = pairing.books
    times = books.column(books.time)
    seconds = times // SECOND
    lag = _lag(
        *(
            np.sort(side[side > NO_TIME])
            for side in np.split(np.where(among, seconds, NO_TIME), [books.reported])
        )
    )
    seconds[books.reported :] -= lag
    near_misses = dict.fromkeys(
        each.ignored + (QUANTITY,) * (each.link is Linker.unequal)
        for each in pairing.scheme.passes
        if each.keeps_breaks and books.time not in each.ignored
    )
    untried, has_settled = [], False
    for reach in _doubling(pairing.tolerance // SECOND - abs(lag) - 1):
        before = np.count_nonzero(among & (pairing.links == UNLINKED))
        _pair_within(pairing, seconds, reach, ())
        left = np.count_nonzero(among & (pairing.links == UNLINKED))
        has_settled |= bool(2 * left < np.count_nonzero(among) and before - left <= _FEW * left)
        untried.append(reach)
        if has_settled:
            for ignored, within in product(filter(None, near_misses), untried):
                _pair_within(pairing, seconds, within, ignored)
            untried.clear()
    return pairing


def _lag(reported: Indices, booked: Indices) -> int:
    """How many seconds the blotter's clock is ahead, going by the first trades and the last."""
    size = min(len(reported), len(booked), _TRADES_AT_EACH_END)
    if not size:
        return 0
    return round(float(np.median([booked[:size] - reported[:size], booked[-size:] - reported[-size:]])))


def _doubling(most: int) -> Iterator[int]:
    reach = 0
    while reach <= most:
        yield reach
        reach = 2 * reach or 1


def _pair_within(pairing: Pairing, seconds: Indices, reach: int, ignored: tuple[str, ...]) -> None:
    books, sorter = pairing.books, pairing.sorter
    for blanks, trades in pairing.unlinked(None, needs_times=True):
        fields = pairing.terms_without(blanks.union(ignored)) + [QUANTITY] * (QUANTITY not in ignored)
        clusters = sorter.clusters(trades, fields, seconds[trades], reach)
        is_brief = (
            seconds[clusters.order[clusters.ends - 1]] - seconds[clusters.order[clusters.starts]] <= reach
        )
        pairing.pair(*sorter.in_order(clusters.chosen(is_brief)))
        linker = Linker(seconds.data, books.quantities, reach)
        for cluster in clusters.chosen(~is_brief).each():
            for [reported], [booked] in linker.in_turn(*books.by_source(cluster), reach):
                pairing.links[reported] = pairing.links[booked] = reported
