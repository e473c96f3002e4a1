"""The engine links a column at a time. A reference that takes a trade at a time must get the same."""

from datetime import timedelta
from decimal import Decimal

import pytest

from tests.support.matching_reference import plain_entries
from tests.support.troubled_days import TROUBLES, troubled_day
from tradedock.matching import entries, threads
from tradedock.matching.reconciliation import Reconciliation


def in_lines(found):
    return sorted((ours, theirs, sorted(fields)) for ours, theirs, fields in found)


def assert_same_entries(books, scheme, tolerance):
    outcome = Reconciliation(books, scheme, timedelta(microseconds=tolerance))
    found = (
        (entry.report_lines, entry.blotter_lines, [difference.field for difference in entry.differences])
        for entry in (*outcome.matched(), *outcome.breaks())
    )
    assert in_lines(found) == in_lines(plain_entries(books, scheme, tolerance))
    return outcome


@pytest.mark.parametrize("seed", range(15))
def test_a_day_with_any_mixture_of_troubles_is_linked_as_the_reference_links_it(seed):
    assert_same_entries(*troubled_day(seed, orders=(0, 20, 40, 60, 100)[seed % 5]))


@pytest.mark.parametrize("seed", range(40, 46))
def test_a_busy_day_with_a_few_wrong_trades_is_linked_as_the_reference_links_it(seed):
    assert_same_entries(*troubled_day(seed, orders=400, rates={"wrong": 0.05, "split": 0.01}))


@pytest.mark.parametrize("seed", [60, 62, 63])
def test_a_day_that_is_shared_between_threads_gives_the_same(seed, monkeypatch):
    day = troubled_day(seed, orders=150)
    whole = Reconciliation(*day[:2], timedelta(microseconds=day[2])).patterns
    monkeypatch.setattr(threads, "PIECE", 64)
    assert assert_same_entries(*day).patterns == whole


@pytest.mark.parametrize("seed", [2, 7, 8, 9])
def test_entries_that_are_made_in_batches_have_their_own_trades_values(seed, monkeypatch):
    monkeypatch.setattr(entries, "_BATCH", 7)
    books, scheme, tolerance = troubled_day(seed, orders=40, rates=dict.fromkeys(TROUBLES, 0.1))
    breaks = list(Reconciliation(books, scheme, timedelta(microseconds=tolerance)).breaks())
    assert len(breaks) > 7
    for entry in breaks:
        ours = [line - 2 for line in entry.report_lines]
        theirs = [books.reported + line - 2 for line in entry.blotter_lines]
        amounts = [scheme.received(books, [trade])[0] for trade in ours + theirs]
        dollars = None if None in amounts else round(sum(amounts[: len(ours)]) - sum(amounts[len(ours) :]), 2)
        assert (entry.dollars and Decimal(entry.dollars)) == dollars
        if len(ours + theirs) <= 2:
            for field, text in entry.trade.items():
                value = books.value(field, (ours + theirs)[0])
                assert Decimal(text) == value if isinstance(value, Decimal) else str(text) == str(value)
