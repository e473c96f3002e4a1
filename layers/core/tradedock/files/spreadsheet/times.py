"""Settles each trade's date and its time in New York, from the columns that hold parts of them."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import starmap
from operator import eq
from types import NoneType
from typing import Any

from tradedock.files.factors import zipped
from tradedock.files.spreadsheet.clocks import Clocks, by_minute
from tradedock.files.spreadsheet.dates import DATE_OR_TIMESTAMP, TIME_OR_TIMESTAMP, Zoned
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import constant_line
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import RowBlock, RowStep, on_row
from tradedock.files.spreadsheet.unread import looks_like
from tradedock.files.spreadsheet.zones import EASTERN, clock_of, zone_named

_PACKED_TIME = re.compile(r"(?:0?9|1\d|2[01])\d{4}(?:\.\d{3,9})?")
_FIELDS = ("trade_date", "time", "zone")
_EASTERN_OFFSETS = ("-05:00", "-04:00")
_SEASONS = (date(2024, 1, 15), date(2024, 3, 20), date(2024, 7, 15))  # In March, only America has moved on.


def _zone(cell: str, _: Dialect) -> str:
    if zone := zone_named(cell):
        return zone
    raise CellError("is not a time zone, such as ET, UTC, America/Chicago or +01:00", translatable=True)


_ZONE = CellType(_zone, meaning=str)
_any_time = looks_like(TIME_OR_TIMESTAMP)
like_a_date = looks_like(DATE_OR_TIMESTAMP)
_any_zone = looks_like(_ZONE, lambda zone: zone != EASTERN)


def like_a_time(cell: str) -> bool | None:
    """Bare digits must be HHMMSS within the trading day. A date at midnight is only a date."""
    if ":" not in cell and ";" not in cell:
        return _any_time(cell) if _PACKED_TIME.fullmatch(cell) else None
    with suppress(CellError):
        if type(DATE_OR_TIMESTAMP.parse(cell, Dialect(date_order="mdy"))) is date:
            return None
    return _any_time(cell)


def _like_a_zone(cell: str) -> bool | None:
    """CT and NY are states too, and +1 is a number."""
    return _any_zone(cell) if "/" in cell or (len(cell) in (3, 4) and cell.isalpha()) else None


ZONE = Heading("zone", _ZONE, telltale=_like_a_zone)


class Times(RowStep):
    """Leaves a date in `trade_date`, and a time of day with no zone in `time`.

    A time's zone is the first that is named by its cell, its row, its heading, the mapping or a title.
    """

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self._memo = on_row(self._settle)
        indices = map(reading.index, _FIELDS[:2])
        self._zone_of_dates, self._zone_of_times = (
            None if index is None else reading.header.titles[index].zone for index in indices
        )

    def apply(self, rows: RowBlock) -> None:
        if parts := by_minute(rows["trade_date"], rows["time"]):
            rows["trade_date"], rows["time"], microseconds = parts
        self._settle_all(rows)
        if parts:
            rows["time"] = Clocks(rows["time"], microseconds)

    def _settle_all(self, rows: RowBlock) -> None:
        days, clocks = (rows.types(field) - {NoneType, CellError} for field in _FIELDS[:2])
        if Zoned in days | clocks:
            self.reading.report.note("Times that state their own zone were converted to New York time")
        if self.reading.dialect.zone in (None, EASTERN) and rows.is_blank("zone") and days <= {date, str}:
            if clocks <= {time}:
                return
            if rows.types("time") == {datetime}:
                dates = rows["time"].map(datetime.date)
                if rows.is_blank("trade_date") or all(starmap(eq, zipped(rows["trade_date"], dates).levels)):
                    rows["trade_date"], rows["time"] = dates, rows["time"].map(datetime.time)
                    return
        rows.revise(_FIELDS, self._memo)

    def _settle(self, day: Any, clock: Any, row_zone: str | None) -> tuple[Any, time | None, str | None]:
        """`day` may be a text that stands for a date which could not be read."""
        table_zone = row_zone or self.reading.dialect.zone or EASTERN
        (day, day_zone), (clock, zone) = (v if isinstance(v, Zoned) else (v, None) for v in (day, clock))
        if isinstance(day, datetime):
            stamp = _in_new_york(day, day_zone or row_zone or self._zone_of_dates or table_zone, "trade_date")
            if clock is None:
                return stamp.date(), stamp.time(), row_zone
            given = clock.time() if isinstance(clock, datetime) else clock
            if f"{given:%H%M}" not in (f"{day:%H%M}", f"{stamp:%H%M}"):
                raise CellError(
                    f"is not the time that {self.reading.title('trade_date')} gives", field="time"
                )
            day = day.date()
        if clock is None:
            return day, None, row_zone
        return (*self._converted(day, clock, zone or table_zone, zone is None and row_zone is None), row_zone)

    def _converted(self, day: Any, clock: time | datetime, zone: str, is_tables: bool) -> tuple[Any, time]:
        if isinstance(clock, datetime):
            stamp = _in_new_york(clock, zone, "time")
            if isinstance(day, date) and day not in (clock.date(), stamp.date()):
                raise CellError(
                    f"is on another day than {self.reading.title('trade_date')}, {day}", field="time"
                )
            return stamp.date(), stamp.time()
        if zone == EASTERN:
            return day, clock
        if not isinstance(day, date):
            return day, _without_a_date(clock, zone)
        stamp = _in_new_york(datetime.combine(day, clock), zone, "time")
        if stamp.date() != day and self._zone_of_dates == EASTERN:
            stamp = _in_new_york(datetime.combine(day, clock), zone, "time", later=day - stamp.date())
        # A zone that only the time's heading names says nothing of the date.
        if stamp.date() != day and not (is_tables and self._zone_of_times in (None, self._zone_of_dates)):
            raise CellError(
                f"is on {stamp.date()} in New York if {self.reading.title('trade_date')} is in {zone} too, "
                "and a day later or earlier if not. Name the zone in both headings, or give times with dates",
                field="time",
            )
        return stamp.date(), stamp.time()


def _in_new_york(stamp: datetime, zone: str, field: str, later: timedelta = timedelta()) -> datetime:
    if zone == EASTERN:
        return stamp
    try:
        return (
            (stamp + later).replace(tzinfo=clock_of(zone)).astimezone(clock_of(EASTERN)).replace(tzinfo=None)
        )
    except (ValueError, OverflowError):
        raise CellError("has an offset from UTC that cannot be applied", field=field) from None


def _without_a_date(clock: time, zone: str) -> time:
    """Converts a time whose distance from New York's is the same all year, or that has New York's offset."""
    if zone in _EASTERN_OFFSETS:
        return clock
    first, *others = {_in_new_york(datetime.combine(day, clock), zone, "time").time() for day in _SEASONS}
    if others:
        raise CellError(
            f"is in {zone}, and cannot be turned into New York time without its date. Give the trade date",
            field="time",
            remedy=f"{constant_line('trade_date')}  # as YYYY-MM-DD",
        )
    return first
