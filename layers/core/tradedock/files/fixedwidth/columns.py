"""The bytes of many lines, stored by column, so that one vector operation checks a column on every line.

Subtraction of bytes wraps round, so `matrix - low <= high - low` tests for a range with one comparison.
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from tradedock.files.fixedwidth.arrays import BLANK, ZERO, Bytes, Integers, Mask, byte_table, translated

_ROWS_IN_CACHE = 512
_POWERS_OF_TEN = 10 ** np.arange(18, -1, -1)


def _transposed(rows: Bytes) -> Bytes:
    """`columns[k, c, n]` is `rows[k, n, c]`. The length of a row must be a multiple of 4.

    It takes a few long calls and no loop, since each call on a second thread interrupts the first.
    """
    kinds, count, size = rows.shape
    columns = np.empty((kinds, size, count), np.uint8)
    whole = count - count % _ROWS_IN_CACHE
    for span, step in ((slice(whole), _ROWS_IN_CACHE), (slice(whole, None), count - whole)):
        if (part := rows[:, span]).size:
            tiles = part.view("<u4").reshape(kinds, -1, step, size // 4)
            target = columns[:, :, span].reshape(kinds, size // 4, 4, -1, step)
            target.transpose(0, 3, 1, 2, 4)[:] = _at_each_byte(tiles.swapaxes(2, 3))
    return columns


def _at_each_byte(words: Integers) -> Integers:
    """Copies the words, and views the one that starts at each of their four bytes, on a new axis.

    NumPy moves single bytes slowly, but casts words down to their first bytes with vector instructions.
    """
    memory = np.empty(words.size + 1, "<u4")  # The last three views reach into a spare word.
    copy = memory[:-1].reshape(words.shape)
    copy[:] = words
    *outer, length = words.shape
    return np.ndarray((*outer, 4, length), "<u4", memory, strides=(*copy.strides[:-1], 1, 4))


def count_of(mask: Mask) -> Bytes:
    """For each line, how many of its columns are true in the mask."""
    counts: Bytes = np.add.reduce(mask.view(np.uint8), axis=0, dtype=np.uint8)
    return counts


class ByteColumns:
    """`matrix[c, n]` is column c of line n. `lows` and `highs` have each column's lowest and highest byte.

    In a valid file those bounds answer most questions without a look at any line. The answer is then the
    shared mask `nowhere` (all false) or `everywhere` (all true). Callers may test for those two with `is`,
    and must not change them. `both`, `either` and `neither` combine masks, and skip the work for those two.
    """

    def __init__(self, matrix: Bytes, lows: bytes, highs: bytes, nowhere: Mask, everywhere: Mask) -> None:
        self.matrix, self.lows, self.highs = matrix, lows, highs
        self.nowhere, self.everywhere = nowhere, everywhere

    @classmethod
    def of(cls, matrix: Bytes) -> "ByteColumns":
        nowhere = np.zeros(matrix.shape[1], np.bool_)
        return cls(matrix, *_bounds(matrix), nowhere, ~nowhere)

    @classmethod
    def of_each(cls, rows: Bytes, width: int) -> list["ByteColumns"]:
        """The first `width` columns of each matrix in a stack. Together, they take fewer and longer calls."""
        matrices = _transposed(rows)[:, :width]
        lows, highs = np.minimum.reduce(matrices, 2), np.maximum.reduce(matrices, 2)
        nowhere = np.zeros(rows.shape[1], np.bool_)
        everywhere = ~nowhere
        return [
            cls(matrix, low.tobytes(), high.tobytes(), nowhere, everywhere)
            for matrix, low, high in zip(matrices, lows, highs, strict=True)
        ]

    def __getitem__(self, span: slice) -> "ByteColumns":
        return ByteColumns(
            self.matrix[span], self.lows[span], self.highs[span], self.nowhere, self.everywhere
        )

    def changed_to(self, matrix: Bytes) -> "ByteColumns":
        return ByteColumns(matrix, *_bounds(matrix), self.nowhere, self.everywhere)

    @cached_property
    def _line_lows(self) -> Bytes:
        lows: Bytes = self.matrix[0] if len(self.lows) == 1 else np.minimum.reduce(self.matrix)
        return lows

    @cached_property
    def _line_highs(self) -> Bytes:
        highs: Bytes = self.matrix[0] if len(self.lows) == 1 else np.maximum.reduce(self.matrix)
        return highs

    def within(self, low: int, high: int) -> Mask:
        """The lines whose every byte is from `low` to `high`."""
        if max(self.lows) > high or min(self.highs) < low:
            return self.nowhere
        above = self.everywhere if min(self.lows) >= low else self._line_lows >= low
        if max(self.highs) <= high:
            return above
        return self.both(above, self._line_highs <= high)

    def both(self, one: Mask, other: Mask) -> Mask:
        if one is self.nowhere or other is self.everywhere:
            return one
        if other is self.nowhere or one is self.everywhere:
            return other
        return one & other

    def either(self, one: Mask, other: Mask) -> Mask:
        if one is self.everywhere or other is self.nowhere:
            return one
        if other is self.everywhere or one is self.nowhere:
            return other
        return one | other

    def neither(self, one: Mask, other: Mask) -> Mask:
        found = self.either(one, other)
        if found is self.nowhere:
            return self.everywhere
        if found is self.everywhere:
            return self.nowhere
        return ~found

    def blank(self) -> Mask:
        return self.within(BLANK, BLANK)

    def digits(self) -> Mask:
        return self.within(ZERO, ZERO + 9)

    def run_of(self, low: int, high: int) -> Mask:
        """The lines that hold bytes from `low` to `high`, if any, and after them only blanks."""
        if self.within(low, high) is self.everywhere:
            return self.everywhere
        wanted = self.matrix - low <= high - low
        # Every byte is wanted or blank, and no wanted byte follows one that is not.
        found: Mask = (wanted | (self.matrix == BLANK)).all(0) & (wanted[1:] <= wanted[:-1]).all(0)
        return found

    def equal_to(self, text: str) -> Mask:
        """The lines that hold the text, and after it only blanks."""
        found = self.everywhere
        wanted = text.encode().ljust(len(self.lows))
        if len(wanted) > len(self.lows):
            return self.nowhere
        for at, (byte, low, high) in enumerate(zip(wanted, self.lows, self.highs, strict=True)):
            if not low <= byte <= high:
                return self.nowhere
            if low != high:
                found = self.both(found, self.matrix[at] == byte)
        return found

    def position_in(self, texts: Collection[str]) -> Bytes:
        """Which of the texts each line holds, counted from 1, or 0 if it holds none of them."""
        if len(self.lows) == 1:
            return translated(self.matrix[0], byte_table({text: n for n, text in enumerate(texts, 1)}))
        positions = np.zeros(len(self.nowhere), np.uint8)
        for position, text in enumerate(texts, 1):
            positions += self.equal_to(text).view(np.uint8) * np.uint8(position)
        return positions

    def among(self, texts: Collection[str]) -> Mask:
        if len(self.lows) == 1:
            if all(chr(byte) in texts for byte in range(self.lows[0], self.highs[0] + 1)):
                return self.everywhere
            if len(texts) > 4:
                return self.position_in(texts) > 0
        found = self.nowhere
        for text in texts:
            found = self.either(found, self.equal_to(text))
        return found

    def two_digits(self, at: int) -> Bytes:
        """The number in columns `at` and `at + 1`. It is meaningless where either is not a digit."""
        # The character 0 is subtracted from both digits at once: ten times for the tens and once for the
        # units.
        number: Bytes = self.matrix[at] * np.uint8(10) + self.matrix[at + 1] - np.uint8(11 * ZERO % 256)
        return number

    def number(self) -> Integers:
        """The number in the columns. It is meaningless on a line where any of them is not a digit."""
        width = len(self.highs)
        # Leading columns that are 0 on every line add nothing, and are skipped.
        first = min(width - len(self.highs.lstrip(b"0")), width - 1)
        digits = self.matrix[first:] - ZERO
        number: Integers = np.einsum("c,cn->n", _POWERS_OF_TEN[first - width :], digits)
        return number

    def left_justified(self) -> "ByteColumns":
        if self.lows[0] > BLANK:
            return self
        matrix = self.matrix
        for _ in self.lows[1:]:
            indented = (matrix[0] == BLANK) & ~self.blank()
            if not indented.any():
                break
            moved = np.concatenate([matrix[1:], np.full_like(matrix[:1], BLANK)])
            # This is `np.where(indented, moved, matrix)`, done with arithmetic.
            matrix = matrix + (moved - matrix) * indented.view(np.uint8)
        return self if matrix is self.matrix else self.changed_to(matrix)

    def lower_case(self) -> Mask:
        """The lines that hold a lower-case letter."""
        if max(self.highs) < ord("a"):
            return self.nowhere
        found: Mask = np.minimum.reduce(self.matrix - ord("a")) < 26
        return found

    def in_upper_case(self) -> "ByteColumns":
        if max(self.highs) < ord("a"):
            return self
        return self.changed_to(self.matrix - (self.matrix - ord("a") < 26).view(np.uint8) * np.uint8(32))


def _bounds(matrix: Bytes) -> tuple[bytes, bytes]:
    return np.minimum.reduce(matrix, 1).tobytes(), np.maximum.reduce(matrix, 1).tobytes()
