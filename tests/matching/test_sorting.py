"""Packed sorting agrees with Python's own, however many bits the columns need."""

import numpy as np
import pytest

from tradedock.matching import threads
from tradedock.matching.sorting import SortKey, in_stretches, ranks_of

WIDTHS = [(0, 0, 0, 0), (2, 3, 5, 2), (30, 9, 37, 0), (40, 40, 37, 60), (62, 1, 3, 62), (1, 1, 61, 1)]


def columns_of(widths, size=600):
    """Each has few values, so that many rows are tied. Some differ only in their lowest bit."""
    chance = np.random.default_rng(sum(widths))
    return [
        (chance.choice(chance.integers(0, 1 << bits, 4), size) ^ chance.integers(0, 1 + bool(bits), size)) - 1
        for bits in widths
    ]


@pytest.mark.parametrize("piece", [50, 1000])
@pytest.mark.parametrize("widths", WIDTHS)
def test_rows_are_sorted_by_keys_then_time_then_ties_and_cut_only_between_keys(widths, piece, monkeypatch):
    monkeypatch.setattr(threads, "PIECE", piece)
    columns = columns_of(widths)
    one, other, clock, tie = map(SortKey.of, columns)
    rows = [row for row in range(600) if row < 200 or row % 3]
    stretches = in_stretches(np.array(rows), [one, other], clock, [tie], lambda *parts: parts)
    order, times, begins = (np.concatenate(part).tolist() for part in zip(*stretches, strict=True))
    assert order == sorted(rows, key=lambda row: [column[row] for column in columns])
    assert times == clock.values[order].tolist()
    keys = [(one.values[row], other.values[row]) for row in order]
    assert begins == [key != before for key, before in zip(keys, [None, *keys], strict=False)]


@pytest.mark.parametrize("widths", WIDTHS)
def test_a_rank_counts_the_smaller_combinations(widths):
    columns = columns_of(widths)
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    ranks = {row: rank for rank, row in enumerate(sorted(set(rows)))}
    assert ranks_of(list(map(SortKey.of, columns)), len(rows)).tolist() == [ranks[row] for row in rows]
