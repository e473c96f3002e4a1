"""Links the report's trades to the blotter's: first those that agree, then those that nearly do."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy

import numpy as np

from tradedock.matching.blanks import Blanks
from tradedock.matching.books import DAY, HOUR, QUANTITY, SECOND, Books
from tradedock.matching.clusters import Clusters
from tradedock.matching.differences import Comparer
from tradedock.matching.fills import Linker
from tradedock.matching.links import Link, Links
from tradedock.matching.queues import in_turn
from tradedock.matching.scheme import MatchPass, Scheme
from tradedock.matching.sorter import Sorter
from tradedock.matching.sorting import Flags, Indices, SortKey, flags_at
from tradedock.matching.threads import on_threads, pieces

UNLINKED = -1
ANY_TIME = 2 * DAY

_CROWD = 8
_ANY_PAIR = (Linker.equal, Linker.unequal)


class Pairing:
    """Links some of the trades in the books, or all of them.

    `links` gives each linked trade the index of its link's first trade. For a link of more than two trades,
    `groups` has the fields in which they differ, under that index. A trade is `crowded` if many like it were
    so close in time that it may have been linked in the place of one of them.
    """

    def __init__(self, books: Books, scheme: Scheme, tolerance: int) -> None:
        self.books, self.scheme, self.tolerance = books, scheme, min(tolerance, ANY_TIME)
        self.sorter, self.comparer = Sorter(books), Comparer(books, scheme, self.tolerance)
        self._blanks = Blanks(books, scheme.optional)
        self._begin(np.arange(len(books)))

    def _begin(self, trades: Indices) -> None:
        self.links = np.full(len(self.books), UNLINKED, np.intc)
        self.groups: dict[int, list[str]] = {}
        self.crowded = np.zeros(len(self.books), np.bool_)
        self._left, self._has_shrunk, self._size = trades, False, len(trades)
        reported = int(trades.searchsorted(self.books.reported))
        self._smaller_side = min(reported, len(trades) - reported)
        self._kinds = self._blanks.kinds(trades[reported:])

    def afresh(self, among: Flags) -> "Pairing":
        """Another pairing, of only these trades, in which none is linked yet."""
        other = copy(self)
        other._begin(among.nonzero()[0])
        return other

    def run(self) -> "Pairing":
        """Runs the scheme's passes over the trades that are not yet linked."""
        if self.scheme.exact_passes:
            self._run_exact_passes()
        for match_pass in self.scheme.passes:
            for blanks, trades in self._unlinked(match_pass.needs_times, match_pass.mixes_blanks):
                self._run_pass(match_pass, blanks, trades)
        return self

    def left(self) -> Indices:
        """The trades that are not yet linked."""
        if self._has_shrunk:
            self._left, self._has_shrunk = self._left.compress(self.links.take(self._left) == UNLINKED), False
        return self._left

    def pair_by(
        self,
        link: Callable[[Clusters], Links],
        ignored: Collection[str],
        gap: int,
        seconds: SortKey | None = None,
        needs_details: bool = False,
    ) -> None:
        """Has `link` make pairs among the timed trades that agree in quantity and terms, unless `ignored`."""

        def pair(clusters: Clusters) -> None:
            self._pair(link(clusters).renumbered(clusters.stretch.trades))

        for blanks, trades in self._unlinked(needs_times=True):
            fields = self._fields(blanks.union(ignored), needs_details, QUANTITY not in ignored)
            self.sorter.each_stretch(trades, fields, gap, pair, seconds=seconds)

    def pair_within(
        self, reach: int, seconds: SortKey, ignored: Collection[str], needs_details: bool = False
    ) -> None:
        self.pair_by(lambda clusters: in_turn(clusters, reach), ignored, reach, seconds, needs_details)

    def grouped(self) -> Flags:
        """The trades that are in links of more than two."""
        if not self.groups:
            return np.zeros(len(self.books), np.bool_)
        # The spare flag at the end is the one that `UNLINKED` picks.
        return flags_at(list(self.groups), len(self.books) + 1).take(self.links)

    def differing(self) -> dict[str, Indices]:
        """For each field, the links that differ in it, by their first trades."""
        books = self.books
        fields = (books.time, QUANTITY, *books.terms, *books.details)
        varied = [field for field in fields if self.sorter.key(field).size > 1]
        is_paired = (self.links != UNLINKED) & ~self.grouped()

        def compare(piece: slice) -> dict[str, Indices]:
            span = slice(books.reported + piece.start, books.reported + piece.stop)
            booked = span if is_paired[span].all() else span.start + is_paired[span].nonzero()[0]
            reported = self.links[booked].astype(np.intp)
            return {
                name: reported.compress(self.comparer.of_pairs(name, reported, booked)) for name in varied
            }

        size = len(books) - books.reported
        pairs, groups = on_threads(compare, pieces(size), size), defaultdict(list)
        for first, names in self.groups.items():
            for field in names:
                groups[field].append(first)
        found = {
            field: np.concatenate(
                [np.array(groups[field], np.intp), *(some[field] for some in pairs if field in some)]
            )
            for field in fields
        }
        return {field: firsts for field, firsts in found.items() if len(firsts)}

    def _unlinked(self, needs_times: bool, mixes_blanks: bool = False) -> Iterator[tuple[set[str], Indices]]:
        """For each group of the blotter, its blank fields, and the trades of both sides that are left.

        The trades of a group leave the same fields blank, and the fullest come first.
        """
        for kinds in self._blanks.mixed(self._kinds) if mixes_blanks else ([kind] for kind in self._kinds):
            blanks = self._blanks.fields(kinds)
            if not (needs_times and self.books.time in blanks):
                trades = self._blanks.only(kinds, self.left())
                if len(trades) and trades[0] < self.books.reported <= trades[-1]:
                    yield blanks, trades

    def _fields(self, ignored: set[str], needs_details: bool, needs_quantity: bool) -> list[str]:
        terms = [term for term in self.books.terms if term not in ignored]
        return terms + [*self.books.details] * needs_details + [QUANTITY] * needs_quantity

    def _pair(self, pairs: Links) -> None:
        if len(pairs.reported):
            self.links[pairs.reported] = self.links[pairs.booked] = pairs.reported.astype(np.intc)
            self._has_shrunk = True

    def _run_exact_passes(self) -> None:
        before = self.left()
        seconds = (self.books.column(self.books.time) // SECOND).astype(np.intc)
        of_the_day, of_the_hour = SortKey.of(seconds), SortKey.of(seconds % (HOUR // SECOND))
        for ignored, any_hour, needs_details in self.scheme.exact_passes:
            self.pair_within(0, of_the_hour if any_hour else of_the_day, ignored, needs_details)
        if self._size - len(self.left()) < self._smaller_side:
            self.links[before], self._left = UNLINKED, before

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
        any_price = books.price in may_differ and self.scheme.sums_agree
        for links in self.sorter.each_stretch(
            trades,
            self._fields(ignored, match_pass.needs_details, match_pass.link is Linker.equal),
            linker.tolerance,
            lambda clusters: self._link(match_pass, linker, clusters, any_price),
            last_tie=self._blanks.fullest_first() if match_pass.mixes_blanks else None,
        ):
            for link in links:
                if not may_be_chance or self.comparer.is_confirmed(*link):
                    self._add(link, None if must_agree else may_differ, match_pass.keeps_breaks)

    def _link(
        self, match_pass: MatchPass, linker: Linker, clusters: Clusters, any_price: bool
    ) -> Sequence[Link]:
        """Makes the pairs that need no closer look, and returns the other links."""
        trades = clusters.stretch.trades
        if match_pass.keeps_breaks:
            pairs, clusters = clusters.lone_pairs(same_quantity=match_pass.link not in _ANY_PAIR)
            self._pair(pairs.renumbered(trades))
        else:
            clusters = clusters.two_sided()
        if not len(clusters):
            return []
        if not match_pass.ignored:
            self.crowded[clusters.chosen(clusters.sizes > _CROWD).trades] = True
        links = match_pass.link(linker, clusters).renumbered(trades)
        if match_pass.keeps_breaks:
            self._pair(links)
            return links.groups
        # Where the price is ignored, nearly every link differs in it. Most are seen to do so at a glance.
        prices = self.books.column(self.books.price).data
        singles = (
            ([ours], [theirs]) for ours, theirs in zip(links.reported.data, links.booked.data, strict=True)
        )
        return [
            link for link in (*links.groups, *singles) if not (any_price and _at_two_prices(link, prices))
        ]

    def _add(self, link: Link, may_differ: Sequence[str] | None, keeps_breaks: bool) -> None:
        """If `may_differ` is None, the trades are known to agree."""
        report, blotter = link
        is_group = len(report) + len(blotter) > 2
        fields = []
        if may_differ is not None and (is_group or not keeps_breaks):
            fields = self.comparer.of_group(report, blotter, may_differ)
        if keeps_breaks or not fields:
            first, links = min(report), self.links.data
            for trade in report + blotter:
                links[trade] = first
            self._has_shrunk = True
            if is_group:
                self.groups[first] = fields


def _at_two_prices(link: Link, prices: Sequence[int]) -> bool:
    ours, theirs = ({*map(prices.__getitem__, side)} for side in link)
    return len(ours) == len(theirs) == 1 and ours != theirs
