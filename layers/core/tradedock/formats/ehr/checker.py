"""Checks an Execution History Report, a block of lines at a time."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import chain, takewhile
from string import digits

import numpy as np

from tradedock.files.fixedwidth.arrays import ZERO, as_dollars
from tradedock.files.fixedwidth.batch import RecordBatch
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.fixedwidth.reader import LineReader
from tradedock.files.read_ahead import read_ahead
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.ehr import signature
from tradedock.formats.ehr.delimited import DelimitedBatch, without_empty_rows
from tradedock.formats.ehr.footer import Footer, starts_footer
from tradedock.formats.ehr.header import check_header
from tradedock.formats.ehr.layout import TEST_TRADES, TRADE, TRADES
from tradedock.formats.ehr.names import NAME_CONVENTION, environment_of, read_name
from tradedock.formats.ehr.totals import MAX_SYMBOLS, SymbolTotals
from tradedock.formats.ehr.trades import Trades
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import FILE_FORMAT, FILE_LIMIT, SPECIFICATION, Location, RefusalError, Rule
from tradedock.model.verdict import WARNING

NAME = Rule(
    "EHR-NAME",
    WARNING,
    "The name does not follow the exchange's pattern, or gives another day",
    source=SPECIFICATION,
)
FIRM = Rule("EHR-FIRM", WARNING, "By the register, the member in the report's name is another firm")
UNREADABLE_REPORT = Rule(
    "EHR-REPORT-UNREADABLE",
    WARNING,
    "In a stack, an accepted report of the day fails today's rules or limits, so it is not compared",
)

_EPOCH = date(1970, 1, 1)
_MAX_FOOTER_LINES = 2 * MAX_SYMBOLS


def check(source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
    start = signature.find_start(source.head)
    if not (start and start.has_header) and signature.is_blotter(source.head):
        from tradedock.formats.ehr import blotter

        blotter.check(source, context, builder)
        return
    if start is None:
        message = (
            "The file has no report in it. By its name it seems to hold OCC 410 trade records, "
            "whose layout is not supported; ask the exchange for the report layout"
        )
        raise RefusalError(FILE_FORMAT, message)
    check_header(source.head, start, builder.findings)
    body = _ReportCheck(source.name, start, context, builder)
    # A spreadsheet may end in any number of empty rows, which hold only separators and quotes.
    record_characters = digits + (f'{start.separator}"' if start.separator else "")
    blocks = iter(LineReader(source, record_characters=record_characters))
    # Separated fields are laid out line by line in Python, which a second thread would only slow down.
    with read_ahead(body.trade_batches(blocks), source.suits_read_ahead and not start.separator) as batches:
        for batch in batches:
            body.check_trades(batch)
            del batch  # Otherwise it would stay in memory while another batch is made.
    body.check_footer(blocks)
    body.finish()


def _check_member(member: str, context: CheckContext, builder: VerdictBuilder) -> None:
    """Names the firm by the report's member, unless the file is known to be one firm's."""
    firms = context.firms or {}
    owners = [firm.id for firm in firms.values() if member in (firm.id, firm.clearing_member)]
    if builder.firm is None:
        builder.firm = member if member in firms else None
    elif context.firms is None:
        builder.skipped.append(FIRM.code)
    elif owners and builder.firm not in owners:
        message = (
            f"By its name, the report is of the member {member}, which is another firm than {builder.firm}. "
            "That is right only if one firm handles the other's reports"
        )
        builder.findings.add(FIRM, message, Location(field="member", value=member))


class _ReportCheck:
    """Checks everything after the header: the trade lines, and then the footer."""

    def __init__(
        self, name: str | None, start: signature.ReportStart, context: CheckContext, builder: VerdictBuilder
    ) -> None:
        self._builder, self._findings = builder, builder.findings
        self._separator = start.separator
        self._last_line = start.line if start.has_header else start.line - 1
        self._name = read_name(name)
        self._table = TEST_TRADES if environment_of(name) == "Test" else TRADES
        self._totals, self._date_differs = SymbolTotals(), False
        self._footer_start: Lines | None = None
        self._footer_lines = 0
        if self._name:
            builder.day = self._name.business_date
            _check_member(self._name.member.upper(), context, builder)
        if name in (None, "-"):
            builder.skipped.append(NAME.code)
        elif not (self._name and self._name.is_exact):
            self._findings.add(
                NAME, f"The file's name is not of the form {NAME_CONVENTION}", Location(value=name)
            )

    def trade_batches(self, blocks: Iterator[Lines]) -> Iterator[RecordBatch]:
        """Reads up to the footer. It raises no finding, so another thread can check the batches."""
        for lines in self._unread(blocks):
            trades, rest = self._split(lines)
            if len(trades) and self._separator:
                yield DelimitedBatch(trades, self._separator, self._findings)
            elif len(trades):
                yield RecordBatch(TRADE, trades, self._findings)
            if len(rest):
                self._footer_start = rest
                return

    def _unread(self, blocks: Iterator[Lines]) -> Iterator[Lines]:
        """The blocks without the header, and without empty rows."""
        for lines in blocks:
            start = int(lines.numbers.searchsorted(self._last_line, "right"))
            lines = lines.restricted_to(slice(start, None))
            if self._separator:
                lines = without_empty_rows(lines, self._separator)
            if len(lines):
                self._last_line = int(lines.numbers[-1])
                yield lines

    def check_footer(self, blocks: Iterator[Lines]) -> None:
        """Goes on from where `trade_batches` ended."""
        footer = Footer(self._totals, self._separator, self._findings)
        for lines in chain([self._footer_start], self._unread(blocks)) if self._footer_start else ():
            cut_line = self._last_line if lines.unended else None
            if not all(
                self._add_footer_line(footer, number, text, number == cut_line)
                for number, text in zip(lines.numbers.tolist(), lines.texts(), strict=True)
            ):
                break
        footer.finish(self._last_line)

    def _add_footer_line(self, footer: Footer, number: int, text: bytes, is_cut: bool) -> bool:
        self._footer_lines += 1
        if self._footer_lines > _MAX_FOOTER_LINES:
            message = f"The footer has over {_MAX_FOOTER_LINES:,} lines, which is the limit"
            raise RefusalError(FILE_LIMIT, message, Location(line=number))
        return footer.add(number, text, is_cut)

    def _split(self, lines: Lines) -> tuple[Lines, Lines]:
        """Splits a block into trade lines and footer lines, dropping headers repeated among the trades."""
        undated = np.flatnonzero(lines.column(3) != ord("/"))
        undated = undated[lines[undated].column(2) != ord("/")]
        if not self._separator:  # A trade with a faulty date still has a digit where no other line has one.
            late_digit = lines[undated].column(TRADE.fields["expiration"].last) - ZERO < 10
            undated = undated[~late_digit]
        end, kept = len(lines), np.ones(len(lines), np.bool_)
        texts = lines[undated].texts() if len(undated) else []
        distinct = list(dict.fromkeys(texts))
        before_footer = list(takewhile(lambda text: not starts_footer(text), distinct))
        if len(before_footer) < len(distinct):
            end = int(undated[texts.index(distinct[len(before_footer)])])
        if headers := set(filter(signature.is_header, before_footer)):
            kept[undated] = [text not in headers for text in texts]
        if lines.unended and (self._separator or lines.lengths[-1] < TRADE.width):
            kept[-1] = False  # The file was cut here, which gets one finding, not one for each field.
        trades = lines[:end] if kept[:end].all() else lines[np.flatnonzero(kept[:end])]
        return trades, lines.restricted_to(slice(end, None))

    def check_trades(self, batch: RecordBatch) -> None:
        trades = Trades(batch)
        self._check_date(trades)
        self._totals.add(trades)
        if self._builder.rows is not None:
            self._builder.rows.write(self._table, trades.rows(self._name.member if self._name else None))

    def _check_date(self, trades: Trades) -> None:
        days, dated = trades.batch["date"].value, trades.readable("date")
        if self._builder.day is None and dated.any():
            self._builder.day = _EPOCH + timedelta(int(days[dated.argmax()]))
        if self._name and self._name.business_date and not self._date_differs:
            others = dated & (days != (self._name.business_date - _EPOCH).days)
            if others.any():
                self._date_differs, index = True, int(others.argmax())
                traded = trades.batch.subject("date", index)
                message = f"The file's name is of {self._name.business_date}, but this trade has the {traded}"
                self._findings.add(NAME, message, trades.batch.location(index, "date"))

    def finish(self) -> None:
        total, name = self._totals.total(), self._name
        if self._builder.rows is not None and not total.trades:
            self._builder.rows.write(self._table, {column.name: [] for column in self._table.columns})
        self._builder.summary.update(
            trades=total.trades - self._totals.foreign_lines,
            contracts=total.contracts,
            symbols=self._totals.symbols,
            premium=as_dollars(self._totals.premium_cents),
            member=name.member if name else None,
            business_date=name.business_date.isoformat() if name and name.business_date else None,
            environment=name.environment if name else None,
        )
