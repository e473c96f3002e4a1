"""Turns blocks of a CSV's rows into the records of transactions."""

from collections.abc import Callable, Iterator
from itertools import compress
from typing import Any, TypeAlias

import numpy as np

from tradedock.files.fixedwidth.layout import Record
from tradedock.files.fixedwidth.writer import MisfitError, format_lines, overpunched, with_leading_sign
from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.sheet import Block, Sheet
from tradedock.formats.ebs.building.cells import OPTION_RECORD, PARTIES_RECORD
from tradedock.formats.ebs.layout import EDITION
from tradedock.formats.ebs.request_rules import mismatches
from tradedock.formats.ebs.tables import LEADING, MINUS_ZERO, USUAL_DIGITS
from tradedock.formats.ebs.trade_request import TradeRequest

CellColumns: TypeAlias = dict[str, list[Any]]

_FIELDS = EDITION.fields
_ADDRESS = [name for name in _FIELDS if name.removeprefix("address").isdigit()]
_STATES_WITH_ZERO_ZIPS = frozenset(["AE", "CT", "MA", "ME", "NH", "NJ", "NY", "PR", "RI", "VI", "VT"])
_ZIP_4_DIGITS = 9


def transactions_in(
    sheet: Sheet,
    submitting_broker: str,
    request: TradeRequest | None,
    on_fault: Callable[[SheetFault], object],
) -> Iterator[tuple[int, list[str]]]:
    """The row number and the records of each trade that is asked for."""
    for block in sheet.blocks():
        rows, cells = _asked_for(request, block) if request and block.lines else block
        blanks = {name: " " * field.width for name, field in _FIELDS.items()}
        blanks["submitting_broker"] = submitting_broker
        texts = {
            name: [cell.text if cell else blank for cell in cells[name]] for name, blank in blanks.items()
        }
        _fill_with_zeros(cells, texts)
        _restore_zeros(cells, texts)
        if sheet.column("address_lines") is None:
            addresses = zip(*(cells[name] for name in _ADDRESS), strict=True)
            texts["address_lines"] = [str(sum(map(bool, address))) for address in addresses]
        for index, misfit in _sign_amounts(cells, texts["net_amount"]):
            on_fault(
                SheetFault(f"net_amount {misfit}", rows[index], sheet.column("net_amount"), "net_amount")
            )
        *always, options, parties = (format_lines(record, texts) for record in EDITION.transaction)
        is_option, names_parties = _has_values(cells, OPTION_RECORD), _has_values(cells, PARTIES_RECORD)
        for index, (*records, option, party) in enumerate(zip(*always, options, parties, strict=True)):
            if is_option[index]:
                records.append(option)
            if names_parties[index] or cells["has_record_7"][index] is not False:
                records.append(party)
            yield rows[index], records


def _asked_for(request: TradeRequest, block: Block) -> Block:
    values = {name: [cell.value if cell else None for cell in block.columns[name]] for name in _FIELDS}
    wanted = np.ones(len(block.lines), bool)
    for _, outside, _ in mismatches(request, values):
        wanted &= ~outside
    kept = wanted.tolist()
    columns = {name: list(compress(column, kept)) for name, column in block.columns.items()}
    return Block(list(compress(block.lines, kept)), columns)


def _has_values(cells: CellColumns, record: Record) -> list[bool]:
    return list(map(any, zip(*(cells[name] for name in record.fields), strict=True)))


def _fill_with_zeros(cells: CellColumns, texts: CellColumns) -> None:
    for index, names in enumerate(cells["zero_filled"]):
        for name in names or ():
            if cells[name][index] is None:
                texts[name][index] = "0" * _FIELDS[name].width


def _restore_zeros(cells: CellColumns, texts: CellColumns) -> None:
    """Restores the leading zeros that a spreadsheet drops, except in a row's `unpadded` fields."""
    for name, usual in USUAL_DIGITS.items():
        for index, cell in enumerate(cells[name]):
            if cell is None or not cell.value.isdigit() or name in (cells["unpadded"][index] or ()):
                continue
            digits = usual
            if name == "zip":  # A foreign postal code may be shorter.
                if texts["state"][index] not in _STATES_WITH_ZERO_ZIPS:
                    continue
                is_stripped = len(cell.value) in (_ZIP_4_DIGITS - 2, _ZIP_4_DIGITS - 1)
                digits = _ZIP_4_DIGITS if is_stripped else usual
            texts[name][index] = cell.value.zfill(digits).ljust(len(cell.text))


def _sign_amounts(cells: CellColumns, amounts: list[str]) -> Iterator[tuple[int, MisfitError]]:
    """Adds the sign to each amount, and yields the amounts that then do not fit.

    Unless the row's `net_amount_sign` says otherwise, a minus is overpunched and a plus is left out.
    """
    for index, (cell, way) in enumerate(zip(cells["net_amount"], cells["net_amount_sign"], strict=True)):
        if cell is None or not (way or cell.value < 0):
            continue
        negative = cell.value < 0 or (cell.value == 0 and way.endswith(MINUS_ZERO))
        with_sign = with_leading_sign if way and way.startswith(LEADING) else overpunched
        try:
            amounts[index] = with_sign(cell.text, negative)
        except MisfitError as misfit:
            yield index, misfit
