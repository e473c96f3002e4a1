from datetime import date, time
from decimal import Decimal

import pytest

from tradedock.files.fixedwidth.layout import Code, Date, Digits, Fixed, Number, Record, Text, Time
from tradedock.files.fixedwidth.writer import (
    MisfitError,
    format_lines,
    format_value,
    overpunched,
    with_leading_sign,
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


def test_signs():
    assert [overpunched("120", False), overpunched("129", True), with_leading_sign("012", True)] == [
        "12{",
        "12R",
        "-12",
    ]
    with pytest.raises(MisfitError, match="leading sign"):
        with_leading_sign("112", False)


def test_a_line_has_its_mark_fixed_text_and_blanks():
    record = Record(
        "a record",
        12,
        [Text("a", 3, 4), Fixed("dot", 5, "."), Text("b", 6, 7), Text("c", 9, 9)],
        type_codes="7",
    )
    assert list(format_lines(record, {"a": ["A1", "A2"], "c": "xy"})) == ["7 A1.   x   ", "7 A2.   y   "]
