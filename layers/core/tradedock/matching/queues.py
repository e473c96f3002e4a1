"""Pairs the two sides of every cluster as queues: each trade takes the earliest one left within reach."""

import numpy as np

from tradedock.matching.clusters import Clusters
from tradedock.matching.links import Links
from tradedock.matching.sorting import Flags, Indices, flags_at


def in_turn(clusters: Clusters, reach: int) -> Links:
    """Pairs each of the report's trades with the earliest of the blotter's that is left within reach.

    No other way makes more pairs.
    """
    lone, clusters = clusters.split(reach).lone_pairs()
    if not len(clusters):
        return lone
    even, is_paired = one_for_one(clusters, reach)
    if not len(clusters := clusters.chosen(~is_paired)):
        return lone + even
    ours, theirs = clusters.sides()
    starts, ends = (bound.astype(np.intc) for bound in clusters.within(reach, ours, theirs))
    # A trade moves the head of the blotter's queue to min(max(head, start) + 1, end). Less the number of
    # turns so far, that is the head clamped between two bounds.
    turns = np.arange(1, len(ours) + 1, dtype=np.intc)
    ceilings = ends - turns
    heads = _clamped_in_turn(np.minimum(starts + 1 - turns, ceilings), ceilings) + turns
    starts[1:] = np.maximum(starts[1:], heads[:-1])
    served = np.flatnonzero(starts < ends)
    return Links.joined([lone, even, clusters.pairs(ours.take(served), theirs.take(starts.take(served)))])


def one_for_one(clusters: Clusters, reach: int) -> tuple[Links, Flags]:
    """Pairs the nth trades of the two sides, in the clusters where that pairs every trade within reach.

    Returns too, for each cluster, whether it was paired.
    """
    is_even = 2 * clusters.sums(clusters.is_reported) == clusters.sizes
    if not is_even.any():
        return Links(), is_even
    even = clusters.chosen(is_even)
    ours, theirs = even.sides()
    numbers = even.numbers.take(ours)
    is_late = np.abs(even.times.take(ours) - even.times.take(theirs)) > reach
    is_paired = ~flags_at(numbers.compress(is_late), len(even.sizes))
    is_even[is_even] = is_paired
    kept = is_paired.take(numbers).nonzero()[0]
    return even.pairs(ours.take(kept), theirs.take(kept)), is_even


def _clamped_in_turn(floors: Indices, ceilings: Indices) -> Indices:
    """Each value of a number that starts at the first floor, and is clamped between each pair of bounds.

    Two clamps in a row act as one. So every second value comes from a problem of half the size.
    """
    values = floors.copy()
    if len(floors) > 1:
        second = floors[1::2], ceilings[1::2]
        values[1::2] = _clamped_in_turn(_clamped(floors[:-1:2], *second), _clamped(ceilings[:-1:2], *second))
        values[2::2] = _clamped(values[1:-1:2], floors[2::2], ceilings[2::2])
    return values


def _clamped(values: Indices, floors: Indices, ceilings: Indices) -> Indices:
    clamped: Indices = np.minimum(np.maximum(values, floors), ceilings)
    return clamped
