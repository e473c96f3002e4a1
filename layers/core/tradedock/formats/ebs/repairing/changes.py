"""The account of what a repair changed. It shows no personal data."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, TypeAlias

from tradedock.files.fixedwidth.arrays import Integers
from tradedock.model.verdict import counted

ChangeKind: TypeAlias = Literal["replacement", "case", "padding", "address_lines", "total", "encoding"]


@dataclass(frozen=True)
class Repair:
    """One kind of change, on `count` lines of the input, of which `line` is the first.

    `old` and `new` are None if they are personal, or differ from line to line.
    """

    kind: ChangeKind
    message: str
    field: str | None = None
    old: str | None = None
    new: str | None = None
    count: int = 0
    line: int | None = None

    def __str__(self) -> str:
        if self.line is None:
            return self.message if self.count else f"{self.message}, on no line: none holds the old value"
        if self.count == 1:
            return f"{self.message}, on line {self.line}"
        return f"{self.message}, on {counted(self.count, 'line')} from line {self.line}"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class ChangeLog:
    def __init__(self) -> None:
        self._changes: dict[tuple[Repair, object], Repair] = {}

    def add(self, change: Repair, lines: Integers | list[int], identity: object = None) -> None:
        """Counts a change on these lines. `identity` tells apart changes whose values are not shown."""
        known = self._changes.get((change, identity), change)
        if len(lines):
            known = replace(known, count=known.count + len(lines), line=known.line or int(lines[0]))
        self._changes[change, identity] = known

    def listed(self) -> list[Repair]:
        """A replacement is listed even if it changed nothing, since the user expects to hear of it."""
        changes = (
            change for change in self._changes.values() if change.count or change.kind == "replacement"
        )
        return sorted(
            changes, key=lambda change: (change.kind != "replacement", change.line or 0, change.message)
        )
