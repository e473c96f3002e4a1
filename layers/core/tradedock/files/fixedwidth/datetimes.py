"""Reads dates and times on many lines at once."""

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
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").view(np.int64)
)
_COLON, _POINT = b":."


@cache
def _parts(pattern: str) -> list[tuple[slice, str]]:
    return [(slice(*part.span()), part[0]) for part in re.finditer(r"[A-Z]+|.", pattern)]


def _fitting(columns: ByteColumns, pattern: str) -> Mask:
    """The lines with a digit for each letter of the pattern, and its separators."""
    found = columns.everywhere
    for span, part in _parts(pattern):
        found = columns.both(
            found, columns[span].digits() if part.isalpha() else columns[span].equal_to(part)
        )
    return found


class DateParser(FieldParser[layout.Date]):
    """Its value counts days from 1970."""

    def _part(self, name: str, offset: int = 0) -> Integers:
        return self.columns.two_digits(self.field.pattern.index(name) + offset)

    @cached_property
    def _year(self) -> Integers:
        if "YYYY" in self.field.pattern:
            return self._part("YY").astype(np.int16) * 100 + self._part("YY", 2)
        short, (century, latest) = self._part("YY"), divmod(self._latest_year, 100)
        year: Integers = (century - (short > latest).astype(np.int16)) * 100 + short
        return year

    @cached_property
    def _month_and_day(self) -> tuple[Integers, Integers, Integers]:
        """The month's place in the table of months, then month and day, each from 0."""
        month = self._part("MM") - 1
        return (self._year - _FIRST_YEAR) * 12 + month, month, self._part("DD") - 1

    def _of_its_kind(self) -> Mask:
        place, month, day = self._month_and_day
        sound = _fitting(self.columns, self.field.pattern) & (month < 12)
        if "YYYY" in self.field.pattern:
            sound &= (self._year >= _FIRST_YEAR) & (self._year <= _LAST_YEAR)
        late = np.flatnonzero(sound & (day >= 28))
        sound[late] = day[late] < _MONTH_STARTS[place[late] + 1] - _MONTH_STARTS[place[late]]
        return sound

    @cached_property
    def value(self) -> Integers:
        place, _, day = self._month_and_day
        days: Integers = _MONTH_STARTS.take(place, mode="clip") + day
        return days

    def values(self) -> Values:
        return self._or_null(self.value).view("M8[D]")

    def at(self, time: "TimeOfDayParser[layout.Field]") -> Values:
        """Date and time together, as a column of timestamps."""
        moments = self.value * 86_400_000_000 + time.value
        return np.where(self.present & time.present, moments, NULL).view("M8[us]")


class TimeOfDayParser(FieldParser[_Field]):
    """A time of day. Its value counts microseconds from midnight."""

    def _places(self) -> tuple[int, ...]:
        """Where hour, minute and second stand."""
        return 0, 3, 6

    def _in_range(self) -> Mask:
        hour, minute, second = map(self.columns.two_digits, self._places())
        return (hour < 24) & (minute < 60) & (second < 60)

    def _as_time(self, matrix: Bytes) -> Values:
        return self._as_text(matrix * self.present.view(np.uint8))

    def _whole_seconds(self) -> Integers:
        hour, minute, second = map(self.columns.two_digits, self._places())
        seconds: Integers = (hour.astype(np.int32) * 60 + minute) * 60 + second
        return seconds.astype(np.int64) * 1_000_000


class TimeParser(TimeOfDayParser[layout.Time]):
    def _places(self) -> tuple[int, ...]:
        return tuple(map(self.field.pattern.index, ("HH", "MM", "SS")))

    def _of_its_kind(self) -> Mask:
        return _fitting(self.columns, self.field.pattern) & self._in_range()

    @cached_property
    def value(self) -> Integers:
        return self._whole_seconds()

    def values(self) -> Values:
        matrix = np.full((len("HH:MM:SS"), len(self.present)), _COLON, np.uint8)
        for to, at in zip((0, 3, 6), self._places(), strict=True):
            matrix[to : to + 2] = self.columns.matrix[at : at + 2]
        return self._as_time(matrix)


class FineTimeParser(TimeOfDayParser[layout.FineTime]):
    def _of_its_kind(self) -> Mask:
        columns = self.columns
        fraction = columns.both(columns[8:9].among(".:"), columns[9:].run_of(ZERO, ZERO + 9))
        sound = columns.both(self._in_range(), columns.either(fraction, columns[8:].blank()))
        for at in self._places():
            sound = columns.both(sound, columns[at : at + 2].digits())
        return columns.both(sound, columns.both(columns[2:3].among(".:"), columns[5:6].among(".:")))

    @cached_property
    def _fraction(self) -> ByteColumns:
        fraction = self.columns[9:]
        return (
            fraction if min(fraction.lows) > BLANK else fraction.changed_to(fraction.matrix | np.uint8(ZERO))
        )

    @cached_property
    def value(self) -> Integers:
        microseconds: Integers = self._whole_seconds() + self._fraction.number()
        return microseconds

    def values(self) -> Values:
        matrix = np.concatenate([self.columns.matrix[:9], self._fraction.matrix])
        matrix[2], matrix[5], matrix[8] = _COLON, _COLON, _POINT
        return self._as_time(matrix)
