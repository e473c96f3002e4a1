import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tradedock.files.export.arrow import arrow_type, to_arrow
from tradedock.model.rows import NULL, Coded, Column

MOMENT = datetime.fromisoformat("1969-12-31 23:59:59.000001")
CASES = [
    (Column("a", "text"), [" é", None, "b"], np.array([" é ".encode(), b"    ", b"b"])),
    (Column("a", "text"), ["long enough", None, "é"], np.array([b"long enough ", b"", b"\xe9"])),
    (Column("a", "text"), ["long enough"] * 2, np.array([b"long enough  "] * 2)),
    (Column("a", "text"), ["y", None, "y"], Coded(np.array([1, 0, 1], np.uint8), [None, "y"])),
    (Column("a", "integer"), [2**63 - 1, None, -1], np.array([2**63 - 1, NULL, -1])),
    (Column("a", "integer"), [0, 2], np.arange(4)[::2]),
    (Column("a", "decimal", 2), [Decimal("-0.05"), None, Decimal("1E+3")], np.array([-5, NULL, 100_000])),
    (Column("a", "decimal", 2, digits=38), [Decimal("0.05"), None], np.array([5, NULL])),
    (Column("a", "boolean"), [True, False], np.array([True, False])),
    (Column("a", "date"), [date(1969, 12, 31), None], np.array(["1969-12-31", "NaT"], "M8[D]")),
    (Column("a", "timestamp"), [MOMENT, None], np.array([MOMENT, "NaT"], "M8[us]")),
]


@pytest.mark.parametrize(("column", "listed", "array"), CASES)
def test_lists_and_arrays_give_the_same_typed_values(column, listed, array):
    for values in (listed, array):
        converted, unfit = to_arrow(column, values)
        assert (converted.to_pylist(), converted.type, unfit) == (listed, arrow_type(column), 0)


@pytest.mark.parametrize(("column", "listed", "array"), CASES)
def test_a_batch_may_be_empty(column, listed, array):
    nothing = array._replace(indices=array.indices[:0]) if isinstance(array, Coded) else array[:0]
    assert to_arrow(column, nothing)[0].to_pylist() == to_arrow(column, [])[0].to_pylist() == []


@given(st.integers(1, 20), st.lists(st.text("ab ", max_size=20)))
def test_text_of_any_width_loses_only_its_trailing_blanks(width, texts):
    array = np.array([text.ljust(width).encode() for text in texts], f"S{width}")
    assert to_arrow(Column("a", "text"), array)[0].to_pylist() == [t[:width].rstrip() or None for t in texts]


@pytest.mark.parametrize(
    ("column", "values"),
    [
        (Column("a", "decimal", 2), [Decimal("0.005"), Decimal(1), None]),
        (Column("a", "decimal", 2), [Decimal("1E+16"), Decimal(1), None]),
        (Column("a", "decimal", 2), np.array([10**18, 100, NULL])),
        (Column("a", "integer"), [2**63, 1, None]),
    ],
)
def test_a_number_that_does_not_fit_is_counted_and_never_rounded(column, values):
    array, unfit = to_arrow(column, values)
    assert (array.to_pylist(), unfit) == ([None, 1, None], 1)


def test_lists_need_no_numpy():
    program = """
import sys, datetime, decimal
from tradedock.files.export.arrow import to_arrow
from tradedock.files.export.parquet import ParquetWriter
from tradedock.model.rows import Column
samples = dict(text="a", integer=1, decimal=decimal.Decimal(1), boolean=True,
               date=datetime.date.min, timestamp=datetime.datetime.min)
columns = [Column(kind, kind) for kind in samples]
writer = ParquetWriter(columns, len)
writer.write([to_arrow(column, [samples[column.kind]])[0] for column in columns])
writer.finish()
print("numpy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
