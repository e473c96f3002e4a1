"""Columns of times, held as whole minutes and the microseconds past them.

Times seldom repeat, but their minutes do. No format, date or zone depends on the seconds, so the usual
parsers and rules can work on the few minutes, and the seconds are read as an array.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import Codes, Factor, RowMask, zipped
from tradedock.files.fixedwidth.arrays import ZERO
from tradedock.files.spreadsheet.dates import Zoned
from tradedock.files.spreadsheet.splitting import NO_BYTE, SplitCells, number_of

NO_TIME = -1
SECOND = 1_000_000
DAY = 24 * 3600 * SECOND

_STAND_IN = "01"  # With 00, a timestamp at midnight would be taken for a date.
_MAX_BEFORE_MINUTES = 48
_MAX_DECIMALS = 9
_MAY_CONTINUE_A_TIME = np.isin(np.arange(256), list(b"0123456789:.,"))


class Clocks(Factor[Any]):
    """Each time in `minutes` is later by its row's `microseconds`. Any other value stands as it is."""

    def __init__(self, minutes: Factor[Any], microseconds: NDArray[np.int64]) -> None:
        self.minutes, self.microseconds = minutes, microseconds
        self.types = minutes.types

    def __len__(self) -> int:
        return len(self.minutes)

    @cached_property
    def _parts(self) -> tuple[Codes, Sequence[Any]]:  # type: ignore[override]
        pairs = zipped(self.minutes, Factor.of(self.microseconds.tolist()))
        return pairs.codes, [_later(*pair) for pair in pairs.levels]

    def only(self, kept: RowMask) -> "Clocks":
        return Clocks(self.minutes.only(kept), self.microseconds[kept])


def as_clocks(column: Factor[Any]) -> Clocks:
    if isinstance(column, Clocks):
        return column
    if column.types.isdisjoint((time, datetime, Zoned)):
        return Clocks(column, np.zeros(len(column), np.int64))
    minutes = column.map(lambda value: _later(value, -_past_the_minute(value)))
    return Clocks(minutes, column.array(_past_the_minute, np.int64))


def by_minute(
    first: Factor[Any], second: Factor[Any]
) -> tuple[Factor[Any], Factor[Any], NDArray[Any]] | None:
    """The minutes of two columns, and the microseconds that their times share.

    None if a row's times do not share them, or if neither column is held by the minute.
    """
    if not (isinstance(first, Clocks) or isinstance(second, Clocks)):
        return None
    first, second = as_clocks(first), as_clocks(second)
    has_first, has_second = (clocks.minutes.where(_clock_in) for clocks in (first, second))
    if (has_first & has_second & (first.microseconds != second.microseconds)).any():
        return None
    return first.minutes, second.minutes, np.where(has_first, first.microseconds, second.microseconds)


def since_midnight(column: Factor[Any]) -> NDArray[np.int64]:
    """In microseconds, or `NO_TIME`."""
    if not isinstance(column, Clocks):
        return column.array(_since_midnight, np.int64)
    minutes = since_midnight(column.minutes)
    return np.where(minutes == NO_TIME, NO_TIME, (minutes + column.microseconds) % DAY)


class CutCells(NamedTuple):
    """In the `texts` of the cells that were cut, the seconds are replaced by a stand-in."""

    cells: SplitCells
    texts: Factor[str]
    is_cut: RowMask
    microseconds: NDArray[np.int64]

    def examples(self) -> list[str]:
        """The first cell for each of the texts."""
        return [self.cells[row] for row in self.texts.first_rows().tolist()]

    def parsed(self, parse: Callable[[Factor[str]], Factor[Any]]) -> Clocks:
        """A cell is parsed whole unless the parser finds the stand-in where the seconds belong."""
        cut, values = self, parse(self.texts)
        if (is_misread := self.is_cut & ~values.where(_has_stand_in)).any():
            cut = cut_seconds(self.cells, ~is_misread)
            values = parse(cut.texts)
        clocks = as_clocks(values)
        return Clocks(clocks.minutes, np.where(cut.is_cut, cut.microseconds, clocks.microseconds))


def cut_seconds(cells: SplitCells, may_cut: RowMask | bool = True) -> CutCells:
    """Cuts the cells that have :MM:SS at their first colon, with or without a fraction after a point."""
    width = min(cells.longest or 1, _MAX_BEFORE_MINUTES)
    colon = (cells.padded(width, NO_BYTE) == ord(":")).argmax(axis=1)
    start, end = colon + len(":MM:"), colon + len(":MM:SS")
    tens, ones = cells.characters(start) - ZERO, cells.characters(start + 1) - ZERO
    is_cut = (cells.characters(colon) == ord(":")) & (cells.characters(start - 1) == ord(":"))
    is_cut &= (end <= cells.lengths) & (tens < 6) & (ones < 10) & may_cut
    microseconds = (tens * 10 + ones).astype(np.int64) * SECOND
    if (has_fraction := is_cut & (end < cells.lengths) & (cells.characters(end) == ord("."))).any():
        rest = cells.part(end + 1, (cells.lengths - end - 1) * has_fraction)
        decimals = (rest.padded(16, NO_BYTE) - ZERO > 9).argmax(axis=1)
        is_cut &= ~has_fraction | ((decimals > 0) & (decimals <= _MAX_DECIMALS))
        microseconds += number_of(rest.part(0, decimals).padded(8, ZERO)[:, :6] - ZERO)
        end += decimals + has_fraction
    is_cut &= (end == cells.lengths) | ~_MAY_CONTINUE_A_TIME.take(cells.characters(end))
    before = cells.part(0, np.where(is_cut, start, cells.lengths))
    after = cells.part(end * is_cut, (cells.lengths - end) * is_cut)
    seconds = Factor.constant(_STAND_IN, len(cells))
    pieces = zipped(before, seconds if is_cut.all() else seconds.replaced(~is_cut, ""), after)
    return CutCells(cells, pieces.map("".join), is_cut, microseconds)


def _clock_in(value: Any) -> time | datetime | None:
    value = value.value if isinstance(value, Zoned) else value
    return value if isinstance(value, time | datetime) else None


def _has_stand_in(value: Any) -> bool:
    return _past_the_minute(value) == int(_STAND_IN) * SECOND and _since_midnight(value) >= 60 * SECOND


def _past_the_minute(value: Any) -> int:
    clock = _clock_in(value)
    return clock.second * SECOND + clock.microsecond if clock else 0


def _since_midnight(value: Any) -> int:
    clock = _clock_in(value)
    return (
        ((clock.hour * 60 + clock.minute) * 60 + clock.second) * SECOND + clock.microsecond
        if clock
        else NO_TIME
    )


def _later(value: Any, microseconds: int) -> Any:
    if not microseconds:
        return value
    if isinstance(value, Zoned):
        return Zoned(_later(value.value, microseconds), value.zone)
    if isinstance(value, time):
        return _later(datetime.combine(date.min, value), microseconds).time()
    return value + timedelta(microseconds=microseconds) if isinstance(value, datetime) else value
