"""Reads the orders CSV, which loads or updates orders without a FIX or FCS message."""

import re
from contextlib import suppress
from typing import Any

from tradedock.files.source import File, Source
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import mapping_for
from tradedock.files.spreadsheet.numbers import DECIMAL, INTEGER
from tradedock.files.spreadsheet.opening import checked_blocks
from tradedock.files.spreadsheet.reading import Reading, TableKind
from tradedock.files.spreadsheet.rows import RowBlock, RowStep, on_row
from tradedock.files.spreadsheet.screening import CURRENCY
from tradedock.files.spreadsheet.securities import GIVEN_SYMBOL, SYMBOL
from tradedock.files.spreadsheet.sheet import rows_in
from tradedock.files.spreadsheet.sides import SIDE
from tradedock.files.spreadsheet.twins import Twins
from tradedock.files.spreadsheet.unread import UnreadColumns, looks_like
from tradedock.files.spreadsheet.words import BOOLEAN, TEXT, choice, spellings
from tradedock.formats.base import CheckContext
from tradedock.formats.makes.book import too_many_orders
from tradedock.formats.makes.ids import date_of, key_of
from tradedock.formats.makes.messages import MAX_QUANTITY_DIGITS, LoadedState, Message
from tradedock.formats.makes.terms import SIDES, TIMES_IN_FORCE, Terms, booth_id, price_terms
from tradedock.model.findings import VerdictBuilder
from tradedock.model.firms import FIRM_ID
from tradedock.model.rules import Rule
from tradedock.model.settings import Settings
from tradedock.model.verdict import ERROR

ORDERS = Rule("MAKES-ORDERS", ERROR, "A row of the orders CSV is faulty; no row is then loaded")

_UPPER_TEXT = TEXT.then(lambda cell: " ".join(cell.upper().split()))
_MAX_PRICE_LENGTH = 60
_FCS_SIDE = choice(SIDES)
_LOCATION = choice(("booth", "post", "algo_post", "oars"))
_REJECTED = "rejected"
_STATUS = choice(
    spellings(
        {
            "open": "open, new, working, partially filled",
            "filled": "filled",
            "cancelled": "cancelled, canceled",
            "expired": "expired",
            _REJECTED: "rejected",
            "cancel_pending": "cancel_pending, pending cancel",
        }
    )
)


def _matching(pattern: str, allowed: str) -> CellType:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise CellError(f"is not {allowed}")
        return text

    return _UPPER_TEXT.then(check)


def _symbol(symbol: object) -> str:
    if not (
        isinstance(symbol, str) and re.fullmatch(r"[A-Z][A-Za-z0-9 ./+-]{0,19}", " ".join(symbol.split()))
    ):
        raise CellError("is not a symbol")
    return " ".join(symbol.split())


def _side(cell: str, dialect: Dialect) -> object:
    """Reads the FCS words, and a desk's words for them."""
    with suppress(CellError):
        side = SIDE.parse(cell, dialect)
        cell = str(side._replace(effect=None))
    return _FCS_SIDE.parse(cell, dialect)


def _order_id(text: str) -> str:
    if date_of(text) is None:
        raise CellError("is not a branch, a sequence and a date (MMDDYYYY), as KL 17/03042024")
    return text


def _shares(minimum: int, *, signed: bool = False) -> CellType:
    def check(count: int) -> int:
        if not minimum <= (abs(count) if signed else count) < 10**MAX_QUANTITY_DIGITS:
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


