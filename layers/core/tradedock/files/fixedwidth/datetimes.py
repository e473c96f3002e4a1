"""Parses dates and times on many lines at once."""

import re
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from tradedock.files.fixedwidth import layout
from tradedock.files.fixedwidth.arrays import BLANK, ZERO, Bytes, Integers, Mask
from tradedock.files.fixedwidth.columns import ByteColumns
from tradedock.files.fixedwidth.parsers import FieldParser
from tradedock.model.rows import NULL, Values

_Field = TypeVar("_Field", bound=layout.Field, covariant=True)
_FIRST_YEAR, _LAST_YEAR = 1800, 2199
# The first day of each month in those years, and of the month after them, in days since 1970.
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").view(np.int64)
)
_COLON, _POINT = b":."


@cache
def _parts(pattern: str) -> list[tuple[slice, str]]:
    """Splits a pattern into runs of letters and single separators, each with its span."""
    return [(slice(*part.span()), part[0]) for part in re.finditer(r"[A-Z]+|.", pattern)]


def _fitting(columns: ByteColumns, pattern: str) -> Mask:
    """The lines with a digit wherever the pattern has a letter, and the pattern's separators elsewhere."""
    found = columns.everywhere
    for span, part in _parts(pattern):
        fits = columns[span].digits() if part.isalpha() else columns[span].equal_to(part)
        found = columns.both(found, fits)
    return found


class DateParser(FieldParser[layout.Date]):
    """`value` counts days since 1970."""

    def _part(self, name: str, offset: int = 0) -> Integers:
        return self.columns.two_digits(self.field.pattern.index(name) + offset)

    @cached_property
    def _year(self) -> Integers:
        if "YYYY" in self.field.pattern:
            return self._part("YY").astype(np.int16) * 100 + self._part("YY", 2)
        short = self._part("YY")
        century, latest = divmod(self._latest_year, 100)
        # A year that would be later than the latest belongs to the century before.
        year: Integers = (century - (short > latest).astype(np.int16)) * 100 + short
        return year

    @cached_property
    def _month_and_day(self) -> tuple[Integers, Integers, Integers]:
        """The month's index in `_MONTH_STARTS`, the month of the year and the day. All count from 0."""
        month = self._part("MM") - 1
        return (self._year - _FIRST_YEAR) * 12 + month, month, self._part("DD") - 1

    def _valid(self) -> Mask:
        month_index, month, day = self._month_and_day
        valid = _fitting(self.columns, self.field.pattern) & (month < 12)
        if "YYYY" in self.field.pattern:
            valid &= (self._year >= _FIRST_YEAR) & (self._year <= _LAST_YEAR)
        # Every month has 28 days, so only later days are compared with the month's length.
        late = np.flatnonzero(valid & (day >= 28))
        valid[late] = day[late] < _MONTH_STARTS[month_index[late] + 1] - _MONTH_STARTS[month_index[late]]
        return valid

    @cached_property
    def value(self) -> Integers:
        month_index, _, day = self._month_and_day
        days: Integers = _MONTH_STARTS.take(month_index, mode="clip") + day
        return days

    def values(self) -> Values:
        return self._or_null(self.value).view("M8[D]")

    def at(self, time: "TimeOfDayParser[layout.Field]") -> Values:
        """Date and time together, as a column of timestamps."""
        timestamps = self.value * 86_400_000_000 + time.value
        return np.where(self.present & time.present, timestamps, NULL).view("M8[us]")


class TimeOfDayParser(FieldParser[_Field]):
    """`value` counts microseconds since midnight."""

    def _offsets(self) -> tuple[int, ...]:
        """The offsets of the hour, the minute and the second in the field."""
        return 0, 3, 6

    def _in_range(self) -> Mask:
        hour, minute, second = map(self.columns.two_digits, self._offsets())
        return (hour < 24) & (minute < 60) & (second < 60)

    def _as_time(self, matrix: Bytes) -> Values:
        return self._as_text(matrix * self.present.view(np.uint8))

    def _whole_seconds(self) -> Integers:
        hour, minute, second = map(self.columns.two_digits, self._offsets())
        seconds: Integers = (hour.astype(np.int32) * 60 + minute) * 60 + second
        return seconds.astype(np.int64) * 1_000_000


class TimeParser(TimeOfDayParser[layout.Time]):
    def _offsets(self) -> tuple[int, ...]:
        return tuple(map(self.field.pattern.index, ("HH", "MM", "SS")))

    def _valid(self) -> Mask:
        return _fitting(self.columns, self.field.pattern) & self._in_range()

    @cached_property
    def value(self) -> Integers:
        return self._whole_seconds()

    def values(self) -> Values:
        matrix = np.full((len("HH:MM:SS"), len(self.present)), _COLON, np.uint8)
        for to, at in zip((0, 3, 6), self._offsets(), strict=True):
            matrix[to : to + 2] = self.columns.matrix[at : at + 2]
        return self._as_time(matrix)


class FineTimeParser(TimeOfDayParser[layout.FineTime]):
    def _valid(self) -> Mask:
        columns = self.columns
        fraction = columns.both(columns[8:9].among(".:"), columns[9:].run_of(ZERO, ZERO + 9))
        valid = columns.both(self._in_range(), columns.either(fraction, columns[8:].blank()))
        for at in self._offsets():
            valid = columns.both(valid, columns[at : at + 2].digits())
        return columns.both(valid, columns.both(columns[2:3].among(".:"), columns[5:6].among(".:")))

    @cached_property
    def _fraction(self) -> ByteColumns:
        fraction = self.columns[9:]
        if min(fraction.lows) > BLANK:
            return fraction
        # The OR turns a blank into the character 0, and leaves a digit as it is.
        return fraction.changed_to(fraction.matrix | np.uint8(ZERO))

    @cached_property
    def value(self) -> Integers:
        microseconds: Integers = self._whole_seconds() + self._fraction.number()
        return microseconds

    def values(self) -> Values:
        matrix = np.concatenate([self.columns.matrix[:9], self._fraction.matrix])
        matrix[2], matrix[5], matrix[8] = _COLON, _COLON, _POINT
        return self._as_time(matrix)
