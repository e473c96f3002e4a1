from dataclasses import replace
from datetime import date

import pytest

from tradedock.store import submissions
from tradedock.store.submissions import NO_FIRM, Submission


def record(number, firm="ABC", status="accepted"):
    day = f"2024-03-{1 + number // 4:02}"
    time = f"{day}T15:00:{number:02}+00:00"
    return Submission(f"{number:024}", status, "ebs", firm, "a", "inbox", "ebs/a", "1", time, time, day)


@pytest.fixture
def table(dock):
    for number in range(12):
        firm = ("ABC", "ABC", "XYZ", None)[number % 4]
        submissions.save(dock.stack.table, record(number, firm, "rejected" if number % 2 else "accepted"))
    return dock.stack.table


def pages(table, firm, **filters):
    found, cursor = [], None
    while True:
        page, cursor = submissions.listing(table, firm, cursor=cursor, **filters)
        found.append([int(submission.id) for submission in page])
        if cursor is None:
            return found


@pytest.mark.parametrize(
    ("firm", "filters", "expected"),
    [
        ("ABC", {"limit": 3}, [[9, 8, 5], [4, 1, 0]]),
        ("ABC", {"limit": 2, "status": "rejected"}, [[9, 5], [1]]),
        ("ABC", {"first_day": date(2024, 3, 2), "last_day": date(2024, 3, 2)}, [[5, 4]]),
        ("ABC", {"format": "cs2"}, [[]]),
        (NO_FIRM, {}, [[11, 7, 3]]),
        (None, {"limit": 5, "first_day": date(2024, 3, 2)}, [[11, 10, 9, 8, 7], [6, 5, 4]]),
    ],
)
def test_listing_is_newest_first_by_firm_and_day(table, firm, filters, expected):
    assert pages(table, firm, **filters) == expected


def test_another_firms_cursor_shows_nothing_of_theirs(table):
    cursor = submissions.listing(table, "XYZ", limit=1).cursor
    assert {entry.firm for entry in submissions.listing(table, "ABC", cursor=cursor).records} == {"ABC"}


def test_only_a_failed_record_is_ever_replaced(dock):
    for status in ("failed", "rejected", "accepted", "failed"):
        submissions.save(dock.stack.table, replace(record(1), status=status))
    assert submissions.get(dock.stack.table, record(1).id).status == "rejected"
