"""The rows of a blue sheet that may be rejected, with all that is needed to correct them in a table."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from tradedock.files.encoding import as_text
from tradedock.files.fixedwidth.layout import REQUIRED
from tradedock.formats.ebs.masking import MaskedBatch
from tradedock.formats.ebs.reading import SheetReader
from tradedock.formats.ebs.tables import table_of
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.findings import FindingEntry, Findings
from tradedock.model.rows import Batch, Column, FaultyCells, FaultyRowSink
from tradedock.model.verdict import clip

FINDINGS = "findings"
UNREAD = "unread_lines"
"""The column that names the lines whose content is in no cell. `build ebs` refuses a row that has any."""

_MAX_LISTED = 30_000  # A spreadsheet's cell holds 32,767 characters.


class FaultyRows:
    """Listens to the findings, and writes each transaction's with its row."""

    def __init__(self, sink: FaultyRowSink, findings: Findings, reader: SheetReader) -> None:
        self._sink, self._findings, self._reader = sink, findings, reader
        self._by_transaction: defaultdict[int, list[tuple[int, int, str, int]]] = defaultdict(list)
        findings.listener = self._hear
        table = table_of(reader.headers.edition)
        added = Column(FINDINGS, "text"), Column(UNREAD, "text")
        self._table = table._replace(columns=(table.columns[0], *added, *table.columns[1:]))

    def write(self, trades: Transactions, rows: Batch) -> None:
        listed = [self._listed(trades.first_number + index) for index in range(len(trades))]
        faulty = {name: cells for batch in trades.batches for name, cells in _faulty_cells(batch).items()}
        self._sink.write_faulty(self._table, {**rows, FINDINGS: listed, UNREAD: self._unread(trades)}, faulty)

    def _hear(self, entries: Iterable[FindingEntry], lot: int) -> None:
        for line, column, code, message, *_, trade in entries:
            if trade is not None:
                self._by_transaction[trade[0]].append((line, column, f"{code}: {message}", lot))

    def _listed(self, number: int) -> str | None:
        heard = sorted(self._by_transaction.pop(number, ()), key=lambda finding: finding[:2])
        standing = (text for _, _, text, lot in heard if lot in self._findings.lots)
        return clip(" | ".join(standing), _MAX_LISTED) or None

    def _unread(self, trades: Transactions) -> list[str | None]:
        places: defaultdict[int, list[str]] = defaultdict(list)
        if trades.first_number == 1 and self._reader.stray_start:
            places[0].append(f"the lines between the header and line {trades.first_lines[0]}")
        for batch, found in zip(trades.batches, trades.has, strict=True):
            for index in np.flatnonzero(found & ~batch.parsed).tolist():
                places[index].append(f"line {batch.numbers[index] or trades.last_lines[index]}")
        for index in np.flatnonzero(~trades.whole).tolist():
            places[index].append(f"what is missing or out of place after line {trades.last_lines[index]}")
        ending = self._reader.ending
        is_last = trades.first_number + len(trades) > self._reader.totals["total_transactions"]
        if is_last and ending is not None and len(ending) > 1:
            places[len(trades) - 1].append(f"all that follows the trailer on line {ending.numbers[0]}")
        return [", ".join(places[index]) if index in places else None for index in range(len(trades))]


def _faulty_cells(batch: MaskedBatch) -> dict[str, FaultyCells]:
    """A line with a faulty field may have shifted, so its cells are masked as they are in a finding."""
    doubted = batch.suspect.copy()
    for parser in batch.parsers.values():
        doubted |= parser.faulty
    return {
        name: FaultyCells(
            {index: _own_text(batch, index, name) for index in _in_error(batch, name)},
            np.flatnonzero(doubted & ~parser.blank & ~batch.may_show(name)).tolist(),
        )
        for name, parser in batch.parsers.items()
    }


def _in_error(batch: MaskedBatch, name: str) -> list[int]:
    """The lines on which a field is faulty, or is blank though it is required."""
    found = batch.misfit(name) & batch.parsed if batch[name].field.need is REQUIRED else batch[name].faulty
    indices: list[int] = np.flatnonzero(found).tolist()
    return indices


def _own_text(batch: MaskedBatch, index: int, name: str) -> str:
    """A control character would make the table unreadable, so it becomes the sign for a lost character."""
    content, span = batch.lines.text(index), batch.record.fields[name].span
    counts_characters = batch.lengths[index] != len(content)
    text = as_text(content)[span] if counts_characters else as_text(batch.rows[index, span].tobytes())
    return "".join(c if c.isprintable() or c in "\t\xa0" else "\ufffd" for c in text).rstrip(" ")
