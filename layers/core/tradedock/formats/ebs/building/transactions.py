"""Turns blocks of a table's rows into the records of transactions."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from tradedock.files.fixedwidth.layout import Record
from tradedock.files.fixedwidth.writer import format_lines
from tradedock.files.spreadsheet.sheet import Sheet
from tradedock.formats.ebs.building.steps import text_key
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.layout import ADDRESS_LINES
from tradedock.formats.ebs.tables import USUAL_DIGITS

Values: TypeAlias = dict[str, list[Any]]

_STATES_WITH_ZERO_ZIPS = frozenset(["AE", "CT", "MA", "ME", "NH", "NJ", "NY", "PR", "RI", "VI", "VT"])
_ZIP_4_DIGITS = 9


def transactions_in(
    sheet: Sheet, edition: Edition, submitting_broker: str
) -> Iterator[tuple[int, list[str]]]:
    """The row number and the records of each trade."""
    reading, fields = sheet.reading, edition.fields
    for rows, values in sheet.blocks():
        texts = {
            name: values.get(text_key(name)) or [" " * f.width] * len(rows) for name, f in fields.items()
        }
        brokers = zip(values["submitting_broker"], texts["submitting_broker"], strict=True)
        texts["submitting_broker"] = [text if value else submitting_broker for value, text in brokers]
        _fill_with_zeros(values, texts)
        for name in _restore_zeros(values, texts, was_filed=reading.has("zero_filled")):
            reading.report.note(f"Leading zeros were restored in {name}")
        if not reading.has("address_lines"):
            addresses = zip(*(values[name] for name in ADDRESS_LINES), strict=True)
            texts["address_lines"] = [
                str(sum(map(bool, address))).zfill(fields["address_lines"].width) for address in addresses
            ]
        *always, options, parties = (format_lines(record, texts) for record in edition.transaction)
        is_option, names_parties = (_has_values(values, record) for record in edition.transaction[-2:])
        for index, (*records, option, party) in enumerate(zip(*always, options, parties, strict=True)):
            if is_option[index]:
                records.append(option)
            if names_parties[index] or values["has_record_7"][index] is not False:
                records.append(party)
            yield rows[index], records


def _has_values(values: Values, record: Record) -> list[bool]:
    if not record.fields:
        return [False] * len(values["ticker"])
    blank = (None,) * len(record.fields)
    return [row != blank for row in zip(*(values[name] for name in record.fields), strict=True)]


def _fill_with_zeros(values: Values, texts: Values) -> None:
    for index, names in enumerate(values["zero_filled"]):
        for name in names or ():
            if values[name][index] is None:
                texts[name][index] = "0" * len(texts[name][index])


def _restore_zeros(values: Values, texts: Values, was_filed: bool) -> list[str]:
    """Restores the leading zeros that a spreadsheet drops, except in a row's `unpadded` fields.

    Returns the fields that it changed. If the table `was_filed` before, `unpadded` lists every short value.
    """
    changed = {}
    for name, usual in USUAL_DIGITS.items():
        for index, value in enumerate(values[name]):
            if value is None or not value.isdigit() or name in (values["unpadded"][index] or ()):
                continue
            digits = usual
            if name == "zip":  # A foreign postal code may be shorter.
                if texts["state"][index].rstrip() not in _STATES_WITH_ZERO_ZIPS:
                    continue
                digits = _ZIP_4_DIGITS if len(value) in (_ZIP_4_DIGITS - 2, _ZIP_4_DIGITS - 1) else usual
            # A short CUSIP may have lost its check digit, and not a zero.
            if len(value) < digits and (name != "cusip" or was_filed or _check_digit_holds(value)):
                changed[name] = texts[name][index] = value.zfill(digits).ljust(len(texts[name][index]))
    return list(changed)


def _check_digit_holds(digits: str) -> bool:
    """For a CUSIP of digits only. Zeros in front do not change the sum."""
    weighted = (int(digit) * (1 + place % 2) for place, digit in enumerate(reversed(digits)))
    return sum(sum(divmod(number, 10)) for number in weighted) % 10 == 0
