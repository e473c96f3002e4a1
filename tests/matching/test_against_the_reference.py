"""The engine links a column at a time. A reference that takes a trade at a time must get the same."""

from datetime import timedelta

import pytest

from tests.support.matching_reference import plain_entries
from tests.support.troubled_days import troubled_day
from tradedock.matching import threads
from tradedock.matching.reconciliation import Reconciliation


def in_lines(entries):
    return sorted((ours, theirs, sorted(fields)) for ours, theirs, fields in entries)


def assert_same_entries(books, scheme, tolerance):
    outcome = Reconciliation(books, scheme, timedelta(microseconds=tolerance))
    found = (
        (entry.report_lines, entry.blotter_lines, [difference.field for difference in entry.differences])
        for entry in (*outcome.matched(), *outcome.breaks())
    )
    assert in_lines(found) == in_lines(plain_entries(books, scheme, tolerance))
    return outcome


@pytest.mark.parametrize("seed", range(30))
def test_a_day_with_any_mixture_of_troubles_is_linked_as_the_reference_links_it(seed):
    assert_same_entries(*troubled_day(seed, orders=(0, 2, 30, 60, 120)[seed % 5]))


@pytest.mark.parametrize("seed", range(40, 48))
def test_a_busy_day_with_a_few_wrong_trades_is_linked_as_the_reference_links_it(seed):
    assert_same_entries(*troubled_day(seed, orders=400, rates={"wrong": 0.05, "split": 0.01}))


@pytest.mark.parametrize("seed", [60, 62, 63, 64])
def test_a_day_that_is_shared_between_threads_gives_the_same(seed, monkeypatch):
    day = troubled_day(seed, orders=150)
    whole = Reconciliation(*day[:2], timedelta(microseconds=day[2])).patterns
    monkeypatch.setattr(threads, "PIECE", 64)
    assert assert_same_entries(*day).patterns == whole
