"""The columns of a table of blue sheet trades, and how each one's cells are read."""

import re
from datetime import time
from functools import partial
from typing import NamedTuple

from tradedock.files.fixedwidth.layout import REQUIRED, Code, Date, Digits, Field, Number, Time
from tradedock.files.spreadsheet import trades
from tradedock.files.spreadsheet.dates import DATE, DATE_OR_TIMESTAMP, TIME_OR_TIMESTAMP
from tradedock.files.spreadsheet.dialect import CellError, CellType
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.securities import CALL_PUT, EXPIRATION, GIVEN_SYMBOL, STRIKE, SYMBOL
from tradedock.files.spreadsheet.sides import EFFECT, SIDE_OR_CANCEL, like_an_effect
from tradedock.files.spreadsheet.times import like_a_time
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, VERBATIM, choice, refuse_rounded
from tradedock.formats.ebs.building import codes
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.editions.loading import built_in
from tradedock.formats.ebs.faulty_rows import FINDINGS, UNREAD
from tradedock.formats.ebs.layout import ADDRESS_LINES, DATATRAK, OPTION_RECORD, SERIES_FIELDS
from tradedock.formats.ebs.tables import LEADING, MINUS_ZERO, OVERPUNCHED, table_of
from tradedock.model.rows import MASK
from tradedock.model.rules import Rule
from tradedock.model.verdict import ERROR

MISFIT = Rule(
    "EBS-CELL", ERROR, "In a table to build from, a cell is blank, unreadable or too big for its field"
)

NAMES = ("short_name", "employer", *ADDRESS_LINES)
SYMBOLS = ("ticker", "derivative_symbol")

_SUBJECTS = {
    "ticker": "symbol",
    "buy_sell": "side",
    "execution_time": "time",
    "expiration_date": "expiration",
    "transaction_type": "capacity",
    "address1": "account_name",
    "address2": "street",
    "tin1": "tin",
    "tin1_type": "tin_type",
}
_DEFAULTS = {"submitting_broker": "the header's", "address_lines": "counted"}
_MASKED = (
    "The personal data in this file is masked, so no blue sheet can be built from it. "
    "Run convert again with --unmask"
)
_DASHED_TIN = re.compile(r"\d{3}-\d\d-\d{4}|\d\d-\d{7}")
_AS_NUMBER = re.compile(r"(\d{1,3}(?:,\d{3})++|\d++)(?:\.0)?")
_MAX_ZEROS_LOST = 2


class Style(NamedTuple):
    """How cells are turned into fields. `years` are those that a two-digit year can stand for.

    `verbatim` is for a table that `convert` wrote. Its leading blanks and unusual numbers came from a blue
    sheet, so they are kept as they are.
    """

    edition: Edition
    years: range
    upper_case: bool = False
    transliterate: bool = False
    continue_lines: bool = False
    verbatim: bool = False


def headings(style: Style) -> list[Heading]:
    """A column for each field of a transaction, and the columns that say how to read or write them."""
    field_names = TEXT.then(partial(_field_names, style.edition))
    signs = [sign + zero for sign in (OVERPUNCHED, LEADING) for zero in ("", MINUS_ZERO)]
    return [
        *(_heading(field, style) for field in style.edition.fields.values()),
        Heading("strike", STRIKE),
        Heading("open_close", EFFECT, telltale=like_an_effect, matters_where=("call_put", bool)),
        *(heading._replace(default=None) for heading in trades.SHORT_HEADINGS),
        *trades.SUPPORTING_HEADINGS,
        Heading("net_amount_sign", choice(signs)._replace(meaning=None)),
        Heading("zero_filled", field_names),
        Heading("unpadded", field_names),
        Heading("has_record_7", BOOLEAN._replace(meaning=None)),
        Heading(FINDINGS, TEXT, hint=True),
        Heading(UNREAD, TEXT.then(_refuse_unread)),
    ]


def other_column_names() -> set[str]:
    """The names that a table or the headers have a use for, which an edition cannot give to a field."""
    edition = built_in()
    read = {heading.name for heading in headings(Style(edition, range(0)))}
    subjects = {*_SUBJECTS.values(), *edition.header.fields, *DATATRAK.fields, "submission_id"}
    return read | {column.name for column in table_of(edition).columns} | subjects


def _refuse_unread(_: str) -> str:
    raise CellError(
        "names a part of the blue sheet that is not in this table. Enter its values, then clear this cell"
    )


