"""Formats records by the same layout tables that they are parsed by. No value is ever cut or rounded."""

from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tradedock.files.fixedwidth.arrays import Bytes, Integers, Mask
from tradedock.files.fixedwidth.layout import Code, Date, Digits, Field, Fixed, Number, Record, Time
from tradedock.model.verdict import counted

Texts: TypeAlias = NDArray[np.bytes_]
"""A field's text for each row, each as wide as the field."""

_FOUR_DIGITS = np.frombuffer(("%04d" * 10_000 % tuple(range(10_000))).encode(), "S4")
_PUNCHES = np.frombuffer((Number.PUNCHED_PLUS + Number.PUNCHED_MINUS).encode(), np.uint8).reshape(2, 10)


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


def as_matrix(texts: Texts) -> Bytes:
    """A view with a row of bytes for each text."""
    return texts[:, np.newaxis].view(np.uint8)


def format_numbers(numbers: Integers, width: int) -> Texts:
    """The digits of numbers that are not negative, and that fit the width."""
    groups = np.empty((len(numbers), -(-width // 4)), "S4")
    for place in reversed(range(groups.shape[1])):
        rest = numbers // 10_000
        groups[:, place], numbers = _FOUR_DIGITS.take(numbers - rest * 10_000), rest
    return groups.view(np.uint8)[:, -width:].view(f"S{width}")[:, 0]


def format_times(field: Time, seconds: Integers) -> Texts:
    """`seconds` are counted from midnight."""
    texts = np.full(len(seconds), field.pattern.encode())
    for part, numbers in (("HH", seconds // 3600), ("MM", seconds // 60 % 60), ("SS", seconds % 60)):
        if (at := field.pattern.find(part)) >= 0:
            as_matrix(texts)[:, at : at + 2] = as_matrix(format_numbers(numbers, 2))
    return texts


def overpunch(digits: Bytes, rows: Mask, is_negative: Mask) -> None:
    """Puts the sign of these rows' numbers on their last digit."""
    digits[rows, -1] = _PUNCHES[is_negative[rows].view(np.uint8), digits[rows, -1] - ord("0")]


def lead_with_signs(digits: Bytes, rows: Mask, is_negative: Mask) -> None:
    """Puts the sign of these rows' numbers in place of their first digit, which must be a zero."""
    digits[rows, 0] = np.where(is_negative[rows], ord("-"), ord("+"))


def fill_lines(lines: Bytes, record: Record, formatted: Mapping[str, Texts], type_code: str = "") -> None:
    """Writes a record at the start of each row of `lines`.

    A field that is not `formatted` is blank, or has its fixed text.
    """
    blank = bytearray((type_code or record.type_codes[:1]).ljust(record.width), "latin-1")
    for field in record.fields.values():
        if isinstance(field, Fixed):
            blank[field.span] = field.text.encode()
    lines[:, : record.width] = np.frombuffer(blank, np.uint8)
    for name, field in record.fields.items():
        if name in formatted:
            lines[:, field.span].view(f"S{field.width}")[:, 0] = formatted[name]


def format_line(record: Record, texts: Mapping[str, str], type_code: str = "") -> bytes:
    line = np.empty((1, record.width), np.uint8)
    fill_lines(
        line, record, {name: np.array([text.encode("latin-1")]) for name, text in texts.items()}, type_code
    )
    return line.tobytes()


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
