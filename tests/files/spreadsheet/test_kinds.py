from datetime import date, datetime, time
from decimal import Decimal

import pytest

from tradedock import TableMapping
from tradedock.files.spreadsheet.dates import DATE, TIME, TIME_OR_TIMESTAMP, Zoned
from tradedock.files.spreadsheet.headings import USUAL, Heading, subject_of
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.opening import open_sheet
from tradedock.files.spreadsheet.reading import TableKind
from tradedock.files.spreadsheet.securities import SYMBOL, Series, stock_key
from tradedock.files.spreadsheet.sheet import Listeners
from tradedock.files.spreadsheet.sides import SIDE_OR_CANCEL
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, VERBATIM, choice, identifier
from tradedock.files.spreadsheet.zones import zone_in, zone_named


def read(kind, *cells, separator=",", required=False, **options):
    """Each cell's value, or the message of its fault."""
    text = "".join(f'"{cell}"{separator}{other}\n' for cell, other in [("a", "x"), *((c, 1) for c in cells)])
    faults = []
    table = TableKind("test", [Heading("a", kind, required), Heading("x", INTEGER)], [])
    with open_sheet(
        text.encode(), table, TableMapping(**options), listeners=Listeners(faults.append)
    ) as sheet:
        found = {line: values["a"] for line, values in sheet.rows()}
    found |= {fault.place.line: fault.message for fault in faults}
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
        ("12,50 USD", "12.50"),
        ("123456789012345678.1234567891", "123456789012345678.1234567891"),
    ],
)
def test_decimals_are_exact_however_they_are_dressed(cell, number):
    assert [str(value) for value in read(DECIMAL, cell)] == [number]


@pytest.mark.parametrize(
    "cell", ["abc", "1_000", "Infinity", "1,23,4", "1.2.3", "--1", "1 2", "$", "5%", "٣"]
)
def test_what_is_no_number_is_refused(cell):
    assert read(DECIMAL, cell) == [f"a {cell!r} is not a number"]


@pytest.mark.parametrize("cell", ["12,50 €", "£1", "¥100", "C$4.10", "HK$ 3", "4.10 CAD", "EUR 4.10"])
def test_another_currency_is_never_taken_for_dollars(cell):
    assert "is in another currency than US dollars" in read(DECIMAL, cell)[0]


def test_a_decimal_mark_that_is_given_settles_every_number():
    assert read(DECIMAL, "1.234", separator=";", decimal_mark=",") == [1234]
    assert read(INTEGER, "1.000", decimal_mark=".") == [1]


def test_a_number_that_lost_digits_to_an_exponent_is_refused():
    assert "dropped digits" in read(DECIMAL, "1.23E+11")[0]


def test_a_binary_floats_noise_is_dropped_and_no_other_digit():
    exact = ["133.1234567890123456", "1000000000000000.01", "40.6200001"]
    cells = ["133.14000000000001", "99.999999999999986", "-40.619999999999997", *exact]
    assert list(map(str, read(DECIMAL, *cells))) == ["133.14", "100", "-40.62", *exact]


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


def test_a_year_that_may_be_first_or_last_is_never_guessed_and_settles_nothing():
    year_first, either = read(DATE, "17-02-13", "01/02/2024")
    assert "the day or the year may come first" in year_first
    assert "the month or the day may come first" in either
    assert read(DATE, "17-02-13", date_order="ymd") == [date(2017, 2, 13)]
    assert read(DATE, "17-02-13", date_order="dmy") == [date(2013, 2, 17)]
    assert read(DATE, "17-02-13", "97-02-13") == [date(2017, 2, 13), date(1997, 2, 13)]
    assert read(DATE, "02/03/17", "02/14/17") == [date(2017, 2, 3), date(2017, 2, 14)]
    assert "ambiguous" in read(DATE, "17-02-13", "13/02/2024")[0]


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
        ("45355.67014", "'45355.67014' is a spreadsheet's day number"),
        ("0.67014", "day number"),
        ("09:30:00 XYZ", "no known time zone"),
        ("09:30:00 UTC", "not in New York time"),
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
        "20240731;143000",
        "20240731143000",
        "2024-07-31,14:30:00",
        "2024-07-31, 14:30:00",
        "31.07.2024 14.30.00",
    ],
)
def test_usual_timestamps(cell):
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


