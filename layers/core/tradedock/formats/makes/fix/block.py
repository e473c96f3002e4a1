"""Frames, checksums and splits all the FIX messages in a block of bytes at once, with NumPy.

It finds only the messages that are plainly sound. The `Scanner` reads any other, and says what is wrong.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import factorise
from tradedock.files.fixedwidth.arrays import ZERO, Bytes, Integers, Mask
from tradedock.formats.makes.fix.codes import CODE_TAGS, MAX_VALUE_LENGTH, VALUE_TAGS
from tradedock.formats.makes.fix.fields import DATA_TAGS
from tradedock.formats.makes.fix.separators import SOH

Rows: TypeAlias = Integers | slice
ALL = slice(None)

_TAG_DIGITS = 5
_MAX_DIGITS = 8
_ODD = 0  # Stands for the tag of a field that is left to the scanner.
_BEGIN_STRING = b"8=FIX.4."
_BEGIN_LENGTH = len("8=FIX.4.2")
_TRAILER_LENGTH = len("10=000")
_LOG_LINE_ENDS = list(b"\r\n\"'")
# Text between two messages may be part of a damaged message only if it has one of these.
_SUSPECT_TEXTS = (b"8=", b"10=", b"\nADD ")

_SLOTS = {tag: slot for slot, tag in enumerate((*CODE_TAGS, *VALUE_TAGS, "52"), 1)}
_SLOT_BY_TAG = np.zeros(10**_TAG_DIGITS, np.uint8)
_SLOT_BY_TAG[list(map(int, _SLOTS))] = list(_SLOTS.values())
_IS_DATA_LENGTH = np.zeros(10**_TAG_DIGITS, bool)
_IS_DATA_LENGTH[list(map(int, DATA_TAGS))] = True


class _PaddedBytes:
    """Bytes that can be read at many offsets at once. Beyond their end, they read as zeros."""

    def __init__(self, content: bytes) -> None:
        self.size = len(content)
        self.bytes = np.frombuffer(content + bytes(2 * MAX_VALUE_LENGTH), np.uint8)

    def rows(self, starts: Integers, width: int) -> Bytes:
        spans: NDArray[Any] = np.ndarray(len(self.bytes) - width, f"V{width}", self.bytes, strides=(1,))
        return spans[starts].view(np.uint8).reshape(-1, width)

    def has(self, starts: Integers, text: bytes) -> Mask:
        matches: Mask = self.rows(starts, len(text)).view(f"S{len(text)}")[:, 0] == text
        return matches

    def find(self, text: bytes) -> Integers:
        matches = self.bytes[: self.size] == text[0]
        if len(text) == 1:
            return np.flatnonzero(matches)
        starts = np.flatnonzero(matches & (self.bytes[1 : self.size + 1] == text[1]))
        return starts[self.has(starts, text)]

    def numbers(self, starts: Integers, most_digits: int = _MAX_DIGITS) -> tuple[Integers, Integers]:
        """The number that the digits from each start make, and where they end."""
        numbers, counts = np.zeros(len(starts), np.int32), np.zeros(len(starts), np.uint8)
        goes_on = np.ones(len(starts), bool)
        for digits in np.ascontiguousarray(self.rows(starts, _MAX_DIGITS).T[:most_digits]) - np.uint8(ZERO):
            goes_on &= digits < 10
            if not goes_on.any():
                break
            numbers *= goes_on * np.uint8(9) + np.uint8(1)
            numbers += goes_on * digits
            counts += goes_on
        return numbers, starts + counts


class FixBlock:
    """The sound messages in `content` that use this separator. Each is a row, from its start to its end.

    `limit` is the most bytes that a message, or the gap before it, may have.
    """

    def __init__(self, content: bytes, separator: bytes, limit: int) -> None:
        self._text, self._separator, self._limit = _PaddedBytes(content), separator, limit
        # A field here is what follows a separator, so tag 8 is the end of the field before tag 9.
        self._separators = self._text.find(separator)
        self._split_fields()
        # A message is a tag 9 and then a tag 10, with no odd field between them.
        marks = np.flatnonzero((self._tags == _ODD) | (self._tags == 9) | (self._tags == 10))
        marked = self._tags[marks]
        pairs = np.flatnonzero((marked[:-1] == 9) & (marked[1:] == 10))
        self.starts, self.ends, is_sound = self._frame(marks[pairs], marks[pairs + 1])
        self.starts, self.ends, pairs = self.starts[is_sound], self.ends[is_sound], pairs[is_sound]
        # The fields that are in no sound message belong to one more row, which is then dropped.
        count = len(pairs)
        rows = np.full(len(marks) + 1, count)
        rows[pairs + 1] = np.arange(count)
        self._field_rows = np.repeat(rows, np.diff(marks, prepend=0, append=len(self._tags)))
        self._fields = self._first_fields(count)

    def _split_fields(self) -> None:
        """Finds each field's tag and value. One more field, which is empty, stands for any that is absent."""
        text = self._text
        starts = np.append(self._separators + len(self._separator), text.size)
        tags, tag_ends = text.numbers(starts, _TAG_DIGITS)
        self._value_starts = tag_ends + 1
        value_ends = np.append(self._separators, (text.size, text.size + 1))[1:]
        self._lengths = value_ends - self._value_starts
        tags *= (text.bytes.take(tag_ends) == ord("=")) & (text.bytes.take(starts) != ZERO)
        tags *= text.bytes.take(value_ends - 1) != 0  # NumPy drops a zero from the end of a string.
        long = np.flatnonzero(self._lengths > MAX_VALUE_LENGTH)
        tags[long[_SLOT_BY_TAG[tags[long]] > 0]] = _ODD
        # Raw data that holds a separator is longer than it seems here.
        sizes = np.flatnonzero(_IS_DATA_LENGTH.take(tags))
        tags[sizes[~self._has_value(sizes, self._lengths[sizes + 1])]] = _ODD
        self._tags = tags

    def _has_value(self, fields: Integers, expected: Integers) -> Mask:
        starts = self._value_starts[fields]
        numbers, ends = self._text.numbers(starts)
        matches: Mask = (numbers == expected) & (ends - starts == self._lengths[fields])
        return matches

    def _frame(self, heads: Integers, trailers: Integers) -> tuple[Integers, Integers, Mask]:
        """Where the messages with these fields 9 and 10 start and end, and which of them are sound."""
        text, separator, width = self._text, self._separator, len(self._separator)
        starts = np.maximum(self._separators[heads] - _BEGIN_LENGTH, 0)
        is_sound = text.has(starts, _BEGIN_STRING + b"2" + separator)
        is_sound |= text.has(starts, _BEGIN_STRING + b"1" + separator)
        is_sound &= self._separators[heads] >= _BEGIN_LENGTH
        is_sound &= (self._tags[heads + 1] == 35) & (self._lengths[heads + 1] > 0)
        # Each separator counts as one SOH in the body length and the checksum.
        body_fields = trailers - heads - 1
        body_starts, body_ends = self._separators[heads + 1] + width, self._separators[trailers] + width
        is_sound &= self._has_value(heads, body_ends - body_starts - body_fields * (width - 1))
        sums = np.add.reduceat(text.bytes, np.column_stack((starts, body_ends)).ravel(), dtype=np.uint8)[::2]
        stated, ends = text.numbers(self._value_starts[trailers])
        is_sound &= stated == (sums - (body_fields + 2) * (sum(separator) - 1)) % 256
        is_sound &= ends == body_ends + _TRAILER_LENGTH
        is_closed = text.has(ends, separator)
        # Logs often leave out the last separator of a line, or of a quoted string.
        is_sound &= is_closed | (np.isin(text.bytes[ends], _LOG_LINE_ENDS) & (separator != SOH))
        ends += is_closed * width
        return starts, ends, is_sound & (ends - starts <= self._limit)

    def _first_fields(self, count: int) -> Integers:
        """For each wanted tag's slot and each row, the first field that has the tag."""
        absent = len(self._tags) - 1
        fields = np.full((len(_SLOTS) + 1, count + 1), absent)
        cells = _SLOT_BY_TAG.take(self._tags).astype(np.intp) * (count + 1) + self._field_rows
        np.minimum.at(fields.ravel(), cells, np.arange(len(cells)))
        return fields[:, :count]

    def have_plain_gaps(self) -> Mask:
        """For each row but the first, whether the scanner would skip all that follows the row before it."""
        starts, ends = self.ends[:-1], self.starts[1:]
        are_plain: Mask = (starts <= ends) & (ends - starts <= self._limit)
        for suspect in _SUSPECT_TEXTS:
            if (ends - starts >= len(suspect)).any():
                found = self._text.find(suspect)
                are_plain &= found.searchsorted(starts) == found.searchsorted(ends)
        return are_plain

    def offsets_of(self, text: bytes) -> Integers:
        return self._text.find(text)

    def minor_versions(self) -> Bytes:
        digits: Bytes = self._text.bytes[self.starts + len(_BEGIN_STRING)]
        return digits - np.uint8(ZERO)

    def counts(self, tag: str) -> Integers:
        """How often each message has the tag."""
        return np.bincount(self._field_rows[self._tags == int(tag)], minlength=len(self.starts) + 1)[:-1]

    def lengths(self, tag: str, rows: Rows = ALL) -> Integers:
        """The length of the tag's value, which is 0 if the message does not have the tag."""
        lengths: Integers = self._lengths[self._fields[_SLOTS[tag], rows]]
        return lengths

    def values(self, tag: str, rows: Rows = ALL, min_width: int = 0) -> Bytes:
        """The tag's value in each message, padded with zeros."""
        fields = self._fields[_SLOTS[tag], rows]
        lengths = self._lengths.take(fields)
        if not (width := int(lengths.max(initial=min_width))):
            return np.zeros((len(lengths), 0), np.uint8)
        values = self._text.rows(self._value_starts.take(fields), width)
        values *= _masks(width).take(lengths, axis=0)
        return values

    def numbers(self, tag: str, rows: Rows = ALL) -> Integers:
        """The tag's value in each message. It is -1 unless the value is a few digits."""
        starts = self._value_starts[self._fields[_SLOTS[tag], rows]]
        numbers, ends = self._text.numbers(starts)
        return np.where((ends > starts) & (ends - starts == self.lengths(tag, rows)), numbers, -1)

    def texts(self, tag: str, rows: Rows = ALL) -> list[str]:
        return decoded(self.values(tag, rows))


@lru_cache(maxsize=64)
def _masks(width: int) -> Bytes:
    """Row `n` has ones in its first `n` columns, and then zeros."""
    return np.tri(width + 1, width, -1, np.uint8)


def decoded(values: Bytes) -> list[str]:
    """Each row as Latin-1 text, without its padding."""
    count, width = values.shape
    if not width:
        return [""] * count
    texts: list[str] = values.astype(np.uint32, order="C").view(f"U{width}")[:, 0].tolist()
    return texts


def distinct_rows(columns: Sequence[Bytes]) -> tuple[Integers, Integers]:
    """Groups equal rows. Returns one row of each group, and for every row the index of its group."""
    width = sum(column.shape[1] for column in columns)
    padding = np.zeros((len(columns[0]), 8 - width % 8), np.uint8)
    words = np.hstack((*columns, padding)).view(np.uint64)
    groups, firsts = factorise(list(np.ascontiguousarray(words.T)))
    return firsts, groups
