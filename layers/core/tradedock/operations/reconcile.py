"""Compares an EHR report with a firm's own trades, with no AWS and no side effects."""

from datetime import timedelta

from tradedock.files.source import File, opened
from tradedock.files.spreadsheet.dialect import DateOrder
from tradedock.files.spreadsheet.faults import FaultList
from tradedock.files.spreadsheet.sheet import open_sheet
from tradedock.formats.ehr import Ehr
from tradedock.formats.ehr import blotter as blotters
from tradedock.formats.ehr.reconciliation import Reconciliation, empty_books
from tradedock.matching.books import Books
from tradedock.model.settings import Settings
from tradedock.model.verdict import ERROR, InputError
from tradedock.operations.check import check


def reconcile(
    report: File,
    blotter: File,
    *,
    tolerance: timedelta | None = None,
    date_order: DateOrder | None = None,
    settings: Settings | None = None,
) -> Reconciliation:
    """Each file is a path, bytes or a binary stream.

    `tolerance` is how far apart one trade's two times may be.
    Raises `InputError` for a rejected report or a faulty blotter, whose breaks could not be trusted.
    """
    settings = settings or Settings()
    if tolerance is None:
        tolerance = timedelta(seconds=settings.reconcile_tolerance_seconds)
    if tolerance < timedelta(0):
        raise InputError("the tolerance must not be negative")
    books = empty_books()
    add_report(books, report, settings)
    add_blotter(books, blotter, settings, date_order)
    return Reconciliation(books, tolerance)


def add_report(books: Books, report: File, settings: Settings) -> None:
    verdict = check(report, format=Ehr.name, settings=settings, rows=books)
    name = verdict.file or "the report"
    if verdict.summary.get("kind") == "blotter":
        raise InputError(f"{name} is a blotter; give the exchange's report first")
    faults = FaultList()
    errors = [finding for finding in verdict.findings if finding.severity == ERROR]
    for error in errors:
        place = f"line {error.line}: " if error.line else ""
        faults.add(f"{place}{error.code}: {error.message}")
    faults.count = sum(verdict.counts[code] for code in {error.code for error in errors})
    faults.raise_any(f"{name} is rejected, so nothing was reconciled")


def add_blotter(books: Books, blotter: File, settings: Settings, date_order: DateOrder | None = None) -> None:
    faults = FaultList()
    with (
        opened(blotter) as (stream, name),
        open_sheet(
            stream,
            blotters.HEADINGS,
            name=name,
            settings=settings,
            date_order=date_order,
            on_fault=faults.add,
        ) as sheet,
    ):
        books.add_blotter(blotters.trades_in(sheet))
    faults.raise_any(f"{name or 'the blotter'} has faults, so nothing was reconciled")
