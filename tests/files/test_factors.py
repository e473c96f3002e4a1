from decimal import Decimal

import numpy as np
import pytest

from tradedock.files.factors import Factor, factorise, unique, zipped


@pytest.mark.parametrize("rows", [0, 1, 2, 5000])
@pytest.mark.parametrize("spread", [1, 3, 100, 2**62])
@pytest.mark.parametrize("columns", [1, 3])
def test_rows_are_numbered_as_a_dictionary_would_number_them(rows, spread, columns):
    words = np.random.default_rng(rows).integers(-spread + 1, spread, (columns, rows))
    listed, numbers = list(zip(*words.tolist(), strict=True)), {}
    expected = [numbers.setdefault(row, len(numbers)) for row in listed]
    codes, firsts = factorise(list(words))
    assert codes.tolist() == expected
    assert [listed[first] for first in firsts] == list(numbers)


@pytest.mark.parametrize("dtype", ["S1", "S8", "S21", "i8", "u1", "?", "M8[D]"])
@pytest.mark.parametrize("rows", [0, 1, 500])
def test_distinct_values_are_those_that_numpy_finds(dtype, rows):
    values = (np.random.default_rng(rows).integers(-20, 20, rows) ** 11).astype(dtype)[::-2]
    ours, theirs = unique(values), np.unique(values, return_inverse=True)
    assert [part.tolist() for part in ours] == [part.tolist() for part in theirs]


def test_a_column_keeps_only_the_levels_that_have_rows():
    column = Factor.of("abcab")
    kept = column.only(np.array([False, True, False, True, True]))
    assert (list(kept), list(kept.counted())) == (["b", "a", "b"], [("b", 2), ("a", 1)])
    changed = column.replaced([0, 3], None)
    assert (list(changed), changed.levels) == ([None, "b", "c", None, "b"], [None, "b", "c"])


def test_equal_values_that_are_written_differently_stay_apart():
    prices = {"a": Decimal("1.5"), "b": Decimal("1.50")}
    prices["c"] = prices["a"]
    column = Factor.of("abc").map(prices.get).compacted()
    assert (list(map(str, column)), len(column.levels)) == (["1.5", "1.50", "1.5"], 2)


@pytest.mark.parametrize("width", [1, 2, 12])
def test_zipped_columns_are_the_rows(width):
    columns = [[row * place % 97 for row in range(300)] for place in range(width)]
    rows = list(zip(*columns, strict=True))
    together = zipped(*map(Factor.of, columns))
    assert (list(together), together.levels) == (rows, list(dict.fromkeys(rows)))
