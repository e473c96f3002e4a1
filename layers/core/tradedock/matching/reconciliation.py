"""Matches a report against a blotter, and lists the matches and the breaks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from tradedock.files.arguments import PATH
from tradedock.files.atomic import AtomicFile, paths_of
from tradedock.files.source import PathLike
from tradedock.files.spreadsheet.cells import csv_lines, write_table
from tradedock.matching.books import Books
from tradedock.matching.busy import reconsider
from tradedock.matching.entries import Entry, EntryMaker
from tradedock.matching.entry_table import EntryTable
from tradedock.matching.pairing import Pairing
from tradedock.matching.patterns import BreakPattern, patterns_of
from tradedock.matching.scheme import MATCHED, STATUSES, Scheme
from tradedock.model.breaks import ALL_BREAKS, NO_PATTERN, BreakLists, BreakSide, ComparedBreak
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
        self._table = table = EntryTable(pairing)
        counts = {status: int(np.count_nonzero(table.having(status))) for status in STATUSES}
        self.summary: dict[str, int] = {
            **counts,
            "breaks": len(table) - counts[MATCHED],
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
        return patterns_of(self._books, self.scheme, self._table, self._tolerance)

    def matched(self) -> Iterator[Entry]:
        return self._maker().entries(self._table.having(MATCHED))

    def breaks(self) -> Iterator[Entry]:
        """The breaks in the report's order, followed by the trades that only the blotter has."""
        return self._maker().entries(~self._table.having(MATCHED))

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

    def _maker(self) -> EntryMaker:
        return EntryMaker(self._books, self.scheme, self._table)


def side_by_side(result: Reconciliation, most: int) -> BreakLists:
    """The first `most` breaks of each list, with both sides' values.

    The fields are those that describe any trade, those that a pattern names, and those that differ anywhere.
    """
    table, maker = result._table, result._maker()
    breaks = np.flatnonzero(~table.having(MATCHED))
    members = {str(number): pattern.entries for number, pattern in enumerate(result._patterns, 1)}
    scattered = np.setdiff1d(breaks, np.concatenate([breaks[:0], *members.values()]))
    members |= {ALL_BREAKS: breaks, NO_PATTERN: scattered}
    lists = defaultdict(list)
    for name, entries in members.items():
        for entry in entries[:most].tolist():
            lists[entry].append(name)
    differing = [field for field, differs in table.differing.items() if differs.any()]
    conditions = [field for pattern in result.patterns for field in pattern["where"]]
    fields = dict.fromkeys([*result.scheme.shown, *conditions, *differing])

    def side(trades: list[int]) -> BreakSide | None:
        if not trades:
            return None
        lines = clip(" ".join(str(result._books.lines[trade]) for trade in trades))
        values = {
            field: result.scheme.value_words(field, maker.all_values(field, trades)) for field in fields
        }
        return BreakSide(lines, values)

    def compared(entry: int) -> ComparedBreak:
        report, blotter = table.sides(entry)
        return ComparedBreak(
            number=int(breaks.searchsorted(entry)),
            lists=lists[entry],
            status=STATUSES[table.statuses[entry]],
            differing=[field for field in differing if table.differing[field][entry]],
            report=side(report),
            blotter=side(blotter),
            dollars=maker.dollars(report, blotter),
        )

    sizes = {name: len(entries) for name, entries in members.items()}
    return BreakLists(sizes, most, map(compared, sorted(lists)))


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
