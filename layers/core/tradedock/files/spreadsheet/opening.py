"""The ways to open a table: as an operation's input, as a file under check, or as pasted text."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

from tradedock.files import kinds
from tradedock.files.source import File, Source, opened
from tradedock.files.spreadsheet.csv_grid import CsvGrid
from tradedock.files.spreadsheet.faults import Place, SheetError, SheetFault
from tradedock.files.spreadsheet.grid import MAX_TITLE_ROWS, Grid, TopRow
from tradedock.files.spreadsheet.header import Header, best_header, read_header
from tradedock.files.spreadsheet.mapping import TableMapping
from tradedock.files.spreadsheet.reading import TableKind
from tradedock.files.spreadsheet.report import ImportReport
from tradedock.files.spreadsheet.sheet import Block, Listeners, Sheet
from tradedock.files.spreadsheet.workbook_grid import WorkbookGrid
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import FILE_RULES, TABLE_WORKBOOK, RefusalError, Rule, unused_option
from tradedock.model.settings import Settings

_OLD_WORKBOOK = (
    "In an .xls workbook, a cell with an error such as #N/A cannot be told from a blank one. "
    "Save it as .xlsx to have such cells found"
)


def require_table(source: Source) -> None:
    if not (source.workbook or source.head.strip()):
        raise SheetError(SheetFault("The file is empty"))
    if other := kinds.other_kind(source.head):
        raise SheetError(SheetFault(f"The file seems to be {other}; save the table as CSV or .xlsx"))


def grids_of(source: Source, mapping: TableMapping) -> list[Grid]:
    """Where the table may be: in a CSV file's one grid, or in each of a workbook's sheets."""
    if workbook := source.workbook:
        return [WorkbookGrid(workbook, name) for name in workbook.sheets_named(mapping.sheet)]
    if mapping.sheet is not None:
        source.warnings.append(unused_option("sheet", "the file is no workbook"))
    return [CsvGrid(source.chunks(), source.settings.max_record_bytes)]


def sheet_of(
    source: Source, kind: TableKind, mapping: TableMapping, report: ImportReport, listeners: Listeners
) -> Sheet:
    mapping = kind.fitted(mapping)
    grid, header = with_headings(grids_of(source, mapping), kind, mapping)
    report.sheet = grid.sheet
    if kind.variant and kind.variant[0] in header.places:
        kind = kind.variant[1]
    sheet = Sheet(grid, header, kind, mapping, report, listeners)
    if workbook := source.workbook:
        report.other_sheets = [name for name in workbook.names if name != grid.sheet]
        if workbook.hides_errors:
            sheet.reading.warn(TABLE_WORKBOOK, SheetFault(_OLD_WORKBOOK))
    return sheet


def with_headings(grids: Sequence[Grid], kind: TableKind, mapping: TableMapping) -> tuple[Grid, Header]:
    """The only grid that has the required headings, or else the one that comes nearest."""
    found = [
        (grid, header)
        for grid in grids
        if (header := best_header(grid.top_rows(), kind.headings, dict(mapping.columns), mapping.constants))
    ]
    complete = [
        (grid, header) for grid, header in found if not header.missing(kind.headings, mapping.constants)
    ]
    if len(complete) > 1:
        names = " and ".join(repr(grid.sheet) for grid, _ in complete[:10])
        message = f"The sheets {names} each have the headings. Say which one to read, with --sheet"
        raise SheetError(SheetFault(message, remedies=['sheet = "?"']))
    if not found:
        names = ", ".join(heading.name for heading in kind.headings if heading.required)
        message = (
            f"No row of headings was found in the first {MAX_TITLE_ROWS + 1} rows; it must name {names}. "
            "If the sheet was sorted, move its headings to the top. "
            'If they are other words, give --map "HEADING=field"'
        )
        raise SheetError(
            SheetFault(message, Place(1), remedies=['columns."?" = "?"  # a heading, and its field'])
        )
    return max(complete or found, key=lambda one: len(one[1].places))


@contextmanager
def open_sheet(
    file: File | Source,
    kind: TableKind,
    mapping: TableMapping,
    *,
    name: str | None = None,
    encoding: str | None = None,
    settings: Settings | None = None,
    listeners: Listeners = Listeners(),  # noqa: B008 (it is immutable)
    report: ImportReport | None = None,
) -> Iterator[Sheet]:
    """A path, bytes, a binary stream or a source. What stops it raises `SheetError` with its name."""
    with nullcontext((file, name)) if isinstance(file, Source) else opened(file, name) as (stream, name):
        report = report or ImportReport()
        report.file = name
        try:
            source = (
                stream if isinstance(stream, Source) else Source(stream, name, settings, encoding=encoding)
            )
            require_table(source)
            sheet = sheet_of(source, kind, mapping, report, listeners)
            yield sheet
        except RefusalError as refusal:
            raise SheetError(SheetFault(refusal.message, Place(refusal.location.line)), name) from None
        except SheetError as error:
            if error.name:
                raise
            raise SheetError(error.fault, name) from None
        rules = {rule.code: rule for rule in FILE_RULES}
        for warning in source.warnings:
            sheet.reading.warn(
                rules[warning.code], SheetFault(warning.message, Place(warning.line), warning.field)
            )


def findings_listeners(builder: VerdictBuilder, rule: Rule, words: Callable[[SheetFault], str]) -> Listeners:
    """Listeners that make each fault a finding of `rule`, and each warning one of its own rule.

    `words` makes the finding's message.
    """

    def add(rule: Rule, fault: SheetFault) -> None:
        fault.add_to(builder.findings, rule, words(fault))

    return Listeners(lambda fault: add(rule, fault), add)


class TableReading(NamedTuple):
    """Who hears how a table is read."""

    report: ImportReport
    listeners: Listeners


@contextmanager
def collecting_faults(
    builder: VerdictBuilder,
    rule: Rule,
    words: Callable[[SheetFault], str],
    report: ImportReport | None = None,
) -> Iterator[TableReading]:
    """Makes a table's faults findings of `rule`. So is a `SheetError`, which ends the block."""
    reading = TableReading(
        report or ImportReport(fault_code=rule.code), findings_listeners(builder, rule, words)
    )
    try:
        yield reading
    except SheetError as error:
        reading.report.faults.add(error.fault)
        reading.listeners.on_fault(error.fault)
    finally:
        builder.import_report = reading.report.to_dict()


