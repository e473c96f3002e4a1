"""Writes a blue sheet from a table of trades. The file appears only once it has passed the check."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from typing import IO

import numpy as np

from tradedock.files.arguments import FILE, FLAG, PATH, SETTINGS, TEXT, instance_of
from tradedock.files.atomic import AtomicFile
from tradedock.files.codepages import EBCDIC, table_to
from tradedock.files.line_ends import LINE_ENDS
from tradedock.files.source import File, PathLike, Source, opened
from tradedock.files.spreadsheet.dialect import DateOrder
from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.mapping import MappingArgument, as_mapping
from tradedock.files.spreadsheet.opening import findings_listeners, open_sheet
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.report import ImportReport
from tradedock.formats.detection import identify
from tradedock.formats.ebs import Ebs
from tradedock.formats.ebs.building.cells import MISFIT, Style
from tradedock.formats.ebs.building.header import BlueSheetHeader, Envelope, template_for, template_from
from tradedock.formats.ebs.building.steps import trades_table
from tradedock.formats.ebs.building.transactions import WrittenTransactions, transactions_in
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.editions.loading import built_in, load_edition
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.model.calendar import NEW_YORK
from tradedock.model.causes import in_order
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import RefusalError
from tradedock.model.settings import Settings
from tradedock.model.verdict import Finding, InputError, Verdict
from tradedock.operations.check import check

EXCHANGE_HAS_MOVED = (
    "The sheet has the layout of 2012, but FINRA moved the exchange code from 30 November 2020. To file it "
    "there, give --edition"
)
_OTHER_LINE = re.compile(r"on line ([0-9]{1,12})$")
_TO_EBCDIC = table_to(EBCDIC)


def build_ebs(
    trades: File,
    out: PathLike,
    *,
    header: BlueSheetHeader | None = None,
    header_from: File | None = None,
    request: TradeRequest | None = None,
    ebcdic: bool = False,
    line_end: str | None = None,
    upper_case: bool = False,
    transliterate: bool = False,
    continue_lines: bool = False,
    edition: File | None = None,
    mapping: MappingArgument = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    settings: Settings | None = None,
) -> Verdict:
    """The verdict's findings point into the table. If the verdict is rejected, `out` is left as it was.

    `header` overrides the values of the blue sheet `header_from`. Lines end in LF by default, and in
    EBCDIC not at all. `edition` is an edition file, for another layout than the built-in one. `InputError`
    means that the header, the edition or the table as a whole cannot be used.
    """
    FILE.require(trades=trades)
    FILE.allow(header_from=header_from)
    PATH.require(out=out)
    FLAG.allow(
        ebcdic=ebcdic, upper_case=upper_case, transliterate=transliterate, continue_lines=continue_lines
    )
    TEXT.allow(encoding=encoding)
    SETTINGS.allow(settings=settings)
    instance_of(BlueSheetHeader).allow(header=header)
    instance_of(TradeRequest).allow(request=request)
    if line_end is None:
        line_end = "" if ebcdic else "\n"
    if line_end not in LINE_ENDS.values():
        raise InputError(f"the line end {line_end!r} (line_end) is not one of {(*LINE_ENDS.values(),)}")
    report = ImportReport(fault_code=MISFIT.code)
    layout = built_in() if edition is None else load_edition(edition)
    envelope = _envelope(header or BlueSheetHeader(), header_from, layout, settings)
    if layout.may_lack_exchange(envelope.created):
        report.note(EXCHANGE_HAS_MOVED)
    if header_from is not None and (copied := envelope.copied()):
        report.note(f"The header copies these from the earlier blue sheet: {copied}")
    kind = trades_table(
        Style(envelope.edition, envelope.years, upper_case, transliterate, continue_lines), request
    )
    builder = VerdictBuilder(Ebs.name)
    listeners = findings_listeners(builder, MISFIT, SheetFault.after_its_place)
    with AtomicFile(out, [trades, header_from, mapping, edition]) as target:
        writer = _SheetWriter(target.stream, ebcdic, line_end.encode())
        with open_sheet(
            trades,
            kind,
            as_mapping(mapping, date_order=date_order),
            encoding=encoding,
            settings=settings,
            listeners=listeners,
            report=report,
        ) as sheet:
            transactions = transactions_in(sheet, layout, envelope.submitting_broker, line_end.encode())
            writer.write(envelope, transactions)
        checked = check(
            target.draft,
            format=Ebs.name,
            encoding=EBCDIC if ebcdic else None,
            edition=layout,
            settings=settings,
        )
        traced = [writer.traced(finding, sheet.reading) for finding in checked.findings]
        builder.import_report = report.to_dict()
        verdict = _merged(builder.verdict(report.file), checked, traced, writer.row_of)
        if verdict.accepted:
            target.commit()
    return verdict


def _envelope(
    header: BlueSheetHeader, header_from: File | None, edition: Edition, settings: Settings | None
) -> Envelope:
    if header_from is None:
        now = datetime.now(NEW_YORK).replace(microsecond=0)
        return Envelope(template_for(now, header.creation_date or now.date(), edition), header, edition)
    with opened(header_from) as (stream, name):
        try:
            source = Source(stream, name, settings)
            identify(source, Ebs.name, VerdictBuilder())
            return Envelope(template_from(source, edition), header, edition)
        except RefusalError as refusal:
            raise InputError(f"no header can be taken from {name or 'that file'}: {refusal}") from None


class _SheetWriter:
    """The file being written, and the row of the table that each of its lines came from."""

    def __init__(self, stream: IO[bytes], ebcdic: bool, line_end: bytes) -> None:
        self._stream = stream
        self._ebcdic = ebcdic
        self._line_end = line_end
        self._written = 0
        self._first_lines = self._rows = np.empty(0, np.int64)

    def write(self, envelope: Envelope, transactions: Iterable[WrittenTransactions]) -> None:
        opening = envelope.opening()
        self._add(self._line_end.join([*opening, b""]))
        rows, sizes = [self._rows], [np.array([len(opening)], np.int8)]
        for block in transactions:
            rows.append(block.rows)
            sizes.append(block.records.astype(np.int8))
            self._add(block.text.data)
        ends = np.concatenate(sizes).cumsum()
        self._rows, self._first_lines, self._written = np.concatenate(rows), ends[:-1] + 1, ends.item(-1) + 1
        self._add(envelope.trailer(len(self._rows), ends.item(-1) - len(opening)) + self._line_end)
        self._stream.flush()

    def row_of(self, line: int | None) -> int | None:
        """The table's row for a line of the sheet. The headers and the trailer have none."""
        place = int(self._first_lines.searchsorted(line or 0, "right"))
        return None if place == 0 or line == self._written else int(self._rows[place - 1])

    def traced(self, finding: Finding, reading: Reading) -> Finding:
        """The finding, pointing into the table."""
        if (row := self.row_of(finding.line)) is None:
            return finding._replace(line=None, column=None, excerpt=None)
        cell = reading.place(row, reading.index(finding.field or ""))
        words = _OTHER_LINE.sub(lambda line: f"in row {self.row_of(int(line[1]))}", finding.message)
        message = SheetFault(words, cell).after_its_place()
        return finding._replace(line=cell.line, column=cell.column, excerpt=None, message=message)

    def _add(self, text: bytes | memoryview) -> None:
        self._stream.write(bytes(text).translate(_TO_EBCDIC) if self._ebcdic else text)


def _merged(
    of_cells: Verdict, checked: Verdict, traced: list[Finding], row_of: Callable[[int | None], int | None]
) -> Verdict:
    """Joins the findings on the table's cells to those on the sheet that was written.

    A row with a faulty cell is left out of the sheet. Findings on the sheet as a whole would then mislead,
    so only those on rows are kept.
    """
    kept = traced if of_cells.accepted else [finding for finding in traced if finding.line]
    counts = {finding.code: checked.counts[finding.code] for finding in kept} | of_cells.counts
    findings = sorted(of_cells.findings + kept, key=lambda finding: (finding.line or 0, finding.column or 0))
    codes = {finding.code for finding in kept}
    causes = [cause | {"line": row_of(cause["line"])} for cause in checked.causes if cause["code"] in codes]
    return replace(
        checked if of_cells.accepted else of_cells,
        file=of_cells.file,
        findings=findings,
        counts=dict(sorted(counts.items())),
        import_report=of_cells.import_report,
        causes=in_order(of_cells.causes + causes, findings),
    )
