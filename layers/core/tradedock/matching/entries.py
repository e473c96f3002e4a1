"""Matches and breaks as programs get them, with their trades' values as text."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from tradedock.matching.books import NO_TIME, QUANTITY, SECOND, Books
from tradedock.matching.entry_table import NO_TRADE, EntryTable
from tradedock.matching.scheme import MATCHED, STATUSES, Scheme
from tradedock.matching.sorting import Flags, Indices
from tradedock.model.rows import MASK
from tradedock.model.verdict import clip

_AVERAGE_DECIMALS = 6
_BATCH = 512
_NOTHING = Decimal()


class Difference(NamedTuple):
    field: str
    report: str
    blotter: str


class _EntryFields(NamedTuple):
    status: str
    trade: dict[str, Any]
    differences: list[Difference]
    report_lines: list[int]
    blotter_lines: list[int]


class Entry(_EntryFields):
    """A match or a break: one trade, or the fills of one order summed.

    `trade` has the report's values, or the blotter's if the report lacks the trade. `dollars` is what the
    firm receives by the report, less that by the blotter, or None if the blotter has no price or no side. It
    is not in the tuple, which programs unpack.
    """

    dollars: str | None = "0.00"

    def to_dict(self) -> dict[str, Any]:
        differences = [difference._asdict() for difference in self.differences]
        return {**self._asdict(), "differences": differences, "dollars": self.dollars}


class EntryMaker:
    """Makes entries a batch at a time and a field at a time. Only groups are made one by one."""

    def __init__(self, books: Books, scheme: Scheme, table: EntryTable) -> None:
        self._books, self._scheme, self._table = books, scheme, table
        self._text_of = {
            field: cache(partial(_word_text, vocabulary.words))
            for field, vocabulary in books.vocabularies.items()
        }

    def entries(self, wanted: Flags) -> Iterator[Entry]:
        numbers = wanted.nonzero()[0]
        for start in range(0, len(numbers), _BATCH):
            batch = numbers[start : start + _BATCH]
            is_group = self._table.is_group.take(batch)
            entries = self._ungrouped(batch.compress(~is_group))
            for place in is_group.nonzero()[0].tolist():
                entries.insert(place, self._group(int(batch[place])))
            yield from entries

    def _ungrouped(self, numbers: Indices) -> list[Entry]:
        table, shown = self._table, self._scheme.shown
        ours, theirs, statuses = (
            column.take(numbers) for column in (table.reported, table.booked, table.statuses)
        )
        described = np.where(ours == NO_TRADE, theirs, ours)
        rows = zip(*(self._texts(field, described) for field in shown), strict=True)
        entries = list(
            map(
                Entry,
                map(STATUSES.__getitem__, statuses.tolist()),
                map(dict, map(zip, repeat(shown), rows)),
                self._differences(numbers, ours, theirs),
                self._lines(ours),
                self._lines(theirs),
            )
        )
        breaks = (statuses != STATUSES.index(MATCHED)).nonzero()[0]
        amounts = (self._received(side.take(breaks)) for side in (ours, theirs))
        for place, filed, booked in zip(breaks.tolist(), *amounts, strict=True):
            entries[place].dollars = None if filed is None or booked is None else f"{filed - booked:z.2f}"
        return entries

    def _texts(self, field: str, trades: Indices) -> list[Any]:
        values = self._books.column(field).take(trades)
        if field == self._books.time:
            return _time_texts(values)
        return list(values.tolist() if field == QUANTITY else map(self._text_of[field], values.tolist()))

    def _differences(self, numbers: Indices, ours: Indices, theirs: Indices) -> list[list[Difference]]:
        found: list[list[Difference]] = [[] for _ in range(len(numbers))]
        for field, differs in self._table.differing.items():
            places = differs.take(numbers).nonzero()[0]
            values = (self._each_value(field, side.take(places)) for side in (ours, theirs))
            for place, filed, booked in zip(places.tolist(), *values, strict=True):
                found[place].append(Difference(field, filed, booked))
        return found

    def _each_value(self, field: str, trades: Indices) -> list[str]:
        if field == QUANTITY or field in self._scheme.personal:
            return [self.all_values(field, [trade]) for trade in trades.tolist()]
        return [text or "" for text in self._texts(field, trades)]

    def _lines(self, trades: Indices) -> list[list[int]]:
        lines: list[list[int]] = np.asarray(self._books.lines).take(trades)[:, np.newaxis].tolist()
        for place in (trades == NO_TRADE).nonzero()[0].tolist():
            lines[place].clear()
        return lines

    def _received(self, trades: Indices) -> list[Decimal | None]:
        amounts = iter(self._scheme.received(self._books, trades.compress(trades != NO_TRADE).tolist()))
        return [_NOTHING if trade == NO_TRADE else next(amounts) for trade in trades.tolist()]

    def _group(self, number: int) -> Entry:
        table, lines = self._table, self._books.lines
        report, blotter = table.sides(number)
        differences = [
            Difference(field, self.all_values(field, report), self.all_values(field, blotter))
            for field, differs in table.differing.items()
            if differs[number]
        ]
        trade = {field: self._summed(field, report) for field in self._scheme.shown}
        ours, theirs = ([lines[trade] for trade in side] for side in (report, blotter))
        entry = Entry(STATUSES[table.statuses[number]], trade, differences, ours, theirs)
        entry.dollars = self.dollars(report, blotter)
        return entry

    def dollars(self, report: list[int], blotter: list[int]) -> str | None:
        total = Decimal()
        for sign, trades in ((1, report), (-1, blotter)):
            for received in self._scheme.received(self._books, trades):
                if received is None:
                    return None
                total += sign * received
        return f"{total:z.2f}"

    def _summed(self, field: str, trades: list[int]) -> str | int | None:
        books = self._books
        if field == QUANTITY:
            return books.contracts(trades)
        if field == books.price and len(trades) > 1 and (average := books.average_price(trades)) is not None:
            return _text(Decimal(f"{average:.{_AVERAGE_DECIMALS}f}"))
        return _text(books.value(field, trades[0]))

    def all_values(self, field: str, trades: list[int]) -> str:
        if field == QUANTITY and not self._scheme.sums_agree:
            return clip(" + ".join(str(self._books.quantities[trade]) for trade in trades))
        if field in (QUANTITY, self._books.price):
            return str(self._summed(field, trades) or "")
        texts = dict.fromkeys(_text(self._books.value(field, trade)) or "" for trade in trades)
        return MASK * any(texts) if field in self._scheme.personal else clip(" ".join(texts))


def _text(value: object) -> str | None:
    if isinstance(value, Decimal):
        whole, _, decimals = f"{value:f}".partition(".")
        return f"{whole}.{decimals.rstrip('0'):0<2}"
    return None if value is None else clip(str(value))


def _word_text(words: list[Any], code: int) -> str | None:
    return _text(words[code])


def _time_texts(times: Indices) -> list[str | None]:
    """As `time` prints itself: with a fraction only if there is one."""
    stamps = np.datetime_as_string(times.astype("datetime64[us]")).tolist()
    return [
        None if time == NO_TIME else stamp[11:] if time % SECOND else stamp[11:19]
        for time, stamp in zip(times.tolist(), stamps, strict=True)
    ]