def checked_blocks(
    file: Source | File,
    kind: TableKind,
    mapping: TableMapping,
    builder: VerdictBuilder,
    rule: Rule,
    settings: Settings | None = None,
) -> Iterator[Block]:
    """The faultless rows of a table. Its faults, and whatever stops it, become findings of `rule`.

    `file` is either the file under check, or a table that was given along with it.
    """
    report = ImportReport(fault_code=rule.code)

    def words(fault: SheetFault) -> str:
        if isinstance(file, Source):
            return fault.after_its_place() if fault.place.in_workbook else fault.message
        where = ", ".join(filter(None, [report.file or f"the {kind.name}", fault.place.briefly()]))
        return f"In {where}: {fault.message}"

    with collecting_faults(builder, rule, words, report) as (_, listeners):
        if isinstance(file, Source):
            report.file = file.name
            yield from sheet_of(file, kind, mapping, report, listeners).blocks()
        else:
            with open_sheet(
                file, kind, mapping, settings=settings, listeners=listeners, report=report
            ) as sheet:
                yield from sheet.blocks()


def pasted(
    text: str, kind: TableKind, usual_order: Sequence[str], mapping: TableMapping | None = None
) -> Sheet:
    """Cells copied from a spreadsheet. With no row of headings, they are the fields in `usual_order`."""
    content, mapping = text.encode(errors="replace"), kind.fitted(mapping or TableMapping())
    grid = CsvGrid([content])
    header = best_header(grid.top_rows(), kind.headings, dict(mapping.columns), mapping.constants)
    if header is None or len(header.places) < 2:
        separator = next((separator for separator in "\t;|" if separator in text), ",")
        header = read_header(TopRow(0, 0, list(usual_order), separator, spaced=True), kind.headings, {})
    return Sheet(grid, header, kind, mapping, ImportReport(), Listeners())
