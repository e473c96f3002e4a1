"""Splits a file into blocks of lines, whatever its line ends and wherever its chunks were cut."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradedock.files.codepages import CODE_PAGES
from tradedock.files.fixedwidth import accents
from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask, byte_table, translated
from tradedock.files.fixedwidth.lines import MARGIN, Lines
from tradedock.files.heap import prepare_heap
from tradedock.files.source import Source, over_limit
from tradedock.model.rules import FILE_LIMIT, Location, RefusalError
from tradedock.model.settings import MB

_LF, _CR = b"\n\r"
_END_OF_FILE = b"\x1a\x00"
_CHUNKS_PER_BLOCK = 2
_PIECE_BYTES = MB // 4
# Each line is padded to a record's width, so this bounds the memory for a block of very short lines.
_MAX_LINES = 1 << 16
# The work grows with the number of lines, so with only a limit on bytes a file of tiny lines could run for
# hours. A file may have `_FREE_LINES` lines, and one more for every `_BYTES_PER_EXTRA_LINE` bytes.
_FREE_LINES = 1 << 20
_BYTES_PER_EXTRA_LINE = 12


class _LineSpans(NamedTuple):
    """Where the complete, non-empty lines of a buffer are.

    `lengths` leave out the line ends, and `ends` are the offsets just after them. `indices` count the
    buffer's lines from 0, including the empty ones.
    """

    starts: Integers
    lengths: Integers
    ends: Integers
    indices: Integers


def _evenly_spaced(stride: int, count: int, length: int) -> _LineSpans:
    starts = np.arange(0, (count + 1) * stride, stride)
    return _LineSpans(starts[:-1], np.full(count, length), starts[1:], np.arange(count))


def _split_if_uniform(content: Bytes, controls: int) -> _LineSpans | None:
    """Finds the lines without a search if each is as long as the first, as in most files. Otherwise None.

    `controls` is the number of bytes that could be line ends.
    """
    stride = content[: len(MARGIN)].tobytes().find(b"\n") + 1
    if stride < 3:
        return None
    ending = (_CR, _LF) if content[stride - 2] == _CR else (_LF,)
    count = len(content) // stride
    length = stride - len(ending)
    alike = controls == count * len(ending) and all(
        (content[length + at : count * stride : stride] == byte).all() for at, byte in enumerate(ending)
    )
    return _evenly_spaced(stride, count, length) if alike else None


def _split_at_line_ends(content: Bytes) -> tuple[_LineSpans, int, int]:
    """Searches for line ends. Also returns the offset and line index of what follows the last one."""
    parts = [_evenly_spaced(1, 0, 0)]  # An empty part, so that there is always something to concatenate.
    start = line_index = 0
    for offset in range(0, len(content), _PIECE_BYTES):
        stops = np.flatnonzero(content[offset : offset + _PIECE_BYTES] <= _CR) + offset
        found, before = content.take(stops), content.take(stops - 1, mode="clip")
        # A line stops at a CR, or at an LF that is not the second half of a CRLF.
        stops = stops[(found == _CR) | ((found == _LF) & (before != _CR))]
        if len(stops):
            is_crlf = (content.take(stops) == _CR) & (content.take(stops + 1, mode="clip") == _LF)
            ends = stops + 1 + is_crlf
            starts = np.append(start, ends[:-1])
            kept = np.flatnonzero(stops > starts)
            parts.append(_LineSpans(starts[kept], (stops - starts)[kept], ends[kept], kept + line_index))
            start = int(ends[-1])
            line_index += len(stops)
    return _LineSpans(*map(np.concatenate, zip(*parts, strict=True))), start, line_index


def _controls_in(piece: bytes | memoryview) -> int:
    """Counts the bytes up to CR in value, which include every line end."""
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) <= _CR))


def _pieces(chunks: Iterator[bytes]) -> Iterator[tuple[bytes | memoryview, int]]:
    """The chunks, each with its count of `_controls_in`. A chunk of very many lines is cut into pieces."""
    for chunk in chunks:
        if (controls := _controls_in(chunk)) <= _MAX_LINES:
            yield chunk, controls
            continue
        for at in range(0, len(chunk), _PIECE_BYTES):
            piece = memoryview(chunk)[at : at + _PIECE_BYTES]
            yield piece, _controls_in(piece)


def _first_too_many(numbers: Integers, ends: Integers, offset: int) -> int | None:
    """The index of the first line at which the file has more lines than its bytes allow, if any."""
    if not len(numbers) or numbers[-1] <= _FREE_LINES + offset // _BYTES_PER_EXTRA_LINE:
        return None
    over = numbers > _FREE_LINES + (offset + ends) // _BYTES_PER_EXTRA_LINE
    return int(over.argmax()) if over.any() else None


def _too_many_lines(line: int) -> RefusalError:
    message = (
        f"The file's lines are too short to be records: the limit is {_FREE_LINES:,} lines, "
        f"and one more for every {_BYTES_PER_EXTRA_LINE} bytes"
    )
    return RefusalError(FILE_LIMIT, message, Location(line=line))


class LineReader:
    """Yields a file's lines in blocks. Only the `last` block can be empty.

    A `width` says that the file has no line ends, and that each line is that long. A line counts as a record
    if it starts with one of `type_codes`, or has one of `record_characters` anywhere. The file is refused if
    a stretch of it with no record is longer than `settings.max_record_bytes`.
    """

    def __init__(
        self, source: Source, *, type_codes: str = "", record_characters: str = "", width: int = 0
    ) -> None:
        chunks = source.chunks()
        if width and source.encoding not in CODE_PAGES:
            chunks = accents.with_even_widths(chunks, width, type_codes.encode("latin-1"))
        self._pieces = _pieces(chunks)
        self._width = width
        self._record_characters = record_characters
        self._starts_record = byte_table(dict.fromkeys(type_codes + record_characters, 1))
        self._limit = source.settings.max_record_bytes
        self._block_bytes = _CHUNKS_PER_BLOCK * source.settings.chunk_bytes
        self._put_back = 0

    def put_back(self, count: int) -> None:
        """Makes the next block start with the last `count` lines of the block that was just yielded."""
        self._put_back = count

    def __iter__(self) -> Iterator[Lines]:
        held = b""  # The end of the previous buffer, which is still to be processed.
        offset, number = 0, 1  # The offset and line number in the file at which `held` starts.
        last = False
        while not last:
            prepare_heap()
            buffer, controls, last = self._next_buffer(held)
            start, number = yield from self._blocks_of(buffer, controls, last, offset, number)
            held = buffer[start : -len(MARGIN)].tobytes()
            offset += start

    def _next_buffer(self, held: bytes) -> tuple[Bytes, int, bool]:
        """The next buffer, how many of its bytes could be line ends, and whether the file ends in it."""
        pieces: list[bytes | memoryview] = [held]
        size = controls = 0
        last = True
        for piece, piece_controls in self._pieces:
            pieces.append(piece)
            size += len(piece)
            controls += piece_controls
            if size >= self._block_bytes or controls > 2 * _MAX_LINES:
                last = False
                break
        buffer = np.frombuffer(b"".join([*pieces, MARGIN]), np.uint8)
        return buffer, controls + _controls_in(held), last

    def _blocks_of(
        self, buffer: Bytes, controls: int, last: bool, offset: int, number: int
    ) -> Generator[Lines, None, tuple[int, int]]:
        """Yields the lines of a buffer that starts at `offset` in the file, on line `number`.

        Returns the offset in the buffer, and the line number, of what is left for the next buffer.
        """
        content = buffer[: -len(MARGIN)]
        refusal = None
        spans, unended = self._split(content, controls, last)
        lines = Lines(buffer, spans.starts, spans.lengths, spans.indices + number)

        def after(count: int) -> tuple[int, int]:
            """The offset and line number of what follows the first `count` lines."""
            if not count:
                return 0, number
            return int(spans.ends[count - 1]), int(lines.numbers[count - 1]) + 1

        filled, is_record = self._classify(lines)
        used, too_long = self._within_limit(spans.ends, is_record, len(content))
        if too_long:
            what = "The stretch from here that holds no record"
            refusal = over_limit(what, self._limit, line=after(used)[1])
        elif last:
            used = len(lines)
        if (excess := _first_too_many(lines.numbers[:used], spans.ends[:used], offset)) is not None:
            used = excess
            refusal = _too_many_lines(int(lines.numbers[excess]))
        block = lines[:used] if filled[:used].all() else lines[np.flatnonzero(filled[:used])]
        yield from self._in_blocks(block, last and not refusal, unended and bool(filled[-1]))
        if refusal:
            raise refusal
        if self._put_back:
            used = int(lines.numbers.searchsorted(block.numbers[-self._put_back]))
        return after(used)

    def _split(self, content: Bytes, controls: int, last: bool) -> tuple[_LineSpans, bool]:
        """Where the lines are, and whether the file ends in the middle of one."""
        # A final CR may be half of a CRLF.
        whole = content[:-1] if not last and content[-1] == _CR else content
        width = self._width
        spans = (
            _evenly_spaced(width, len(content) // width, width)
            if width
            else _split_if_uniform(whole, controls)
        )
        if spans is not None:
            start = int(spans.ends[-1]) if len(spans.ends) else 0
            line_index = len(spans.ends)
        else:
            spans, start, line_index = _split_at_line_ends(whole)
        rest = content[start:].tobytes().rstrip(_END_OF_FILE + b"\r\n") if last else b""
        if not rest:
            return spans, False
        unended_line = (start, len(rest), len(content), line_index)
        return _LineSpans(*map(np.append, spans, unended_line)), True

    def _classify(self, lines: Lines) -> tuple[Mask, Mask]:
        """Which lines are not blank, and which are records."""
        first = lines.column(1)
        filled = first > BLANK
        if not filled.all():
            candidates = np.flatnonzero(~filled)
            filled[candidates] = lines[candidates].have_data_past(0)
        is_record = translated(first, self._starts_record).view(np.bool_).copy()
        if self._record_characters and len(candidates := np.flatnonzero(filled & ~is_record)):
            is_record[candidates] = lines[candidates].have_any_of(self._record_characters)
        return filled, is_record

    def _within_limit(self, ends: Integers, is_record: Mask, size: int) -> tuple[int, bool]:
        """How many lines can be used, and whether a stretch with no record is over the limit.

        The usable lines end with the last record before that stretch, or with the last record of all.
        """
        records = None if is_record.all() else np.flatnonzero(is_record)
        stretches = np.diff(ends if records is None else ends[records], prepend=0, append=size)
        too_long = stretches.max() > self._limit
        count = int((stretches > self._limit).argmax()) if too_long else len(stretches) - 1
        if count and records is not None:
            count = int(records[count - 1]) + 1  # From a count of records to a count of lines.
        return count, too_long

    def _in_blocks(self, lines: Lines, last: bool, unended: bool) -> Iterator[Lines]:
        start = 0
        while len(lines) - start > _MAX_LINES:
            self._put_back = 0
            yield lines[start : start + _MAX_LINES]
            start += _MAX_LINES - self._put_back
        self._put_back = 0
        if last or start < len(lines):
            yield replace(lines[start:], last=last, unended=last and unended)
