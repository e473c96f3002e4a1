"""A second opinion on a busy series, where the passes may have left the wrong trades over.

Among many like trades within the tolerance of each other, one can be linked in the place of its neighbour,
and that in the place of the next. The trade that is left at the end is then far from the one that differs
from it, and both seem to be missing. Or the trades that are left add up to each other by chance. So the
series is linked again in other ways.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from tradedock.matching.books import NO_TIME, QUANTITY, SECOND
from tradedock.matching.differences import Flags, Indices
from tradedock.matching.fills import Linker
from tradedock.matching.pairing import UNLINKED, Pairing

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
    keys = pairing.sorter.keys(pairing.terms_without(ignored), np.arange(len(books)))
    symbols = np.unique(keys, return_inverse=True)[1]
    in_groups = np.isin(pairing.links, list(pairing.groups))
    _link_again(pairing, symbols, ~in_groups, _pooled)
    # Trades that were linked as an order and its fills may be just that, so they are left alone at first.
    if in_groups.any():
        _link_again(pairing, symbols, ~in_groups, _closest_first)
    _link_again(pairing, symbols, np.ones(len(books), np.bool_), _closest_first)


def _link_again(
    pairing: Pairing, symbols: Indices, movable: Flags, start: Callable[[Pairing, Flags], None]
) -> None:
    def count(trades: Flags) -> Indices:
        return np.bincount(symbols[trades], minlength=int(symbols.max()) + 1)

    missing = count(pairing.links == UNLINKED)
    among = movable & ((count(pairing.crowded) > 0) & (missing > 0))[symbols]
    if not among.any():
        return
    other = Pairing(pairing.books, pairing.scheme, pairing.tolerance, among)
    start(other, among)
    still_missing = count(among & (other.run().links == UNLINKED))
    matches = count(among & _matched_pairs(pairing))
    lost = np.maximum(matches - count(_matched_pairs(other)), 0)
    # Two wrong quantities can match each other by chance, so an opinion that explains all may undo a few.
    is_better = (missing - still_missing > 2 * lost) | ((still_missing == 0) & (lost <= _BY_CHANCE * matches))
    taken = among & is_better[symbols]
    pairing.links[taken] = other.links[taken]
    kept = {first: fields for first, fields in pairing.groups.items() if not taken[first]}
    pairing.groups = kept | {first: fields for first, fields in other.groups.items() if taken[first]}


def _matched_pairs(pairing: Pairing) -> Flags:
    """The first trade of each link of two trades that agree."""
    found: Flags = pairing.links == np.arange(len(pairing.books))
    found[list(pairing.groups)] = False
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


def _pooled(pairing: Pairing, _: Flags) -> None:
    """Where the report's trades are all alike, pairs them in turn with the blotter's, right or nearly so."""
    books, sorter = pairing.books, pairing.sorter
    linker = Linker(books.times, books.quantities, pairing.tolerance)
    for ignored in (ignored for ignored in _near_misses(pairing) if QUANTITY not in ignored):
        for blanks, trades in pairing.unlinked(None, needs_times=True):
            fields = [*pairing.terms_without(blanks.union(ignored)), QUANTITY]
            kinds = np.zeros(len(books), np.int64)
            kinds[trades] = sorter.keys(ignored, trades)
            clusters = sorter.clusters(trades, fields, books.column(books.time)[trades], linker.tolerance)
            for report, blotter in map(books.by_source, clusters.each()):
                if len(report) == len(blotter) and (kinds[report] == kinds[report[0]]).all():
                    pairs = [
                        (ours[0], theirs[0])
                        for ours, theirs in linker.in_turn(report, blotter, linker.tolerance)
                    ]
                    if len(pairs) == len(report):
                        pairing.pair(*np.array(pairs).T)


def _closest_first(pairing: Pairing, among: Flags) -> None:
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
    untried, has_settled = [], False
    for reach in _doubling(pairing.tolerance // SECOND - abs(lag) - 1):
        before = np.count_nonzero(among & (pairing.links == UNLINKED))
        _pair_within(pairing, seconds, reach, ())
        left = np.count_nonzero(among & (pairing.links == UNLINKED))
        has_settled |= bool(2 * left < np.count_nonzero(among) and before - left <= _FEW * left)
        untried.append(reach)
        if has_settled:
            for ignored, within in product(_near_misses(pairing), untried):
                _pair_within(pairing, seconds, within, ignored)
            untried.clear()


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
