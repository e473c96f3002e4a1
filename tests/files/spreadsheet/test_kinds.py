from datetime import date, datetime, time
from decimal import Decimal

import pytest

from tradedock.files.spreadsheet.dates import DATE, TIME, TIME_OR_TIMESTAMP
from tradedock.files.spreadsheet.header import Heading
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.sheet import pasted
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, VERBATIM, choice, identifier


def read(kind, *cells, separator=",", **options):
    """Each cell's value, or the message of its fault."""
    text = "".join(f'"{cell}"{separator}x\n' for cell in ("a", *cells))
    faults = []
    sheet = pasted(text, [Heading("a", kind), Heading("x")], on_fault=faults.append, **options)
    found = {line: values["a"] for line, values in sheet.rows()} | {f.line: f.message for f in faults}
    return [found[line] for line in sorted(found)]


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("0.1", "0.1"),
        (".5", "0.5"),
        ("52.125", "52.125"),
        ("1,234", "1234"),
        ("1,234,567.80", "1234567.80"),
        ("1.234.567,80", "1234567.80"),
        ("1 234,5", "1234.5"),
        ("1\u202f234,5", "1234.5"),
        ("1'234.50", "1234.50"),
        ("0,125", "0.125"),
        ("$1,234.50", "1234.50"),
        ("-$5.25", "-5.25"),
        ("$ (5.25)", "-5.25"),
        ("($5.25)", "-5.25"),
        ("5.25-", "-5.25"),
        ("'-5.25", "-5.25"),
        ("\u22125.25", "-5.25"),
        ("+5", "5"),
        ("5.2125E+01", "52.125"),
        ("-1e-05", "-0.00001"),
        ("12,50 €", "12.50"),
        ("123456789012345678.1234567891", "123456789012345678.1234567891"),
    ],
)
def test_decimals_are_exact_however_they_are_dressed(cell, number):
    assert [str(value) for value in read(DECIMAL, cell)] == [number]


@pytest.mark.parametrize(
    "cell", ["abc", "1_000", "NaN", "Infinity", "1,23,4", "1.2.3", "--1", "1 2", "$", "5%", "٣"]
)
def test_what_is_no_number_is_refused(cell):
    assert read(DECIMAL, cell) == [f"a {cell!r} is not a number"]


def test_a_number_that_lost_digits_to_an_exponent_is_refused():
    assert "dropped digits" in read(DECIMAL, "1.23E+11")[0]


def test_a_number_too_long_to_stay_exact_is_refused():
    assert "has over 28 digits" in read(DECIMAL, "1" * 29)[0]


@pytest.mark.parametrize(
    ("cell", "number"), [("007", 7), ("1,000", 1000), ("100.00", 100), ("(1,500)", -1500)]
)
def test_whole_numbers(cell, number):
    assert read(INTEGER, cell) == [number]


def test_a_fraction_is_never_cut_off():
    assert read(INTEGER, "1.5") == ["a '1.5' is not a whole number"]


@pytest.mark.parametrize(
    ("kind", "cell", "separator"),
    [(DECIMAL, "1.234", ";"), (DECIMAL, "1,234", ";"), (DECIMAL, "1,234", "\t"), (INTEGER, "1.000", ",")],
)
def test_a_mark_that_may_be_either_is_ambiguous(kind, cell, separator):
    assert "is ambiguous" in read(kind, cell, separator=separator)[0]


def test_another_cell_settles_the_decimal_mark():
    assert read(DECIMAL, "1.234", "2,5", separator=";") == [1234, Decimal("2.5")]
    assert read(DECIMAL, "1.234", "2.5", separator=";") == [Decimal("1.234"), Decimal("2.5")]
    assert read(DECIMAL, "1,234", "2,5") == [Decimal("1.234"), Decimal("2.5")]


