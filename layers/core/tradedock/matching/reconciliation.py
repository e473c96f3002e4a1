"""Matches a report against a blotter, and lists the matches and the breaks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tradedock.files.arguments import PATH
from tradedock.files.atomic import AtomicFile, paths_of
from tradedock.files.source import PathLike
from tradedock.files.spreadsheet.cells import csv_lines, write_table
from tradedock.matching.books import QUANTITY, Books
from tradedock.matching.busy import reconsider
from tradedock.matching.differences import Flags
from tradedock.matching.pairing import UNLINKED, Pairing
from tradedock.matching.patterns import BreakPattern, Linked, patterns_of
from tradedock.matching.scheme import DIFFERING, MATCHED, NOT_BOOKED, NOT_REPORTED, STATUSES, Scheme
from tradedock.model.breaks import ALL_BREAKS, NO_PATTERN, BreakLists, BreakSide, ComparedBreak
from tradedock.model.rows import MASK
from tradedock.model.verdict import clip

_COMPARISON_COLUMNS = (
    "fields",
    "report_values",
    "blotter_values",
    "report_lines",
    "blotter_lines",
    "dollars",
)
_MAX_CELL = 30_000  # A spreadsheet's cell holds 32,767 characters.
_AVERAGE_DECIMALS = 6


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


class Reconciliation:
    """`summary` counts the entries of each status, the `breaks` among them, and each side's trades.

    `import_report` says how the blotter was read. `warnings` are sentences on what limits the comparison.
    """

    def __init__(
        self,
        books: Books,
        scheme: Scheme,
        tolerance: timedelta,
        *,
        warnings: Sequence[str] = (),
        import_report: dict[str, Any] | None = None,
        inputs: Iterable[object] = (),
    ) -> None:
        self._books, self.scheme, self.import_report = books, scheme, import_report
        self._inputs, self.warnings = paths_of(inputs), list(warnings)
        pairing = Pairing(books, scheme, tolerance // timedelta(microseconds=1)).run()
        reconsider(pairing)
        self._tolerance = pairing.tolerance
        # An entry goes by its first trade, so the report's come in its order, and then the blotter's own.
        firsts = np.where(pairing.links == UNLINKED, np.arange(len(books), dtype=np.intc), pairing.links)
        self._trades = np.argsort(firsts, kind="stable").astype(np.intc)
        sizes = np.bincount(firsts)
        entries = np.flatnonzero(sizes)
        self._bounds = np.concatenate([[0], sizes[entries].cumsum()])
        self._differing = {field: np.isin(entries, found) for field, found in pairing.differing().items()}
        is_alone = np.diff(self._bounds) == 1
        self._statuses = np.select(
            [is_alone & (entries < books.reported), is_alone, np.any([*self._differing.values()], axis=0)],
            [np.int8(STATUSES.index(status)) for status in (NOT_BOOKED, NOT_REPORTED, DIFFERING)],
        )
        counts = dict(zip(STATUSES, np.bincount(self._statuses, minlength=4).tolist(), strict=True))
        self.summary: dict[str, int] = {
            **counts,
            "breaks": len(self._statuses) - counts[MATCHED],
            "report_trades": books.reported,
            "blotter_trades": len(books) - books.reported,
        }

    @cached_property
    def patterns(self) -> list[dict[str, Any]]:
        """What the breaks have in common, the largest group first. Scattered breaks make no pattern."""
        return [pattern.published for pattern in self._patterns]

    @cached_property
    def _patterns(self) -> list[BreakPattern]:
        if not self.summary["breaks"]:
            return []
        books, starts = self._books, self._bounds[:-1]
        sizes = np.diff(self._bounds)
        reported = np.add.reduceat(self._trades < books.reported, starts, dtype=np.intc)
        aggregated = np.zeros(len(starts), np.bool_)
        if not self.scheme.sums_agree and (sizes > 2).any():
            quantities = np.asarray(books.quantities)[self._trades]
            surplus = np.add.reduceat(
                np.where(self._trades < books.reported, quantities, -quantities), starts
            )
            aggregated = (sizes > 2) & (surplus == 0)
        linked = Linked(
            np.where(reported > 0, self._trades[starts], -1),
            np.where(reported < sizes, self._trades.take(starts + reported, mode="clip"), -1),
            self._differing,
            aggregated,
        )
        return patterns_of(books, self.scheme, linked, self._tolerance)

    def matched(self) -> Iterator[Entry]:
        return self._entries(self._statuses == STATUSES.index(MATCHED))

    def breaks(self) -> Iterator[Entry]:
        """The breaks in the report's order, followed by the trades that only the blotter has."""
        return self._entries(self._statuses != STATUSES.index(MATCHED))

    def breaks_csv(self) -> Iterator[str]:
        return csv_lines(self._columns, map(_csv_row, self.breaks()))

    def save_breaks(self, out: PathLike) -> None:
        """Writes the breaks as a workbook if the name ends in .xlsx, and otherwise as CSV."""
        PATH.require(out=out)
        with AtomicFile(out, self._inputs) as target:
            write_table(
                out, self._columns, map(_csv_row, self.breaks()), target.stream.write, self.scheme.numbers
            )
            target.commit()

    @property
    def _columns(self) -> tuple[str, ...]:
        return "status", *self.scheme.shown, *_COMPARISON_COLUMNS

    def _entries(self, wanted: Flags) -> Iterator[Entry]:
        books = self._books
        for number in np.flatnonzero(wanted).data:
            report, blotter = self._sides(number)
            status = STATUSES[self._statuses[number]]
            differences = [
                Difference(field, self._all_values(field, report), self._all_values(field, blotter))
                for field, differs in (self._differing.items() if status == DIFFERING else ())
                if differs[number]
            ]
            trade = {field: self._summed(field, report or blotter) for field in self.scheme.shown}
            lines = ([books.lines[trade] for trade in side] for side in (report, blotter))
            entry = Entry(status, trade, differences, *lines)
            if status != MATCHED or len(report) + len(blotter) > 2:
                entry.dollars = self._dollars(report, blotter)
            yield entry

    def _sides(self, entry: int) -> tuple[list[int], list[int]]:
        return self._books.by_source(self._trades[self._bounds[entry] : self._bounds[entry + 1]].tolist())

    def _dollars(self, report: list[int], blotter: list[int]) -> str | None:
        total = Decimal()
        for sign, trades in ((1, report), (-1, blotter)):
            for trade in trades:
                if (received := self.scheme.received(self._books, trade)) is None:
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

    def _all_values(self, field: str, trades: list[int]) -> str:
        if field == QUANTITY and not self.scheme.sums_agree:
            return clip(" + ".join(str(self._books.quantities[trade]) for trade in trades))
        if field in (QUANTITY, self._books.price):
            return str(self._summed(field, trades) or "")
        texts = dict.fromkeys(_text(self._books.value(field, trade)) or "" for trade in trades)
        return MASK * any(texts) if field in self.scheme.personal else clip(" ".join(texts))


