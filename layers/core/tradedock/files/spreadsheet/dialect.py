"""How one sheet formats its dates and numbers, as far as its cells have shown so far."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

DateOrder = Literal["mdy", "dmy", "ymd"]
DATE_ORDERS: tuple[DateOrder, ...] = ("mdy", "dmy", "ymd")
GIVEN = "an option or the mapping"


class CellError(ValueError):
    """Why a cell cannot be read, such as "is not a date". It follows the cell in a message, and omits it.

    A rule that looks at several cells names the faulty one's `field`. `remedy` is a line for the mapping
    file that would settle the matter. If the cell is `translatable`, a translation of its text would.
    """

    def __init__(self, cause: str, *, field: str = "", remedy: str = "", translatable: bool = False) -> None:
        super().__init__(cause)
        self.field, self.remedy, self.translatable = field, remedy, translatable


@dataclass
class Dialect:
    """The first cell that can be read only one way decides the date order or decimal mark for all.

    `settled_by` says what decided each of `date_order`, `decimal_mark` and `zone`. `date_separator` is that
    of the date that decided the order, if one did. `zone` is a name from `zones.zone_named`.
    """

    separator: str = ","
    date_order: DateOrder | None = None
    decimal_mark: str | None = None
    zone: str | None = None
    date_separator: str | None = None
    settled_by: dict[str, str] = field(default_factory=dict)

    def settle(self, subject: str, value: str, source: str) -> None:
        setattr(self, subject, value)
        self.settled_by[subject] = source


class Evidence(NamedTuple):
    """What a column's cells show. `cell` is the one that has just decided the `subject`, if any has."""

    ambiguous: bool = False
    subject: str = ""
    cell: str = ""


class CellType(NamedTuple):
    """A way to read cells. `parse` is given a cell that is not blank, and may raise `CellError`.

    `study` learns the dialect from a column before it is parsed. `meaning` puts a coded value into words
    for the import report. If almost any text passes, the type `is_text`, and a cell that passes does not
    show that its row is a record. If it `keeps_null`, the word NULL in a required column is no blank.
    `choices` has one word for each meaning, if there are only so many.
    """

    parse: Callable[[str, Dialect], Any]
    study: Callable[[Iterable[str], Dialect], Evidence] | None = None
    meaning: Callable[[Any], str] | None = None
    is_text: bool = False
    keeps_null: bool = False
    verbatim: bool = False
    choices: tuple[str, ...] = ()

    def then(self, convert: Callable[[Any], Any]) -> "CellType":
        """This type with a further check or conversion, which runs once for each distinct cell."""
        parse = self.parse
        return self._replace(parse=lambda cell, dialect: convert(parse(cell, dialect)))
