"""Checks a blue sheet, a batch of transactions at a time."""

from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np

from tradedock.files.fixedwidth.arrays import as_dollars, exact_sum
from tradedock.files.fixedwidth.layout import REQUIRED
from tradedock.files.read_ahead import read_ahead
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.ebs import envelope, sequence
from tradedock.formats.ebs.editions.edition import EditionChooser
from tradedock.formats.ebs.envelope import Headers
from tradedock.formats.ebs.layout import PARTIES_RECORD
from tradedock.formats.ebs.masking import MaskedBatch, hidden_line
from tradedock.formats.ebs.reading import SheetReader
from tradedock.formats.ebs.records import MISSING, check_record
from tradedock.formats.ebs.rules import addresses, markets, parties
from tradedock.formats.ebs.rules import trades as trade_rules
from tradedock.formats.ebs.rules.clock import Clock
from tradedock.formats.ebs.rules.consistency import Consistency
from tradedock.formats.ebs.rules.duplicates import Duplicates
from tradedock.formats.ebs.rules.editions import EXCHANGE, MovedExchange
from tradedock.formats.ebs.tables import rows_of, table_of
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.findings import VerdictBuilder
from tradedock.model.firms import firm_clearing_as
from tradedock.model.rows import Batch, FaultyRowSink
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import WARNING

NO_TRADES = Rule("EBS-NO-TRADES", WARNING, "The file has no transactions")
FIRM = Rule("EBS-FIRM", WARNING, "By the register, the submitting broker is another firm's clearing number")

_CHECKS = (*trade_rules.CHECKS, markets.check, *parties.CHECKS, *addresses.CHECKS)


def check(
    source: Source,
    context: CheckContext,
    builder: VerdictBuilder,
    request: TradeRequest | None,
    choose_edition: EditionChooser,
) -> None:
    reader = SheetReader(source, builder.findings, choose_edition)
    _check_firm(reader.headers, context, builder)
    _SheetCheck(reader, request, builder).run(source.suits_read_ahead)


def _check_firm(headers: Headers, context: CheckContext, builder: VerdictBuilder) -> None:
    """Names the firm by its clearing number, unless the file is known to be one firm's."""
    broker = headers.text("submitting_broker")
    if context.firms is None and builder.firm is not None:
        builder.skipped.append(FIRM.code)
    if not (context.firms and headers.header and broker and broker.isdigit()):
        return
    owners = [firm.id for firm in context.firms.values() if int(broker) in firm.clearing_numbers]
    if builder.firm is None:
        firm = firm_clearing_as(context.firms, int(broker))
        builder.firm = firm.id if firm else None
    elif owners and builder.firm not in owners:
        message = (
            f"submitting_broker {broker!r} is the clearing number of another firm than {builder.firm}. "
            "That is right only if one firm files for the other"
        )
        builder.findings.add(FIRM, message, headers.header.location(0, "submitting_broker"))


