"""Formats records by the same layout tables that they are parsed by. No value is ever cut or rounded."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from decimal import Decimal
from itertools import repeat
from typing import Any

from tradedock.files.fixedwidth.layout import Code, Date, Digits, Field, Fixed, Number, Record, Time
from tradedock.model.verdict import counted


class MisfitError(ValueError):
    """Why a field cannot hold a value. The text is to follow the value in a message, and never quotes it."""


def format_value(field: Field, value: Any, years: range) -> str:
    """The text that fills the field's columns. `years` are those that a two-digit year can stand for."""
    if isinstance(field, Number):
        return _format_number(field, value)
    if isinstance(field, Date):
        return _format_date(field, value, years)
    if isinstance(field, Time):
        return _format_time(field, value)
    if isinstance(field, Code) and value not in field.codes:
        raise MisfitError(f"is not {field.content}")
    if not (value.isascii() and value.isprintable()):
        raise MisfitError("has a character other than printable ASCII, such as an accent or a line break")
    if len(value) > field.width:
        raise MisfitError(f"has {len(value):,} characters, but the field holds {field.width}")
    if isinstance(field, Digits) and not (len(value) == field.width and value.isdigit()):
        raise MisfitError(f"is not {field.content}")
    text: str = value.ljust(field.width)
    return text


def overpunched(digits: str, negative: bool) -> str:
    punches = Number.PUNCHED_MINUS if negative else Number.PUNCHED_PLUS
    return digits[:-1] + punches[int(digits[-1])]


def with_leading_sign(digits: str, negative: bool) -> str:
    if not digits.startswith("0"):
        raise MisfitError("has too many digits to leave room for a leading sign")
    return ("-" if negative else "+") + digits[1:]


def format_lines(
    record: Record, formatted: Mapping[str, Iterable[str]], type_code: str = ""
) -> Iterator[str]:
    """Makes a line for each row of `formatted`, which has a column of `format_value` texts for each field.

    A field that it lacks is blank, or has its fixed text.
    """
    parts: list[Iterable[str]] = []
    constant = type_code or record.type_codes[:1]  # Text that is the same on every line.
    reached = len(constant)
    for name, field in record.fields.items():
        constant += " " * (field.first - 1 - reached)
        reached = field.last
        if name in formatted:
            parts += repeat(constant), formatted[name]
            constant = ""
        else:
            constant += field.text if isinstance(field, Fixed) else " " * field.width
    return map("".join, zip(*parts, repeat(constant + " " * (record.width - reached)), strict=False))


def _format_number(field: Number, value: int | Decimal) -> str:
    """Leaves out the sign, since a signed field can carry it in more than one way."""
    if value < 0 and not field.signed:
        raise MisfitError("is negative, but the field has no sign")
    whole = field.width - field.decimals
    if abs(value) >= 10**whole:
        raise MisfitError(f"is too large: the field holds {counted(whole, 'digit')} before any point")
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(abs(numerator) * 10**field.decimals, denominator)
    if rest:
        raise MisfitError(f"has more decimals than the field's {field.decimals}")
    return f"{units:0{field.width}}"


def _format_date(field: Date, day: date, years: range) -> str:
    if "YYYY" not in field.pattern and day.year not in years:
        raise MisfitError(f"is outside {years[0]} to {years[-1]}, the years that two digits can stand for")
    year = f"{day.year:04}"
    text = field.pattern.replace("YYYY", year).replace("YY", year[2:])
    return text.replace("MM", f"{day.month:02}").replace("DD", f"{day.day:02}")


def _format_time(field: Time, clock: time) -> str:
    if clock.microsecond:
        raise MisfitError("has a fraction of a second, but the field holds whole seconds")
    text = field.pattern.replace("HH", f"{clock.hour:02}")
    return text.replace("MM", f"{clock.minute:02}").replace("SS", f"{clock.second:02}")
