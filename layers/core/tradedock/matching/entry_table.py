"""A reconciliation's matches and breaks, as columns. Each match or break is an entry."""

import numpy as np

from tradedock.matching.books import QUANTITY
from tradedock.matching.links import Link
from tradedock.matching.pairing import UNLINKED, Pairing
from tradedock.matching.scheme import DIFFERING, MATCHED, NOT_BOOKED, NOT_REPORTED, STATUSES
from tradedock.matching.sorting import Flags, Indices, changes, flags_at

NO_TRADE = -1


class EntryTable:
    """The entries are in the order of the report's trades, and then come those that only the blotter has.

    `reported` and `booked` are an entry's first trade on each side, or `NO_TRADE`. `differing` says, for each
    field, which entries differ in it. `statuses` are indices into `STATUSES`. An entry `is_group` if it has
    more than two trades, and is `aggregated` if their sums agree where that is a break.
    """

    def __init__(self, pairing: Pairing) -> None:
        books, links = pairing.books, pairing.links
        self._books, ours = books, links[: books.reported]
        is_first = (ours == UNLINKED) | (ours == np.arange(len(ours), dtype=np.intc))
        firsts = is_first.nonzero()[0]
        theirs = np.arange(books.reported, len(books), dtype=np.intc)
        alone = theirs.compress(links[books.reported :] == UNLINKED)
        # The spare place at the end is the one that `UNLINKED` picks.
        partners = np.full(len(ours) + 1, NO_TRADE, np.intc)
        partners[links[books.reported :]] = theirs
        self.reported = np.concatenate([firsts, np.full(len(alone), NO_TRADE)], dtype=np.intc)
        self.booked = np.concatenate([partners.take(firsts), alone])
        self._add_groups(pairing, firsts)
        self.differing = {
            field: flags_at(firsts.searchsorted(np.sort(found)), len(self))
            for field, found in pairing.differing().items()
        }
        self.statuses = np.full(len(self), STATUSES.index(MATCHED), np.int8)
        for differs in self.differing.values():
            self.statuses[differs] = STATUSES.index(DIFFERING)
        self.statuses[self.booked == NO_TRADE] = STATUSES.index(NOT_BOOKED)
        self.statuses[len(firsts) :] = STATUSES.index(NOT_REPORTED)

    def __len__(self) -> int:
        return len(self.reported)

    def _add_groups(self, pairing: Pairing, firsts: Indices) -> None:
        trades = pairing.grouped.nonzero()[0]
        self._grouped = trades = trades.take(pairing.links.take(trades).argsort(kind="stable"))
        starts = changes(pairing.links.take(trades)).nonzero()[0]
        self._groups, self._bounds = firsts.searchsorted(trades.take(starts)), np.append(starts, len(trades))
        is_reported = trades < self._books.reported
        self.booked[self._groups] = trades.compress(changes(is_reported) & ~is_reported)
        self.is_group, self.aggregated = flags_at(self._groups, len(self)), np.zeros(len(self), np.bool_)
        if len(starts) and not pairing.scheme.sums_agree:
            quantities = self._books.column(QUANTITY).take(trades)
            surplus = np.add.reduceat(np.where(is_reported, quantities, -quantities), starts)
            self.aggregated[self._groups] = surplus == 0

    def having(self, status: str) -> Flags:
        found: Flags = self.statuses == STATUSES.index(status)
        return found

    def sides(self, entry: int) -> Link:
        """The entry's trades of the report, and those of the blotter."""
        if not self.is_group[entry]:
            ours, theirs = int(self.reported[entry]), int(self.booked[entry])
            return [ours] * (ours != NO_TRADE), [theirs] * (theirs != NO_TRADE)
        group = self._groups.searchsorted(entry)
        return self._books.by_source(self._grouped[self._bounds[group] : self._bounds[group + 1]].tolist())
