"""The fast path for a large FIX file: reads a block's messages by columns, and hands them out in runs.

A message that is in any way unusual ends a run. The reader then takes it field by field.
"""

from bisect import bisect_left
from collections.abc import Container, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import repeat
from typing import Any
from zlib import crc32

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK, ZERO, Bytes, Integers, Mask
from tradedock.formats.makes.fix import bodies
from tradedock.formats.makes.fix.block import ALL, FixBlock, Rows, decoded, distinct_rows
from tradedock.formats.makes.fix.codes import (
    CODE_TAGS,
    CODED_TERM_TAGS,
    ECHOED_TAGS,
    EXECUTION_REPORTS,
    REQUESTS,
    SECONDS_LENGTH,
    SENDING_TIME,
    CodedTags,
    new_york_minute,
    read_coded_tags,
)
from tradedock.formats.makes.fix.frames import Scanner, stamp_of
from tradedock.formats.makes.fix.separators import SOH
from tradedock.formats.makes.fix.sequence import Headers, SentRequests
from tradedock.formats.makes.ids import BLANK_FROM_END, MAX_LENGTH, key_of
from tradedock.formats.makes.messages import ABOUT_NO_ORDER, Message, Report, UnreadableError, new_tuple
from tradedock.formats.makes.terms import Terms

BLOCK_BYTES = 1 << 19
"""A larger block's arrays and messages would not stay in the CPU's caches."""

_PROTOCOLS = (None, "FIX.4.1", "FIX.4.2")
_MINUTE_LENGTH = len("20240304-15:30")
_MAX_TIME_LENGTH = len("20240304-15:30:00.123456789012")