def test_a_number_against_the_files_dialect_is_refused():
    assert "other numbers, which have a decimal point" in read(DECIMAL, "2.5", "1,23")[1]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2024-01-31",
            "2024/1/31",
            "20240131",
            "1/31/2024",
            "1/31/24",
            "31/01/2024",
            "31.01.2024",
            "31-01-2024",
        ),
        *("31-Jan-24", "31JAN2024", "31 January 2024", "Jan 31, 2024", "Wednesday, January 31st, 2024"),
        *("2024-01-31 00:00:00", "2024-01-31T00:00:00Z", "1/31/2024 12:00:00 AM", "1/31/2024 0:00"),
    ],
)
def test_usual_dates(cell):
    assert read(DATE, cell) == [date(2024, 1, 31)]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("01/02/2024", "ambiguous date"),
        ("2023-02-29", "not a date in the calendar"),
        ("13/13/2024", "not a date in the calendar"),
        ("45322", "spreadsheet's day number"),
        ("########", "narrow column"),
        ("2024-01-31 09:30", "more in it than a date"),
        ("soon", "is not a date"),
    ],
)
def test_a_bad_date_names_its_cause(cell, cause):
    assert cause in read(DATE, cell)[0]


def test_the_order_of_day_and_month_comes_from_another_cell_or_the_caller():
    assert read(DATE, "01/02/2024", "13/02/2024")[0] == date(2024, 2, 1)
    assert read(DATE, "01/02/2024", "02/13/2024")[0] == date(2024, 1, 2)
    assert read(DATE, "01/02/2024", date_order="dmy") == [date(2024, 2, 1)]
    assert read(DATE, "03/03/2024") == [date(2024, 3, 3)]
    assert "with the day first" in read(DATE, "13/02/2024", "02/13/2024")[1]


@pytest.mark.parametrize(
    ("cell", "clock"),
    [
        ("09:30:05", time(9, 30, 5)),
        ("9:30", time(9, 30)),
        ("93005", time(9, 30, 5)),
        ("2:30:05\u202fPM", time(14, 30, 5)),
        ("12:05 a.m.", time(0, 5)),
        ("09:30:05,25", time(9, 30, 5, 250000)),
        ("09:30:05.123456", time(9, 30, 5, 123456)),
    ],
)
def test_usual_times(cell, clock):
    assert read(TIME, cell) == read(TIME_OR_TIMESTAMP, cell) == [clock]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("24:00:00", "not a time"),
        ("13:00 PM", "not a time"),
        ("30:05.1", "lost its hour"),
        ("15:05.1", "lost its hour"),
    ],
)
def test_a_bad_time_names_its_cause(cell, cause):
    assert cause in read(TIME, cell)[0]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-07-31 14:30:00",
        "7/31/2024 2:30 PM",
        "20240731-14:30:00",
        "2024-07-31T18:30:00Z",
        "2024-07-31T20:30:00+02:00",
    ],
)
def test_timestamps_are_new_yorks_wall_clock(cell):
    moment = datetime.fromisoformat("2024-07-31 14:30")
    assert read(TIME_OR_TIMESTAMP, cell) == [moment]


def test_identifiers_get_their_zeros_back_and_are_never_taken_rounded():
    assert read(identifier(9), "1234567", "1,234,567", "12345E106") == ["001234567", "001234567", "12345E106"]
    assert read(identifier(5), "2110.0", "2.110", "2\xa0110") == ["02110"] * 3
    assert read(identifier(), "0042") == ["0042"]
    for cell in ("1.23E+11", "1,23E+11", "1e+11"):
        assert "a spreadsheet took it for a number" in read(identifier(), cell)[0]


def test_a_no_break_space_is_a_blank_and_only_verbatim_text_keeps_its_indent():
    assert read(TEXT, " BRK\xa0B ") == ["BRK B"]
    assert read(VERBATIM, " BRK B ") == [" BRK B"]


def test_words_in_any_case_and_spacing():
    assert read(choice(["algo_post"]), "Algo Post", "x") == ["algo_post", "a 'x' is not one of algo_post"]
    assert read(BOOLEAN, "TRUE", "n") == [True, False]
