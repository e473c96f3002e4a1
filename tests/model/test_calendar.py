from datetime import UTC, date, datetime, time

import holidays
import pytest

from tradedock.model import closures
from tradedock.model.calendar import closing_time, new_york_day, trading_day_after


@pytest.mark.parametrize(
    ("day", "close"),
    [
        (date(2017, 2, 17), time(16)),
        (date(2017, 2, 18), None),
        (date(2017, 2, 20), None),
        (date(2017, 11, 24), time(13)),
        (date(2012, 10, 29), None),
    ],
)
def test_the_close_follows_weekends_holidays_and_half_days(day, close):
    assert closing_time(day) == close


def test_counting_trading_days_passes_over_a_long_weekend():
    assert trading_day_after(date(2017, 2, 17), 2) == date(2017, 2, 22)


def test_the_day_is_new_yorks():
    assert new_york_day(datetime(2017, 2, 18, 4, 59, tzinfo=UTC)) == date(2017, 2, 17)


def test_the_listed_closures_are_those_of_the_pinned_package():
    for year in closures.CLOSURES:
        assert closures.listed_closures(year) == set(holidays.financial_holidays("NYSE", years=year))


def test_another_release_of_the_package_is_asked_itself(monkeypatch):
    monkeypatch.setattr(closures, "RELEASE", "0.1")
    assert closures.listed_closures(2024) is None
