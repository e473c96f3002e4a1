from datetime import UTC, date, datetime, time

import pytest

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
