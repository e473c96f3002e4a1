"""Fills the books with a report's trades and a table's, on two threads if the report is large."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from itertools import takewhile
from typing import NamedTuple

from tradedock.files.read_ahead import read_ahead
from tradedock.files.spreadsheet.sheet import Block
from tradedock.matching.books import Books
from tradedock.model.rows import Batch, RowSink, Table
from tradedock.model.verdict import Verdict


class ReportSide(NamedTuple):
    """`read` checks a report and gives the sink its rows. For a rejected one, it raises an exception."""

    read: Callable[[RowSink], Verdict]
    suits_a_thread: bool


def load_sides(
    books: Books, report: ReportSide, blocks: Iterable[Block], max_booked: int | None = None
) -> Verdict:
    """Adds both sides to empty books. If both have faults, those of the report are raised."""
    if not report.suits_a_thread:
        verdict = report.read(books)
        books.end_report(max_booked)
        books.add_blotter(blocks)
        return verdict
    booked, loader = deepcopy(books), _ReportLoader(books, report)
    booked.end_report(max_booked)
    with read_ahead(loader.verdicts()) as verdicts:
        try:
            try:
                booked.add_blotter(takewhile(lambda _: not loader.is_stopped, blocks))
            except Exception:
                next(verdicts)
                raise
            verdict = next(verdicts)
        finally:
            loader.is_stopped = True
    books.end_report()
    books.extend(booked)
    return verdict


class _ReportLoader:
    """A rejected report stops the reading of the table, and Ctrl-C stops that of the report."""

    def __init__(self, books: Books, report: ReportSide) -> None:
        self._books, self._report = books, report
        self.is_stopped = False

    def verdicts(self) -> Iterator[Verdict]:
        try:
            verdict = self._report.read(self)
        except Exception:
            self.is_stopped = True
            raise
        yield verdict

    def write(self, table: Table, batch: Batch) -> None:
        if self.is_stopped:
            raise KeyboardInterrupt
        self._books.write(table, batch)
