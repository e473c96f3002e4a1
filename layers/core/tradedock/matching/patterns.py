"""Explains a reconciliation's breaks, by what those of one kind have in common."""

from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from tradedock.matching.books import HOUR, NO_TIME, QUANTITY, Books
from tradedock.matching.conditions import MIN_TRADES, Condition, ConditionSearch
from tradedock.matching.differences import Flags, Indices
from tradedock.matching.scheme import DIFFERING, NOT_BOOKED, NOT_REPORTED, Scheme
from tradedock.model.rows import MASK
from tradedock.model.verdict import clip, counted

MAX_PATTERNS = 50

_MOSTLY = 0.9
_SAMPLE = 2000
_ZONES = {4: "UTC", 5: "UTC", -1: "Central time", -2: "Mountain time", -3: "Pacific time"}
_A_MINUTE = HOUR // 60
_NONE = -1


class Linked(NamedTuple):
    """A reconciliation's entries. Each array has one item for each.

    `reported` and `booked` are an entry's first trade on each side, or -1. `differing` says, for each field,
    which entries differ in it. An entry is `aggregated` if one of its sides sums several trades of the
    other, and that is a break.
    """

    reported: Indices
    booked: Indices
    differing: Mapping[str, Flags]
    aggregated: Flags


def patterns_of(books: Books, scheme: Scheme, linked: Linked, tolerance: int) -> list[dict[str, Any]]:
    """The largest first."""
    found = _Explainer(books, scheme, linked, tolerance).patterns()
    return sorted(found, key=lambda pattern: -pattern["count"])[:MAX_PATTERNS]


