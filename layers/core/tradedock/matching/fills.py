"""The ways to link the report's trades to the blotter's within one cluster.

A cluster is a set of trades with the same terms that are close in time. Each of its two lists is in order
of time. Every method takes time in proportion to the cluster's size, however many trades share a series.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from tradedock.matching.books import SECOND

MAX_FILLS_SEARCHED = 64
MAX_QUANTITY_SEARCHED = 100_000

_BURST_GAPS = (0, SECOND // 4, SECOND, 2 * SECOND, 4 * SECOND, 15 * SECOND)

TradeIndices: TypeAlias = list[int]
Link: TypeAlias = tuple[TradeIndices, TradeIndices]
"""Trades of the report, and the trades of the blotter that stand for them."""


class Linker(NamedTuple):
    """`tolerance` is in microseconds, like the times."""

    times: Sequence[int]
    quantities: Sequence[int]
    tolerance: int

    def alike(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Pairs the trades of equal quantity, and links the rest in groups whose quantities add up."""
        pairs = self.equal(report, blotter)
        rest = _unlinked(report, blotter, pairs)
        if not all(rest):
            return pairs
        if sums := self._balanced(*rest):
            return pairs + sums
        # One of the pairs may have used a fill of a split order, so try again without them.
        if sums := self._balanced(report, blotter):
            return sums
        links = pairs + self._splits(*rest)
        if all(_unlinked(report, blotter, links)) and (bursts := self._bursts(report, blotter)):
            others = bursts + self.equal(*_unlinked(report, blotter, bursts))
            others += self._splits(*_unlinked(report, blotter, others))
            return max(links, others, key=lambda tried: sum(len(a) + len(b) for a, b in tried))
        return links

    def equal(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Pairs the trades of equal quantity."""
        by_quantity: dict[int, Link] = {}
        for side, trades in enumerate((report, blotter)):
            for trade in trades:
                by_quantity.setdefault(self.quantities[trade], ([], []))[side].append(trade)
        return [link for sides in by_quantity.values() if all(sides) for link in self.nearest(*sides)]

    def summed(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Links groups of trades whose quantities add up to the same number."""
        report, blotter = ([trade for trade in side if self.quantities[trade]] for side in (report, blotter))
        return self._balanced(report, blotter) or self._splits(report, blotter)

    def unequal(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Links trades whose quantities differ.

        A lone trade is linked to all those of the other list, if their sum is nearer to it than any one of
        them is. Otherwise trades are paired by time.
        """
        few, many = sorted((report, blotter), key=len)
        if len(few) == 1:
            whole, fills = self.quantities[few[0]], [self.quantities[trade] for trade in many]
            if abs(sum(fills) - whole) < min(abs(fill - whole) for fill in fills):
                return [(report, blotter)]
        return self.nearest(report, blotter)

    def nearest(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Makes as many pairs as it can, preferring the closest in time, so that the right trade is left."""
        most = list(self.in_turn(report, blotter, self.tolerance))
        if len(most) == len(report) == len(blotter):
            return most
        closest: list[Link] = []
        for reach in sorted({0, min(SECOND, self.tolerance), self.tolerance}):
            closest += self.in_turn(*_unlinked(report, blotter, closest), reach)
        return closest if len(closest) == len(most) else most

    def in_turn(self, report: TradeIndices, blotter: TradeIndices, reach: int) -> Iterator[Link]:
        """Pairs each of the report's trades with the earliest one that is left within reach."""
        times, waiting = self.times, deque(blotter)
        for trade in report:
            while waiting and times[waiting[0]] < times[trade] - reach:
                waiting.popleft()
            if waiting and times[waiting[0]] <= times[trade] + reach:
                yield [trade], [waiting.popleft()]

    def _balanced(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Links every trade or none. It walks both lists in order, ending a link where their totals meet.

        If any linking puts every contract within the tolerance of a contract of the other list, this one
        does.
        """
        times, quantities = self.times, self.quantities
        if sum(map(quantities.__getitem__, report)) != sum(map(quantities.__getitem__, blotter)):
            return []
        links: list[Link] = []
        reported, booked, ahead = deque(report), deque(blotter), 0
        while reported or booked:
            if ahead == 0:
                links.append(([], []))
            ours, theirs = links[-1]
            if ahead <= 0:
                ours.append(reported.popleft())
                ahead += quantities[ours[-1]]
            else:
                theirs.append(booked.popleft())
                ahead -= quantities[theirs[-1]]
            if theirs and abs(times[ours[-1]] - times[theirs[-1]]) > self.tolerance:
                return []
        return links

    def _bursts(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Links, in a busy series, the trades that are much closer than the tolerance and that add up."""
        links: list[Link] = []
        reported = set(report)
        for gap in (gap for gap in _BURST_GAPS if gap < self.tolerance):
            report, blotter = _unlinked(report, blotter, links)
            bursts: list[Link] = []
            last = 0
            for trade in sorted(report + blotter, key=self.times.__getitem__):
                if not bursts or self.times[trade] - last > gap:
                    bursts.append(([], []))
                bursts[-1][0 if trade in reported else 1].append(trade)
                last = self.times[trade]
            links += (link for burst in bursts if all(burst) for link in self._balanced(*burst))
        return links

    def _splits(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Links single orders to their fills, where those are mixed with trades that have no counterpart."""
        links = [(fills, [order]) for order, fills in self._filled(blotter, report)]
        return links + [([order], fills) for order, fills in self._filled(*_unlinked(report, blotter, links))]

    def _filled(self, orders: TradeIndices, fills: TradeIndices) -> Iterator[tuple[int, TradeIndices]]:
        times, waiting = self.times, deque(fills)
        for order in orders:
            while waiting and times[waiting[0]] < times[order] - self.tolerance:
                waiting.popleft()
            if places := self._adding_up(order, waiting):
                yield order, [waiting[place] for place in reversed(places)]
                for place in places:
                    del waiting[place]

    def _adding_up(self, order: int, waiting: deque[int]) -> list[int]:
        """Finds the earliest fills that add up to the order. Returns their indices, the last first."""
        whole, latest = self.quantities[order], self.times[order] + self.tolerance
        earliest = list(islice(waiting, MAX_FILLS_SEARCHED))
        in_time = earliest[: bisect_right(earliest, latest, key=self.times.__getitem__)]
        fills = list(map(self.quantities.__getitem__, in_time))
        if not fills or not min(fills) <= whole <= min(sum(fills), MAX_QUANTITY_SEARCHED):
            return []
        lacking = [1 << whole]  # Bit n of entry k is set if some of the first k fills fall short by n.
        for fill in fills:
            lacking.append(lacking[-1] | lacking[-1] >> fill)
            if lacking[-1] & 1:
                break
        else:
            return []
        places, short = [], 0
        for place in reversed(range(len(lacking) - 1)):
            if not lacking[place] >> short & 1:
                places.append(place)
                short += fills[place]
        return places


def _unlinked(report: TradeIndices, blotter: TradeIndices, links: list[Link]) -> Link:
    linked = {trade for link in links for side in link for trade in side}
    return [t for t in report if t not in linked], [t for t in blotter if t not in linked]
