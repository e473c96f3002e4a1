from datetime import date, time
from decimal import Decimal

import numpy as np
import pytest

from tradedock.files.fixedwidth.layout import Code, Date, Digits, Fixed, Number, Record, Text, Time
from tradedock.files.fixedwidth.writer import (
    MisfitError,
    as_matrix,
    fill_lines,
    format_numbers,
    format_value,
    lead_with_signs,
    overpunch,
)

YEARS = range(1930, 2030)
PRICE, NAME = Number("price", 1, 6, decimals=2), Text("name", 1, 4)


@pytest.mark.parametrize(
    ("field", "value", "text"),
    [
        (PRICE, Decimal("9999.99"), "999999"),
        (PRICE, Decimal("1.500000"), "000150"),
        (NAME, " A", " A  "),
        (Date("day", 1, 6, "MMDDYY"), date(1930, 2, 1), "020130"),
        (Date("day", 1, 10, "MM/DD/YYYY"), date(2090, 2, 1), "02/01/2090"),
        (Time("time", 1, 8, "HH:MM:SS"), time(9, 5, 1), "09:05:01"),
    ],
)
def test_a_value_fills_its_columns(field, value, text):
    assert format_value(field, value, YEARS) == text


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        (PRICE, Decimal(10_000), "too large"),
        (PRICE, Decimal("1.005"), "more decimals"),
        (PRICE, Decimal("1." + "0" * 40 + "1"), "more decimals"),
        (PRICE, Decimal(-1), "negative"),
        (NAME, "ABCDE", "has 5 characters"),
        (NAME, "É", "printable ASCII"),
        (NAME, "A\nB", "printable ASCII"),
        (Digits("id", 1, 3), "12", "3 digits"),
        (Code("side", 1, 1, {"B": "buy"}), "S", "one of B"),
        (Date("day", 1, 6, "YYMMDD"), date(2030, 1, 1), "outside 1930 to 2029"),
        (Time("time", 1, 6, "HHMMSS"), time(9, 5, 1, 1), "fraction"),
    ],
)
def test_nothing_is_cut_or_rounded(field, value, cause):
    with pytest.raises(MisfitError, match=cause):
        format_value(field, value, YEARS)


@pytest.mark.parametrize("width", [1, 4, 7, 18])
def test_many_numbers_are_formatted_as_each_would_be(width):
    numbers = [0, 7, 10**width // 7, 10**width - 1]
    assert format_numbers(np.array(numbers), width).tolist() == [b"%0*d" % (width, n) for n in numbers]


@pytest.mark.parametrize(
    ("add_signs", "signed"),
    [(overpunch, [b"02{", b"02R", b"031"]), (lead_with_signs, [b"+20", b"-29", b"031"])],
)
def test_signs_go_only_on_the_chosen_rows(add_signs, signed):
    texts = np.array([b"020", b"029", b"031"])
    add_signs(as_matrix(texts), np.array([True, True, False]), np.array([False, True, True]))
    assert texts.tolist() == signed


def test_a_line_has_its_mark_fixed_text_and_blanks():
    record = Record(
        "a record",
        12,
        [Text("a", 3, 4), Fixed("dot", 5, "."), Text("b", 6, 7), Text("c", 9, 9)],
        type_codes="7",
    )
    lines = np.full((2, 13), ord("|"), np.uint8)
    fill_lines(lines, record, {"a": np.array([b"A1", b"A2"]), "c": np.array([b"x", b"y"])})
    assert lines.tobytes() == b"7 A1.   x   |7 A2.   y   |"
