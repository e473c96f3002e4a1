"""Links the report's trades to the blotter's: first those that agree, then those that nearly do."""

from collections.abc import Iterator, Sequence

import numpy as np

from tradedock.matching.books import DAY, HOUR, QUANTITY, SECOND, Books
from tradedock.matching.clusters import DETAILS, Clusters, Sorter
from tradedock.matching.differences import Comparer, Flags, Indices
from tradedock.matching.fills import Link, Linker
from tradedock.matching.scheme import ExactPass, MatchPass, Scheme

UNLINKED = -1
ANY_TIME = 2 * DAY

_CROWD = 8
_BlankGroup = tuple[set[str], Indices]


class Pairing:
    """Links some of the trades in the books, or all of them.

    `links` gives each linked trade the index of its link's first trade. For a link of more than two trades,
    `groups` has the fields in which they differ, under that index. A trade is `crowded` if many like it were
    so close in time that it may have been linked in the place of one of them.
    """

    def __init__(self, books: Books, scheme: Scheme, tolerance: int, among: Flags | None = None) -> None:
        self.books, self.scheme, self.tolerance = books, scheme, min(tolerance, ANY_TIME)
        self.links = np.full(len(books), UNLINKED, np.intc)
        self.groups: dict[int, list[str]] = {}
        self.crowded = np.zeros(len(books), np.bool_)
        self.sorter, self.comparer = Sorter(books), Comparer(books, scheme, self.tolerance)
        among = np.ones(len(books), np.bool_) if among is None else among
        self._reported = np.flatnonzero(among[: books.reported])
        self._by_blanks = list(self._blotter_by_blanks(among))

    def run(self) -> "Pairing":
        """Runs the scheme's passes over the trades that are not yet linked."""
        before = self.links.copy()
        for exact_pass in self.scheme.exact_passes:
            self._run_exact_pass(exact_pass)
        smaller_side = min(len(self._reported), sum(len(booked) for _, booked in self._by_blanks))
        if np.count_nonzero(self.links != UNLINKED) < smaller_side:
            self.links = before
        mixed = list(_mixed(self._by_blanks, self.books.time))
        for match_pass in self.scheme.passes:
            for blanks, trades in self.unlinked(
                mixed if match_pass.mixes_blanks else None, match_pass.needs_times
            ):
                self._run_pass(match_pass, blanks, trades)
        return self

    def unlinked(self, groups: Sequence[_BlankGroup] | None, needs_times: bool) -> Iterator[_BlankGroup]:
        """For each group of the blotter, its blank fields, and the trades of both sides that are left."""
        for blanks, booked in self._by_blanks if groups is None else groups:
            if not (needs_times and self.books.time in blanks):
                sides = [side[self.links[side] == UNLINKED] for side in (self._reported, booked)]
                if all(map(len, sides)):
                    yield blanks, np.concatenate(sides)

    def terms_without(self, ignored: set[str], needs_details: bool = False) -> list[str]:
        return [term for term in self.books.terms if term not in ignored] + [DETAILS] * needs_details

    def pair(self, reported: Indices, booked: Indices) -> None:
        self.links[reported] = self.links[booked] = reported

    def differing(self) -> dict[str, Indices]:
        """For each field, the links that differ in it, by their first trades."""
        booked = self.books.reported + np.flatnonzero(self.links[self.books.reported :] != UNLINKED)
        is_group = np.zeros(len(self.books), np.bool_)
        is_group[list(self.groups)] = True
        booked = booked[~is_group[self.links[booked]]]
        reported = self.links[booked]
        found = {}
        for field, differs in self.comparer.of_pairs(reported, booked):
            groups = np.array([first for first, fields in self.groups.items() if field in fields], np.intc)
            if len(firsts := np.concatenate([reported[differs], groups])):
                found[field] = firsts
        return found

    def _blotter_by_blanks(self, among: Flags) -> Iterator[_BlankGroup]:
        """Groups the blotter's trades by the fields that they leave blank, the fullest trades first."""
        optional, booked = (
            self.scheme.optional,
            self.books.reported + np.flatnonzero(among[self.books.reported :]),
        )
        blank_bits = np.zeros(len(booked), np.int32)
        for bit, field in enumerate(optional):
            blank_bits[self.books.blanks(field)[booked]] |= 1 << bit
        for mask in sorted(np.flatnonzero(np.bincount(blank_bits)).tolist(), key=int.bit_count):
            yield {field for bit, field in enumerate(optional) if mask >> bit & 1}, booked[blank_bits == mask]

    def _run_exact_pass(self, exact_pass: ExactPass) -> None:
        for blanks, trades in self.unlinked(None, needs_times=True):
            times = self.books.column(self.books.time)[trades]
            seconds = (times % HOUR if exact_pass.any_hour else times) // SECOND
            fields = self.terms_without(blanks.union(exact_pass.ignored), exact_pass.needs_details)
            self.pair(*self.sorter.in_order(self.sorter.clusters(trades, [*fields, QUANTITY], seconds, 0)))

    def _run_pass(self, match_pass: MatchPass, blanks: set[str], trades: Indices) -> None:
        books = self.books
        ignored = blanks.union(match_pass.ignored)
        linker = Linker(books.times, books.quantities, ANY_TIME if books.time in ignored else self.tolerance)
        fields = self.terms_without(ignored, match_pass.needs_details) + [QUANTITY] * (
            match_pass.link is Linker.equal
        )
        clusters = self.sorter.clusters(trades, fields, books.column(books.time)[trades], linker.tolerance)
        if match_pass.keeps_breaks:
            clusters = self._without_lone_pairs(clusters, any_quantity=match_pass.link is Linker.unequal)
        may_differ = [term for term in books.terms if term in match_pass.ignored and term not in blanks]
        if match_pass.mixes_blanks:
            may_differ += sorted(blanks - {books.time})
        must_agree = match_pass == MatchPass(Linker.alike) and self.scheme.sums_agree and not books.details
        # Over a whole day, some round lots always add up to another.
        may_be_chance = books.time in ignored and not self.scheme.sums_agree
        for cluster in clusters.each():
            if len(cluster) > _CROWD and not match_pass.ignored:
                self.crowded[cluster] = True
            for link in match_pass.link(linker, *books.by_source(cluster)):
                if not may_be_chance or self.comparer.is_confirmed(*link):
                    self._add(link, None if must_agree else may_differ, match_pass.keeps_breaks)

    def _without_lone_pairs(self, clusters: Clusters, any_quantity: bool) -> Clusters:
        """Links all clusters of two trades at once, and returns the others.

        Nearly every cluster of a real day is such a pair.
        """
        one, other = clusters.order[clusters.starts], clusters.order[clusters.starts + 1]
        quantities = np.asarray(self.books.quantities)
        lone = (clusters.ends - clusters.starts == 2) & (
            any_quantity | (quantities[one] == quantities[other])
        )
        self.pair(np.minimum(one, other)[lone], np.maximum(one, other)[lone])
        return clusters.chosen(~lone)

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
            if is_group:
                self.groups[first] = fields


def _mixed(groups: list[_BlankGroup], time: str) -> Iterator[_BlankGroup]:
    """Joins the groups whose trades have times, and then all of them, with every field that is blank."""
    timed = [group for group in groups if time not in group[0]]
    for joined in (timed, groups if len(timed) < len(groups) else []):
        if len(joined) > 1:
            yield (
                set().union(*(blanks for blanks, _ in joined)),
                np.concatenate([booked for _, booked in joined]),
            )
