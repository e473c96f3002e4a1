"""Reads the orders CSV, which loads or updates orders without a FIX or FCS message."""

import os
import re
from collections.abc import Callable
from typing import Any

from tradedock.files.source import Source
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.header import Heading
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.sheet import Sheet, open_sheet, sheet_of
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, choice
from tradedock.formats.makes.ids import date_of, key_of
from tradedock.formats.makes.messages import MAX_QUANTITY_DIGITS, LoadedState, Message
from tradedock.formats.makes.terms import SIDES, TIMES_IN_FORCE, Terms, booth_id, price_terms
from tradedock.model.findings import Findings
from tradedock.model.firms import FIRM_ID
from tradedock.model.rules import Rule
from tradedock.model.settings import Settings
from tradedock.model.verdict import ERROR

ORDERS = Rule("MAKES-ORDERS", ERROR, "A row of the orders CSV is faulty; no row is then loaded")

_UPPER_TEXT = TEXT.then(lambda cell: " ".join(cell.upper().split()))
_MAX_PRICE_LENGTH = 60


def _matching(pattern: str, allowed: str) -> CellType:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise CellError(f"is not {allowed}")
        return text

    return _UPPER_TEXT.then(check)


def _order_id(text: str) -> str:
    if date_of(text) is None:
        raise CellError("is not a branch, a sequence and a date (MMDDYYYY), as KL 17/03042024")
    return text


def _shares(minimum: int) -> CellType:
    def check(count: int) -> int:
        if not minimum <= count < 10**MAX_QUANTITY_DIGITS:
            raise CellError(f"is not a number of shares, {minimum} or more")
        return count

    return INTEGER.then(check)


def _price(cell: str, dialect: Dialect) -> str:
    """Parses price terms. A bare price is a number, which a spreadsheet may have formatted in its own way."""
    # A word of two or three letters, such as MKT or OB, means that the cell has price terms.
    is_number = not re.search(r"\b[A-Za-z]{2,3}\b", cell.replace("USD", ""))
    terms = price_terms(f"{DECIMAL.parse(cell, dialect):f}" if is_number else cell.upper())
    if terms is None or len(terms) > _MAX_PRICE_LENGTH:
        raise CellError("is not a price or price terms, as 41.25, MKT or 41 STP 41.25 LMT")
    return terms


HEADINGS = (
    Heading("firm", _matching(FIRM_ID.pattern, "a firm's ID of 1 to 8 letters or digits"), required=True),
    Heading("order_id", _UPPER_TEXT.then(_order_id), required=True),
    Heading("side", choice(SIDES), required=True),
    Heading("symbol", _matching(r"[A-Z][A-Z0-9 ./+-]{0,19}", "a symbol"), required=True),
    Heading("quantity", _shares(1), required=True),
    Heading("leaves", _shares(0)),
    Heading("price", DECIMAL._replace(parse=_price)),
    Heading("time_in_force", choice((*TIMES_IN_FORCE, "XPR"))),
    Heading("account_type", _matching("[A-Z]", "one letter")),
    Heading("give_up", _matching("[A-Z0-9]{1,8}", "a firm's ID of 1 to 8 letters or digits")),
    Heading("location", choice(("booth", "post", "algo_post", "oars"))),
    Heading("booth", _matching("[A-Z0-9]{1,8}", "a booth's ID of 1 to 8 letters or digits").then(booth_id)),
    Heading("local", BOOLEAN),
    Heading("crossing", BOOLEAN),
    Heading("status", choice(("open", "filled", "cancelled", "cancel_pending"))),
)


def read(
    file: Source | str | os.PathLike[str], filer: str | None, settings: Settings, findings: Findings
) -> list[Message]:
    """Returns a message for each row, or none at all if any row is faulty.

    `file` is either the file under check, or the path of a CSV that was given along with it.
    """

    def report(fault: SheetFault) -> None:
        if not isinstance(file, Source):
            row = f", row {fault.line}" if fault.line else ""
            fault = fault._replace(message=f"In {os.fspath(file)}{row}: {fault.message}")
        fault.add_to(findings, ORDERS)

    try:
        if isinstance(file, Source):
            rows = _rows(sheet_of(file, HEADINGS, on_fault=report), filer, report)
        else:
            with open_sheet(file, HEADINGS, settings=settings, on_fault=report) as sheet:
                rows = _rows(sheet, filer, report)
    except SheetError as error:
        report(error.fault)
        return []
    return [] if ORDERS.code in findings.counts else rows


def _rows(sheet: Sheet, filer: str | None, report: Callable[[SheetFault], None]) -> list[Message]:
    def report_cell(line: int, name: str, value: object, cause: str) -> None:
        report(SheetFault(f"{name} '{value}' {cause}", line, sheet.column(name), name, str(value)))

    rows = []
    for line, row in sheet.rows():
        if filer and row["firm"] != filer:
            report_cell(line, "firm", row["firm"], f"is not {filer}, whose folder or login this is")
        if (row["leaves"] or 0) > row["quantity"]:
            report_cell(line, "leaves", row["leaves"], "is more than the quantity")
        rows.append(_message(line, row))
    return rows


def _message(line: int, row: dict[str, Any]) -> Message:
    return Message(
        protocol="CSV",
        line=line,
        column=1,
        raw=b"",
        kind="loaded",
        firm=row["firm"],
        id=row["order_id"],
        key=key_of(row["order_id"]),
        quantity=row["quantity"],
        terms=Terms._make(map(row.get, Terms._fields)),
        state=LoadedState._make(map(row.get, LoadedState._fields)),
    )
