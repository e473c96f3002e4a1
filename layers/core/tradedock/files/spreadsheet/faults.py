"""What is wrong with a sheet, and where."""

from collections.abc import Sequence
from typing import NamedTuple

from tradedock.model.findings import Findings
from tradedock.model.rules import Location, Rule
from tradedock.model.verdict import Excerpt, InputError


class SheetFault(NamedTuple):
    """`line` is the row's line in the file, and `column` the cell's place in the row; both count from 1.

    `cells` is the row with personal and unknown columns masked. A personal cell has no `value`.
    """

    message: str
    line: int | None = None
    column: int | None = None
    field: str | None = None
    value: str | None = None
    cells: Sequence[str] = ()

    def __str__(self) -> str:
        place = [
            f"{name} {number}" for name, number in (("row", self.line), ("column", self.column)) if number
        ]
        return f"{', '.join(place)}: {self.message}" if place else self.message

    @property
    def location(self) -> Location:
        excerpt = Excerpt(",".join(self.cells)) if self.cells else None
        if excerpt and self.column:
            start = sum(len(cell) + 1 for cell in self.cells[: self.column - 1])
            excerpt = Excerpt(excerpt.text, start, max(1, len(self.cells[self.column - 1])))
        return Location(self.line, self.column, self.field, self.value, excerpt)

    def add_to(self, findings: Findings, rule: Rule) -> None:
        findings.add(rule, self.message, lambda _: self.location, earliest=(self.line or 0, 0))


class FaultList:
    """Gathers why a file cannot be used, so that one error gives the first reasons and counts the rest."""

    _NAMED = 20

    def __init__(self) -> None:
        self._named: list[str] = []
        self.count = 0

    def add(self, cause: SheetFault | str) -> None:
        self.count += 1
        if len(self._named) < self._NAMED:
            self._named.append(str(cause))

    def raise_any(self, outcome: str) -> None:
        more = [f"and {self.count - len(self._named):,} more"] if self.count > len(self._named) else []
        if self.count:
            raise InputError("\n  ".join([f"{outcome}:", *self._named, *more]))


class SheetError(InputError):
    """A sheet cannot be read, or it has a fault and the caller gave no `on_fault`."""

    def __init__(self, fault: SheetFault, name: str | None = None) -> None:
        super().__init__(f"{name}: {fault}" if name else str(fault))
        self.fault = fault
        self.name = name