def _heading(field: Field, style: Style) -> Heading:
    """The header supplies the submitting broker, and only an option has a series."""
    edition = style.edition
    of_option = field.name in edition.transaction[OPTION_RECORD - 1].fields
    heading = Heading(
        field.name,
        _kind(field, style),
        required=field.need is REQUIRED and not of_option and field.name not in edition.header.fields,
        personal=field.personal,
        usual=_SUBJECTS.get(field.name),
        supplied_by=("strike",) * (field.name in SERIES_FIELDS[-2:])
        + ("symbol",) * (field.name in SERIES_FIELDS),
        default=_DEFAULTS.get(field.name, "blank"),
    )
    match field.name:
        case "ticker" | "derivative_symbol" if not style.verbatim:
            supplied_by = ("underlying",) if field.name == "ticker" else heading.supplied_by
            return heading._replace(kind=SYMBOL, given_kind=GIVEN_SYMBOL, supplied_by=supplied_by)
        case "trade_date":
            return heading._replace(kind=DATE_OR_TIMESTAMP, supplied_by=("time",))
        case "execution_time":
            return heading._replace(supplied_by=("trade_date",), telltale=like_a_time)
        case "quantity":
            return heading._replace(supplied_by=("filled_quantity",))
        case "buy_sell":
            heading = heading._replace(
                kind=SIDE_OR_CANCEL, own_kind=codes.SideCodes(edition).own_cell(style.verbatim)
            )
            return heading._replace(supplied_by=trades.SIGNED, telltale=trades.like_a_side)
        case "exchange":
            return heading._replace(
                kind=codes.without_bare_letters(heading.kind, edition), own_kind=heading.kind
            )
        case "transaction_type":
            types = codes.TypeCodes(edition)
            return heading._replace(kind=types.cell, own_kind=types.own_cell)
        case "expiration_date":
            return heading._replace(kind=EXPIRATION)
        case "call_put":
            return heading._replace(kind=CALL_PUT)
    return heading


def _field_names(edition: Edition, cell: str) -> frozenset[str]:
    names = frozenset(cell.lower().split())
    if not names <= edition.fields.keys():
        raise CellError("is not a list of fields' names")
    return names


def _kind(field: Field, style: Style) -> CellType:
    if isinstance(field, Number):
        return DECIMAL if field.decimals else INTEGER
    if isinstance(field, Date):
        return DATE
    if field.name == "execution_time":
        return TIME_OR_TIMESTAMP
    if isinstance(field, Time):
        return TIME_OR_TIMESTAMP.then(_time_of_day)
    if isinstance(field, Code):
        return codes.code_cell(field, style.edition)
    kind = VERBATIM if style.verbatim and not isinstance(field, Digits) else TEXT.then(_tidied)
    # Free text may really be asterisks. These fields cannot be, and every masked row has one of them.
    if field.personal and (field.need is REQUIRED or isinstance(field, Digits)):
        kind = kind.then(_unmasked)
    kind = kind.then(refuse_rounded)
    if isinstance(field, Digits):
        kind = kind.then(lambda text: _all_digits(text, field))
    if style.transliterate and field.name in NAMES:
        kind = kind.then(_transliterated)
    return kind.then(_capitals) if style.upper_case else kind


def _time_of_day(value: object) -> time:
    if not isinstance(value, time):
        raise CellError("is not a time of day alone, with no date and no zone")
    return value


def _tidied(text: str) -> str:
    """Removes the commas and ".0" that a spreadsheet adds to what looks like a number."""
    number = _AS_NUMBER.fullmatch(text)
    return number[1].replace(",", "") if number else text


def _unmasked(text: str) -> str:
    if text == MASK:
        raise SheetError(SheetFault(_MASKED))
    return text


def _transliterated(text: str) -> str:
    from anyascii import anyascii

    if "\ufffd" in text:  # It stands for a character that was lost, and would vanish without a trace.
        raise CellError("has a character that could not be decoded; give the file's --encoding")
    plain = anyascii(text)
    return plain.upper() if text.isupper() else plain


def _capitals(text: str) -> str:
    return text.upper() if text.isascii() else text  # Otherwise ß would be accepted as SS.


def _all_digits(text: str, field: Digits) -> str:
    """Restores the leading zeros that a spreadsheet drops, unless too few digits are left to trust."""
    if _DASHED_TIN.fullmatch(text):
        text = text.replace("-", "")
    if not (
        text.isascii() and text.isdigit() and (text == "0" or 0 <= field.width - len(text) <= _MAX_ZEROS_LOST)
    ):
        raise CellError(f"is not {field.content}")
    return text.zfill(field.width)
