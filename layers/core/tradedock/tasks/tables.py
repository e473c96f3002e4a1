"""What every task on an uploaded table does: looks at it, and says how it was read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, datetime
from typing import IO

from tradedock.files.source import Source
from tradedock.files.spreadsheet.faults import SheetError
from tradedock.files.spreadsheet.mapping import TableMapping, load_mapping
from tradedock.files.spreadsheet.opening import open_sheet
from tradedock.files.spreadsheet.preview import TablePreview, preview_table
from tradedock.files.spreadsheet.reading import TableKind
from tradedock.files.spreadsheet.report import ImportReport
from tradedock.formats.cs2.trades import TRADES
from tradedock.formats.ebs.building.cells import Style
from tradedock.formats.ebs.building.steps import trades_table
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.editions.loading import built_in, load_edition
from tradedock.formats.ebs.envelope import YEARS_AHEAD
from tradedock.formats.ebs.reconciling.table import books_table
from tradedock.formats.ebs.typed_request import request_in
from tradedock.formats.ehr.blotter import BLOTTER
from tradedock.model import progress
from tradedock.model.calendar import NEW_YORK
from tradedock.model.verdict import InputError
from tradedock.store import editions, mappings, submissions
from tradedock.store.stack import Stack
from tradedock.store.tasks import Task
from tradedock.store.workspace import TaskRequest, TaskResult
from tradedock.tasks import kinds
from tradedock.tasks.work import Work

STYLES = ("upper_case", "transliterate", "continue_lines")


def options_in_force(request: TaskRequest, result: TaskResult) -> dict[str, str]:
    return dict.fromkeys(result.styles, "yes") | request.options


def creation_date(options: Mapping[str, str]) -> date:
    given = options.get("creation_date")
    return date.fromisoformat(given) if given else datetime.now(NEW_YORK).date()


def edition_file(stack: Stack, task: Task, options: Mapping[str, str]) -> bytes | None:
    """The edition by which the stack will read the sheet. A mended sheet keeps its date unless given one."""
    subject = submissions.get(stack.table, task.subject) if task.subject else None
    if subject and "creation_date" not in options:
        return editions.of_sheet(stack, subject)
    content = editions.content_for(stack.table, creation_date(options))
    return None if content is None else content.encode()


def edition_for(stack: Stack, task: Task, options: Mapping[str, str]) -> Edition:
    content = edition_file(stack, task, options)
    return built_in() if content is None else load_edition(content)


def table_kind(stack: Stack, task: Task, options: Mapping[str, str]) -> TableKind:
    if task.kind == kinds.BASKET.name:
        return TRADES
    if task.kind == kinds.BLOTTER.name:
        return BLOTTER
    edition, created = edition_for(stack, task, options), creation_date(options)
    if task.kind == kinds.BOOKS.name:
        return books_table(edition, request_in(options))
    last_year = created.year + YEARS_AHEAD
    styles = {name: name in options for name in STYLES}
    style = Style(edition.for_file(created), range(last_year - 99, last_year + 1), **styles)
    return trades_table(style, request_in(options))


class UploadedTable:
    """A task's table. `mapping` is the one that was asked for, less what does not apply to this file."""

    def __init__(self, work: Work) -> None:
        self._work, stack = work, work.stack
        self._kind = table_kind(stack, work.task, work.options)
        self.encoding = work.options.get("encoding")
        work.begin("Opening the table")
        with work.open_upload() as upload:
            source = Source(upload.stream, work.task.file, stack.settings, encoding=self.encoding)
            self._preview, mapping = preview_table(source, self._kind, self._choose_mapping)
        self._open_workbook = source if source.workbook else None  # Opening it takes as long as reading it.
        if work.result.styles:
            self._kind = table_kind(stack, work.task, options_in_force(work.request, work.result))
        self.mapping: TableMapping = replace(mapping, table=self._kind.name)
        _refuse_if_too_long(self._preview, stack.settings.max_console_rows)
        work.result.preview, work.result.mapping = list(self._preview), self.mapping.to_toml()

    def _choose_mapping(self, layouts: Iterator[str]) -> TableMapping:
        work, name = self._work, self._kind.name
        if work.request.mapping is not None or not work.task.firm:
            return load_mapping((work.request.mapping or "").encode())
        table, firm = work.stack.table, work.task.firm
        of_exports = {saved.layout: saved for saved in mappings.of_exports(table, firm, name)}
        if of_exports and (saved := next(filter(None, map(of_exports.get, layouts)), None)):
            work.result.saved_mapping = f"the mapping saved from {saved.file}, which has the same headings"
            work.result.styles = saved.styles
            return saved.mapping
        loaded = mappings.for_any_export(table, firm, name)
        work.result.saved_mapping = "the firm's mapping for every such table" if loaded else None
        return loaded or TableMapping()

    @contextmanager
    def opened(self, stage: str) -> Iterator[IO[bytes]]:
        self._open_workbook = None  # An operation opens its own, and there may be no room for two.
        rows_read = [0]
        self._work.begin(stage, lambda: rows_read[-1], self._preview.headings_row + self._preview.rows)
        with self._work.open_upload() as upload, progress.watching_rows(rows_read.append):
            yield upload.stream

    def read(self) -> bool:
        """Reads every row, for the import report alone. Returns whether the table has no fault."""
        report, settings, workbook = ImportReport(), self._work.stack.settings, self._open_workbook
        try:
            with (
                self.opened("Reading the table") as stream,
                open_sheet(
                    workbook or stream,
                    self._kind,
                    self.mapping,
                    encoding=self.encoding,
                    settings=settings,
                    report=report,
                ) as sheet,
            ):
                for _ in sheet.blocks():
                    pass
        except SheetError as error:
            report.faults.add(error.fault)
        finally:
            self._work.result.import_report = report.to_dict()
        return not report.faults.count

    @contextmanager
    def read_if_refused(self) -> Iterator[None]:
        """An operation that raises an error gives no import report, which is when the user most needs one."""
        try:
            yield
        except InputError:
            with suppress(InputError):
                if not self.read():
                    return  # The report has the faults, each with its place and its remedy.
            raise


def _refuse_if_too_long(preview: TablePreview, limit: int) -> None:
    if preview.rows > limit:
        raise InputError(
            f"the table has {preview.rows:,} rows, and the console takes {limit:,} at most. "
            "Split it, or use the command tradedock, which has no such limit"
        )
