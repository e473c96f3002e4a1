"""Exact numbers, with the grouping, currency signs and brackets that spreadsheets add."""

import re
from collections.abc import Iterable
from decimal import Context, Decimal
from typing import TypeVar

from tradedock.files.spreadsheet.currencies import NOT_DOLLARS, other_currency
from tradedock.files.spreadsheet.dialect import GIVEN, CellError, CellType, Dialect, Evidence
from tradedock.files.spreadsheet.words import refuse_rounded

MAX_DIGITS = 28  # What Decimal's arithmetic keeps exact

_FLOAT = Context(prec=15)  # The digits that a binary float keeps exact
_MOST_MEANT = 12

_Number = TypeVar("_Number", int, Decimal)
_DOLLARS = re.compile(r"US\$|USD|\$", re.IGNORECASE)
_SPACED_GROUP = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f\u2009](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d{1,20}))?[Ee]([+-]\d\d?)", re.ASCII)
_PATTERNS = {
    ".": re.compile(
        r"(?:[1-9]\d{0,2}(?:,\d{3})++|[1-9]\d?(?:,\d\d){1,20},\d{3}|\d++)(?:\.\d*+)?|\.\d++", re.ASCII
    ),
    ",": re.compile(r"(?:[1-9]\d{0,2}(?:\.\d{3})++|\d++)(?:,\d++)?|,\d++", re.ASCII),
}
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_AMBIGUOUS = (
    "is ambiguous: its {symbol} may separate thousands or decimals. "
    "Save the numbers without thousands separators, or give the decimal mark in a mapping file"
)
_REMEDY = 'decimal_mark = "?"  # "." or ","'


def _unsigned(cell: str) -> tuple[str, str]:
    """The sign, and the digits with their points and commas."""
    text = _DOLLARS.sub("", cell, 1).strip() if len(cell) <= 3 * MAX_DIGITS else ""
    if text.startswith("(") and text.endswith(")"):
        sign, digits = "-", text[1:-1]
    elif text.startswith(("-", "\u2212")):
        sign, digits = "-", text[1:]
    elif text.endswith("-"):
        sign, digits = "-", text[:-1]
    else:
        sign, digits = "", text.removeprefix("+")
    return sign, _SPACED_GROUP.sub("", digits.strip())


def _decimal_marks(digits: str) -> list[str]:
    """The decimal marks with which these digits are a valid number."""
    return [symbol for symbol, pattern in _PATTERNS.items() if pattern.fullmatch(digits)]


def _usual_decimal_mark(digits: str, separator: str, whole: bool) -> str | None:
    """The decimal mark to assume for 1,234 or 1.234 when no other cell shows it, or None if unsafe.

    Semicolons between cells suggest a decimal comma.
    """
    if whole:
        return "." if "," in digits else None
    return "." if separator == "," or (separator != ";" and "." in digits) else None


def _study(cells: Iterable[str], dialect: Dialect, whole: bool) -> Evidence:
    if dialect.decimal_mark:
        return Evidence()
    ambiguous = False
    for cell in cells:
        if "." in cell or "," in cell:
            digits = _unsigned(cell)[1]
            candidates = _decimal_marks(digits)
            if len(candidates) == 1:
                dialect.decimal_mark = candidates[0]
                return Evidence(subject="decimal_mark", cell=cell)
            ambiguous |= bool(candidates) and _usual_decimal_mark(digits, dialect.separator, whole) is None
    return Evidence(ambiguous)


def _number(cell: str, dialect: Dialect, whole: bool) -> Decimal:
    sign, digits = _unsigned(cell)
    candidates = _decimal_marks(digits)
    if not candidates:
        # 5.2125E+01 shows every digit down to the units; 1.23E+11 has lost some.
        if (match := _SCIENTIFIC.fullmatch(digits)) and int(match[2]) <= len(match[1] or ""):
            return Decimal(sign + digits.replace(",", "."))
        refuse_rounded(cell)
        if other_currency(cell) and any(map(str.isdigit, cell)):
            raise CellError(NOT_DOLLARS)
        raise CellError("is not a whole number" if whole else "is not a number")
    symbol = dialect.decimal_mark or candidates[0]
    if _EITHER_WAY.fullmatch(digits):
        decided = dialect.decimal_mark or _usual_decimal_mark(digits, dialect.separator, whole)
        # A count of 1.000 is more likely a thousand from another locale than one with three decimals.
        is_given = dialect.settled_by.get("decimal_mark") == GIVEN
        if decided is None or (whole and digits.endswith(f"{decided}000") and not is_given):
            raise CellError(_AMBIGUOUS.format(symbol=_NAMES[digits[-4]]), remedy=_REMEDY)
        if dialect.decimal_mark is None:
            dialect.settle("decimal_mark", decided, "the separator between cells, as no number shows it")
        symbol = decided
    if symbol not in candidates:
        raise CellError(
            f"is not written like the file's other numbers, which have a decimal {_NAMES[symbol]}"
        )
    plain = digits.replace(_OTHER[symbol], "").replace(symbol, ".")
    if len(plain.replace(".", "").lstrip("0")) > MAX_DIGITS:
        raise CellError(f"has over {MAX_DIGITS} digits")
    number = Decimal(plain)
    return -number if sign else number


def _decimal(cell: str, dialect: Dialect) -> Decimal:
    if dialect.decimal_mark == "." and len(cell) <= _FLOAT.prec and _is_digits(cell.replace(".", "", 1)):
        return Decimal(cell)
    number = _number(cell, dialect, whole=False)
    return number if len(cell) <= _FLOAT.prec else _without_float_noise(number)


def _without_float_noise(number: Decimal) -> Decimal:
    """A program that holds 133.14 as a binary float may print it as 133.14000000000001."""
    rounded = _FLOAT.normalize(number)
    is_noise = rounded != number and len(rounded.as_tuple().digits) <= _MOST_MEANT and abs(number) < 10**9
    return rounded + 0 if is_noise else number


def _integer(cell: str, dialect: Dialect) -> int:
    if len(cell) <= MAX_DIGITS and _is_digits(cell):
        return int(cell)
    number = _number(cell, dialect, whole=True)
    if number != int(number):
        raise CellError("is not a whole number")
    return int(number)


def _is_digits(text: str) -> bool:
    return text.isdigit() and text.isascii()


def not_negative(number: _Number) -> _Number:
    if number < 0:
        raise CellError("must not be negative")
    return number


DECIMAL = CellType(_decimal, lambda cells, dialect: _study(cells, dialect, whole=False))
INTEGER = CellType(_integer, lambda cells, dialect: _study(cells, dialect, whole=True))
