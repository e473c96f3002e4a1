"""Links the report's trades to the blotter's: first those that agree, then those that nearly do."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from functools import partial

import numpy as np

from tradedock.matching.blanks import Blanks
from tradedock.matching.books import DAY, NO_TIME, QUANTITY, SECOND, Books
from tradedock.matching.clusters import Clusters
from tradedock.matching.differences import Comparer
from tradedock.matching.fills import Linker
from tradedock.matching.links import Link, Links
from tradedock.matching.queues import in_turn
from tradedock.matching.scheme import MatchPass, Scheme
from tradedock.matching.sorter import SecondsClock, Sorter
from tradedock.matching.sorting import Flags, Indices, changes
from tradedock.matching.threads import on_threads, pieces

UNLINKED = -1
ANY_TIME = 2 * DAY

_CROWD = 8
_NO_CHECK_OF_QUANTITY = (Linker.equal, Linker.unequal)
"""The clusters of the one are of one quantity, and the other pairs any two."""


class Pairing:
    """Links some of the trades in the books, or all of them.

    `links` gives each linked trade the index of its link's first trade. The trades of a link of more than two
    are `grouped`, and `groups` has the fields in which they differ, under that index. A trade is `crowded` if
    many like it were so close in time that it may have been linked in the place of one of them.
    """

    def __init__(self, books: Books, scheme: Scheme, tolerance: int) -> None:
        self.books, self.scheme, self.tolerance = books, scheme, min(tolerance, ANY_TIME)
        self.sorter, self.comparer = Sorter(books), Comparer(books, scheme, self.tolerance)
        self._blanks = Blanks(books, scheme.optional)
        self._report_is_timed = books.column(books.time)[: books.reported].min(initial=0) != NO_TIME
        self._begin(np.ones(len(books), np.bool_))

    def _begin(self, among: Flags) -> None:
        self._among, trades = among, among.nonzero()[0]
        self.links = np.full(len(self.books), UNLINKED, np.intc)
        self.groups: dict[int, list[str]] = {}
        self.grouped = np.zeros(len(self.books), np.bool_)
        self.crowded = np.zeros(len(self.books), np.bool_)
        # The blotter's trade of each pair that is not known to agree.
        self._may_differ = np.zeros(len(self.books), np.bool_)
        self._left, self._has_shrunk, self._size = trades, False, len(trades)
        reported = int(trades.searchsorted(self.books.reported))
        self._smaller_side = min(reported, len(trades) - reported)
        self._kinds = self._blanks.kinds(trades[reported:])

    def afresh(self, among: Flags) -> "Pairing":
        """Another pairing, of only these trades, in which none is linked yet."""
        other = copy(self)
        other._begin(among)
        return other

    def adopt(self, other: "Pairing", trades: Flags) -> None:
        """Takes the other's links for these trades. No link of either may have only some of them."""
        np.copyto(self.links, other.links, where=trades)
        np.copyto(self.grouped, other.grouped, where=trades)
        np.copyto(self._may_differ, other._may_differ, where=trades)
        kept = {first: fields for first, fields in self.groups.items() if not trades[first]}
        self.groups = kept | {first: fields for first, fields in other.groups.items() if trades[first]}
        self._left = (self._among & (self.links == UNLINKED)).nonzero()[0]

    def run(self) -> "Pairing":
        """Runs the scheme's passes over the trades that are not yet linked."""
        if self.scheme.exact_passes:
            self._run_exact_passes()
        for match_pass in self.scheme.passes:
            for blanks, trades in self._unlinked(match_pass.needs_times, match_pass.mixes_blanks):
                self._run_pass(match_pass, blanks, trades)
        return self

    def left(self) -> Indices:
        """The trades that are not yet linked. While they are many, it is faster to read all the links."""
        if self._has_shrunk and len(self._left) > len(self.links) // 8:
            self._left = (self._among & (self.links == UNLINKED)).nonzero()[0]
        elif self._has_shrunk:
            self._left = self._left.compress(self.links.take(self._left) == UNLINKED)
        self._has_shrunk = False
        return self._left

    def pair_by(self, link: Callable[[Clusters], Links], ignored: Collection[str]) -> None:
        """Has `link` make pairs among the timed trades that agree in quantity and terms, unless `ignored`."""
        for blanks, trades in self._unlinked(needs_times=True):
            fields = self._fields(blanks.union(ignored), False, QUANTITY not in ignored)
            self.sorter.each_stretch(trades, fields, self.tolerance, partial(self._pair_all, link, False))

    def pair_within(
        self, reach: int, clock: SecondsClock, ignored: Collection[str], needs_details: bool = False
    ) -> None:
        """Like `pair_by`, it pairs trades in turn that are within so many seconds on the clock."""
        is_in_time = clock.error + reach * SECOND <= self.tolerance
        for blanks, trades in self._unlinked(needs_times=True):
            fields = self._fields(blanks.union(ignored), needs_details, QUANTITY not in ignored)
            agree = is_in_time and not ignored and self._compares_all(blanks, needs_details)
            pair = partial(self._pair_all, partial(in_turn, reach=reach), agree)
            self.sorter.each_stretch(trades, fields, reach, pair, seconds=clock.seconds)

    def differing(self) -> dict[str, Indices]:
        """For each field, the links that differ in it, by their first trades."""
        books = self.books
        booked = self._may_differ.nonzero()[0]
        groups = defaultdict(list)
        for first, fields in self.groups.items():
            for field in fields:
                groups[field].append(first)
        reported = self.links.take(booked).astype(np.intp)

        def compare(field: str) -> Indices:
            differs = self.comparer.of_pairs(field, reported, booked)
            return np.concatenate([reported.compress(differs), np.array(groups.get(field, []), np.intp)])

        names = [books.time, QUANTITY, *books.terms, *books.details]
        found = zip(names, on_threads(compare, names, len(booked)), strict=True)
        return {field: firsts for field, firsts in found if len(firsts)}

    def _unlinked(self, needs_times: bool, mixes_blanks: bool = False) -> Iterator[tuple[set[str], Indices]]:
        """For each group of the blotter, its blank fields, and the trades of both sides that are left.

        The trades of a group leave the same fields blank, and the fullest come first.
        """
        for kinds in self._blanks.mixed(self._kinds) if mixes_blanks else ([kind] for kind in self._kinds):
            left = self.left()
            if not (len(left) and left[0] < self.books.reported <= left[-1]):
                return
            blanks = self._blanks.fields(kinds)
            if not (needs_times and self.books.time in blanks):
                trades = self._blanks.only(kinds, left)
                if trades[-1] >= self.books.reported:
                    yield blanks, trades

    def _fields(self, ignored: set[str], needs_details: bool, needs_quantity: bool) -> list[str]:
        terms = [term for term in self.books.terms if term not in ignored]
        return terms + [*self.books.details] * needs_details + [QUANTITY] * needs_quantity

    def _compares_all(self, blanks: set[str], needs_details: bool) -> bool:
        """Whether trades that share a quantity and all the terms but these, and are in time, must agree."""
        has_details = needs_details or not self.books.details
        return has_details and self._report_is_timed and not (blanks and self.scheme.blanks_differ)

    def _pair_all(self, link: Callable[[Clusters], Links], agree: bool, clusters: Clusters) -> None:
        self._pair(link(clusters), clusters.stretch.trades, agree)

    def _pair(self, pairs: Links, trades: Indices, agree: bool) -> None:
        """The pairs are numbered as `trades` are. Those that are known to `agree` are never compared."""

        def pair(piece: slice) -> None:
            reported, booked = trades.take(pairs.reported[piece]), trades.take(pairs.booked[piece])
            self.links[reported] = self.links[booked] = reported.astype(np.intc)
            self._has_shrunk = True
            if not agree:
                self._may_differ[booked] = True

        on_threads(pair, pieces(len(pairs.reported)), len(pairs.reported))

    def _run_exact_passes(self) -> None:
        before, clocks = self.left(), {}
        for ignored, any_hour, needs_details in self.scheme.exact_passes:
            if any_hour not in clocks:
                clocks[any_hour] = self.sorter.clock(any_hour=any_hour)
            self.pair_within(0, clocks[any_hour], ignored, needs_details)
        if self._size - len(self.left()) < self._smaller_side:
            self.links[before], self._may_differ[before], self._left = UNLINKED, False, before

    def _run_pass(self, match_pass: MatchPass, blanks: set[str], trades: Indices) -> None:
        books = self.books
        ignored = blanks.union(match_pass.ignored)
        linker = Linker(ANY_TIME if books.time in ignored else self.tolerance)
        may_differ = [term for term in books.terms if term in match_pass.ignored and term not in blanks]
        if match_pass.mixes_blanks:
            may_differ += sorted(blanks - {books.time})
        must_agree = match_pass == MatchPass(Linker.alike) and self.scheme.sums_agree and not books.details
        # Over a whole day, some round lots always add up to another.
        may_be_chance = books.time in ignored and not self.scheme.sums_agree
        pairs_agree = (
            not match_pass.ignored
            and not match_pass.mixes_blanks
            and match_pass.link is not Linker.unequal
            and self._compares_all(blanks, match_pass.needs_details)
        )
        any_price = books.price in may_differ and self.scheme.sums_agree
        for links in self.sorter.each_stretch(
            trades,
            self._fields(ignored, match_pass.needs_details, match_pass.link is Linker.equal),
            linker.tolerance,
            partial(self._link, match_pass, linker, any_price, pairs_agree),
            last_tie=self._blanks.fullest_first() if match_pass.mixes_blanks else None,
        ):
            for link in links:
                if not may_be_chance or self.comparer.is_confirmed(*link):
                    self._add(link, None if must_agree else may_differ, match_pass.keeps_breaks)

    def _link(
        self, match_pass: MatchPass, linker: Linker, any_price: bool, pairs_agree: bool, clusters: Clusters
    ) -> Sequence[Link]:
        """Makes the pairs that need no closer look, and returns the other links."""
        trades = clusters.stretch.trades
        if match_pass.keeps_breaks:
            pairs, clusters = clusters.lone_pairs(same_quantity=match_pass.link not in _NO_CHECK_OF_QUANTITY)
            self._pair(pairs, trades, pairs_agree)
        else:
            clusters = clusters.two_sided()
        if len(clusters) and not match_pass.ignored:
            self.crowded[clusters.chosen(clusters.sizes > _CROWD).trades] = True
        if len(clusters) and any_price and not match_pass.keeps_breaks:
            clusters = _where_prices_can_agree(clusters, self.books.column(self.books.price))
        if not len(clusters):
            return []
        links = match_pass.link(linker, clusters)
        if not match_pass.keeps_breaks:
            return links.each(trades)
        self._pair(links, trades, pairs_agree)
        return Links(groups=links.groups).each(trades)

    def _add(self, link: Link, may_differ: Sequence[str] | None, keeps_breaks: bool) -> None:
        """If `may_differ` is None, the trades are known to agree."""
        report, blotter = link
        is_group = len(report) + len(blotter) > 2
        fields = []
        if may_differ is not None and (is_group or not keeps_breaks):
            fields = self.comparer.of_group(report, blotter, may_differ)
        if keeps_breaks or not fields:
            first, links, grouped = min(report), self.links.data, self.grouped.data
            for trade in report + blotter:
                links[trade], grouped[trade] = first, is_group
            self._has_shrunk = True
            if is_group:
                self.groups[first] = fields
            else:
                self._may_differ[blotter[0]] = True


def _where_prices_can_agree(clusters: Clusters, all_prices: Indices) -> Clusters:
    """Leaves out the clusters in which the report has just one price, and the blotter another."""
    prices = all_prices.take(clusters.trades)
    is_new_price = clusters.varying(all_prices, clusters.sides())
    is_shared = ~changes(prices) & changes(clusters.is_reported) & ~clusters.begins
    return clusters.around(is_new_price | is_shared)
