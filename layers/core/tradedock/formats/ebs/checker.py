"""Checks a blue sheet, a block of lines at a time."""

from typing import Any

import numpy as np

from tradedock.files.fixedwidth.arrays import Bytes, as_dollars, exact_sum
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.ebs import envelope, party_rules, sequence, trade_rules
from tradedock.formats.ebs.duplicates import Duplicates
from tradedock.formats.ebs.envelope import Headers
from tradedock.formats.ebs.layout import WIDTH
from tradedock.formats.ebs.masking import hidden_line
from tradedock.formats.ebs.records import check_record
from tradedock.formats.ebs.signature import OPENING_LINES
from tradedock.formats.ebs.tables import TRANSACTIONS, rows_of
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.findings import VerdictBuilder
from tradedock.model.firms import firm_clearing_as
from tradedock.model.rows import Batch
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import WARNING

NO_TRADES = Rule("EBS-NO-TRADES", WARNING, "The file has no transactions")

# This bounds a batch's memory: each transaction takes room for seven records, even if it has only one.
_MAX_TRANSACTIONS_IN_BATCH = 1 << 14


def check(
    source: Source, context: CheckContext, builder: VerdictBuilder, request: TradeRequest | None = None
) -> None:
    reader, body = envelope.reader_of(source), None
    for lines in reader:
        if not lines.last and len(lines) <= OPENING_LINES + 1:
            reader.put_back(len(lines))
            continue
        if body is None:
            headers = envelope.read_headers(lines, builder.findings)
            _identify_firm(headers, context, builder)
            last_line = int(lines.numbers[headers.size - 1]) if headers.size else 0
            body = _TransactionsCheck(headers, last_line, request, builder)
            lines = lines.restricted_to(slice(headers.size, None))
        held_back = body.add(lines)
        if held_back is None:
            builder.summary.update(body.summary())
            return
        reader.put_back(held_back)


def _identify_firm(headers: Headers, context: CheckContext, builder: VerdictBuilder) -> None:
    broker = headers.text("submitting_broker")
    if builder.firm is None and context.firms and broker and broker.isdigit():
        firm = firm_clearing_as(context.firms, int(broker))
        builder.firm = firm.id if firm else None


class _TransactionsCheck:
    """Checks everything after the header, a block at a time, and keeps the totals for the trailer."""

    def __init__(
        self, headers: Headers, last_line: int, request: TradeRequest | None, builder: VerdictBuilder
    ) -> None:
        self._headers, self._last_line = headers, last_line
        self._request, self._rows, self._findings = request, builder.rows, builder.findings
        self._duplicates = Duplicates()
        self._of_each_kind = [0] * sequence.REQUIRED_RECORDS
        self._records = self._options = self._net_cents = 0
        self._trade_days: list[int] = []
        self._has_trailer = False

    def add(self, lines: Lines) -> int | None:
        """Checks a block. Returns how many of its last lines must start the next, or None at the end."""
        kinds = sequence.kinds_of(lines)
        trailer = envelope.find_trailer(lines, kinds)
        # Whether anything follows a trailer is not known until another line or the end is seen.
        ends = lines.last or (trailer is not None and trailer < len(lines) - 1)
        count = len(kinds[:trailer]) if ends else sequence.count_checkable(kinds)
        if count:
            cut_short = trailer is None and lines.unended and lines.lengths[-1] < WIDTH
            self._check_lines(lines, kinds, count, readable=count - 1 if cut_short else count)
        if not ends:
            return len(lines) - count
        self._finish(lines, trailer)
        return None

    def _check_lines(self, lines: Lines, kinds: Bytes, count: int, readable: int) -> None:
        if not self._records and kinds[0] != 1:
            self._findings.add(
                sequence.SEQUENCE, sequence.out_of_sequence(lines, 0, previous=0), hidden_line(lines, 0)
            )
        self._records, self._last_line = self._records + count, int(lines.numbers[count - 1])
        for kind in range(sequence.REQUIRED_RECORDS):
            self._of_each_kind[kind] += int(np.count_nonzero(kinds[:count] == kind + 1))
        grouping = sequence.group(lines, kinds, count, self._findings)
        for start in range(0, len(grouping.firsts), _MAX_TRANSACTIONS_IN_BATCH):
            part = slice(start, start + _MAX_TRANSACTIONS_IN_BATCH)
            part_grouping = sequence.Grouping(
                kinds, grouping.firsts[part], grouping.sizes[part], grouping.whole[part]
            )
            self._check_transactions(
                Transactions(lines, part_grouping, readable, self._headers, self._findings)
            )

    def _check_transactions(self, trades: Transactions) -> None:
        for batch in trades.batches:
            check_record(batch)
        for check_trades in (*trade_rules.CHECKS, *party_rules.CHECKS, self._duplicates.check, self._add_up):
            check_trades(trades)
        if self._rows is not None or self._request is not None:
            rows = rows_of(trades)
            if self._request is not None:
                _check_request(self._request, trades, rows)
            if self._rows is not None:
                self._rows.write(TRANSACTIONS, rows)

    def _add_up(self, trades: Transactions) -> None:
        amount, traded = trades["net_amount"], trades["trade_date"]
        self._options += int(np.count_nonzero(trades.is_option))
        self._net_cents += exact_sum(amount.value * amount.present)
        if len(days := traded.value[traded.present]):
            bounds = [*self._trade_days, int(days.min()), int(days.max())]
            self._trade_days = [min(bounds), max(bounds)]

    def _finish(self, lines: Lines, trailer: int | None) -> None:
        if trailer is None:
            envelope.flag_no_trailer(self._last_line, self._findings)
            return
        self._has_trailer = True
        if not self._records:
            message = "The file has no transactions, which is right only if no trade matches the request"
            self._findings.add(NO_TRADES, message, Location(line=int(lines.numbers[trailer])))
            if self._rows is not None:
                self._rows.write(TRANSACTIONS, {column.name: [] for column in TRANSACTIONS.columns})
        # A missing header, or a missing or doubled record 1, has a finding already. To avoid a second one,
        # the trailer's totals may also be what they would be without that fault.
        median = sorted(self._of_each_kind)[sequence.REQUIRED_RECORDS // 2]
        totals: dict[str, tuple[int, ...]] = {
            "total_transactions": (self._of_each_kind[0], median),
            "total_records": (self._all_records(), self._records + 2),
        }
        envelope.check_trailer(lines[trailer:], totals, self._findings)

    def _all_records(self) -> int:
        header = 0 if self._headers.lacks_header else 1
        trailer = 1 if self._has_trailer else 0
        return header + self._records + trailer

    def summary(self) -> dict[str, Any]:
        days = [envelope.day_of(day).isoformat() for day in self._trade_days]
        return {
            "transactions": self._of_each_kind[0],
            "records": self._all_records(),
            "options": self._options,
            "net_amount": as_dollars(self._net_cents),
            "requestor": self._headers.text("requestor"),
            "first_trade_date": min(days, default=None),
            "last_trade_date": max(days, default=None),
        }


def _check_request(request: TradeRequest, trades: Transactions, rows: Batch) -> None:
    from tradedock.formats.ebs.request_rules import OUTSIDE, mismatches

    for name, outside, message in mismatches(request, rows):
        trades.flag(OUTSIDE, outside & trades.parsed(name), name, message)
        trades.flag_whole(OUTSIDE, outside & ~trades.parsed(name), message)
