"""The NYSE's calendar and clock."""

from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from tradedock.model.closures import listed_closures

NEW_YORK = ZoneInfo("America/New_York")


@cache
def _special_days(year: int, category: str) -> frozenset[date]:
    if category == "public" and (closures := listed_closures(year)):
        return closures
    import holidays

    return frozenset(holidays.financial_holidays("NYSE", years=year, categories=(category,)))


def new_york_day(instant: datetime) -> date:
    return instant.astimezone(NEW_YORK).date()


def is_trading_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _special_days(day.year, "public")


def closes_early(day: date) -> bool:
    return day in _special_days(day.year, "half_day")


def closing_time(day: date) -> time | None:
    """When the market closes in New York, or None if it does not open."""
    if not is_trading_day(day):
        return None
    return time(13) if closes_early(day) else time(16)


def trading_day_after(day: date, count: int = 1) -> date:
    while count:
        day += timedelta(days=1)
        if is_trading_day(day):
            count -= 1
    return day
