"""Leaves out the rows of a table of trades that are no executions, and settles what each one filled."""

import re
from types import NoneType
from typing import Any

from tradedock.files.factors import zipped
from tradedock.files.spreadsheet.currencies import DOLLARS, NOT_DOLLARS, other_currency
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import column_line
from tradedock.files.spreadsheet.numbers import INTEGER
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import LeftOutError, RowBlock, RowStep, on_row
from tradedock.files.spreadsheet.sides import Side
from tradedock.files.spreadsheet.twins import differing
from tradedock.files.spreadsheet.unread import looks_like
from tradedock.files.spreadsheet.words import YES_NO, choice, spellings
from tradedock.model.rules import TABLE_PART_FILLED

FILLED, PART_FILLED, EXPIRED = "filled", "part filled", "not filled"
CANCELLED, BUSTED = "cancelled", "busted"
_STATUS = choice(
    spellings(
        {
            FILLED: "filled, fill, fully filled, executed, done, complete, completed, confirmed, booked, "
            "trade, traded, settled, unsettled, pending settlement, matched, cleared, allocated, affirmed, "
            "posted, processed, verified, valid, final, active, closed, ok",
            PART_FILLED: "part filled, partial, partially filled, partial fill, partly filled, "
            "partially executed",
            CANCELLED: "cancelled, canceled, cancel, cxl, cxld, cancelled by user, canceled by user",
            "rejected": "rejected, reject, rej, failed",
            BUSTED: "busted, bust, broken, void, voided, deleted, reversed, trade cancel",
            EXPIRED: "not filled, unfilled, expired, working, pending new",
        }
    )
)


def _dollars(cell: str, _: Dialect) -> str:
    if cell.upper() not in DOLLARS:
        raise CellError(f"says that the row {NOT_DOLLARS}")
    return "US dollars"


def _like_a_currency(cell: str) -> bool | None:
    return True if other_currency(cell) == cell else False if cell.upper() == "USD" else None


CURRENCY = Heading("currency", CellType(_dollars, meaning=str), telltale=_like_a_currency)
MARKS = (
    Heading(
        "status",
        _STATUS,
        telltale=looks_like(_STATUS, lambda status: status != FILLED),
        giveaway=re.compile(r"\n ?(?i:cancel|cxl|bust|void|reject|trade cancel)"),
    ),
    Heading("cancelled", choice(YES_NO | spellings({True: "x, cxl, cancel, cancelled, canceled"}))),
    CURRENCY,
)
"""The columns that can rule a row out by themselves."""
HEADINGS = (
    *MARKS,
    Heading("filled_quantity", INTEGER),
    Heading("ordered_quantity", INTEGER, hint=True),
    Heading("leaves", INTEGER, hint=True),
)
_OF_AN_ORDER = ("symbol", "side", "expiration", "call_put", "strike")
_SCREENED = ("side", "status", "cancelled", "quantity", "filled_quantity", "ordered_quantity")


def _are_counts(values: tuple[Any, ...]) -> bool:
    return all(isinstance(value, int) for value in values)


