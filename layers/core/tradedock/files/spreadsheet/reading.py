"""A kind of table, and one reading of such a table: what its steps know of the columns, and can say."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from tradedock.files.spreadsheet.dialect import Dialect
from tradedock.files.spreadsheet.faults import Place, SheetError, SheetFault
from tradedock.files.spreadsheet.header import Header
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import UNANSWERED, TableMapping, column_line, constant_line
from tradedock.files.spreadsheet.report import ImportReport
from tradedock.files.spreadsheet.words import fold
from tradedock.model.rules import Rule
from tradedock.model.verdict import InputError, clip, plural

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.plain import PlainReader
    from tradedock.files.spreadsheet.rows import RowStep

_MAX_LISTED_HEADINGS = 12


class TableKind(NamedTuple):
    """`name` is what a mapping's `table` calls it. The `steps` run in order on each block of parsed rows.

    `advice` is added to the message for a table that lacks a column. `variant` names a column, and the kind
    as which a table with that column is read instead. `plain` has a reader for each field whose plainly
    written cells can be read a column at a time.
    """

    name: str
    headings: Sequence[Heading]
    steps: Sequence[Callable[["Reading"], "RowStep"]]
    advice: str = ""
    variant: "tuple[str, TableKind] | None" = None
    plain: Mapping[str, "PlainReader"] = {}

    def fitted(self, mapping: TableMapping) -> TableMapping:
        """The mapping with each field under its own name. Raises `InputError` if it is for another table."""
        if mapping.table not in (None, self.name):
            raise InputError(
                f"the mapping is for the table {clip(mapping.table or '', 60)!r}, not {self.name!r}"
            )
        return replace(
            mapping,
            columns={title: self._named(name) if name else "" for title, name in mapping.columns.items()},
            values={self._named(name): meanings for name, meanings in mapping.values.items()},
            constants={self._named(name): value for name, value in mapping.constants.items()},
        )

    def _named(self, name: str) -> str:
        own = (heading for heading in self.headings if fold(heading.name) == fold(name))
        usual = (heading for heading in self.headings if any(fold(name) in tier for tier in heading.titles()))
        if heading := next(own, None) or next(usual, None):
            return heading.name
        names = ", ".join(heading.name for heading in self.headings)
        raise InputError(f"the mapping names the field {clip(name, 60)!r}, which is not one of {names}")


@dataclass
class Reading:
    """Methods take a field by its name or by its usual subject, so that one step serves many kinds."""

    kind: TableKind
    header: Header
    mapping: TableMapping
    dialect: Dialect
    report: ImportReport
    on_warning: Callable[[Rule, SheetFault], object]

    def __post_init__(self) -> None:
        by_name = {heading.name: heading for heading in self.kind.headings}
        self.headings: Mapping[str, Heading] = {h.subject: h for h in self.kind.headings} | by_name
        self.in_workbook = self.report.sheet is not None
        self.has_personal_columns = any(by_name[name].personal for name in self.header.places)
        taken = {place for places in self.header.places.values() for place in places}
        self.unread = [place for place in range(len(self.header.titles)) if place not in taken]

    def has(self, field: str) -> bool:
        """Whether the table has the column, or the mapping a constant in its place."""
        name = self.headings[field].name if field in self.headings else None
        return name in self.header.places or name in self.mapping.constants

    @property
    def has_times(self) -> bool:
        """A date's column may hold the times too."""
        return "time" in self.headings and (self.has("time") or self.has("trade_date"))

    def index(self, field: str) -> int | None:
        """Where the field's cell is in a row, from 0."""
        places = self.header.places.get(self.headings[field].name) if field in self.headings else None
        return places[0] if places else None

    def place(self, line: int | None, index: int | None = None) -> Place:
        return Place(line, None if index is None else index + 1, self.in_workbook)

    def title(self, field: str) -> str:
        """The field as the user knows it: by its heading, if the table has its column."""
        index = self.index(field)
        return self.headings[field].name if index is None else self.label(index)

    def label(self, index: int) -> str:
        return self.header.label(index)

    def stop(
        self, message: str, line: int | None = None, index: int | None = None, remedies: Sequence[str] = ()
    ) -> SheetError:
        field = next((name for name, places in self.header.places.items() if index in places), None)
        return SheetError(SheetFault(message, self.place(line, index), field, remedies=remedies))

    def warn(self, rule: Rule, fault: SheetFault) -> None:
        self.report.warn(rule, fault)
        self.on_warning(rule, fault)

    def lacks(self, names: Sequence[str]) -> SheetError:
        message = f"The row of headings lacks the {plural('column', len(names))} {', '.join(names)}"
        if unread := [self.label(place) for place in self.unread if self.header.titles[place].text]:
            more = " and more" * (len(unread) > _MAX_LISTED_HEADINGS)
            listed = ", ".join(unread[:_MAX_LISTED_HEADINGS])
            message += f". These headings were not recognised: {listed}{more}"
        remedies = [
            column_line(UNANSWERED, name, f"or, for one value in every row: {constant_line(name)}")
            for name in names
        ]
        place = self.place(self.header.row.line)
        return SheetError(SheetFault(message + self.kind.advice, place, names[0], remedies=remedies))