class Runs:
    """The messages in a block of the scanner's window. The block starts at the scanner's position.

    `end` is the position from which a new block is due. A message that starts later may be cut off in this.
    """

    def __init__(self, scanner: Scanner, separator: bytes, filer: str | None, *, echoes: bool) -> None:
        self._scanner, self._filer = scanner, filer
        offset = scanner.position
        self.end = offset + BLOCK_BYTES - BLOCK_BYTES // 64
        block = self._block = FixBlock(
            scanner.content[offset : offset + BLOCK_BYTES], separator, scanner.limit
        )
        self._starts: list[int] = (block.starts + offset).tolist()
        if not self._starts:
            return
        self._is_unusual: Mask = np.maximum(block.lengths("11"), block.lengths("34")) > MAX_LENGTH
        self._meanings, self._groups = self._read_meanings()
        self._sequences, self._ids = block.values("34"), block.values("11")
        self._ends = block.ends + offset
        self._messages = self._read_headers(separator)
        self._read_requests()
        self._read_reports()
        if echoes:
            self._read_echoes()
        ends_run = np.append(self._is_unusual[1:] | ~block.have_plain_gaps(), True)
        self._last_rows: list[int] = np.flatnonzero(ends_run).tolist()

    def take(self, sent: SentRequests) -> list[Message]:
        """Moves the scanner past the run that starts at its position, if one does, and returns the run."""
        scanner = self._scanner
        first = bisect_left(self._starts, scanner.position)
        if self._starts[first : first + 1] != [scanner.position] or self._is_unusual[first]:
            return []
        last = self._last_rows[bisect_left(self._last_rows, first)]
        rows = slice(first, last + 1)
        messages = self._messages[rows]
        sent.note_later(
            partial(_headers, self._meanings, self._groups[rows], self._sequences[rows], self._ids[rows])
        )
        if not scanner.line_end:
            for message in messages:
                scanner.line += 1
                message.line = scanner.line
        scanner.move_to(int(self._ends[last]))
        return messages

    def _coded(self, name: str, rows: Rows = ALL) -> list[Any]:
        """One field of the rows' `CodedTags`."""
        return _spread([meaning and getattr(meaning, name) for meaning in self._meanings], self._groups[rows])

    def _rows_of(self, kinds: Container[str | None]) -> Integers:
        is_wanted = np.array([meaning is not None and meaning.kind in kinds for meaning in self._meanings])
        return np.flatnonzero(is_wanted[self._groups])

    def _read_headers(self, separator: bytes) -> list[Message]:
        content, coded = self._scanner.content, self._coded
        raws = [content[start:end] for start, end in zip(self._starts, self._ends.tolist(), strict=True)]
        stamps = map(crc32, raws) if separator == SOH else map(stamp_of, raws, repeat(separator))
        protocols = _spread(_PROTOCOLS, self._block.minor_versions())
        (_, references), (_, previous) = self._ids_and_keys("37"), self._ids_and_keys("41")
        # fmt: off
        messages = list(map(
            Message, protocols, *self._lines_and_columns(), raws, coded("kind"), coded("firm"),
            *self._ids_and_keys("11"), references, previous, coded("resent"), *self._days_and_times(), stamps,
        ))
        # fmt: on
        for row in self._rows_of([None]).tolist():
            messages[row] = ABOUT_NO_ORDER
        return messages

    def _read_requests(self) -> None:
        """Does what `bodies.read_request` does, for all but the few requests that need its care."""
        block, messages = self._block, self._messages
        rows, makes_rows = self._rows_of(REQUESTS), self._rows_of(["makes"])
        totals = block.numbers("38")
        quantities, has_total = totals.copy(), block.lengths("38") > 0
        is_short = block.lengths("9461", makes_rows) <= bodies.MAX_ADD_DIGITS
        quantities[makes_rows] = block.numbers("9461", makes_rows) * is_short
        is_plain = ((quantities > 0) & ((totals >= 0) == has_total) & (block.lengths("11") > 0))[rows]
        self._read_bodies(bodies.read_request, bodies.REQUEST_TAGS, rows[~is_plain])
        rows = rows[is_plain]
        columns = rows.tolist(), self._terms(rows), self._coded("handling", rows), quantities[rows].tolist()
        for row, terms, handling, quantity in zip(*columns, strict=True):
            message = messages[row]
            message.terms, message.handling, message.quantity = terms, handling, quantity
        rows = rows[block.lengths("58", rows) > 0]
        for row, text in zip(rows.tolist(), block.texts("58", rows), strict=True):
            messages[row].instructions = bodies.instructions_of(text)
        rows = makes_rows[totals[makes_rows] >= 0]
        for row, total in zip(rows.tolist(), totals[rows].tolist(), strict=True):
            messages[row].stated_total = total

    def _terms(self, rows: Integers) -> list[Terms]:
        """An order's requests repeat its terms, so each combination is read once."""
        columns = [self._block.values(tag, rows) for tag in (*bodies.TERM_TAGS, *CODED_TERM_TAGS)]
        samples, groups = distinct_rows(columns)
        values = (decoded(column[samples]) for column in columns[: len(bodies.TERM_TAGS)])
        coded_tags = _spread(self._meanings, self._groups[rows[samples]])
        return _spread(list(map(bodies.terms_of, coded_tags, *values)), groups)

    def _read_echoes(self) -> None:
        rows = self._rows_of(["makes"])
        echoes = zip(*(self._block.texts(tag, rows) for tag in ECHOED_TAGS), strict=True)
        for row, echoed in zip(rows.tolist(), echoes, strict=True):
            self._messages[row].echoed = echoed

    def _read_reports(self) -> None:
        """Most reports are fills with plain figures. For those, this does what `bodies.read_report` does."""
        rows, fill_rows = self._rows_of(EXECUTION_REPORTS), self._rows_of(["fill"])
        block, messages = self._block, self._messages
        totals, last_shares, leaves = (block.numbers(tag, fill_rows) for tag in ("38", "32", "151"))
        is_plain = (
            (last_shares >= 0) & (leaves >= 0) & ((totals >= 0) | (block.lengths("38", fill_rows) == 0))
        )
        is_plain &= block.lengths("19", fill_rows) == 0
        fill_rows = fill_rows[is_plain]
        others = np.setdiff1d(rows, fill_rows, assume_unique=True)
        self._read_bodies(bodies.read_report, bodies.REPORT_TAGS, others)
        reports = zip(
            [execution.strip("0") and execution for execution in block.texts("17", fill_rows)],
            repeat(""),
            self._coded("order_status", fill_rows),
            [None if total < 0 else total for total in totals[is_plain].tolist()],
            block.texts("14", fill_rows),
            leaves[is_plain].tolist(),
        )
        for row, report, quantity in zip(
            fill_rows.tolist(), reports, last_shares[is_plain].tolist(), strict=True
        ):
            message = messages[row]
            message.report, message.quantity = new_tuple(Report, report), quantity

    def _read_meanings(self) -> tuple[list[CodedTags | None], Integers]:
        """What each combination of `CODE_TAGS` means, or None if it is unusual, and each row's index."""
        block = self._block
        add_counts = np.minimum(block.counts("9461"), 2).astype(np.uint8)
        columns = [block.values(tag) for tag in CODE_TAGS]
        samples, groups = distinct_rows([*columns, add_counts[:, None]])
        combinations = zip(*(decoded(column[samples]) for column in columns), strict=True)
        meanings = list(map(self._meaning, combinations, add_counts[samples].tolist()))
        self._is_unusual |= np.array([meaning is None for meaning in meanings])[groups]
        return meanings, groups

    def _meaning(self, codes: tuple[str, ...], add_count: int) -> CodedTags | None:
        with suppress(UnreadableError):
            meaning = read_coded_tags(codes, add_count, self._filer)
            if meaning.rejected_type is None:  # What a reject means depends on the messages before it.
                return meaning
        return None

    def _lines_and_columns(self) -> tuple[list[int], list[int]]:
        scanner, starts = self._scanner, self._block.starts
        if not scanner.line_end:  # Each message is a line, which `take` numbers.
            return [0] * len(starts), [1] * len(starts)
        line_ends = self._block.offsets_of(scanner.line_end)
        passed = line_ends.searchsorted(starts)
        line_starts = np.append(scanner.line_start - scanner.position, line_ends + 1)
        return (passed + scanner.line).tolist(), (starts - line_starts[passed] + 1).tolist()

    def _ids_and_keys(self, tag: str) -> tuple[list[str], list[str]]:
        values, lengths = self._block.values(tag, min_width=1), self._block.lengths(tag)
        ids = decoded(values)
        blanks = values[np.arange(len(ids)), np.maximum(lengths - BLANK_FROM_END, 0)]
        is_own_key = (blanks == BLANK) & (lengths >= BLANK_FROM_END) & (lengths <= MAX_LENGTH)
        keys = ids.copy()
        for row in np.flatnonzero(~is_own_key & (lengths > 0)).tolist():
            keys[row] = key_of(ids[row])
        return ids, keys

    def _days_and_times(self) -> tuple[list[date | None], list[str]]:
        """Tag 52 in New York time. Only the minute changes with the zone, and a block has few minutes."""
        values = self._block.values("52", min_width=_MAX_TIME_LENGTH)[:, :_MAX_TIME_LENGTH]
        utc_minutes, seconds = values[:, :_MINUTE_LENGTH], values[:, _MINUTE_LENGTH:]
        samples, groups = distinct_rows([utc_minutes])
        days, minutes = zip(*map(_local_minute, decoded(utc_minutes[samples])), strict=True)
        self._is_unusual |= np.array([day is None for day in days])[groups]
        self._is_unusual |= ~_are_seconds(seconds, self._block.lengths("52") - _MINUTE_LENGTH)
        local_minutes = np.frombuffer("".join(minutes).encode(), np.uint8).reshape(len(minutes), -1)
        return _spread(days, groups), decoded(np.hstack((local_minutes[groups], seconds[:, :SECONDS_LENGTH])))

    def _read_bodies(self, read: bodies.BodyReader, tags: Sequence[str], rows: Integers) -> None:
        values = zip(*(self._block.texts(tag, rows) for tag in tags), strict=True)
        coded_tags = _spread(self._meanings, self._groups[rows])
        for row, coded, row_values in zip(rows.tolist(), coded_tags, values, strict=True):
            try:
                read(self._messages[row], coded, row_values)
            except UnreadableError:
                self._is_unusual[row] = True


def _spread(values: Sequence[Any], indices: Integers) -> list[Any]:
    spread: list[Any] = np.fromiter(values, object, len(values))[indices].tolist()
    return spread


def _headers(meanings: Sequence[Any], groups: Integers, sequences: Bytes, ids: Bytes) -> Headers:
    return zip(_spread(meanings, groups), decoded(sequences), decoded(ids), strict=True)


def _local_minute(utc_minute: str) -> tuple[date | None, str]:
    with suppress(UnreadableError):
        if SENDING_TIME.fullmatch(f"{utc_minute}:00"):
            return new_york_minute(utc_minute)
    return None, "00:00"


def _are_seconds(values: Bytes, lengths: Integers) -> Mask:
    """Whether each is a colon and two digits below 60, perhaps with a point and more digits."""
    digits = (values - np.uint8(ZERO) < 10).sum(axis=1)
    is_whole = (lengths == len(":00")) & (digits == 2)
    has_fraction = (values[:, 3] == ord(".")) & (lengths > len(":00.")) & (digits == lengths - 2)
    are_valid: Mask = (values[:, 0] == ord(":")) & (values[:, 1] < ord("6")) & (is_whole | has_fraction)
    return are_valid