class _Explainer:
    def __init__(self, books: Books, scheme: Scheme, linked: Linked, tolerance: int) -> None:
        self._books, self._scheme, self._linked, self._tolerance = books, scheme, linked, tolerance
        self._is_reported, self._is_booked = linked.reported != _NONE, linked.booked != _NONE
        self._in_both = self._is_reported & self._is_booked

    def patterns(self) -> Iterator[dict[str, Any]]:
        """A break of one kind is set against the entries that could have been such a break, but are not."""
        linked, both = self._linked, self._in_both
        yield from self._of_kind(NOT_REPORTED, None, ~self._is_reported, both)
        yield from self._of_kind(NOT_BOOKED, None, ~self._is_booked, both)
        for field, differs in linked.differing.items():
            if field == QUANTITY:
                yield from self._of_aggregates()
                yield from self._of_kind(DIFFERING, field, differs & ~linked.aggregated, both & ~differs)
            else:
                yield from self._of_kind(DIFFERING, field, differs, both & ~differs)

    @cached_property
    def _by_blotter(self) -> ConditionSearch:
        return self._search(self._linked.booked)

    def _search(self, trades: Indices) -> ConditionSearch:
        """An entry with no trade on that side gets another's values, and is left out of every count."""
        columns = {field: self._books.column(field)[trades] for field in self._scheme.conditions}
        return ConditionSearch(columns, len(trades))

    def _of_kind(
        self, status: str, field: str | None, breaks: Flags, others: Flags
    ) -> Iterator[dict[str, Any]]:
        if np.count_nonzero(breaks) < MIN_TRADES:
            return
        search = self._search(self._linked.reported) if status == NOT_BOOKED else self._by_blotter
        for condition in islice(search.conditions(breaks, others), MAX_PATTERNS):
            within = search.holds(condition)
            count, size = (int(np.count_nonzero(within & kind)) for kind in (breaks, breaks | others))
            some_are_missing = field is not None and (within & self._is_booked & ~self._is_reported).any()
            words = f"All {count:,}" if count == size else f"{count:,} of the {size:,}"
            words += f"{' paired' * bool(some_are_missing)} trades{self._condition_words(condition)}"
            if field is None:
                noun = self._scheme.blotter_noun if status == NOT_BOOKED else self._scheme.report_noun
                words += f" are missing from the {noun}"
            else:
                words += f" {self._change_words(field, np.flatnonzero(within & breaks))}"
            yield self._pattern(status, field, condition, count, words)

    def _of_aggregates(self) -> Iterator[dict[str, Any]]:
        """Only orders with several fills can be aggregated, so no condition sets them apart from the rest.

        The condition is instead one that they all meet, and that most other trades do not.
        """
        aggregated, scheme = self._linked.aggregated, self._scheme
        if (count := int(np.count_nonzero(aggregated))) < MIN_TRADES:
            return
        condition = self._by_blotter.shared_by(aggregated, self._in_both & ~aggregated)
        words = (
            f"In {count:,} cases, executions{self._condition_words(condition)} are aggregated: one side has "
            f"one trade for several of the other's. The {scheme.report_noun} must list each execution"
        )
        yield self._pattern(DIFFERING, QUANTITY, condition, count, words)

    def _pattern(
        self, status: str, field: str | None, condition: Condition, count: int, words: str
    ) -> dict[str, Any]:
        where = {name: self._shown(name, code) for name, code in condition.items()}
        return {"status": status, "field": field, "where": where, "count": count, "message": words}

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
        return "".join(
            f" {self._scheme.condition_words(field, value if value is None else str(value))}"
            for field, value in values
        )

    def _change_words(self, field: str, entries: Indices) -> str:
        """Says how the report differs, if it does so in one or two ways for nearly all these entries."""
        sample = entries[:: len(entries) // _SAMPLE + 1]
        pairs = zip(self._linked.reported[sample].tolist(), self._linked.booked[sample].tolist(), strict=True)
        changes = Counter(self._change(field, *pair) for pair in pairs)
        for size in (1, 2):
            commonest = dict(changes.most_common(size))
            if None not in commonest and sum(commonest.values()) >= _MOSTLY * len(sample):
                words = (
                    self._shift_words(sorted(commonest))
                    if field == self._books.time
                    else ", or ".join(commonest)
                )
                return words if len(changes) == size else f"differ in {field}, and nearly all {words}"
        return f"differ in {field}"

    def _change(self, field: str, reported: int, booked: int) -> Any:
        """For a time, the shift in minutes. For any other field, the words."""
        books, scheme = self._books, self._scheme
        if field == books.time:
            ours, theirs = books.times[reported], books.times[booked]
            if NO_TIME in (ours, theirs):
                return None
            shift = (ours - theirs + 9 * HOUR) % (24 * HOUR) - 9 * HOUR  # Tokyo is 14 hours ahead.
            hours = round(shift / HOUR)
            is_in_hours = hours and abs(shift - hours * HOUR) <= self._tolerance
            return (60 * hours if is_in_hours else round(shift / _A_MINUTE)) or None
        if field in scheme.personal:
            return None
        ours, theirs = books.value(field, reported), books.value(field, booked)
        if words := scheme.change_words(field, ours, theirs):
            return words
        if ours is None:
            return f"have no {field} in the {scheme.report_noun}"
        if (
            isinstance(ours, int | Decimal)
            and ours
            and theirs
            and field in (QUANTITY, books.price, *scheme.additive)
        ):
            factor = max(abs(ours), abs(theirs)) / min(abs(ours), abs(theirs))
            size = "large" if abs(ours) > abs(theirs) else "small"
            return (
                f"have a {field} {factor:,.0f} times too {size} in the {scheme.report_noun}"
                if factor in (10, 100, 1000)
                else None
            )
        return f"have {field} {clip(str(ours), 60)} in the {scheme.report_noun}"

    def _shift_words(self, minutes: list[int]) -> str:
        def amount(shift: int) -> str:
            size = counted(abs(shift) // 60, "hour") if shift % 60 == 0 else counted(abs(shift), "minute")
            return f"{size} {'later' if shift > 0 else 'earlier'}"

        zones = {_ZONES.get(shift // 60) if shift % 60 == 0 else None for shift in minutes}
        hint = f"; it may be in {zones.pop()}" if len(zones) == 1 and None not in zones else ""
        return f"are {' or '.join(map(amount, minutes))} in the {self._scheme.report_noun}{hint}"
