"""Turns blocks of a table's rows into the records of transactions."""

from collections.abc import Iterator
from operator import methodcaller
from types import NoneType
from typing import NamedTuple

import numpy as np

from tradedock.files.factors import RowMask
from tradedock.files.fixedwidth.arrays import ZERO, Bytes, Integers
from tradedock.files.fixedwidth.writer import Texts, as_matrix, fill_lines, format_numbers
from tradedock.files.spreadsheet.plain import of_type
from tradedock.files.spreadsheet.sheet import Block, Sheet
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.layout import ADDRESS_LINES
from tradedock.formats.ebs.tables import USUAL_DIGITS

_STATES_WITH_ZERO_ZIPS = frozenset(["AE", "CT", "MA", "ME", "NH", "NJ", "NY", "PR", "RI", "VI", "VT"])
_ZIP_4_DIGITS = 9


class WrittenTransactions(NamedTuple):
    """For each transaction, its row in the table and its number of records. `text` has all the records."""

    rows: Integers
    records: Integers
    text: Bytes


def transactions_in(
    sheet: Sheet, edition: Edition, submitting_broker: str, line_end: bytes
) -> Iterator[WrittenTransactions]:
    layouts, width = edition.transaction, edition.transaction[0].width
    for block in sheet.blocks():
        texts = _texts(block, sheet, edition, submitting_broker)
        lines = np.empty((len(block.lines), len(layouts), width + len(line_end)), np.uint8)
        lines[:, :, width:] = np.frombuffer(line_end, np.uint8)
        for place, record in enumerate(layouts):
            fill_lines(lines[:, place], record, texts)
        is_written = np.ones(lines.shape[:2], np.bool_)
        for place in (-2, -1):  # The records of an option's series, and of the parties
            is_written[:, place] = np.any([_is_filled(block, name) for name in layouts[place].fields], axis=0)
        is_written[:, -1] |= block.columns["has_record_7"].where(lambda has_it: has_it is not False)
        text = lines.reshape(is_written.size, -1).compress(is_written.ravel(), axis=0)
        yield WrittenTransactions(block.line_array(), is_written.sum(axis=1), text)


def _is_filled(block: Block, name: str) -> RowMask:
    return ~of_type(block.columns[name], {NoneType})


def _texts(block: Block, sheet: Sheet, edition: Edition, submitting_broker: str) -> dict[str, Texts]:
    """Each field's texts, with those that the table leaves to the header, or that a spreadsheet has lost."""
    texts, fields = dict(block.arrays), edition.fields

    def fill(name: str, rows: RowMask, text: str) -> None:
        blank = np.bytes_(b" " * fields[name].width)
        texts[name] = np.where(
            rows & ~_is_filled(block, name), text.encode("latin-1"), texts.get(name, blank)
        )

    fill("submitting_broker", np.ones(len(block.lines), np.bool_), submitting_broker)
    zero_filled = block.columns["zero_filled"].map(lambda names: names or frozenset())
    for name in frozenset().union(*zero_filled.levels):
        fill(name, zero_filled.where(methodcaller("__contains__", name)), "0" * fields[name].width)
    for name in _restore_zeros(block, texts, was_filed=sheet.reading.has("zero_filled")):
        sheet.reading.report.note(f"Leading zeros were restored in {name}")
    if not sheet.reading.has("address_lines"):
        counts = np.sum([_is_filled(block, name) for name in ADDRESS_LINES], axis=0)
        texts["address_lines"] = format_numbers(counts, fields["address_lines"].width)
    return texts


def _restore_zeros(block: Block, texts: dict[str, Texts], was_filed: bool) -> list[str]:
    """Restores the leading zeros that a spreadsheet drops, except in a row's `unpadded` fields.

    Returns the fields that it changed. If the table `was_filed` before, `unpadded` lists every short value.
    """
    changed = {}
    for name, usual in USUAL_DIGITS.items():
        for index in _maybe_short(texts[name], usual, name == "zip") if name in block.arrays else ():
            value = texts[name].item(index).decode().rstrip()
            if not value.isdigit() or name in (block.columns["unpadded"][index] or ()):
                continue
            digits = usual
            if name == "zip":  # A foreign postal code may be shorter.
                if block.columns["state"][index] not in _STATES_WITH_ZERO_ZIPS:
                    continue
                digits = _ZIP_4_DIGITS if len(value) in (_ZIP_4_DIGITS - 2, _ZIP_4_DIGITS - 1) else usual
            # A short CUSIP may have lost its check digit, and not a zero.
            has_room = len(value) < digits <= texts[name].itemsize
            if has_room and (name != "cusip" or was_filed or _check_digit_holds(value)):
                changed[name] = texts[name][index] = value.zfill(digits).ljust(texts[name].itemsize)
    return list(changed)


def _maybe_short(texts: Texts, usual: int, is_zip: bool) -> list[int]:
    """The rows that start with a digit, and are too short for the usual digits or for those of a ZIP+4."""
    matrix = as_matrix(texts)
    lengths = np.strings.str_len(np.strings.rstrip(texts))
    is_short = (lengths < usual) | (is_zip & (lengths > usual) & (lengths < _ZIP_4_DIGITS))
    found: list[int] = np.flatnonzero(is_short & (matrix[:, 0] - ZERO <= 9)).tolist()
    return found


def _check_digit_holds(digits: str) -> bool:
    """For a CUSIP of digits only. Zeros in front do not change the sum."""
    weighted = (int(digit) * (1 + place % 2) for place, digit in enumerate(reversed(digits)))
    return sum(sum(divmod(number, 10)) for number in weighted) % 10 == 0
