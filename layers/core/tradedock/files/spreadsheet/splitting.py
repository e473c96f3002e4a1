"""Splits many lines of CSV into columns at once, and leaves the cells as bytes until they are wanted."""

import csv
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import Codes, Factor, RowMask, factorise
from tradedock.files.fixedwidth.arrays import BLANK, Bytes
from tradedock.files.heap import prepare_heap
from tradedock.files.spreadsheet.grid import CellBlock, TopRow

NO_BYTE = 0xFF
"""UTF-8 never has it, so it can fill the room after a cell."""
MAX_PADDED = 128
POWERS = 10 ** np.arange(19)

_QUOTE, _LINE_END, _DELETE = ord('"'), ord("\n"), 0x7F


class SplitCells(Factor[str]):
    """The cells of one column, as places in UTF-8 text. No cell has a line end."""

    def __init__(self, text: bytes, starts: Codes, lengths: Codes) -> None:
        self._text, self.starts, self.lengths = text, starts, lengths

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return super().__getitem__(index)
        start = self.starts.item(index)
        return self._text[start : start + self.lengths.item(index)].decode()

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max(initial=0))

    def only(self, kept: RowMask) -> "SplitCells":
        return SplitCells(self._text, self.starts[kept], self.lengths[kept])

    def part(self, offsets: Codes | int, lengths: Codes) -> "SplitCells":
        return SplitCells(self._text, self.starts + offsets, lengths)

    def characters(self, offsets: Codes | int) -> Bytes:
        """The byte at an offset from each cell's start, even if that is outside the cell."""
        return np.frombuffer(self._text, np.uint8).take(self.starts + offsets, mode="clip")

    def padded(self, width: int, fill: int) -> Bytes:
        """A row of bytes for each cell, cut or filled out to `width`, which is rounded up to whole words."""
        words = -(-width // 8)
        everywhere = np.ndarray(len(self._text) - 8 * words + 1, f"V{8 * words}", self._text, strides=(1,))
        rows = everywhere[self.starts].view(np.uint64).reshape(-1, words)
        filler = np.uint64(0x0101010101010101 * fill)
        rows ^= filler
        rows &= _masks(words).take(self.lengths, axis=0, mode="clip")
        rows ^= filler
        return rows.view(np.uint8)

    @cached_property
    def distinct(self) -> tuple[Codes, str]:
        """The codes, and a text in which each level is followed by a line end."""
        if not self.longest:
            return np.zeros(len(self), np.intp), "\n" * min(len(self), 1)
        if self.longest >= MAX_PADDED:
            cells = Factor.of([self[row] for row in range(len(self))])
            return cells.codes, "".join(f"{cell}\n" for cell in cells.levels)
        rows = self.padded(self.longest, NO_BYTE)
        codes, firsts = factorise(list(np.ascontiguousarray(rows.view(np.uint64).T)))
        lines = np.full((len(firsts), self.longest + 1), _LINE_END, np.uint8)
        lines[:, :-1] = rows.take(firsts, axis=0)[:, : self.longest]
        return codes, lines.tobytes().translate(None, bytes([NO_BYTE])).decode()

    @cached_property
    def _parts(self) -> tuple[Codes, Sequence[str]]:  # type: ignore[override]
        codes, text = self.distinct
        return codes, text.split("\n")[:-1]


def number_of(digits: Bytes) -> NDArray[np.int64]:
    """The number that each row of digits spells."""
    number: NDArray[np.int64] = digits @ POWERS[digits.shape[1] - 1 :: -1]
    return number


@cache
def _masks(words: int) -> NDArray[np.uint64]:
    """Row `n` keeps the first `n` bytes."""
    return (np.tri(8 * words + 1, 8 * words, -1, np.uint8) * np.uint8(0xFF)).view(np.uint64)


def split_block(pieces: Sequence[bytes], before: int, headings: TopRow, limit: int) -> CellBlock | None:
    """Splits whole lines of UTF-8 as the csv module would, or returns None if that takes the csv module.

    It does for a blank row, a row that is short or over `limit` bytes, and a quote or line end in a cell.
    """
    if headings.spaced or not headings.separator.isascii():
        return None
    if len(pieces) > 1:
        prepare_heap()
    separator, width = ord(headings.separator), len(headings.cells)
    text = b"".join([*pieces, b"" if pieces[-1].endswith((b"\n", b"\r")) else b"\n", bytes(MAX_PADDED)])
    if b"\r" in text:
        text, limit = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n"), limit - 1
    data = np.frombuffer(text, np.uint8)[:-MAX_PADDED]
    is_end = data == _LINE_END
    rows = int(np.count_nonzero(is_end))
    is_end |= data == separator
    if has_quotes := b'"' in text:
        limit = min(limit, csv.field_size_limit())
    flat = _outside_quotes(data, is_end) if has_quotes else np.flatnonzero(is_end)
    if flat is None:
        return None
    cells, rest = divmod(len(flat), rows)
    if rest or cells < width:
        return None
    ends = np.ascontiguousarray(flat.reshape(rows, cells).T)
    if (data.take(ends[-1]) != _LINE_END).any() or np.diff(ends[-1], prepend=-1).max() > limit:
        return None
    starts = np.empty_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    starts[0, 0], starts[0, 1:] = 0, ends[-1, :-1] + 1
    lengths = np.subtract(ends, starts, out=ends)
    if has_quotes:
        is_quoted = (data.take(starts) == _QUOTE).view(np.uint8)
        starts += is_quoted
        lengths -= 2 * is_quoted
    columns = [SplitCells(text, *column) for column in zip(starts[:width], lengths[:width], strict=True)]
    if lengths[width:].any() or not _has_no_blank_row(columns):
        return None
    widths = [cells] * rows if cells > width else ()
    return CellBlock(range(before + 1, before + 1 + rows), [*columns], rows, widths)


def _outside_quotes(data: Bytes, is_end: RowMask) -> Codes | None:
    """The places of the cells' ends, or None unless each pair of quotes is around a whole cell.

    A line end between quotes is left out too, which leaves too few of them for the rows.
    """
    places = np.flatnonzero((data == _QUOTE) | is_end)
    is_quote = data.take(places) == _QUOTE
    quotes = places.compress(is_quote)
    if len(quotes) % 2 or not (is_end.take(quotes[::2] - 1).all() and is_end.take(quotes[1::2] + 1).all()):
        return None
    return places.compress(~(is_quote | np.logical_xor.accumulate(is_quote)))


def _has_no_blank_row(columns: Sequence[SplitCells]) -> bool:
    """Whether each row has a cell that starts with a visible character of ASCII."""
    is_filled = np.zeros(len(columns[0]), np.bool_)
    for column in columns:
        first = column.characters(0)
        is_filled |= (column.lengths > 0) & (first > BLANK) & (first < _DELETE)
        if is_filled.all():
            return True
    return False
