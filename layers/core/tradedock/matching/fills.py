"""The ways to link the report's trades to the blotter's within a cluster.

A cluster is a set of trades with the same terms that are close in time. Each method links all the clusters
at once, and each of them as if it were the only one. A day may be a million clusters, or one.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tradedock.matching.books import SECOND
from tradedock.matching.clusters import Clusters
from tradedock.matching.links import Link, Links
from tradedock.matching.queues import in_turn, one_for_one
from tradedock.matching.splits import splits

_BURST_GAPS = (0, SECOND // 4, SECOND, 2 * SECOND, 4 * SECOND, 15 * SECOND)


class Linker(NamedTuple):
    """`tolerance` is in microseconds, like the times."""

    tolerance: int

    def alike(self, clusters: Clusters) -> Links:
        """Pairs the trades of equal quantity, and links the rest in groups whose quantities add up.

        No quantity may be zero.
        """
        links = self.equal(clusters)
        if not len(rest := clusters.without(links)):
            return links
        links += (sums := self._balanced(rest))
        if not len(rest := rest.without(sums)):
            return links
        # One of the pairs may have used a fill of a split order, so try again without them.
        clusters = clusters.containing(rest)
        if sums := self._balanced(clusters):
            links = links.among(~sums.flags(len(clusters.stretch))) + sums
            rest = rest.without(sums)
        links += (filled := splits(rest, self.tolerance))
        clusters = clusters.containing(rest.without(filled))
        if not (others := self._bursts(clusters)):
            return links
        clusters = clusters.around(clusters.linked(others))
        others += self.equal(clusters.without(others))
        others += splits(clusters.without(others), self.tolerance)
        return _fuller(clusters, links, others)

    def equal(self, clusters: Clusters) -> Links:
        """Pairs the trades of equal quantity."""
        return clusters.by_quantity(self.nearest)

    def summed(self, clusters: Clusters) -> Links:
        """Links groups of trades whose quantities add up to the same number."""
        clusters = clusters.only(clusters.quantities != 0)
        sums = self._balanced(clusters)
        return sums + splits(clusters.without(sums), self.tolerance)

    def unequal(self, clusters: Clusters) -> Links:
        """Links trades whose quantities differ.

        A lone trade is linked to all those of the other list, if their sum is nearer to it than any one of
        them is. Otherwise trades are paired by time.
        """
        reported = clusters.sums(clusters.is_reported)
        lone = clusters.chosen(np.minimum(reported, clusters.sizes - reported) == 1)
        quantities = lone.quantities
        is_whole = lone.is_reported == (lone.sums(lone.is_reported) == 1).take(lone.numbers)
        wholes = quantities.compress(is_whole)
        misses = np.abs(lone.sums(quantities) - 2 * wholes)
        is_as_near = np.abs(quantities - wholes.take(lone.numbers)) <= misses.take(lone.numbers)
        lone = lone.chosen(~lone.having(is_as_near & ~is_whole))
        totals = Links(groups=_sides_of_each(lone))
        return totals + self.nearest(clusters.without(totals))

    def nearest(self, clusters: Clusters) -> Links:
        """Makes as many pairs as it can, preferring the closest in time, so that the right trade is left."""
        links, is_paired = one_for_one(clusters, self.tolerance)
        rest = clusters = clusters.chosen(~is_paired).two_sided()
        for reach in sorted({0, min(SECOND, self.tolerance), self.tolerance}):
            if not len(rest):
                return links
            links += (pairs := in_turn(rest, reach))
            rest = rest.without(pairs)
        # Only where trades of both sides are left can there be a way to make more pairs.
        clusters = clusters.containing(rest)
        return _fuller(clusters, links, in_turn(clusters, self.tolerance))

    def _balanced(self, clusters: Clusters) -> Links:
        """Links every trade of a cluster or none. A link ends where the running totals of the sides meet.

        If any linking puts every contract within the tolerance of a contract of the other list, this one
        does.
        """
        if not len(clusters):
            return Links()
        signs = 2 * clusters.is_reported.astype(np.int8) - 1
        clusters = clusters.chosen(clusters.sums(clusters.quantities * signs) == 0)
        if not len(clusters):
            return Links()
        quantities, sides = clusters.quantities, clusters.sides()
        # The sides' contracts are numbered alike, as every cluster has as many on one as on the other.
        firsts = [sizes.cumsum() - sizes for sizes in map(quantities.take, sides)]
        is_late, meetings = np.empty(len(clusters), np.bool_), []
        for one, other in ((0, 1), (1, 0)):
            facing = firsts[other].searchsorted(firsts[one], "right") - 1
            delays = clusters.times.take(sides[one]) - clusters.times.take(sides[other].take(facing))
            is_late[sides[one]] = np.abs(delays) > self.tolerance
            meetings.append(np.flatnonzero(np.append(firsts[other].take(facing) == firsts[one], True)))
        in_time = ~clusters.having(is_late).take(clusters.numbers.take(sides[0][meetings[0][:-1]]))
        is_pair = (np.diff(meetings[0]) == 1) & (np.diff(meetings[1]) == 1)
        pairs, groups = np.flatnonzero(in_time & is_pair), np.flatnonzero(in_time & ~is_pair)
        paired, grouped = [], []
        for trades, bounds in zip(map(clusters.members.take, sides), meetings, strict=True):
            paired.append(trades.take(bounds.take(pairs)))
            spans = zip(bounds.take(groups).data, bounds.take(groups + 1).data, strict=True)
            grouped.append([trades[start:end].tolist() for start, end in spans])
        return Links(paired[0], paired[1], list(zip(*grouped, strict=True)))

    def _bursts(self, clusters: Clusters) -> Links:
        """Links, in a busy series, the trades that are much closer than the tolerance and that add up."""
        links = Links()
        for gap in _BURST_GAPS:
            if gap < self.tolerance and len(clusters) and (sums := self._balanced(clusters.split(gap))):
                links, clusters = links + sums, clusters.without(sums)
        return links


def _sides_of_each(clusters: Clusters) -> list[Link]:
    ours, theirs = (
        (clusters.members.take(side).tolist(), pairwise(side.searchsorted(clusters.bounds).tolist()))
        for side in clusters.sides()
    )
    sides = ([trades[start:end] for start, end in spans] for trades, spans in (ours, theirs))
    return list(zip(*sides, strict=True))


def _fuller(clusters: Clusters, links: Links, others: Links) -> Links:
    """Takes the `others` in those of the clusters in which they link more trades than the `links` do."""
    if not others:
        return links
    old, new = (clusters.sums(clusters.linked(tried)) for tried in (links, others))
    taken = clusters.chosen(new > old).flags()
    return links.among(~taken) + others.among(taken)
