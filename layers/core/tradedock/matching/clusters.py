"""Clusters of trades: those that have the same terms, and are close in time."""

from collections.abc import Callable, Iterable

import numpy as np

from tradedock.matching.links import Links
from tradedock.matching.sorting import Flags, Indices, SortKey, changes, flags_at, in_stretches
from tradedock.matching.threads import Lazy

_MANY = 16
"""A step for each cluster, or for each of a few places, beats one for every place at this ratio."""


class Stretch:
    """Sorted trades, which can be linked with no regard to any others.

    Links within a stretch number its trades from 0, so that the work on them stays in the processor's cache.
    """

    def __init__(self, trades: Indices, times: Indices, is_reported: Flags, all_quantities: Indices) -> None:
        """`trades` are indices into `all_quantities`. The other two have an item for each of the `trades`."""
        self.trades, self.times, self.is_reported = trades, times, is_reported
        self._all_quantities = all_quantities

    def __len__(self) -> int:
        return len(self.trades)

    @Lazy
    def quantities(self) -> Indices:
        return self._all_quantities.take(self.trades).astype(np.int64, copy=False)

    def clusters(self, begins: Flags) -> "Clusters":
        return Clusters(self, np.arange(len(self)), begins)


class Clusters:
    """Some `members` of a stretch: one cluster after another, and in each cluster in order of time.

    A trade's place is its index in `members`. `begins` flags the first place of each cluster.
    """

    def __init__(self, stretch: Stretch, members: Indices, begins: Flags) -> None:
        self.stretch, self.members, self.begins = stretch, members, begins

    def __len__(self) -> int:
        return len(self.members)

    def _of_members(self, column: Indices) -> Indices:
        return column if len(column) == len(self) else column.take(self.members)

    @Lazy
    def trades(self) -> Indices:
        return self._of_members(self.stretch.trades)

    @Lazy
    def times(self) -> Indices:
        return self._of_members(self.stretch.times)

    @Lazy
    def quantities(self) -> Indices:
        return self._of_members(self.stretch.quantities)

    @Lazy
    def is_reported(self) -> Flags:
        return self._of_members(self.stretch.is_reported)

    @Lazy
    def bounds(self) -> Indices:
        """The first place of each cluster, and then the end of the last."""
        return np.concatenate([self.begins, [True]]).nonzero()[0]

    @Lazy
    def sizes(self) -> Indices:
        return self.bounds[1:] - self.bounds[:-1]

    @Lazy
    def numbers(self) -> Indices:
        """The number of each place's cluster."""
        if self._are_large():
            return np.arange(len(self.sizes)).repeat(self.sizes)
        numbers = self.begins.astype(np.intp)
        numbers[:1] = 0
        return numbers.cumsum(out=numbers)

    def _are_large(self) -> bool:
        return bool(np.count_nonzero(self.begins) * _MANY < len(self))

    def _numbers_at(self, places: Indices) -> Indices:
        if len(places) * _MANY < len(self):
            return self.bounds[1:].searchsorted(places, "right")
        return self.numbers.take(places)

    def sides(self) -> tuple[Indices, Indices]:
        """The places of the report's trades, and those of the blotter's."""
        return self.is_reported.nonzero()[0], (~self.is_reported).nonzero()[0]

    def sums(self, values: Indices) -> Indices:
        """For each cluster, the sum of its places' values or flags."""
        if self._are_large():
            return np.add.reduceat(values, self.bounds[:-1], dtype=np.int64)
        totals = np.zeros(len(self) + 1, np.int64)
        totals[1:] = values
        totals = totals.cumsum(out=totals).take(self.bounds)
        return totals[1:] - totals[:-1]

    def having(self, places: Flags) -> Flags:
        """For each cluster, whether it has one of these places."""
        if self._are_large():
            return np.logical_or.reduceat(places, self.bounds[:-1])
        return flags_at(self._numbers_at(places.nonzero()[0]), len(self.bounds) - 1)

    def varying(self, column: Indices, sides: Iterable[Indices]) -> Flags:
        """The places whose value differs from the one before on their side of the cluster.

        The column has a value for each trade of the books. `sides` has the places of one side, or of each.
        """
        found = np.zeros(len(self), np.bool_)
        for side in sides:
            found[side] = changes(column.take(self.trades.take(side))) & ~changes(self.numbers.take(side))
        return found

    def linked(self, links: Links) -> Flags:
        """For each place, whether the links have its trade."""
        return self._of_members(links.flags(len(self.stretch)))

    def chosen(self, clusters: Flags) -> "Clusters":
        if clusters.all():
            return self
        numbers = clusters.nonzero()[0]
        starts = self.bounds.take(numbers)
        sizes = self.bounds[1:].take(numbers) - starts
        kept = (starts + sizes - sizes.cumsum()).repeat(sizes)
        kept += np.arange(len(kept))
        return Clusters(self.stretch, self._members_at(kept), self.begins.take(kept))

    def around(self, places: Flags) -> "Clusters":
        """The clusters that have any of these places."""
        if not places.any():
            return Clusters(self.stretch, self.members[:0], self.begins[:0])
        return self.chosen(self.having(places))

    def containing(self, others: "Clusters") -> "Clusters":
        """The clusters that have any trade of the others."""
        return self.around(self._of_members(others.flags()))

    def flags(self) -> Flags:
        """For each trade of the stretch, whether it is a member."""
        return flags_at(self.members, len(self.stretch))

    def only(self, places: Flags) -> "Clusters":
        """The same clusters with fewer trades. The gaps that this leaves do not split them."""
        if places.all():
            return self
        kept = places.nonzero()[0]
        return Clusters(self.stretch, self._members_at(kept), changes(self._numbers_at(kept)))

    def two_sided(self) -> "Clusters":
        return self.around(changes(self.is_reported) & ~self.begins)

    def without(self, links: Links) -> "Clusters":
        """The trades that the links leave, in the clusters where they leave some on both sides."""
        return (self.only(~self.linked(links)) if links else self).two_sided()

    def split(self, gap: int) -> "Clusters":
        """Ends a cluster wherever the next trade is more than `gap` later."""
        begins = self.begins.copy()
        begins[1:] |= self.times[1:] - self.times[:-1] > gap
        split = Clusters(self.stretch, self.members, begins)
        split.times, split.is_reported = self.times, self.is_reported
        return split

    def by_quantity(self, link: Callable[["Clusters"], Links]) -> Links:
        """Divides each cluster into one for each quantity, and has `link` make pairs in those."""

        whole = self.stretch

        def link_part(members: Indices, times: Indices, begins: Flags) -> Links:
            part = Stretch(members, times, whole.is_reported.take(members), whole.quantities)
            pairs = link(part.clusters(begins))
            return Links(members.take(pairs.reported), members.take(pairs.booked))

        if not (changes(self.quantities) & ~self.begins).any():
            return link(self)
        starts = self.members.take(self.bounds[1:-1])
        numbers = np.arange(len(self.sizes), dtype=np.intc).repeat(
            np.diff(starts, prepend=0, append=len(whole))
        )
        keys = [SortKey(numbers, 0, len(self.sizes)), SortKey.of(whole.quantities)]
        return Links.joined(in_stretches(self.members, keys, SortKey.of(whole.times), (), link_part))

    def pairs(self, ours: Indices, theirs: Indices) -> Links:
        """Links the trades at these places of the report with those at these places of the blotter."""
        return Links(self._members_at(ours), self._members_at(theirs))

    def _members_at(self, places: Indices) -> Indices:
        return places if len(self) == len(self.stretch) else self.members.take(places)

    def lone_pairs(self, same_quantity: bool = False) -> tuple[Links, "Clusters"]:
        """Links the clusters that have one trade of each side. Returns too the others that have both sides.

        Nearly every cluster of a real day is such a pair.
        """
        begins, is_reported = self.begins, self.is_reported
        turns = changes(is_reported) & ~begins
        is_second = turns.copy()
        is_second[1:] &= begins[:-1]
        is_second[:-1] &= begins[1:]
        if same_quantity and is_second.any():
            is_second &= ~changes(self.quantities)
        seconds = is_second.nonzero()[0]
        is_ours = is_reported.take(seconds)
        return self.pairs(seconds - ~is_ours, seconds - is_ours), self.around(turns & ~is_second)

    def within(self, reach: int, seekers: Indices, sought: Indices) -> tuple[Indices, Indices]:
        """For each of the places `seekers`, the slice of `sought` that is in its cluster and within reach."""
        span = int(self.times.max()) - int(self.times.min())
        reach = min(reach, span)
        # On this clock, each cluster starts out of reach of the one before.
        clock = self.numbers * (span + reach + 1)
        clock += self.times
        ours, theirs = clock.take(seekers), clock.take(sought)
        return theirs.searchsorted(ours - reach), theirs.searchsorted(ours + reach, "right")
