"""A block of lines, held as offsets into one buffer."""

from dataclasses import dataclass, field, replace

import numpy as np

from tradedock.files.fixedwidth import accents
from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask, byte_table, translated

MARGIN = b" " * 256
"""Padding at the end of every buffer, so that a full record's width can be copied even from the last line."""


@dataclass(frozen=True)
class Lines:
    """Lines that are not blank, without their line ends. `numbers` are their line numbers, counted from 1.

    `last` says that the file ends with these lines. `unended` says that the file's last line has no line
    end.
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

    def restricted_to(self, chosen: slice | Integers) -> "Lines":
        """Like indexing, but the selection replaces the block, so it keeps `last` and `unended`."""
        return replace(self[chosen], last=self.last, unended=self.unended)

    def picked_or_blank(self, indices: Integers, found: Mask, width: int) -> "Lines":
        """The lines at `indices`. Where `found` is false, the line is `width` blanks and has the number 0."""
        # Any line stands in for an absent one, until it is replaced below.
        picked = (part.take(indices, mode="clip") for part in (self.starts, self.lengths, self.numbers))
        starts, lengths, numbers = picked
        absent = np.flatnonzero(~found)
        starts[absent], lengths[absent], numbers[absent] = len(self.buffer) - len(MARGIN), width, 0
        return Lines(self.buffer, starts, lengths, numbers, _narrowed=self._narrowed)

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
            # Starts and ends alternate in `bounds`, so every other result is of the bytes between lines.
            bounds = np.stack([starts + column, starts + self.lengths[longer]], axis=1).ravel()
            longer[longer] = np.maximum.reduceat(self.buffer[: bounds.max() + 1], bounds)[::2] > BLANK
        return longer

    def have_any_of(self, characters: str) -> Mask:
        """Which lines contain one of the characters. The lines must be in order, and none may be empty."""
        table = byte_table(dict.fromkeys(characters, 1))
        ends = self.starts + self.lengths
        ends_with_one = translated(self.buffer.take(ends - 1), table).view(np.bool_)
        if ends_with_one.all():
            return ends_with_one
        bounds = np.stack([self.starts, ends], axis=1).ravel()
        found = translated(self.buffer[bounds[0] : bounds[-1] + 1], table)
        return np.logical_or.reduceat(found.view(np.bool_), bounds - bounds[0])[::2]

    def rows(self, width: int) -> Bytes:
        """A matrix with a row for each line, cut or padded with blanks to `width`.

        Spare columns round the width up to a multiple of 4, so that a row can be read as 32-bit words.
        """
        size = -(-width // 4) * 4
        # Window n is a view of the `size` bytes from offset n, so one lookup copies a whole row.
        windows = np.ndarray(len(self.buffer) - size + 1, f"V{size}", self.buffer, strides=(1,))
        rows: Bytes = windows[self.starts].view(np.uint8).reshape(-1, size)
        if self.lengths.min(initial=width) < width:
            # Row n of `kept` is 0xFF in its first n columns and 0 after. The AND zeroes the bytes past each
            # line's end, and the XOR before and after it turns those zeros into blanks.
            kept = np.tri(size + 1, size, -1, np.uint8) * np.uint8(0xFF)
            rows ^= BLANK
            rows &= kept.take(self.lengths, axis=0, mode="clip")
            rows ^= BLANK
        return rows

    def by_character(self) -> "Lines":
        """The same lines, with each UTF-8 character narrowed to one byte."""
        if not self._narrowed:  # All selections from a buffer share this list, so it is narrowed once.
            self._narrowed.append(accents.narrowed(self.buffer))
        buffer, removed = self._narrowed[0]
        ends = self.starts + self.lengths
        starts = self.starts - removed.searchsorted(self.starts)
        lengths = ends - removed.searchsorted(ends) - starts
        return replace(self, buffer=buffer, starts=starts, lengths=lengths, _narrowed=[])
