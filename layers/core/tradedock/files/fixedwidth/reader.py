"""Cuts a file into blocks of lines, whatever its line ends and wherever its chunks were cut."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tradedock.files.encoding import EBCDIC
from tradedock.files.fixedwidth import accents
from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask, byte_table, translated
from tradedock.files.fixedwidth.lines import MARGIN, Lines
from tradedock.files.source import Source, over_limit
from tradedock.model.rules import FILE_LIMIT, Location, RefusalError
from tradedock.model.settings import MB

_LF, _CR = b"\n\r"
_END_OF_FILE = b"\x1a\x00"
_CHUNKS_A_BLOCK = 2
_PIECE_BYTES = MB // 4
# Bounds the memory that a block of very short lines takes once each is filled to a record's width.
_MOST_LINES = 1 << 16
# Work grows with lines and not with bytes, so a limit on bytes alone would let scraps of lines run for hours.
_FREE_LINES, _BYTES_A_FURTHER_LINE = 1 << 20, 12


class _Cuts(NamedTuple):
    """Each whole line of a buffer that is not empty: its start, length and end, and its place from 0."""

    starts: Integers
    lengths: Integers
    ends: Integers
    places: Integers


def _at_every(stride: int, count: int, length: int) -> _Cuts:
    starts = np.arange(0, (count + 1) * stride, stride)
    return _Cuts(starts[:-1], np.full(count, length), starts[1:], np.arange(count))


def _if_all_alike(content: Bytes, controls: int) -> _Cuts | None:
    """The usual file's cuts, found without a search: every line is as long as the first.

    `controls` counts the bytes that could be line ends.
    """
    stride = content[: len(MARGIN)].tobytes().find(b"\n") + 1
    if stride < 3:
        return None
    ending = (_CR, _LF) if content[stride - 2] == _CR else (_LF,)
    count, length = len(content) // stride, stride - len(ending)
    alike = controls == count * len(ending) and all(
        (content[length + at : count * stride : stride] == byte).all() for at, byte in enumerate(ending)
    )
    return _at_every(stride, count, length) if alike else None


def _at_line_ends(content: Bytes) -> tuple[_Cuts, int, int]:
    """The cuts; then the start and place of what follows the last line end."""
    parts, start, place = [_at_every(1, 0, 0)], 0, 0
    for offset in range(0, len(content), _PIECE_BYTES):
        stops = np.flatnonzero(content[offset : offset + _PIECE_BYTES] <= _CR) + offset
        found, before = content.take(stops), content.take(stops - 1, mode="clip")
        stops = stops[(found == _CR) | ((found == _LF) & (before != _CR))]
        if len(stops):
            ends = stops + 1 + ((content.take(stops) == _CR) & (content.take(stops + 1, mode="clip") == _LF))
            starts = np.append(start, ends[:-1])
            kept = np.flatnonzero(stops > starts)
            parts.append(_Cuts(starts[kept], (stops - starts)[kept], ends[kept], kept + place))
            start, place = int(ends[-1]), place + len(stops)
    return _Cuts(*map(np.concatenate, zip(*parts, strict=True))), start, place


def _pieces(chunks: Iterator[bytes]) -> Iterator[memoryview]:
    for chunk in chunks:
        yield from (memoryview(chunk)[at : at + _PIECE_BYTES] for at in range(0, len(chunk), _PIECE_BYTES))


def _controls_in(piece: bytes | memoryview) -> int:
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) <= _CR))


def _first_too_many(numbers: Integers, ends: Integers, offset: int) -> int | None:
    """The first of these lines by which the file has more lines than its bytes allow."""
    if not len(numbers) or numbers[-1] <= _FREE_LINES + offset // _BYTES_A_FURTHER_LINE:
        return None
    over = numbers > _FREE_LINES + (offset + ends) // _BYTES_A_FURTHER_LINE
    return int(over.argmax()) if over.any() else None


def _too_many_lines(line: int) -> RefusalError:
    message = (
        f"The file's lines are too short to be records: the limit is {_FREE_LINES:,} lines, "
        f"and one more for every {_BYTES_A_FURTHER_LINE} bytes"
    )
    return RefusalError(FILE_LIMIT, message, Location(line=line))


def _prepare_heap() -> None:
    """Page faults on each block's arrays would take longer than all the rules together.

    Once glibc has seen so large an allocation freed, it serves such sizes from its heap and keeps them
    there. NumPy asks for huge pages under the second, and the blocks' arrays then reuse that space.
    """
    for _ in range(2):
        np.empty(31 * MB, np.uint8)


class LineReader:
    """Yields a file's lines in blocks, of which only the `last` can be empty.

    With a `width`, the file has no line ends and each line is that long. A line is a record if it starts
    with one of `type_codes`, or has one of `signs` anywhere. A stretch with no record is refused once it
    passes the limit.
    """

    def __init__(self, source: Source, *, type_codes: str = "", signs: str = "", width: int = 0) -> None:
        chunks = source.chunks()
        if width and source.encoding != EBCDIC:
            chunks = accents.evened(chunks, width, type_codes.encode("latin-1"))
        self._pieces, self._width, self._signs = _pieces(chunks), width, signs
        self._starts_record = byte_table(dict.fromkeys(type_codes + signs, 1))
        self._limit = source.settings.max_record_bytes
        self._block_bytes = _CHUNKS_A_BLOCK * source.settings.chunk_bytes
        self._returned = 0

    def put_back(self, count: int) -> None:
        """The latest block's last `count` lines are to start the next block."""
        self._returned = count

    def __iter__(self) -> Iterator[Lines]:
        _prepare_heap()
        held, offset, number, last = b"", 0, 1, False
        while not last:
            buffer, controls, last = self._filled(held)
            start, number = yield from self._blocks_of(buffer, controls, last, offset, number)
            held, offset = buffer[start : -len(MARGIN)].tobytes(), offset + start

    def _filled(self, held: bytes) -> tuple[Bytes, int, bool]:
        """The next buffer, how many of its bytes could be line ends, and whether the file ends in it."""
        pieces: list[bytes | memoryview] = [held]
        size, controls, last = 0, 0, True
        for piece in self._pieces:
            pieces.append(piece)
            size, controls = size + len(piece), controls + _controls_in(piece)
            if size >= self._block_bytes or controls > 2 * _MOST_LINES:
                last = False
                break
        buffer = np.frombuffer(b"".join([*pieces, MARGIN]), np.uint8)
        return buffer, controls + _controls_in(held), last

    def _blocks_of(
        self, buffer: Bytes, controls: int, last: bool, offset: int, number: int
    ) -> Generator[Lines, None, tuple[int, int]]:
        """The buffer starts at `offset` and line `number`. Returns the start and line of what is left."""
        content, refusal = buffer[: -len(MARGIN)], None
        cuts, unended = self._cut(content, controls, last)
        lines = Lines(buffer, cuts.starts, cuts.lengths, cuts.places + number)

        def after(count: int) -> tuple[int, int]:
            return (int(cuts.ends[count - 1]), int(lines.numbers[count - 1]) + 1) if count else (0, number)

        filled, is_record = self._sorted(lines)
        used, too_long = self._within_limit(cuts.ends, is_record, len(content))
        if too_long:
            what = "The stretch from here that holds no record"
            refusal = over_limit(what, self._limit, line=after(used)[1])
        elif last:
            used = len(lines)
        if (excess := _first_too_many(lines.numbers[:used], cuts.ends[:used], offset)) is not None:
            used, refusal = excess, _too_many_lines(int(lines.numbers[excess]))
        block = lines[:used] if filled[:used].all() else lines[np.flatnonzero(filled[:used])]
        yield from self._in_blocks(block, last and not refusal, unended and bool(filled[-1]))
        if refusal:
            raise refusal
        if self._returned:
            used = int(lines.numbers.searchsorted(block.numbers[-self._returned]))
        return after(used)

    def _cut(self, content: Bytes, controls: int, last: bool) -> tuple[_Cuts, bool]:
        """The cuts, and whether the file ends in the middle of a line."""
        # A final CR may be half of a CRLF.
        whole = content[:-1] if not last and content[-1] == _CR else content
        width = self._width
        cuts = _at_every(width, len(content) // width, width) if width else _if_all_alike(whole, controls)
        if cuts is not None:
            start, place = int(cuts.ends[-1]) if len(cuts.ends) else 0, len(cuts.ends)
        else:
            cuts, start, place = _at_line_ends(whole)
        rest = content[start:].tobytes().rstrip(_END_OF_FILE + b"\r\n") if last else b""
        if not rest:
            return cuts, False
        return _Cuts(*map(np.append, cuts, (start, len(rest), len(content), place))), True

    def _sorted(self, lines: Lines) -> tuple[Mask, Mask]:
        """Which lines are not blank, and which are records."""
        first = lines.column(1)
        filled = first > BLANK
        if not filled.all():
            doubtful = np.flatnonzero(~filled)
            filled[doubtful] = lines[doubtful].have_data_past(0)
        is_record = translated(first, self._starts_record).view(np.bool_).copy()
        if self._signs and len(doubtful := np.flatnonzero(filled & ~is_record)):
            is_record[doubtful] = lines[doubtful].have_any_of(self._signs)
        return filled, is_record

    def _within_limit(self, ends: Integers, is_record: Mask, size: int) -> tuple[int, bool]:
        """How many lines there are up to the last record before any overlong stretch, and if one follows."""
        records = None if is_record.all() else np.flatnonzero(is_record)
        stretches = np.diff(ends if records is None else ends[records], prepend=0, append=size)
        too_long = stretches.max() > self._limit
        count = int((stretches > self._limit).argmax()) if too_long else len(stretches) - 1
        return int(records[count - 1]) + 1 if count and records is not None else count, too_long

    def _in_blocks(self, lines: Lines, last: bool, unended: bool) -> Iterator[Lines]:
        start = 0
        while len(lines) - start > _MOST_LINES:
            self._returned = 0
            yield lines[start : start + _MOST_LINES]
            start += _MOST_LINES - self._returned
        self._returned = 0
        if last or start < len(lines):
            yield replace(lines[start:], last=last, unended=last and unended)
