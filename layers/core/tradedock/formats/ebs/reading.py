"""Walks through a blue sheet a block of lines at a time: the headers, the transactions and the trailer."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from tradedock.files.fixedwidth.arrays import Bytes
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.source import Source
from tradedock.formats.ebs import envelope, sequence
from tradedock.formats.ebs.editions.edition import EditionChooser
from tradedock.formats.ebs.layout import WIDTH
from tradedock.formats.ebs.signature import OPENING_LINES
from tradedock.formats.ebs.transactions import TransactionLines, Transactions
from tradedock.model.findings import Findings

# This bounds a batch's memory: each transaction takes room for seven records, even if it has only one.
_MAX_TRANSACTIONS_IN_BATCH = 1 << 14


class BodyBlock(NamedTuple):
    """Lines between the header and the trailer, and the transactions among them, in batches."""

    lines: Lines
    batches: Iterator[TransactionLines]


class SheetReader:
    """Making one reads the headers, which are on the lines `opening`. `body` then reads up to the trailer.

    From its last block on, `ending` has the trailer and perhaps some lines that follow it, or is None if
    there is no trailer. `records` counts the lines of the body, and `of_each_kind` its records 1 to 5.
    `stray_start` is the body's first line, if that is no record 1.

    Reading the body raises no finding, so it can be done on another thread than the one that checks it.
    """

    def __init__(self, source: Source, findings: Findings, choose_edition: EditionChooser) -> None:
        self._findings = findings
        self._reader = envelope.reader_of(source)
        self._blocks = iter(self._reader)
        lines = next(self._blocks)
        while not lines.last and len(lines) <= OPENING_LINES + 1:
            self._reader.put_back(len(lines))
            lines = next(self._blocks)
        self.headers = envelope.read_headers(lines, findings, choose_edition)
        self.opening = Lines.of(lines[: self.headers.size].texts(), lines.numbers[: self.headers.size].copy())
        self._first = [lines.restricted_to(slice(self.headers.size, None))]
        self.last_line = int(self.opening.numbers[-1]) if self.headers.size else 0
        self.ending: Lines | None = None
        self.stray_start: Lines | None = None
        self.records = 0
        self.of_each_kind = [0] * sequence.REQUIRED_RECORDS

    def body(self) -> Iterator[BodyBlock]:
        for lines in chain(self._popped(), self._blocks):
            kinds = sequence.kinds_of(lines)
            trailer = envelope.find_trailer(lines, kinds)
            # Whether anything follows a trailer is not known until another line or the end is seen.
            ends = lines.last or (trailer is not None and trailer < len(lines) - 1)
            count = len(kinds[:trailer]) if ends else sequence.count_checkable(kinds)
            if ends and trailer is not None:
                self.ending = lines.restricted_to(slice(trailer, None))
            if count:
                cut_short = trailer is None and lines.unended and lines.lengths[-1] < WIDTH
                yield BodyBlock(lines[:count], self._batches(lines, kinds, count, count - bool(cut_short)))
            if ends:
                return
            self._reader.put_back(len(lines) - count)

    def parsed(self, batch: TransactionLines) -> Transactions:
        return Transactions(batch, self.headers, self._findings)

    def rest(self) -> Iterator[Lines]:
        """The lines after those of `ending`."""
        return self._blocks

    @property
    def totals(self) -> dict[str, int]:
        """What the trailer should say."""
        around = (not self.headers.lacks_header) + (self.ending is not None)
        return {"total_transactions": self.of_each_kind[0], "total_records": self.records + around}

    def _popped(self) -> Iterator[Lines]:
        """The first block is let go of once it has been read, as each of the others is."""
        yield self._first.pop()

    def _batches(self, lines: Lines, kinds: Bytes, count: int, readable: int) -> Iterator[TransactionLines]:
        if not self.records and kinds[0] != 1:
            self.stray_start = Lines.of([lines.text(0)], lines.numbers[:1].copy())
        number = self.of_each_kind[0] + 1
        self.records, self.last_line = self.records + count, int(lines.numbers[count - 1])
        for kind in range(sequence.REQUIRED_RECORDS):
            self.of_each_kind[kind] += int(np.count_nonzero(kinds[:count] == kind + 1))
        grouping = sequence.group(lines, kinds, count)
        for start in range(0, len(grouping.firsts), _MAX_TRANSACTIONS_IN_BATCH):
            part = grouping.part(slice(start, start + _MAX_TRANSACTIONS_IN_BATCH))
            yield TransactionLines(lines, part, count, readable, number + start)
