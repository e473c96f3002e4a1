"""What every table of trades has in common: its supporting columns, and the steps that settle its terms."""

from collections.abc import Callable
from typing import Any

from tradedock.files.spreadsheet import assets, repeats, screening
from tradedock.files.spreadsheet.dialect import CellError
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import RowBlock, RowStep, on_row
from tradedock.files.spreadsheet.sides import SELLING, SHORT, SIDE_OR_CANCEL, Side
from tradedock.files.spreadsheet.times import ZONE, Times
from tradedock.files.spreadsheet.twins import Twins
from tradedock.files.spreadsheet.unread import UnreadColumns, looks_like
from tradedock.files.spreadsheet.words import BOOLEAN, fold

SIGNED = ("quantity", "filled_quantity")
"""The columns whose sign can stand for the side."""
FROM_THE_SIGN = "taken from the quantity's sign"
like_a_side = looks_like(SIDE_OR_CANCEL)


def _like_a_short_mark(cell: str) -> bool | None:
    return {"short": True, "ss": True, "shortsale": True, "sellshort": True, "long": False}.get(fold(cell))


SUPPORTING_HEADINGS = (*screening.HEADINGS, *repeats.HEADINGS, ZONE, *assets.HEADINGS)
"""Columns that say how to read a row. A kind of table lists them after its own."""
SHORT_HEADINGS = (
    Heading("short", SHORT, default="taken from the side", telltale=_like_a_short_mark),
    Heading("short_exempt", BOOLEAN, default="taken from the side"),
)


class Sides(RowStep):
    """Folds the quantity's sign and the short marks into the side."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self._signs = on_row(self._by_sign)
        self._marks = on_row(_marked_short)
        self._has_side = reading.has("side")
        self._has_negative = False

    def apply(self, rows: RowBlock) -> None:
        negative = any(type(quantity) is int and quantity < 0 for quantity in rows["quantity"].levels)
        self._has_negative |= negative
        if negative or not self._has_side:
            rows.revise(("side", "quantity"), self._signs)
        if self.reading.has("short") or self.reading.has("short_exempt"):
            rows.revise(("side", "short", "short_exempt"), self._marks)

    def finish(self) -> None:
        if self._has_side:
            return
        heading = self.reading.headings["side"]
        if self._has_negative:
            self.reading.report.defaults[heading.name] = FROM_THE_SIGN
        elif heading.required:  # Nothing shows that the quantities are signed.
            raise self.reading.lacks([heading.name])
        elif heading.default:
            self.reading.report.defaults[heading.name] = heading.default

    def _by_sign(self, side: Side | None, quantity: int | None) -> tuple[Side | None, int | None]:
        if quantity is None or quantity >= 0:
            return (side if self._has_side else Side(sells=False)), quantity
        if side is not None and not side.sells:
            cause = f"is negative, which means a sale, but {self.reading.title('side')} says {side}"
            raise CellError(cause, field="quantity")
        self.reading.report.note("A negative quantity was read as a sale")
        return side or SELLING, -quantity


def _marked_short(side: Side | None, short: bool | None, exempt: bool | None) -> tuple[Any, ...]:
    if side is not None and side.sells and (short or exempt):
        side = side._replace(short=True, exempt=side.exempt or bool(exempt))
    return side, short, exempt


def trade_steps(
    by_asset: Callable[[Reading], RowStep], *last: Callable[[Reading], RowStep]
) -> tuple[Callable[[Reading], RowStep], ...]:
    """The steps for a table of trades. `by_asset` runs as soon as stocks can be told from options."""
    screens = repeats.Repeats, screening.Executions
    return *screens, Twins, assets.OptionSeries, by_asset, Times, UnreadColumns, Sides, *last
