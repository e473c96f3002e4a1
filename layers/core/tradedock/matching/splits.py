"""Searches for the fills of single orders, among trades of which some have no counterpart."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from tradedock.matching.clusters import Clusters
from tradedock.matching.links import Links, TradeIndices
from tradedock.matching.sorting import Indices

MAX_FILLS_SEARCHED = 64
MAX_QUANTITY_SEARCHED = 100_000


def splits(clusters: Clusters, tolerance: int) -> Links:
    """Links the blotter's orders to the report's fills, and then the report's orders to the blotter's."""
    if not len(clusters):
        return Links()
    ours, theirs = clusters.sides()
    links = Links(groups=[(fills, [order]) for order, fills in _filled(clusters, theirs, ours, tolerance)])
    if not len(rest := clusters.without(links)):
        return links
    ours, theirs = rest.sides()
    return links + Links(groups=[([order], fills) for order, fills in _filled(rest, ours, theirs, tolerance)])


def _filled(
    clusters: Clusters, orders: Indices, fills: Indices, tolerance: int
) -> Iterator[tuple[int, TradeIndices]]:
    """Each order in turn takes the earliest fills that are left in its time, and that add up to it."""
    wholes, parts = clusters.quantities.take(orders), clusters.quantities.take(fills)
    starts, ends = clusters.within(tolerance, orders, fills)
    totals = np.append(0, parts.cumsum())
    hopeful = wholes <= np.minimum(totals.take(ends) - totals.take(starts), MAX_QUANTITY_SEARCHED)
    members = clusters.members
    columns = (column.compress(hopeful).data for column in (members.take(orders), wholes, starts, ends))
    trades, all_sizes = members.take(fills).data, parts.data
    waiting: list[int] = []  # Indices into `fills`, all below `seen`.
    sizes: list[int] = []
    seen = 0
    for order, whole, start, end in zip(*columns, strict=True):
        if waiting and waiting[0] < start:
            late = bisect_left(waiting, start)
            del waiting[:late], sizes[:late]
        if seen < start:
            seen = start
        if seen < end and (room := MAX_FILLS_SEARCHED - len(waiting)):
            first, seen = seen, min(end, seen + room)
            waiting += range(first, seen)
            sizes += all_sizes[first:seen]
        if whole <= sum(sizes) and (places := _adding_up(whole, sizes)):
            yield order, [trades[waiting[place]] for place in reversed(places)]
            for place in places:
                del waiting[place], sizes[place]


def _adding_up(whole: int, fills: list[int]) -> list[int]:
    """Finds the earliest fills that add up to the whole. Returns their indices, the last first."""
    shortfalls = 1 << whole  # Bit n is set if some of the fills so far fall short by n.
    before = []
    for fill in fills:
        if fill <= whole:
            before.append(shortfalls)
            shortfalls |= shortfalls >> fill
            if shortfalls & 1:
                break
    else:
        return []
    usable = [place for place, fill in enumerate(fills) if fill <= whole]
    places, short = [], 0
    for place, shortfalls in zip(reversed(usable[: len(before)]), reversed(before), strict=True):
        if not shortfalls >> short & 1:
            places.append(place)
            short += fills[place]
    return places
