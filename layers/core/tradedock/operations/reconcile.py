"""Compares a blue sheet or an EHR report with a firm's own trades, with no AWS and no side effects."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from tradedock.files.arguments import FILE, SETTINGS, TEXT, instance_of
from tradedock.files.source import File, Source, opened
from tradedock.files.spreadsheet.dialect import DateOrder
from tradedock.files.spreadsheet.faults import Causes, Place, SheetError, SheetFault
from tradedock.files.spreadsheet.mapping import MappingArgument, TableMapping, as_mapping
from tradedock.files.spreadsheet.opening import TableReading, open_sheet
from tradedock.files.spreadsheet.report import ImportReport
from tradedock.files.spreadsheet.sheet import Block, Listeners
from tradedock.formats.base import CheckContext, Format, Match
from tradedock.formats.detection import identify
from tradedock.formats.ebs import Ebs
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.formats.ehr import Ehr
from tradedock.formats.ehr.blotter import BLOTTER
from tradedock.formats.ehr.scheme import EhrScheme, empty_books, other_day
from tradedock.matching.books import Books
from tradedock.matching.loading import ReportSide, load_sides
from tradedock.matching.reconciliation import Reconciliation
from tradedock.matching.scheme import Scheme
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rows import RowSink
from tradedock.model.rules import FILE_FORMAT, RefusalError
from tradedock.model.settings import Settings
from tradedock.model.verdict import ERROR, InputError, Verdict
from tradedock.operations.check import edition_chooser

if TYPE_CHECKING:
    from tradedock.formats.ebs.editions.edition import Edition


class OpenedFile(NamedTuple):
    source: Source
    name: str | None


class LoadedBooks(NamedTuple):
    books: Books
    scheme: Scheme
    warnings: list[str]
    import_report: dict[str, Any] | None = None


def reconcile(
    report: File,
    blotter: File,
    *,
    tolerance: timedelta | None = None,
    request: TradeRequest | None = None,
    edition: File | None = None,
    mapping: MappingArgument = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    settings: Settings | None = None,
) -> Reconciliation:
    """`report` is a blue sheet or an EHR report, and `blotter` the firm's books: a table, or another sheet.

    Each is a path, bytes or a binary stream. `tolerance` is how far apart one trade's two times may be.
    `mapping`, `date_order` and `encoding` say how to read the books. For a blue sheet, `request` narrows the
    books to what was asked for, and `edition` is an edition file.
    Raises `InputError` for a rejected report or faulty books, whose breaks could not be trusted.
    """
    FILE.require(report=report, blotter=blotter)
    TEXT.allow(encoding=encoding)
    SETTINGS.allow(settings=settings)
    instance_of(timedelta).allow(tolerance=tolerance)
    instance_of(TradeRequest).allow(request=request)
    inputs = report, blotter, mapping, edition
    mapping = as_mapping(mapping, date_order=date_order)
    settings = settings or Settings()
    if tolerance is None:
        tolerance = timedelta(seconds=settings.reconcile_tolerance_seconds)
    if tolerance < timedelta(0):
        raise InputError("the tolerance must not be negative")
    layout = edition_chooser(edition)(None)
    with opened_file(report, settings) as first:
        if is_blue_sheet(first.source):
            with opened_file(blotter, settings, encoding) as second:
                loaded = load_blue_sheet(first, second, layout, request=request, mapping=mapping)
        else:
            books = empty_books()
            how_read = ImportReport()
            with closing(_blotter(blotter, settings, mapping, encoding, how_read)) as blocks:
                load_sides(books, _side(Ehr(), first), blocks)
            given = (
                name for name, value in (("request", request), ("edition", edition)) if value is not None
            )
            unused = [f"The {name} was not used, since it is only for a blue sheet" for name in given]
            loaded = LoadedBooks(books, EhrScheme(), other_day(books) + unused, how_read.to_dict())
    books, scheme, warnings, import_report = loaded
    return Reconciliation(
        books, scheme, tolerance, warnings=warnings, import_report=import_report, inputs=inputs
    )


@contextmanager
def opened_file(
    file: File, settings: Settings, encoding: str | None = None, name: str | None = None
) -> Iterator[OpenedFile]:
    with opened(file, name) as (stream, name):
        try:
            source = Source(stream, name, settings, encoding=encoding)
        except RefusalError as refusal:
            raise SheetError(SheetFault(refusal.message, Place(refusal.location.line)), name) from None
        yield OpenedFile(source, name)


def is_blue_sheet(source: Source) -> bool:
    return not source.workbook and Ebs().recognise(source.head, source.name) is not Match.NO


def load_blue_sheet(
    sheet: OpenedFile,
    books: OpenedFile,
    edition: "Edition | None",
    *,
    mapping: TableMapping,
    request: TradeRequest | None = None,
    reading: TableReading | None = None,
    max_trades: int | None = None,
) -> LoadedBooks:
    """Reads a blue sheet and its books. `max_trades` limits the books."""
    # An EHR reconciliation has no use for these.
    from tradedock.formats.ebs.editions.loading import built_in
    from tradedock.formats.ebs.reconciling import sides
    from tradedock.formats.ebs.reconciling.table import books_table

    layout = edition or built_in()
    side = partial(_side, Ebs(choose_edition=lambda _: edition))
    if is_blue_sheet(books.source):
        loaded = LoadedBooks(*sides.against_sheet(side(sheet), side(books), layout, request, max_trades))
        if mapping != TableMapping():
            loaded.warnings.append("The mapping was not used, since the books are a blue sheet and no table")
        return loaded
    report, listeners = reading or TableReading(ImportReport(), Listeners())
    kind = books_table(layout, request)
    with open_sheet(
        books.source, kind, mapping, name=books.name, listeners=listeners, report=report
    ) as table:
        both = sides.against_table(side(sheet), table, layout, max_trades)
    table.report.faults.raise_any(f"{books.name or 'the table'} has faults, so nothing was reconciled")
    return LoadedBooks(*both, table.report.to_dict())


def _side(format: Format, file: OpenedFile) -> ReportSide:
    return ReportSide(partial(_accepted, format, file), file.source.suits_read_ahead)


def _accepted(format: Format, file: OpenedFile, rows: RowSink) -> Verdict:
    """Checks a file, and gives the sink its rows. Raises `InputError` unless it is an accepted report."""
    builder = VerdictBuilder(rows=rows)
    with builder.catching_refusal():
        identify(file.source, format.name, builder)
        with file.source.reporting_to(builder):
            format.check(file.source, CheckContext(), builder)
    verdict, name = builder.verdict(file.name), file.name or "the report"
    if verdict.summary.get("kind") == "blotter":
        raise InputError(f"{name} is a blotter; give the exchange's report first, or the blue sheet")
    if verdict.format != format.name and FILE_FORMAT.code in verdict.counts:
        seems, is_other, _ = verdict.findings[0].message.partition(f", not {format.description}")
        if is_other:
            advice = "give a blue sheet or an EHR report first, and the firm's books second"
            raise InputError(f"{seems.replace('The file', name, 1)}; {advice}")
    faults = Causes()
    errors = [finding for finding in verdict.findings if finding.severity == ERROR]
    for error in errors:
        cause = error.message.replace(repr(error.value), "")
        place = Place(error.line, noun="line")
        faults.add(SheetFault(f"{error.code}: {error.message}", place, error.field, cause=cause))
    faults.count = sum(verdict.counts[code] for code in {error.code for error in errors})
    faults.raise_any(f"{name} is rejected, so nothing was reconciled")
    return verdict


def add_report(books: Books, report: File, settings: Settings) -> None:
    """Adds an EHR report's trades. A day may have several reports."""
    with opened_file(report, settings) as file:
        _accepted(Ehr(), file, books)
    books.end_report()


def add_blotter(books: Books, blotter: File, settings: Settings, mapping: TableMapping) -> None:
    books.add_blotter(_blotter(blotter, settings, mapping, None, ImportReport()))


def _blotter(
    blotter: File, settings: Settings, mapping: TableMapping, encoding: str | None, report: ImportReport
) -> Generator[Block, None, None]:
    """The blotter's trades. After the last, it raises `InputError` if any row had a fault."""
    with open_sheet(blotter, BLOTTER, mapping, encoding=encoding, settings=settings, report=report) as sheet:
        yield from sheet.blocks()
    report.faults.raise_any(f"{report.file or 'the blotter'} has faults, so nothing was reconciled")