@pytest.mark.parametrize(
    ("cell", "zone"),
    [
        ("16:05:00-05", "-05:00"),
        ("16:05:00 +0530", "+05:30"),
        ("16:05:00Z", "UTC"),
        ("4:05 PM EST", "America/New_York"),
        ("16:05:00 (CT)", "America/Chicago"),
        ("16:05:00 Europe/London", "Europe/London"),
    ],
)
def test_a_time_keeps_the_zone_that_it_names(cell, zone):
    assert read(TIME_OR_TIMESTAMP, cell) == [Zoned(time(16, 5), zone)]


@pytest.mark.parametrize("text", ["Europe/Atlantis", "America/../UTC", "IST", "local", "+25", ""])
def test_what_is_no_zone(text):
    assert zone_named(text) is None


@pytest.mark.parametrize(
    ("sentence", "found"),
    [
        ("All times are UTC", ("UTC", True)),
        ("Time zone: Central", ("America/Chicago", True)),
        ("Printed at 14:00 GMT", ("UTC", False)),
        ("Times in ET, or in UTC for London", ("Europe/London", False)),
        ("Stamford, CT", None),
    ],
)
def test_the_zone_in_a_sentence(sentence, found):
    assert zone_in(sentence) == found


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#WERT!", "Err:502", "#N/A Invalid"])
@pytest.mark.parametrize("kind", [TEXT, VERBATIM, DECIMAL])
def test_a_spreadsheets_error_is_named_in_any_column(kind, cell):
    assert f"is a spreadsheet's error ({cell.split()[0]})" in read(kind, cell)[0]


def test_a_databases_null_is_a_blank_but_may_be_a_symbol():
    assert read(TEXT, "NULL", "\\N", "nan", "NA", "#12 MAIN ST") == [None, None, None, "NA", "#12 MAIN ST"]
    assert read(SYMBOL, "NULL", "NA", "NAN", required=True) == ["NULL", "NA", "NAN"]
    assert read(SYMBOL, "NULL") == [None]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "KO    170519C00042500",
            "KO170519C00042500",
            "O:KO170519C00042500",
            "-KO170519C42.5",
            ".ko170519c42.5",
        ),
        *("KO 05/19/2017 42.50 C", "KO 19MAY17 42.5 Call", "KO May 19 2017 $42.50 C", "KO 5/19/17 Call 42.5"),
    ],
)
def test_a_series_in_a_symbol(cell):
    assert read(SYMBOL, cell) == [Series("KO", date(2017, 5, 19), "C", Decimal("42.5"))]


def test_an_adjusted_root_keeps_its_digit():
    assert read(SYMBOL, "KO1170519P00042000")[0] == Series("KO1", date(2017, 5, 19), "P", 42)


def test_a_small_letter_among_capitals_is_never_raised():
    assert read(SYMBOL, "ibm", "Ibm", "brk.b", "BRK.b") == ["IBM", "IBM", "BRK.B", "BRK.B"]
    assert all("marks a preferred share" in fault for fault in read(SYMBOL, "BCpC", "CpK", "Tp", "GMw"))
    assert {stock_key(symbol) for symbol in ("BRK.B", "BRK B", "brk-b", "BRK/B")} == {"BRK.B"}
    assert stock_key("BCpC") != stock_key("BCPC")


def test_a_desks_words_for_a_side():
    cells = ("BOT", "SS", "BUY_TO_OPEN", "Cancel Sell", "Sell Short Exempt")
    assert list(map(str, read(SIDE_OR_CANCEL, *cells))) == [
        *("buy", "sell short", "buy to open", "cancel sell", "sell short exempt")
    ]
    assert "1 is a buy in FIX" in read(SIDE_OR_CANCEL, "1")[0]


@pytest.mark.parametrize("subject", USUAL)
def test_no_heading_in_other_words_is_taken_for_another_subjects(subject):
    titles = USUAL[subject].partition("; ")[0].split(", ")
    assert {subject_of(title.replace("/", " ").split()[::-1]) for title in titles} <= {subject, None}


def test_a_sign_or_a_point_is_not_folded_away():
    assert [value is True for value in read(BOOLEAN, "1", "1.0", "-1", "0.1")] == [True, True, False, False]
