"""Dates and times in their usual formats. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time

from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, len(name))
}
_LAST_CENTURY_FROM = 69  # As POSIX reads a two-digit year

_FLAGS = re.ASCII | re.IGNORECASE
_YEAR = r"(?P<year>\d{4}|\d\d)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_EITHER_WAY = re.compile(rf"(\d\d?)([/.-]) ?(\d\d?)\2 ?{_YEAR}(?![\d:])", _FLAGS)
_PATTERNS = [
    re.compile(pattern + r"(?![\d:])", _FLAGS)
    for pattern in (
        r"(?P<year>\d{4})[/.-](?P<month>\d\d?|[a-z]{3})[/.-](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_WEEKDAY}{_DAY}\.?[ /-]?(?P<month>[a-z]+)[.,]?[ /-]?{_YEAR}",
        rf"{_WEEKDAY}(?P<month>[a-z]+)\.?[ /-]{_DAY}(?:, ?|[ /-]){_YEAR}",
    )
]
_ISO_TIME = re.compile(r"(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?", _FLAGS)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,:](\d{1,9}))?)? ?(?:([ap])\.?m\.?)?", _FLAGS)
_PACKED_CLOCK = re.compile(r"(\d\d?)(\d\d)(\d\d)(?:\.(\d{1,9}))?()", _FLAGS)
_OFFSET = re.compile(r" ?(?:Z|UTC|GMT|(?:UTC|GMT)?([+-]\d\d:?\d\d))$", _FLAGS)
_SERIAL = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")
_ORDER_NAMES = {"mdy": "month", "dmy": "day"}


def _study(cells: Iterable[str], dialect: Dialect) -> bool:
    if dialect.date_order:
        return False
    ambiguous = False
    for match in filter(None, (_EITHER_WAY.match(cell.lstrip(' ="')) for cell in dict.fromkeys(cells))):
        first, second = int(match[1]), int(match[3])
        if min(first, second) <= 12 and 12 < max(first, second) <= 31:
            dialect.date_order = "dmy" if first > 12 else "mdy"
            return False
        ambiguous |= first != second
    return ambiguous


def _month_and_day(first: int, second: int, dialect: Dialect) -> tuple[int, int]:
    if dialect.date_order is None and first != second and min(first, second) > 0 and max(first, second) <= 12:
        raise CellError(
            "is an ambiguous date: the day or the month may come first. "
            "Write dates as YYYY-MM-DD, or give the date order (--date-order mdy or dmy)"
        )
    month, day = (second, first) if dialect.date_order == "dmy" else (first, second)
    if dialect.date_order and day <= 12 and 12 < month <= 31:
        raise CellError(f"is not a date with the {_ORDER_NAMES[dialect.date_order]} first, as the others are")
    return month, day


def _leading_date(cell: str, dialect: Dialect) -> tuple[date, str]:
    """The date that a cell starts with, and what follows it."""
    if match := _EITHER_WAY.match(cell):
        month, day = _month_and_day(int(match[1]), int(match[3]), dialect)
    elif match := next(filter(None, (pattern.match(cell) for pattern in _PATTERNS)), None):
        name = match["month"].lower()
        month = int(name) if name.isdigit() else _MONTH_NUMBERS.get(name, 0)
        day = int(match["day"])
    elif _SERIAL.fullmatch(cell):
        raise CellError("is a spreadsheet's day number, not a date. Format the column as a date")
    elif not cell.strip("#"):
        raise CellError("is what a spreadsheet shows for a date in a narrow column. Widen it and save again")
    else:
        raise CellError("is not a date, such as 2024-01-31")
    year = int(match["year"])
    if len(match["year"]) == 2:
        year += 1900 if year >= _LAST_CENTURY_FROM else 2000
    try:
        return date(year, month, day), cell[match.end() :].lstrip("Tt ,-")
    except ValueError:
        raise CellError("is not a date in the calendar") from None


def _date(cell: str, dialect: Dialect) -> date:
    day, rest = _leading_date(cell, dialect)
    with suppress(CellError):
        if not rest or _time(_OFFSET.sub("", rest), dialect) == time():
            return day
    raise CellError("has more in it than a date")


def _time(cell: str, _: Dialect) -> time:
    if _ISO_TIME.fullmatch(cell):
        return time.fromisoformat(cell)
    cell = " ".join(cell.split())  # Newer systems put a narrow no-break space before AM.
    if match := _CLOCK.fullmatch(cell) or _PACKED_CLOCK.fullmatch(cell):
        hour, minute, second, fraction, half = match.groups("")
        hours = int(hour)
        if half:
            hours = hours % 12 + (12 if half in "pP" else 0)
        with suppress(ValueError):
            if not half or int(hour) <= 12:
                return time(hours, int(minute), int(second or 0), int(fraction[:6].ljust(6, "0")))
    if re.fullmatch(r"\d\d:\d\d[.,]\d", cell):
        raise CellError("has lost its hour: a spreadsheet saved it as mm:ss.0. Format the column as hh:mm:ss")
    raise CellError("is not a time of day, such as 14:30:00")


def _timestamp(cell: str, dialect: Dialect) -> datetime:
    if cell[4:8:3] == "--" and cell[10:11] in " T" and _ISO_TIME.fullmatch(cell, 11):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    day, rest = _leading_date(cell, dialect)
    if not rest:
        raise CellError("has a date but no time of day")
    offset = _OFFSET.search(rest)
    timestamp = datetime.combine(day, _time(rest[: offset.start()] if offset else rest, dialect))
    if offset is None:
        return timestamp
    from zoneinfo import ZoneInfo

    try:
        zoned = datetime.fromisoformat(timestamp.isoformat() + (offset[1] or "Z"))
        return zoned.astimezone(ZoneInfo("America/New_York")).replace(tzinfo=None)
    except (ValueError, OverflowError):
        raise CellError("has an offset from UTC that cannot be applied") from None


def _time_or_timestamp(cell: str, dialect: Dialect) -> time | datetime:
    is_clock = ":" in cell[:3] or _PACKED_CLOCK.fullmatch(cell)
    return _time(cell, dialect) if is_clock else _timestamp(cell, dialect)


def _date_or_timestamp(cell: str, dialect: Dialect) -> date | datetime:
    try:
        return _date(cell, dialect)
    except CellError:
        return _timestamp(cell, dialect)


DATE = CellType(_date, _study)
TIME = CellType(_time)
# A timestamp is New York's wall-clock time, with no zone. A cell with an offset from UTC is converted.
DATE_OR_TIMESTAMP = CellType(_date_or_timestamp, _study)
TIME_OR_TIMESTAMP = CellType(_time_or_timestamp, _study)
