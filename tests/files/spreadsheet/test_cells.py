import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tradedock.files.spreadsheet.cells import as_entered, csv_lines, guard

texts = st.text("'=+-@\t\r\n \"a1,", max_size=6)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t1", "\r1", "  =1"])
def test_text_that_would_be_a_formula_is_guarded(text):
    assert guard(text) == f"'{text}"


@given(texts)
def test_a_guarded_cell_reads_back_unchanged(text):
    _, row = csv.reader(io.StringIO("".join(csv_lines(["a", "b"], [[text, -1]])), newline=""))
    assert [as_entered(row[0]), row[1]] == [text, "-1"]


def test_the_formula_that_keeps_leading_zeros_is_read_as_its_text():
    assert as_entered('="00123"') == "00123"