class _SheetCheck:
    """Runs the rules, and keeps what they and the summary need to know of the whole file."""

    def __init__(self, reader: SheetReader, request: TradeRequest | None, builder: VerdictBuilder) -> None:
        self._reader, self._request, self._builder = reader, request, builder
        self._findings, self._edition = builder.findings, reader.headers.edition
        self._faulty_rows = None
        if isinstance(builder.rows, FaultyRowSink):
            from tradedock.formats.ebs.faulty_rows import FaultyRows  # Few checks keep faulty rows.

            self._faulty_rows = FaultyRows(builder.rows, builder.findings, reader)
        may_have_moved = self._edition.may_lack_exchange(reader.headers.creation_date)
        self._moved = MovedExchange(builder.findings) if may_have_moved else None
        self._clock = Clock(self._edition)
        self._checks = (*_CHECKS, Duplicates().check, Consistency().check, self._clock.add, self._add_up)
        self._options = self._net_cents = 0
        self._trade_days: list[int] = []

    def run(self, may_read_ahead: bool) -> None:
        if header := self._reader.headers.header:
            self._check_record(header)
        # Faulty rows go by how far the reader has come, so it must not be ahead of them.
        self._check_body(may_read_ahead and self._faulty_rows is None)
        if self._moved and self._moved.finish():
            self._builder.skipped.append(EXCHANGE)
        self._clock.finish(self._findings)
        self._check_ending()
        self._builder.summary.update(self._summary())

    def _check_body(self, reads_ahead: bool) -> None:
        all_batches = chain.from_iterable(map(attrgetter("batches"), self._reader.body()))
        try:
            with read_ahead(all_batches, reads_ahead) as batches:
                for batch in batches:
                    self._check_transactions(self._reader.parsed(batch))
                    del batch  # Otherwise it would stay in memory while another batch is made.
        finally:
            if stray := self._reader.stray_start:
                message = sequence.out_of_sequence(stray, 0, previous=0)
                self._findings.add(sequence.SEQUENCE, message, hidden_line(stray, 0))

    def _check_record(self, batch: MaskedBatch) -> None:
        if self._moved:
            self._moved.watch(batch)
        check_record(batch, held=self._moved.held if self._moved else None)

    def _check_transactions(self, trades: Transactions) -> None:
        for batch in trades.batches:
            self._check_record(batch)
        _check_required_in_record_7(trades)
        for check_trades in self._checks:
            check_trades(trades)
        if self._builder.rows is not None or self._request is not None:
            rows = rows_of(trades)
            if self._request is not None:
                _check_request(self._request, trades, rows)
            if self._faulty_rows is not None:
                self._faulty_rows.write(trades, rows)
            elif self._builder.rows is not None:
                self._builder.rows.write(table_of(self._edition), rows)

    def _add_up(self, trades: Transactions) -> None:
        amount, traded = trades["net_amount"], trades["trade_date"]
        self._options += int(np.count_nonzero(trades.is_option))
        self._net_cents += exact_sum(amount.value * amount.present)
        if len(days := traded.value[traded.present]):
            bounds = [*self._trade_days, int(days.min()), int(days.max())]
            self._trade_days = [min(bounds), max(bounds)]

    def _check_ending(self) -> None:
        reader = self._reader
        if reader.ending is None:
            envelope.flag_no_trailer(reader.last_line, self._findings)
            return
        if not reader.records:
            message = "The file has no transactions, which is right only if no trade matches the request"
            self._findings.add(NO_TRADES, message, Location(line=int(reader.ending.numbers[0])))
            if self._builder.rows is not None:
                table = table_of(self._edition)
                self._builder.rows.write(table, {column.name: [] for column in table.columns})
        # A missing header, or a missing or doubled record 1, has a finding already. To avoid a second one,
        # the trailer's totals may also be what they would be without that fault.
        median = sorted(reader.of_each_kind)[sequence.REQUIRED_RECORDS // 2]
        others = {"total_transactions": median, "total_records": reader.records + 2}
        totals = {name: (total, others[name]) for name, total in reader.totals.items()}
        envelope.check_trailer(reader.ending, totals, self._findings)

    def _summary(self) -> dict[str, Any]:
        days = [envelope.day_of(day).isoformat() for day in self._trade_days]
        transactions, records = self._reader.totals.values()
        summary = {
            "transactions": transactions,
            "records": records,
            "options": self._options,
            "net_amount": as_dollars(self._net_cents),
            "requestor": self._reader.headers.text("requestor"),
            "first_trade_date": min(days, default=None),
            "last_trade_date": max(days, default=None),
        }
        summary |= self._reader.headers.request_numbers
        return summary if self._edition.content is None else summary | {"edition": self._edition.name}


def _check_required_in_record_7(trades: Transactions) -> None:
    """A transaction may do without record 7, but not if an edition has put a required field there."""
    for name, field in trades.edition.transaction[PARTIES_RECORD - 1].fields.items():
        if field.need is REQUIRED:
            lacking = trades.whole & ~trades.has_record(PARTIES_RECORD)
            trades.flag_whole(MISSING, lacking, f"The transaction has no record 7, where {name} is required")


def _check_request(request: TradeRequest, trades: Transactions, rows: Batch) -> None:
    from tradedock.formats.ebs.rules.requests import OUTSIDE, mismatches

    for name, outside, message in mismatches(request, rows):
        trades.flag(OUTSIDE, outside & trades.parsed(name), name, message)
        trades.flag_whole(OUTSIDE, outside & ~trades.parsed(name), message)
