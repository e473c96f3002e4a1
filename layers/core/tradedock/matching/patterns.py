"""Explains a reconciliation's breaks, by what those of one kind have in common."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tradedock.matching.books import DAY, NO_TIME, QUANTITY, Books
from tradedock.matching.changes import ChangeDescriber
from tradedock.matching.conditions import MIN_TRADES, Condition, ConditionSearch
from tradedock.matching.day_parts import DIVISIONS, part_of_day, span_of
from tradedock.matching.entry_table import NO_TRADE, EntryTable
from tradedock.matching.scheme import DIFFERING, NOT_BOOKED, NOT_REPORTED, Scheme
from tradedock.matching.sorting import Flags, Indices, SortKey, flags_at, ranks_of
from tradedock.matching.threads import on_threads
from tradedock.model.rows import MASK
from tradedock.model.verdict import clip

MAX_PATTERNS = 50

_SLOTS = 1_000_003  # A prime spreads round times and quantities over all the slots.


class BreakPattern(NamedTuple):
    """`published` is the pattern as it stands in JSON. `entries` has the numbers of its breaks' entries."""

    published: dict[str, Any]
    entries: Indices


def patterns_of(books: Books, scheme: Scheme, table: EntryTable, tolerance: int) -> list[BreakPattern]:
    """The largest first."""
    found = _Explainer(books, scheme, table, tolerance).patterns()
    return sorted(found, key=lambda pattern: -len(pattern.entries))[:MAX_PATTERNS]


def _share(count: int, size: int) -> str:
    return f"All {count:,}" if count == size else f"{count:,} of the {size:,}"


