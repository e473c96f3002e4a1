"""A block of lines, as places in one buffer."""

from dataclasses import dataclass, field, replace

import numpy as np

from tradedock.files.fixedwidth import accents
from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask, byte_table, translated

MARGIN = b" " * 256
"""Ends every buffer, so that a record's width can be copied from any line's start."""


@dataclass(frozen=True)
class Lines:
    """Lines that are not blank, without their line ends. `numbers` count from 1 in the file.

    `last` says that the file ends with these lines, and `unended` that no line end follows them.
    """

    buffer: Bytes
    starts: Integers
    lengths: Integers
    numbers: Integers
    last: bool = False
    unended: bool = False
    _narrowed: list[tuple[Bytes, Integers]] = field(default_factory=list)

    @classmethod
    def of(cls, texts: list[bytes], numbers: Integers) -> "Lines":
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        buffer = np.frombuffer(b"".join([*texts, MARGIN]), np.uint8)
        return cls(buffer, np.cumsum(lengths) - lengths, lengths, numbers)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: slice | Integers) -> "Lines":
        return Lines(
            self.buffer,
            self.starts[chosen],
            self.lengths[chosen],
            self.numbers[chosen],
            _narrowed=self._narrowed,
        )

    def only(self, chosen: slice | Integers) -> "Lines":
        """A selection that stands in for the block, and so ends the file if the block does."""
        return replace(self[chosen], last=self.last, unended=self.unended)

    def picked(self, indices: Integers, found: Mask, width: int) -> "Lines":
        """The lines at `indices`; where none is `found`, a line of `width` blanks with the number 0."""
        if found.all():
            return self[indices]
        lines, absent = self[indices * found], np.flatnonzero(~found)
        lines.starts[absent] = len(self.buffer) - len(MARGIN)
        lines.lengths[absent] = width
        lines.numbers[absent] = 0
        return lines

    def text(self, index: int) -> bytes:
        start = self.starts[index]
        return self.buffer[start : start + self.lengths[index]].tobytes()

    def texts(self) -> list[bytes]:
        content = self.buffer.tobytes()
        ends = (self.starts + self.lengths).tolist()
        return [content[start:end] for start, end in zip(self.starts.tolist(), ends, strict=True)]

    def column(self, column: int) -> Bytes:
        """Each line's byte in a column, counted from 1."""
        found = self.buffer[column - 1 :].take(self.starts)
        if column > 1:
            found[self.lengths < column] = BLANK
        return found

    def have_data_past(self, column: int) -> Mask:
        longer = self.lengths > column
        if longer.any():
            starts = self.starts[longer]
            bounds = np.stack([starts + column, starts + self.lengths[longer]], axis=1).ravel()
            longer[longer] = np.maximum.reduceat(self.buffer[: bounds.max() + 1], bounds)[::2] > BLANK
        return longer

    def have_any_of(self, characters: str) -> Mask:
        """The lines must be in order, and none of them empty."""
        table, ends = byte_table(dict.fromkeys(characters, 1)), self.starts + self.lengths
        if (by_the_last := translated(self.buffer.take(ends - 1), table).view(np.bool_)).all():
            return by_the_last
        bounds = np.stack([self.starts, ends], axis=1).ravel()
        found = translated(self.buffer[bounds[0] : bounds[-1] + 1], table)
        return np.logical_or.reduceat(found.view(np.bool_), bounds - bounds[0])[::2]

    def rows(self, width: int) -> Bytes:
        """A row a line, cut or filled with blanks to `width`. Spare columns make it a multiple of 4."""
        size = -(-width // 4) * 4
        windows = np.ndarray(len(self.buffer) - size + 1, f"V{size}", self.buffer, strides=(1,))
        rows: Bytes = windows[self.starts].view(np.uint8).reshape(-1, size)
        if self.lengths.min(initial=width) < width:
            kept = np.tri(size + 1, size, -1, np.uint8) * np.uint8(0xFF)
            rows ^= BLANK
            rows &= kept.take(self.lengths, axis=0, mode="clip")
            rows ^= BLANK
        return rows

    def by_character(self) -> "Lines":
        """The same lines with a byte for each UTF-8 character."""
        if not self._narrowed:  # Once a buffer, however many selections are made of it.
            self._narrowed.append(accents.narrowed(self.buffer))
        buffer, gone = self._narrowed[0]
        ends = self.starts + self.lengths
        starts = self.starts - gone.searchsorted(self.starts)
        lengths = ends - gone.searchsorted(ends) - starts
        return replace(self, buffer=buffer, starts=starts, lengths=lengths, _narrowed=[])
