"""Reads a whole column's plainly written cells at once, for columns whose cells seldom repeat.

A plain cell is one that its type would read with no fault, no note and nothing learnt about the dialect.
Every other cell is parsed as usual, and so are the plain ones if a step asks for their Python values.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import Codes, Factor, RowMask
from tradedock.files.fixedwidth.arrays import BLANK, ZERO
from tradedock.files.spreadsheet.clocks import Clocks
from tradedock.files.spreadsheet.dialect import Dialect
from tradedock.files.spreadsheet.markers import NULLS
from tradedock.files.spreadsheet.splitting import MAX_PADDED, POWERS, SplitCells, number_of

_MAX_NUMBER_LENGTH = 15  # A longer one may have a binary float's noise.
_IS_ALPHANUMERIC = np.array([bytes([byte]).isalnum() for byte in range(256)])
_MARKERS = np.array(sorted({word[:3] for word in (*NULLS, "Err:") if word[0].isalnum()}), "S4").view("<u4")


class PlainCells(NamedTuple):
    """`array` has a value for each row, which counts only in the plain `rows`. `type` is the parsed type.

    Decimals are multiplied by 10 ** scale.
    """

    rows: RowMask
    array: NDArray[Any]
    type: type
    scale: int = 0


PlainReader: TypeAlias = Callable[[SplitCells, Dialect], PlainCells | None]


class PlainColumn(Factor[Any]):
    """A column of values with its `plain` ones in an array. `others` are those of the other rows."""

    def __init__(
        self, cells: SplitCells, plain: PlainCells, parse: Callable[[Factor[str]], Factor[Any]]
    ) -> None:
        self._cells, self.plain, self._parse = cells, plain, parse
        self.others = parse(cells.only(~plain.rows)) if not plain.rows.all() else Factor.of([])
        self.types = self.others.types | ({plain.type} if plain.rows.any() else set())

    def __len__(self) -> int:
        return len(self._cells)

    @cached_property
    def _parts(self) -> tuple[Codes, Sequence[Any]]:  # type: ignore[override]
        return self._parse(self._cells)._parts

    def only(self, kept: RowMask) -> "PlainColumn":
        plain = self.plain._replace(rows=self.plain.rows[kept], array=self.plain.array[kept])
        return PlainColumn(self._cells.only(kept), plain, self._parse)


def unplain(column: Factor[Any]) -> Factor[Any]:
    """The values that are in no array."""
    return column.others if isinstance(column, PlainColumn) else column


def merged(column: Factor[Any], others: NDArray[Any], of_plain: Callable[[Any], Any]) -> NDArray[Any]:
    """Joins an array for the `unplain` values to the one that `of_plain` makes of the plain values'."""
    if not isinstance(column, PlainColumn):
        return others
    rows, array = column.plain.rows, column.plain.array
    if not len(others):
        return np.array(of_plain(array), others.dtype)
    whole = np.empty(len(rows), others.dtype)
    whole[rows], whole[~rows] = of_plain(array[rows]), others
    return whole


def of_type(column: Factor[Any], types: set[type]) -> RowMask:
    """The rows whose values have one of these types, which plain values must not have."""
    column = column.minutes if isinstance(column, Clocks) else column
    others = unplain(column).where(lambda value: type(value) in types)
    return merged(column, others, lambda array: np.zeros(len(array), np.bool_))


def plain_text(width: int, *, digits: bool = False, capitals: bool = False) -> PlainReader:
    """Printable ASCII that fits `width`, as bytes filled out with blanks. With `digits`, exactly so many.

    Text that may be a marker, or a number that a spreadsheet has changed, is not plain. With `capitals`, nor
    is text with a small letter.
    """

    def read(cells: SplitCells, _: Dialect) -> PlainCells | None:
        if not cells.longest or width > MAX_PADDED:
            return None
        rows = cells.padded(width, BLANK)
        if digits:
            is_plain = (cells.lengths == width) & ~_any_in_row(cells.padded(width, ZERO) - ZERO > 9)
        else:
            first, last = rows[:, 0], cells.characters(cells.lengths - 1)
            is_plain = (cells.lengths <= width) & _IS_ALPHANUMERIC.take(first) & (last != BLANK)
            is_plain &= ~_any_in_row(rows - BLANK > ord("~") - BLANK)
            start = rows.view("<u4")[:, 0] & 0xFFFFFF
            for marker in _MARKERS:
                is_plain &= start != marker
            if (is_number := (first - ZERO <= 9) & (last - ZERO <= 9)).any():
                marks = (rows == ord(".")) | (rows == ord(",")) | (rows == ord("+"))
                is_plain &= ~(is_number & _any_in_row(marks))
            if capitals:
                is_plain &= ~_any_in_row(rows - ord("a") < 26)
        return PlainCells(is_plain, rows[:, :width].view(f"S{width}")[:, 0], str)

    return read


def plain_decimals(width: int, decimals: int, *, signed: bool) -> PlainReader:
    """Numbers such as -12.5 that fit `width` digits, as integers in units of the last of the `decimals`."""

    def read(cells: SplitCells, dialect: Dialect) -> PlainCells | None:
        if dialect.decimal_mark != "." or width >= len(POWERS) or not 0 < decimals <= 8:
            return None
        is_negative = (cells.characters(0) == ord("-")) & (cells.lengths > 0) & signed
        lengths = cells.lengths - is_negative
        unsigned = cells.part(is_negative.astype(np.intp), lengths)
        point = (unsigned.padded(16, ord(".")) == ord(".")).argmax(axis=1)
        places = np.maximum(lengths - point - 1, 0)
        whole = unsigned.part(0, point).padded(16, ZERO) - ZERO
        fraction = unsigned.part(np.minimum(point + 1, lengths), places).padded(8, ZERO) - ZERO
        is_plain = (cells.lengths <= _MAX_NUMBER_LENGTH) & (point > 0) & (point <= width - decimals)
        is_plain &= (places <= decimals) & ~_any_in_row(whole > 9) & ~_any_in_row(fraction > 9)
        units = number_of(whole) // POWERS.take(16 - point) * 10**decimals + number_of(fraction[:, :decimals])
        return PlainCells(is_plain, np.where(is_negative, -units, units), Decimal, decimals)

    return read


def _any_in_row(marks: RowMask) -> RowMask:
    """The rows must be whole words long, which makes this far faster than NumPy's `any`."""
    first, *others = marks.view(np.uint64).T
    found: RowMask = first != 0
    for word in others:
        found |= word != 0
    return found