class _Explainer:
    def __init__(self, books: Books, scheme: Scheme, table: EntryTable, tolerance: int) -> None:
        self._books, self._scheme, self._table, self._tolerance = books, scheme, table, tolerance
        self._is_reported, self._is_booked = table.reported != NO_TRADE, table.booked != NO_TRADE
        self._in_both = self._is_reported & self._is_booked

    def patterns(self) -> Iterator[BreakPattern]:
        """A break of one kind is set against the entries that could have been such a break, but are not."""
        table, both = self._table, self._in_both
        yield from self._of_one_side(NOT_REPORTED, ~self._is_reported, table.booked)
        yield from self._of_one_side(NOT_BOOKED, ~self._is_booked, table.reported)
        for field, differs in table.differing.items():
            if field == QUANTITY:
                yield from self._of_aggregates()
                yield from self._of_kind(DIFFERING, field, differs & ~table.aggregated, both & ~differs)
            else:
                yield from self._of_kind(DIFFERING, field, differs, both & ~differs)

    @cached_property
    def _by_blotter(self) -> ConditionSearch:
        return self._search(self._table.booked)

    @cached_property
    def _by_report(self) -> ConditionSearch:
        return self._search(self._table.reported)

    def _search(self, trades: Indices) -> ConditionSearch:
        """An entry with no trade on that side gets another's values, and is left out of every count."""
        books, trades = self._books, trades.astype(np.intp)

        def columns_of(field: str) -> dict[str, Indices]:
            values = books.column(field).take(trades)
            return (
                {name: part_of_day(name, values) for name in DIVISIONS}
                if field == books.time
                else {field: values}
            )

        fields = list(dict.fromkeys([*self._scheme.conditions, books.time]))
        columns = on_threads(columns_of, fields, len(trades))
        return ConditionSearch({name: codes for some in columns for name, codes in some.items()}, len(trades))

    def _of_one_side(self, status: str, alone: Flags, trades: Indices) -> Iterator[BreakPattern]:
        """Trades that a side has twice are a kind of their own, since half of them are always matched."""
        if np.count_nonzero(alone) < MIN_TRADES:
            return
        search = self._by_report if status == NOT_BOOKED else self._by_blotter
        repeats, repeated = self._repeats(alone, trades)
        for condition in islice(search.conditions(repeats, self._in_both & ~repeated), MAX_PATTERNS):
            within = search.holds(condition)
            count, size = (int(np.count_nonzero(within & kind)) for kind in (repeated, self._in_both))
            noun = self._scheme.report_noun if status == NOT_BOOKED else self._scheme.blotter_noun
            words = (
                f"{_share(count, size)} trades{self._condition_words(condition)} are repeated in the {noun}"
            )
            yield self._pattern(status, None, condition, within & repeats, words)
            alone = alone & ~(within & repeats)
        yield from self._of_kind(status, None, alone, self._in_both)

    def _repeats(self, alone: Flags, trades: Indices) -> tuple[Flags, Flags]:
        """Which entries that are `alone` repeat a paired trade in every field, and which they repeat."""
        books, repeats, repeated = self._books, np.zeros_like(alone), np.zeros_like(alone)
        times = books.column(books.time).take(trades)
        # Few trades have both the time and the quantity of a lone one, and only those are compared in full.
        slots = (times + books.column(QUANTITY).take(trades) * DAY) % _SLOTS
        is_timed = times != NO_TIME
        is_suspect = flags_at(slots.compress(alone & is_timed), _SLOTS).take(slots)
        suspects = np.flatnonzero((alone | self._in_both) & is_timed & is_suspect)
        columns = map(books.column, (books.time, QUANTITY, *books.terms, *books.details))
        keys = ranks_of([SortKey.of(column.take(trades.take(suspects))) for column in columns], len(suspects))
        is_alone = alone[suspects]
        repeats[suspects] = is_alone & np.isin(keys, keys[~is_alone])
        repeated[suspects] = ~is_alone & np.isin(keys, keys[is_alone])
        return repeats, repeated

    def _of_kind(
        self, status: str, field: str | None, breaks: Flags, others: Flags
    ) -> Iterator[BreakPattern]:
        if np.count_nonzero(breaks) < MIN_TRADES:
            return
        search = self._by_report if status == NOT_BOOKED else self._by_blotter
        for condition in islice(search.conditions(breaks, others), MAX_PATTERNS):
            within = search.holds(condition)
            count, size = (int(np.count_nonzero(within & kind)) for kind in (breaks, breaks | others))
            some_are_missing = field is not None and (within & self._is_booked & ~self._is_reported).any()
            words = f"{_share(count, size)}{' paired' * bool(some_are_missing)} trades"
            words += self._condition_words(condition)
            if field is None:
                noun = self._scheme.blotter_noun if status == NOT_BOOKED else self._scheme.report_noun
                words += f" are missing from the {noun}"
            else:
                words += f" {self._change_words(field, within & breaks)}"
            yield self._pattern(status, field, condition, within & breaks, words)

    def _of_aggregates(self) -> Iterator[BreakPattern]:
        """Only orders with several fills can be aggregated, so no condition sets them apart from the rest.

        The condition is instead one that they all meet, and that most other trades do not.
        """
        aggregated, scheme = self._table.aggregated, self._scheme
        if (count := int(np.count_nonzero(aggregated))) < max(MIN_TRADES, self._slips()):
            return
        condition = self._by_blotter.shared_by(aggregated, self._in_both & ~aggregated)
        words = (
            f"In {count:,} cases, executions{self._condition_words(condition)} are aggregated: one side has "
            f"one trade for several of the other's. The {scheme.report_noun} must list each execution"
        )
        yield self._pattern(DIFFERING, QUANTITY, condition, aggregated, words)

    def _slips(self) -> int:
        """How many aggregates might each be no more than one missing trade and one wrong quantity."""
        reported, booked = np.split(np.asarray(self._books.quantities), [self._books.reported])
        if reported.sum() == booked.sum():
            return 0
        wrong = self._table.differing[QUANTITY] & ~self._table.aggregated
        return min(int(np.count_nonzero(wrong)), int(np.count_nonzero(~self._in_both)))

    def _pattern(
        self, status: str, field: str | None, condition: Condition, breaks: Flags, words: str
    ) -> BreakPattern:
        where = {name: self._shown(name, code) for name, code in condition.items() if name not in DIVISIONS}
        if span := span_of(condition):
            where[self._books.time] = str(span) or None
        entries = np.flatnonzero(breaks).astype(np.intc)
        published = {
            "status": status,
            "field": field,
            "where": where,
            "count": len(entries),
            "message": words,
        }
        return BreakPattern(published, entries)

    def _shown(self, field: str, code: int) -> str | int | None:
        """The value as `convert` writes it."""
        value = self._books.vocabularies[field].words[code]
        if value is None or field in self._scheme.personal:
            return None if value is None else MASK
        if isinstance(value, Decimal):
            return f"{value:.{self._books.scales.get(field, 6)}f}"
        return value if isinstance(value, int) else clip(str(value), 60)

    def _condition_words(self, condition: Condition) -> str:
        values = (
            (field, self._shown(field, condition[field]))
            for field in self._scheme.conditions
            if field in condition
        )
        words = [
            self._scheme.condition_words(field, None if value is None else str(value))
            for field, value in values
        ]
        if span := span_of(condition):
            words.append(span.in_words())
        return "".join(f" {each}" for each in words)

    def _change_words(self, field: str, entries: Flags) -> str:
        pairs = self._table.reported[entries], self._table.booked[entries]
        return ChangeDescriber(self._books, self._scheme, self._tolerance).words(field, *pairs)
