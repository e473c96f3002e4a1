"""Reads a user's table as typed columns, a block of rows at a time, and reports how it did so."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import Factor
from tradedock.files.spreadsheet.columns import Columns, without_false_friends
from tradedock.files.spreadsheet.currencies import NOT_DOLLARS
from tradedock.files.spreadsheet.dialect import GIVEN, CellError, Dialect
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.grid import CellBlock, Grid
from tradedock.files.spreadsheet.header import Header, mapped_places
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import TableMapping, value_line
from tradedock.files.spreadsheet.reading import Reading, TableKind
from tradedock.files.spreadsheet.report import ImportReport
from tradedock.files.spreadsheet.rows import FAULTY, UNSETTLED, RowBlock
from tradedock.files.spreadsheet.shape import RowShapes
from tradedock.files.spreadsheet.zones import EASTERN, zone_named
from tradedock.model import progress
from tradedock.model.rules import TABLE_MAPPING, RefusalError, Rule
from tradedock.model.settings import MB
from tradedock.model.verdict import clip

MAX_AMBIGUOUS_CHARACTERS = 4 * MB
_BLANK = CellError("is blank, but is required")


class Block(NamedTuple):
    """Faultless rows, as a column of values for each field. A blank cell or an absent column gives None.

    `arrays` are those that the steps left in `RowBlock.arrays`.
    """

    lines: Sequence[int]
    columns: dict[str, Factor[Any]]
    arrays: Mapping[str, NDArray[Any]] = {}

    def line_array(self) -> NDArray[np.int64]:
        lines = self.lines
        return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines, np.int64)


class Row(NamedTuple):
    line: int
    values: dict[str, Any]


def rows_in(blocks: Iterable[Block]) -> Iterator[Row]:
    for lines, columns, _ in blocks:
        for line, *values in zip(lines, *columns.values(), strict=True):
            yield Row(line, dict(zip(columns, values, strict=True)))


class Listeners(NamedTuple):
    """Who is told of each fault and each warning, besides the import report."""

    on_fault: Callable[[SheetFault], object] = lambda fault: None
    on_warning: Callable[[Rule, SheetFault], object] = lambda rule, fault: None


class Sheet:
    """A table under its row of headings. It can be read once, by `blocks` or by `rows`.

    A row with a fault is left out, and its faults go to the report and the listener. What keeps the table
    from being read any further raises `SheetError`, and an overlong line `RefusalError`.
    """

    def __init__(
        self,
        grid: Grid,
        header: Header,
        kind: TableKind,
        mapping: TableMapping,
        report: ImportReport,
        listeners: Listeners,
    ) -> None:
        self.report, self._on_fault = report, listeners.on_fault
        titles = grid.rows_above(header.row)
        self._stop: Exception | None = None
        self._blocks = self._until_stop(grid.blocks_below(header.row))
        if header.vague and (first := next(self._blocks, None)):
            header = without_false_friends(header, kind.headings, mapping, first)
            self._blocks = chain([first], self._blocks)
        dialect = Dialect(header.row.separator)
        self.reading = reading = Reading(kind, header, mapping, dialect, report, listeners.on_warning)
        self._list_columns()
        if missing := header.missing(kind.headings, mapping.constants):
            raise reading.lacks(missing)
        self._learn_from_headings()
        self._columns = Columns(reading)
        self._untitled = [index for index in reading.unread if not header.titles[index].text]
        self._public = {reader.index for reader in self._columns.readers if not reader.heading.personal}
        shapes = RowShapes(reading, self._columns.readers)
        shapes.read_titles(titles)
        report.rows_read = header.row.line
        report.leave_out("headings", [header.row.line] if header.row.line else [])
        report.count_blank(max(header.row.line - 1, 0) - len(titles))
        self._steps = [shapes, *(step(reading) for step in kind.steps)]

    def rows(self) -> Iterator[Row]:
        return rows_in(self.blocks())

    def blocks(self) -> Iterator[Block]:
        try:
            yield from filter(lambda block: block.lines, map(self._block, self._studied()))
            for step in self._steps:
                step.finish()
            self.report.is_whole = True
        finally:
            self._report_dialect()

    def _list_columns(self) -> None:
        reading, header, report = self.reading, self.reading.header, self.report
        fields = {index: name for name, places in header.places.items() for index in places}
        for index, title in enumerate(header.titles):
            if index in fields:
                report.headings.append({"column": index + 1, "heading": title.text, "field": fields[index]})
            elif title.text:
                self._list_unread(index)
        for heading in reading.kind.headings:
            if heading.name in header.places:
                continue
            if (constant := reading.mapping.constants.get(heading.name)) is not None:
                shown = "a personal value" if heading.personal else clip(constant, 60)
                report.defaults[heading.name] = f"{shown}, by the mapping"
            elif heading.default:
                report.defaults[heading.name] = heading.default
        for key, found in mapped_places(header.row.cells, dict(reading.mapping.columns)).items():
            if not found and reading.mapping.columns[key]:
                message = f"The mapping names the heading {clip(key, 60)!r}, which the table does not have"
                reading.warn(TABLE_MAPPING, SheetFault(message, reading.place(header.row.line)))

    def _list_unread(self, index: int) -> None:
        header = self.reading.header
        entry = {"column": index + 1, "heading": header.titles[index].text, "ignored": index in header.mapped}
        self.report.not_read.append(entry)

    def _learn_from_headings(self) -> None:
        """A heading's note is nearer to its cells than the mapping is, so its zone comes first."""
        reading, dialect, mapping = self.reading, self.reading.dialect, self.reading.mapping
        for name, places in reading.header.places.items():
            for index in places:
                title, heading = reading.header.titles[index], reading.headings[name]
                if title.currency and not heading.kind.is_text:
                    message = f"The heading {title.text} says that the column {NOT_DOLLARS}"
                    raise reading.stop(message, reading.header.row.line, index)
                if title.date_order:
                    dialect.settle("date_order", title.date_order, f"the heading {title.text}")
        if mapping.zone:
            dialect.settle("zone", zone_named(mapping.zone) or EASTERN, GIVEN)
        for place in map(reading.index, ("trade_date", "time")):
            if place is not None and (zone := reading.header.titles[place].zone):
                dialect.settle("zone", zone, f"the heading {reading.header.titles[place].text}")
        if mapping.zone and dialect.zone != zone_named(mapping.zone):
            message = f"The zone {mapping.zone} is not used, since {dialect.settled_by['zone']} names another"
            reading.warn(TABLE_MAPPING, SheetFault(message, reading.place(reading.header.row.line)))
        if mapping.date_order:
            dialect.settle("date_order", mapping.date_order, GIVEN)
        if reading.in_workbook:
            dialect.settle("decimal_mark", ".", "the workbook")
        elif mapping.decimal_mark:
            dialect.settle("decimal_mark", mapping.decimal_mark, GIVEN)

    def _report_dialect(self) -> None:
        reading, dialect = self.reading, self.reading.dialect
        if reading.has("zone"):
            dialect.settle("zone", "as each row says", f"the column {reading.title('zone')}")
        elif dialect.zone is None and reading.has("time"):
            dialect.settle("zone", EASTERN, "default")
        for key, subject in (("date_order",) * 2, ("decimal_mark",) * 2, ("time_zone", "zone")):
            value = getattr(dialect, subject)
            self.report.settings[key] = value and {"value": value, "settled_by": dialect.settled_by[subject]}

    def _studied(self) -> Iterator[CellBlock]:
        """Rows with an ambiguous date or number are held, up to a limit, until a later cell decides it."""
        dialect, study = self.reading.dialect, self._columns.study
        waiting: list[CellBlock] = []
        allowance = MAX_AMBIGUOUS_CHARACTERS
        for block in self._blocks:
            known = dialect.date_order, dialect.decimal_mark
            ambiguous = allowance >= 0 and study(block)
            if waiting and not ambiguous:
                ambiguous = known == (dialect.date_order, dialect.decimal_mark) or any(map(study, waiting))
            waiting.append(block)
            allowance -= sum(map(_characters, block.columns)) if ambiguous else 0
            if allowance < 0 or not ambiguous:
                yield from waiting
                waiting.clear()
        yield from waiting
        if self._stop:
            raise self._stop

    def _until_stop(self, blocks: Iterator[CellBlock]) -> Iterator[CellBlock]:
        """Puts off what stops the reading, so that the rows before it are still read."""
        try:
            yield from blocks
        except (SheetError, RefusalError) as error:
            self._stop = error

    def _block(self, cells: CellBlock) -> Block:
        report = self.report
        report.rows_read += cells.read
        progress.report_rows(report.rows_read)
        report.count_blank(cells.read - len(cells.lines))
        rows = RowBlock(self.reading, cells, self._columns.values(cells))
        for step in self._steps:
            if len(rows):
                step.apply(rows)
        self._reject_faulty(rows)
        for reader in self._columns.readers:
            reader.count_meanings(rows.cells[reader.index])
        for index in [index for index in self._untitled if "".join(rows.cells[index].levels).strip()]:
            self._untitled.remove(index)
            self._list_unread(index)
        for name in [name for name in report.defaults if not self.reading.has(name)]:
            if self.reading.headings[name].supplied_by and not rows.is_blank(name):
                del report.defaults[name]
        report.rows_used += len(rows)
        absent = {heading.name: rows[heading.name] for heading in self.reading.kind.headings}
        return Block(rows.lines, absent | rows.values, rows.arrays)

    def _reject_faulty(self, rows: RowBlock) -> None:
        reading = self.reading
        errors: dict[int, list[tuple[Heading, CellError]]] = {}
        for heading in reading.kind.headings:
            for index in rows.of_type(heading.name, heading.unfit_types):
                errors.setdefault(index, []).append((heading, rows[heading.name][index] or _BLANK))
        absent = (heading.name for heading in reading.kind.headings if not reading.has(heading.name))
        never_supplied = set(filter(rows.is_blank, absent)) if errors and not self.report.rows_used else ()
        for index, found in errors.items():
            # A value that another column was to supply is blank for that column's fault, if it has one.
            if any(error is not _BLANK for _, error in found):
                found = [(h, error) for h, error in found if error is not _BLANK or reading.has(h.name)]
            if lacking := [h.name for h, error in found if error is _BLANK and h.name in never_supplied]:
                raise reading.lacks(lacking)
            causes = [one for one in found if one[1] is not UNSETTLED] or found[:1]
            rows.faults += (self._fault(rows, index, *one) for one in causes)
        for fault in sorted(rows.faults, key=lambda fault: (fault.place.line, fault.place.column or 0)):
            self.report.faults.add(fault)
            self._on_fault(fault)
        rows.leave_out(dict.fromkeys(errors, FAULTY))

    def _fault(self, rows: RowBlock, index: int, heading: Heading, error: CellError) -> SheetFault:
        reading = self.reading
        field = next(filter(reading.has, (heading.name, *heading.supplied_by)), heading.name)
        field = heading.name if error is _BLANK else field
        place, row = reading.index(field), rows.row(index)
        text = row[place].strip() if place is not None and rows.may_quote(index, heading.name) else ""
        public = () if rows.may_be_shifted(index) else self._public
        value = clip(text, 60) or None
        name = reading.title(field)
        cause = "stands for a blank, but a value is required" if error is _BLANK and value else str(error)
        remedies = [error.remedy] if error.remedy else []
        if error.translatable and value == text:
            remedies = [value_line(heading.name, text)]
        return SheetFault(
            f"{name} {value!r} {cause}" if value else f"{name} {cause}",
            reading.place(rows.lines[index], place),
            heading.name,
            value,
            [cell if at in public else "*" * min(len(cell), 3) for at, cell in enumerate(row)],
            cause,
            remedies,
        )


def _characters(cells: Factor[str]) -> int:
    return sum((len(cell) + 1) * rows for cell, rows in cells.counted())