def side_by_side(result: Reconciliation, most: int) -> BreakLists:
    """The first `most` breaks of each list, with both sides' values.

    The fields are those that describe any trade, those that a pattern names, and those that differ anywhere.
    """
    breaks = np.flatnonzero(result._statuses != STATUSES.index(MATCHED))
    members = {str(number): pattern.entries for number, pattern in enumerate(result._patterns, 1)}
    scattered = np.setdiff1d(breaks, np.concatenate([breaks[:0], *members.values()]))
    members |= {ALL_BREAKS: breaks, NO_PATTERN: scattered}
    lists = defaultdict(list)
    for name, entries in members.items():
        for entry in entries[:most].tolist():
            lists[entry].append(name)
    differing = [field for field, differs in result._differing.items() if differs.any()]
    conditions = [field for pattern in result.patterns for field in pattern["where"]]
    fields = dict.fromkeys([*result.scheme.shown, *conditions, *differing])

    def side(trades: list[int]) -> BreakSide | None:
        if not trades:
            return None
        lines = clip(" ".join(str(result._books.lines[trade]) for trade in trades))
        values = {
            field: result.scheme.value_words(field, result._all_values(field, trades)) for field in fields
        }
        return BreakSide(lines, values)

    def compared(entry: int) -> ComparedBreak:
        report, blotter = result._sides(entry)
        return ComparedBreak(
            number=int(breaks.searchsorted(entry)),
            lists=lists[entry],
            status=STATUSES[result._statuses[entry]],
            differing=[field for field in differing if result._differing[field][entry]],
            report=side(report),
            blotter=side(blotter),
            dollars=result._dollars(report, blotter),
        )

    sizes = {name: len(entries) for name, entries in members.items()}
    return BreakLists(sizes, most, map(compared, sorted(lists)))


def _text(value: object) -> str | None:
    if isinstance(value, Decimal):
        whole, _, decimals = f"{value:f}".partition(".")
        return f"{whole}.{decimals.rstrip('0'):0<2}"
    return None if value is None else clip(str(value))


def _csv_row(entry: Entry) -> list[object]:
    return [
        entry.status,
        *entry.trade.values(),
        "; ".join(difference.field for difference in entry.differences),
        "; ".join(difference.report for difference in entry.differences),
        "; ".join(difference.blotter for difference in entry.differences),
        clip(" ".join(map(str, entry.report_lines)), _MAX_CELL),
        clip(" ".join(map(str, entry.blotter_lines)), _MAX_CELL),
        None if entry.dollars is None else Decimal(entry.dollars),
    ]
