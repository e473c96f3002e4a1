"""Reads a CSV's cells as a blue sheet's fields, each with its value and the text of its columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from tradedock.files.fixedwidth.layout import REQUIRED, Code, Date, Digits, Field, Number, Record, Time
from tradedock.files.fixedwidth.writer import MisfitError, format_value
from tradedock.files.spreadsheet.dates import DATE, TIME
from tradedock.files.spreadsheet.dialect import CellError, CellType
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.header import Heading
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, VERBATIM, choice, fold, refuse_rounded
from tradedock.formats.ebs.layout import BUY_SELL, EDITION
from tradedock.formats.ebs.tables import LEADING, MINUS_ZERO, OVERPUNCHED
from tradedock.model.rows import MASK
from tradedock.model.rules import Rule
from tradedock.model.verdict import ERROR

MISFIT = Rule(
    "EBS-CELL", ERROR, "In a CSV to build from, a cell is blank, unreadable or too big for its field"
)

OPTION_RECORD, PARTIES_RECORD = EDITION.transaction[-2:]

_ALIASES = {
    "ticker": ("symbol",),
    "quantity": ("qty", "shares"),
    "buy_sell": ("side",),
    "account": ("account number",),
}
_SIDES = {"bought": "buy", "sell": "sale", "sold": "sale", "short": "short sale", "sellshort": "short sale"}
_MASKED = (
    "The personal data in this file is masked, so no blue sheet can be built from it. "
    "Run convert again with --unmask"
)
_DASHED_TIN = re.compile(r"\d{3}-\d\d-\d{4}|\d\d-\d{7}")
_AS_NUMBER = re.compile(r"(\d+|\d{1,3}(?:,\d{3})+)(?:\.0)?")
_MAX_ZEROS_LOST = 2


class Cell(NamedTuple):
    value: Any
    text: str


@dataclass
class Style:
    """How cells are turned into fields. `years` are those that a two-digit year can stand for.

    `verbatim` is for a CSV that `convert` wrote. Its leading blanks and unusual numbers came from a blue
    sheet, so they are kept as they are.
    """

    years: range
    upper_case: bool
    verbatim: bool = False


def headings(style: Style) -> list[Heading]:
    """A column for each field of a transaction, and the columns that say how a file wrote them."""
    signs = [sign + zero for sign in (OVERPUNCHED, LEADING) for zero in ("", MINUS_ZERO)]
    return [
        *(
            Heading(
                name,
                _kind(field, style),
                _is_required(record, field),
                _ALIASES.get(name, ()),
                field.personal,
            )
            for record in EDITION.transaction
            for name, field in record.fields.items()
        ),
        Heading("net_amount_sign", choice(signs)),
        Heading("zero_filled", TEXT.then(_field_names)),
        Heading("unpadded", TEXT.then(_field_names)),
        Heading("has_record_7", BOOLEAN),
    ]


def code_reader(field: Code) -> Callable[[str], str]:
    """A function that turns either a code or its meaning into the code."""
    codes = {fold(meaning): code for code, meaning in field.meanings.items()}
    return lambda word: codes.get(fold(word), word.upper())


def _is_required(record: Record, field: Field) -> bool:
    """The header supplies the submitting broker, and only an option has a series."""
    return field.need is REQUIRED and record is not OPTION_RECORD and field.name not in EDITION.header.fields


def _field_names(cell: str) -> frozenset[str]:
    names = frozenset(cell.lower().split())
    if not names <= EDITION.fields.keys():
        raise CellError("is not a list of fields' names")
    return names


def _kind(field: Field, style: Style) -> CellType:
    def cell(value: Any) -> Cell:
        try:
            return Cell(value, format_value(field, value, style.years))
        except MisfitError as misfit:
            raise CellError(str(misfit)) from None

    if isinstance(field, Number):
        return (DECIMAL if field.decimals else INTEGER).then(cell)
    if isinstance(field, Date | Time):
        return (DATE if isinstance(field, Date) else TIME).then(cell)
    if isinstance(field, Code):
        words = TEXT.then(_tidied)
        if field.name == "buy_sell":
            words = words.then(lambda word: word if style.verbatim else _side(word))
        return words.then(code_reader(field)).then(cell)
    is_text = not isinstance(field, Digits)
    kind = VERBATIM.then(lambda text: text if is_text and style.verbatim else _tidied(text))
    # Free text may really be asterisks. These fields cannot be, and every masked row has one of them.
    if field.personal and (field.need is REQUIRED or isinstance(field, Digits)):
        kind = kind.then(_unmasked)
    kind = kind.then(refuse_rounded)
    if isinstance(field, Digits):
        kind = kind.then(lambda text: _all_digits(text, field.width))
    return (kind.then(_capitals) if style.upper_case else kind).then(cell)


def _tidied(text: str) -> str:
    """Removes stray blanks, and the commas and ".0" that a spreadsheet adds to what looks like a number."""
    text = text.replace("\xa0", " ").strip()
    number = _AS_NUMBER.fullmatch(text)
    return number[1].replace(",", "") if number else text


def _side(word: str) -> str:
    """Turns a trader's word for a side, such as "sold", into the layout's word."""
    if word.upper() == "B":
        raise CellError(f"may mean a buy, but is the code for {BUY_SELL['B']!r}; write the one that is meant")
    return _SIDES.get(fold(word), word)


def _unmasked(text: str) -> str:
    if text == MASK:
        raise SheetError(SheetFault(_MASKED))
    return text


def _capitals(text: str) -> str:
    return text.upper() if text.isascii() else text  # Otherwise ß would be accepted as SS.


def _all_digits(text: str, width: int) -> str:
    """Restores the leading zeros that a spreadsheet drops, unless too few digits are left to trust."""
    if _DASHED_TIN.fullmatch(text):
        return text.replace("-", "")
    is_stripped = text.isdigit() and (text == "0" or len(text) >= width - _MAX_ZEROS_LOST)
    return text.zfill(width) if is_stripped else text