class Executions(RowStep):
    """Keeps the rows that were executed, with the quantity that was filled."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self._memo = on_row(self._screen, sees_faults=True)
        # Whoever names the quantity's column in a mapping vouches that it holds what was filled.
        self._quantity_is_filled = reading.headings["quantity"].name in reading.header.mapped.values()
        self._has_fills = False
        self._first_blank_fill: int | None = None
        self._totalled: set[int] = set()

    def apply(self, rows: RowBlock) -> None:
        reading = self.reading
        if any(map(reading.has, ("status", "cancelled", "filled_quantity"))):
            self._warn_of_cancelled_fills(rows)
            self._has_fills |= not rows.is_blank("filled_quantity")
            all_filled = {*rows["status"].levels} <= {FILLED, None} and True not in rows["cancelled"]
            if not (all_filled and rows.is_blank("filled_quantity")):
                rows.revise(_SCREENED, self._memo)
            self._refuse_two_quantities(rows)
            self._refuse_blank_fills(rows)
            self._refuse_running_totals(rows)
        if reading.has("leaves") and not (self._has_fills or self._quantity_is_filled):
            self._warn_of_leaves(rows)

    def _screen(self, side: Any, *values: Any) -> tuple[Any, ...]:
        status, cancelled, quantity, filled, ordered = values
        if isinstance(side, Side) and side.cancels and (cancelled is True or status in (CANCELLED, BUSTED)):
            self.reading.report.note("A cancelled row whose side is a cancel was kept, as the record of that")
            status, cancelled = None, None
        is_counted = isinstance(filled, int)
        whole = next((size for size in (ordered, quantity) if isinstance(size, int)), 0)
        if cancelled is True:
            raise LeftOutError(CANCELLED)
        if status in (CANCELLED, EXPIRED) and is_counted and 0 < abs(filled) < abs(whole):
            status = PART_FILLED  # Only the rest of the order was cancelled.
        if isinstance(status, str) and status not in (FILLED, PART_FILLED):
            raise LeftOutError(status)
        if is_counted and filled == 0:
            raise LeftOutError(EXPIRED)
        if status == PART_FILLED and filled is None and not self._quantity_is_filled:
            index, name = self.reading.index("quantity"), self.reading.headings["quantity"].name
            label = "" if index is None else self.reading.label(index)
            raise CellError(
                "says that only a part was filled, but the row has no filled quantity",
                field="status",
                remedy=column_line(label, name, "only if this column holds what was filled") if label else "",
            )
        if quantity is None and type(filled) is CellError:
            return side, status, cancelled, filled, None, ordered
        return side, status, cancelled, filled if quantity is None else quantity, filled, ordered

    def _refuse_two_quantities(self, rows: RowBlock) -> None:
        reading = self.reading
        first, second = reading.index("quantity"), reading.index("filled_quantity")
        if first is None or second is None or self._quantity_is_filled:
            return
        pairs = zipped(rows["quantity"], rows["filled_quantity"])
        for index in pairs.rows_where(lambda pair: _are_counts(pair) and abs(pair[0]) != abs(pair[1])):
            advice = column_line(
                reading.label(first), "ordered_quantity", f"so that {reading.label(second)!r} is read"
            )
            raise differing(reading, rows, index, reading.headings["quantity"].name, (first, second), advice)

    def _refuse_blank_fills(self, rows: RowBlock) -> None:
        """Among filled quantities, a blank one may mean that nothing was filled."""
        reading = self.reading
        cause = "is blank, so the order may not have been filled. Enter what was filled, or 0"
        if self._first_blank_fill is not None:
            if not self._has_fills:
                return
            index = reading.index("filled_quantity")  # That row was in an earlier block, and has been used.
            raise reading.stop(f"{reading.title('filled_quantity')} {cause}", self._first_blank_fill, index)
        if (
            not reading.has("filled_quantity")
            or self._quantity_is_filled
            or NoneType not in rows.types("filled_quantity")
        ):
            return
        cells = zipped(rows["filled_quantity"], rows["quantity"], rows["status"])
        blanks = cells.rows_where(lambda row: row[0] is None and row[1] is not None and row[2] != FILLED)
        if self._has_fills:
            rows["filled_quantity"] = rows["filled_quantity"].replaced(blanks, CellError(cause))
        elif blanks:
            self._first_blank_fill = rows.lines[blanks[0]]

    def _refuse_running_totals(self, rows: RowBlock) -> None:
        """A cumulative quantity is a trade's own only if each order has a single row."""
        reading, index = self.reading, self.reading.index("filled_quantity")
        if index is None or index in reading.header.mapped or self._quantity_is_filled:
            return
        if not reading.header.titles[index].folded.startswith("cum"):
            return
        for line, *order in zip(rows.lines, *map(rows.__getitem__, _OF_AN_ORDER), strict=True):
            if (key := hash(tuple(order))) in self._totalled:
                label = reading.label(index)
                message = (
                    f"{label} may be a running total, since an earlier row has the same symbol and side. "
                    f'Add a column with each fill\'s own quantity, or give --map "{label}=filled_quantity" '
                    "if each row is a whole order"
                )
                remedy = column_line(label, "filled_quantity", "only if each row is a whole order")
                raise reading.stop(message, line, index, [remedy])
            self._totalled.add(key)

    def _warn_of_leaves(self, rows: RowBlock) -> None:
        reading = self.reading
        message = (
            f"{reading.title('leaves')} says that a part of the order is still open, but the row's whole "
            f"{reading.title('quantity')} is used. Check that it is what was filled"
        )
        pairs = zipped(rows["quantity"], rows["leaves"])
        for index in pairs.rows_where(lambda pair: _are_counts(pair) and 0 < pair[1] <= abs(pair[0])):
            reading.warn(TABLE_PART_FILLED, SheetFault(message, reading.place(rows.lines[index])))

    def _warn_of_cancelled_fills(self, rows: RowBlock) -> None:
        """Without the order's size, a cancelled trade looks like an order that was cancelled after a fill."""
        reading = self.reading
        if not reading.has("filled_quantity") or reading.has("quantity") or reading.has("ordered_quantity"):
            return
        for line, status, filled in zip(rows.lines, rows["status"], rows["filled_quantity"], strict=True):
            if status in (CANCELLED, EXPIRED) and isinstance(filled, int) and filled:
                message = (
                    "The row is left out as cancelled, though it has a filled quantity. If only the rest "
                    "of the order was cancelled, read the order's size as ordered_quantity"
                )
                reading.warn(TABLE_PART_FILLED, SheetFault(message, reading.place(line)))
