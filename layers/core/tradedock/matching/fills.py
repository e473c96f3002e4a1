"""Ways to link the two sides of a cluster: trades on like terms, each side in order of time.

Each takes time in proportion to the cluster's size, however many trades share a series.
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
        """Equal quantities one to one, and the rest summed."""
        pairs = self.equal(report, blotter)
        rest = _unlinked(report, blotter, pairs)
        if not all(rest):
            return pairs
        if sums := self._balanced(*rest):
            return pairs + sums
        # A pair may have taken one fill of a split order.
        if sums := self._balanced(report, blotter):
            return sums
        links = pairs + self._splits(*rest)
        if all(_unlinked(report, blotter, links)) and (bursts := self._bursts(report, blotter)):
            others = bursts + self.equal(*_unlinked(report, blotter, bursts))
            others += self._splits(*_unlinked(report, blotter, others))
            return max(links, others, key=lambda tried: sum(len(a) + len(b) for a, b in tried))
        return links

    def equal(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        by_quantity: dict[int, Link] = {}
        for side, trades in enumerate((report, blotter)):
            for trade in trades:
                by_quantity.setdefault(self.quantities[trade], ([], []))[side].append(trade)
        return [link for sides in by_quantity.values() if all(sides) for link in self.nearest(*sides)]

    def summed(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        return self._balanced(report, blotter) or self._splits(report, blotter)

    def unequal(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """One order against all its fills, if their sum is nearer to it than any one of them."""
        few, many = sorted((report, blotter), key=len)
        if len(few) == 1:
            whole, fills = self.quantities[few[0]], [self.quantities[trade] for trade in many]
            if abs(sum(fills) - whole) < min(abs(fill - whole) for fill in fills):
                return [(report, blotter)]
        return self.nearest(report, blotter)

    def nearest(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """As many pairs as there can be. The closest are preferred, so that the right trade is left over."""
        most = list(self._in_turn(report, blotter, self.tolerance))
        if len(most) == len(report) == len(blotter):
            return most
        closest: list[Link] = []
        for reach in sorted({0, min(SECOND, self.tolerance), self.tolerance}):
            closest += self._in_turn(*_unlinked(report, blotter, closest), reach)
        return closest if len(closest) == len(most) else most

    def _in_turn(self, report: TradeIndices, blotter: TradeIndices, reach: int) -> Iterator[Link]:
        times, waiting = self.times, deque(blotter)
        for trade in report:
            while waiting and times[waiting[0]] < times[trade] - reach:
                waiting.popleft()
            if waiting and times[waiting[0]] <= times[trade] + reach:
                yield [trade], [waiting.popleft()]

    def _balanced(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Sets contract against contract in order, with a link ending wherever the running totals meet.

        If any way puts every contract within the tolerance of one on the other side, this one does.
        Otherwise there are no links.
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
        """In a busy series, trades that are much closer than the tolerance and add up belong together."""
        links: list[Link] = []
        reported = set(report)
        for gap in (gap for gap in _BURST_GAPS if gap < self.tolerance):
            report, blotter = _unlinked(report, blotter, links)
            bursts: list[Link] = []
            last = 0
            for trade in sorted(report + blotter, key=self.times.__getitem__):
                if not bursts or self.times[trade] - last > gap:
                    bursts.append(([], []))
                bursts[-1][trade not in reported].append(trade)
                last = self.times[trade]
            links += (link for burst in bursts if all(burst) for link in self._balanced(*burst))
        return links

    def _splits(self, report: TradeIndices, blotter: TradeIndices) -> list[Link]:
        """Orders whose fills lie among trades that have no counterpart."""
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
        """The places, last first, of the earliest fills that add up to the order."""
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