_HEADINGS = (
    Heading("firm", _matching(FIRM_ID.pattern, "a firm's ID of 1 to 8 letters or digits"), required=True),
    Heading("order_id", _UPPER_TEXT.then(_order_id), required=True),
    Heading("side", _FCS_SIDE._replace(parse=_side), required=True),
    Heading("symbol", SYMBOL.then(_symbol), required=True, given_kind=GIVEN_SYMBOL.then(_symbol)),
    Heading("quantity", _shares(1, signed=True), required=True, aliases=("order qty", "order quantity")),
    Heading("leaves", _shares(0), default="the quantity, less any fills in the messages"),
    Heading("filled_quantity", _shares(0), aliases=("cum qty",)),
    # An order's price is its limit, so the usual headings for a trade's price do not apply.
    Heading("price", DECIMAL._replace(parse=_price), aliases=("limit price", "limit"), usual="limit"),
    Heading("time_in_force", choice((*TIMES_IN_FORCE, "XPR"))),
    Heading("account_type", _matching("[A-Z]", "one letter")),
    Heading("give_up", _matching("[A-Z0-9]{1,8}", "a firm's ID of 1 to 8 letters or digits")),
    Heading("location", _LOCATION, default="booth", telltale=looks_like(_LOCATION, lambda at: at != "booth")),
    Heading("booth", _matching("[A-Z0-9]{1,8}", "a booth's ID of 1 to 8 letters or digits").then(booth_id)),
    Heading("local", BOOLEAN),
    Heading("crossing", BOOLEAN),
    Heading("status", _STATUS, default="open", telltale=looks_like(_STATUS, lambda status: status != "open")),
    CURRENCY,
)


class _OwnOrders(RowStep):
    """`filer` is the firm whose folder or login the file came by, if it came by one."""

    def __init__(self, reading: Reading, filer: str | None) -> None:
        super().__init__(reading)
        self._filer = filer
        self._firms, self._sizes = on_row(self._own_firm), on_row(self._sized)

    def apply(self, rows: RowBlock) -> None:
        rows.leave_out({index: status for index, status in enumerate(rows["status"]) if status == _REJECTED})
        rows.revise(["firm"], self._firms)
        rows.revise(["side", "quantity", "leaves", "filled_quantity"], self._sizes)

    def _own_firm(self, firm: str | None) -> tuple[str | None]:
        if self._filer and firm not in (None, self._filer):
            raise CellError(f"is not {self._filer}, whose folder or login this is", field="firm")
        return (firm,)

    def _sized(
        self, side: str | None, quantity: int | None, leaves: int | None, filled: int | None
    ) -> tuple[Any, ...]:
        if side is None or quantity is None:
            return side, quantity, leaves, filled
        if quantity < 0 and not side.startswith("SELL"):
            raise CellError(
                f"is negative, which means a sale, but {self.reading.title('side')} says {side}",
                field="quantity",
            )
        unfilled = abs(quantity) - (filled or 0)
        if unfilled < 0:
            raise CellError("is more than the quantity", field="filled_quantity")
        if leaves and leaves > unfilled:
            limit = "the quantity, less what was filled" if filled else "the quantity"
            raise CellError(f"is more than {limit}", field="leaves")
        return side, abs(quantity), unfilled if filled and leaves is None else leaves, filled


ORDERS_TABLE = TableKind(
    "orders",
    _HEADINGS,
    [Twins, UnreadColumns],
    ". If these are trades and not open orders, make a filing from them with the command tradedock build",
)


def read(
    file: Source | File,
    context: CheckContext,
    settings: Settings,
    builder: VerdictBuilder,
    max_rows: int | None,
) -> list[Message]:
    """Returns a message for each row, or none at all if any row is faulty.

    `file` is either the file under check, or a table that was given along with it.
    """
    steps = [*ORDERS_TABLE.steps, lambda reading: _OwnOrders(reading, context.firm)]
    mapping = mapping_for(ORDERS_TABLE.name, context.mappings())
    blocks = checked_blocks(file, ORDERS_TABLE._replace(steps=steps), mapping, builder, ORDERS, settings)
    messages: list[Message] = []
    for line, row in rows_in(blocks):
        if len(messages) == max_rows:
            raise too_many_orders(len(messages), line)
        messages.append(_message(line, row))
    return [] if ORDERS.code in builder.findings.counts else messages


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
