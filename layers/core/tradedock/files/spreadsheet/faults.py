"""What is wrong with a sheet and where, and how its faults are gathered by cause."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import Excerpt, InputError

FIRST_PLACES = 5
_MAX_CAUSES, _MAX_REMEDIES = 50, 30
_FIGURES = re.compile(r"\d[\d,.:/-]*+")


class Place(NamedTuple):
    """A row's line in the file, and a cell's place in the row. Both count from 1.

    `noun` is what the user calls such a line.
    """

    line: int | None = None
    column: int | None = None
    in_workbook: bool = False
    noun: str = "row"

    def __str__(self) -> str:
        if self.in_workbook and self.line and self.column:
            return f"cell {column_letters(self.column)}{self.line}"
        parts = ((self.noun, self.line), ("column", self.column))
        return ", ".join(f"{name} {number}" for name, number in parts if number)

    def briefly(self) -> str:
        """A CSV file's column is left out, since the message that follows names it."""
        return str(self if self.in_workbook else self._replace(column=None))


def column_letters(column: int) -> str:
    """A column's name as Excel shows it: A for 1, AA for 27."""
    more, last = divmod(column - 1, 26)
    return (column_letters(more) if more else "") + chr(ord("A") + last)


class SheetFault(NamedTuple):
    """`cause` is what the message has in common with others like it, if it is not the whole message.

    `cells` is the row with personal and unknown columns masked. A personal cell has no `value`. `remedies`
    are the lines of a mapping file that would settle the matter.
    """

    message: str
    place: Place = Place()
    field: str | None = None
    value: str | None = None
    cells: Sequence[str] = ()
    cause: str | None = None
    remedies: Sequence[str] = ()

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place.line else self.message

    def after_its_place(self) -> str:
        """The message for a finding, as "Row 2: ..." or "Cell D12: ..."."""
        place = self.place.briefly()
        return f"{place[0].upper()}{place[1:]}: {self.message}" if place else self.message

    @property
    def location(self) -> Location:
        line, column, *_ = self.place
        excerpt = Excerpt(",".join(self.cells)) if self.cells else None
        if excerpt and column:
            start = sum(len(cell) + 1 for cell in self.cells[: column - 1])
            excerpt = Excerpt(excerpt.text, start, max(1, len(self.cells[column - 1])))
        return Location(line, column, self.field, self.value, excerpt)

    def add_to(self, findings: Findings, rule: Rule, message: str) -> None:
        findings.add(rule, message, self.location)


@dataclass
class Cause:
    """The faults of one field that have the same explanation."""

    first: SheetFault
    count: int = 0
    places: list[Place] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    is_undercounted: bool = False

    def __str__(self) -> str:
        return f"{self.first}. {self.extent}" if self.count > 1 else str(self.first)

    @property
    def extent(self) -> str:
        """A sentence on how often, and where, the fault recurs."""
        places = [place.briefly() for place in self.places]
        noun = places[0].partition(" ")[0]
        listed = ", ".join(place.partition(" ")[2] for place in places)
        where = f", {'first ' * (self.count > len(places))}in {noun}s {listed}" if noun else ""
        others = f". Other values: {', '.join(map(repr, self.values[1:]))}" if self.values[1:] else ""
        return f"This occurs {'at least ' * self.is_undercounted}{self.count:,} times{where}{others}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "message": self.first.message,
            "field": self.first.field,
            "count": self.count,
            "line": self.first.place.line,
            "column": self.first.place.column,
            "places": [str(place) for place in self.places if place.line],
            "values": self.values,
            "extent": self.extent if self.count > 1 else None,
        }


class Causes:
    """Gathers faults, so that each cause is told once, with a count and the first few places."""

    def __init__(self) -> None:
        self._by_key: dict[tuple[str | None, str], Cause] = {}
        self._remedies: dict[str, None] = {}
        self.count = 0

    def add(self, fault: SheetFault) -> None:
        self.count += 1
        key = fault.field, _FIGURES.sub("", fault.cause or fault.message)
        if key not in self._by_key:
            if len(self._by_key) == _MAX_CAUSES:
                return
            self._by_key[key] = Cause(fault)
        cause = self._by_key[key]
        cause.count += 1
        if len(cause.places) < FIRST_PLACES:
            cause.places.append(fault.place)
        if fault.value and len(cause.values) < FIRST_PLACES and fault.value not in cause.values:
            cause.values.append(fault.value)
        if len(self._remedies) < _MAX_REMEDIES:
            self._remedies.update(dict.fromkeys(fault.remedies))

    @property
    def listed(self) -> list[Cause]:
        return list(self._by_key.values())

    @property
    def remedies(self) -> list[str]:
        return sorted(self._remedies)

    def lines(self) -> list[str]:
        unlisted = self.count - sum(cause.count for cause in self.listed)
        return [*map(str, self.listed), *[f"and {unlisted:,} more"] * bool(unlisted)]

    def raise_any(self, outcome: str) -> None:
        if self.count:
            raise InputError(with_remedies("\n  ".join([f"{outcome}:", *self.lines()]), self.remedies))


def with_remedies(message: str, remedies: Iterable[str]) -> str:
    if not (lines := list(remedies)):
        return message
    asks = ", with your answer in place of each ?" if any('"?"' in line for line in lines) else ""
    advice = f"To settle this, put these lines in a mapping file{asks}, and give it with --mapping:"
    return "\n".join(filter(None, [message, advice, *(f"  {line}" for line in lines)]))


class SheetError(InputError):
    """A sheet cannot be read any further."""

    def __init__(self, fault: SheetFault, name: str | None = None) -> None:
        super().__init__(with_remedies(f"{name}: {fault}" if name else str(fault), fault.remedies))
        self.fault = fault
        self.name = name
