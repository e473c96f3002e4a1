"""How one sheet formats its dates and numbers, as far as its cells have shown so far."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

DateOrder = Literal["mdy", "dmy"]
DATE_ORDERS: tuple[DateOrder, ...] = ("mdy", "dmy")


class CellError(ValueError):
    """Why a cell cannot be read, such as "is not a date". It follows the cell in a message, and omits it."""


@dataclass
class Dialect:
    """The first cell that can be read only one way decides the date order or decimal separator for all."""

    separator: str = ","
    date_order: DateOrder | None = None
    decimal_separator: str | None = None


class CellType(NamedTuple):
    """A way to read cells. `parse` is given a cell that is not blank, and may raise `CellError`.

    `study` learns the dialect from a column before it is parsed, and says whether any cell is still
    ambiguous.
    """

    parse: Callable[[str, Dialect], Any]
    study: Callable[[Iterable[str], Dialect], bool] | None = None
    keeps_indent: bool = False

    def then(self, convert: Callable[[Any], Any]) -> "CellType":
        """This type with a further check or conversion, which runs once for each distinct cell."""
        parse = self.parse
        return self._replace(parse=lambda cell, dialect: convert(parse(cell, dialect)))
