"""Reads a user's CSV as typed columns, a block of rows at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress, islice
from typing import Any, NamedTuple, TypedDict, Unpack

from tradedock.files.source import File, Source, opened
from tradedock.files.spreadsheet.cells import as_entered
from tradedock.files.spreadsheet.dialect import DATE_ORDERS, CellError, DateOrder, Dialect
from tradedock.files.spreadsheet.faults import SheetError, SheetFault
from tradedock.files.spreadsheet.header import Header, Heading, find_header, has_header
from tradedock.files.spreadsheet.lines import filled_rows, text_lines
from tradedock.files.spreadsheet.words import fold
from tradedock.model.rules import RefusalError
from tradedock.model.settings import MB, Settings
from tradedock.model.verdict import InputError, clip

BLOCK_CHARACTERS = 1 << 15
MAX_AMBIGUOUS_CHARACTERS = 4 * MB
_MAX_REMEMBERED_CELLS, _MAX_REMEMBERED_LENGTH = 10_000, 40
_NOT_TEXT = {b"\xd0\xcf\x11\xe0": "an Excel workbook", b"%PDF-": "a PDF", b"PAR1": "a Parquet file"}
_TOO_MANY_CELLS = (
    "The row has more cells than there are headings; a cell that holds the separator needs quotes"
)
_TOTALS = "The row seems to hold totals, which are not read; delete it"


class Options(TypedDict, total=False):
    date_order: DateOrder | None
    on_fault: Callable[[SheetFault], object] | None


class Block(NamedTuple):
    """Faultless rows, as a list of values for each heading. A blank cell or an absent column gives None."""

    lines: Sequence[int]
    columns: dict[str, list[Any]]


class Row(NamedTuple):
    line: int
    values: dict[str, Any]


class _Cells(NamedTuple):
    lines: Sequence[int]
    length: int
    rows: list[list[str]]
    columns: list[tuple[str, ...]]


class _ParsedCells(dict[str, Any]):
    """A column's values by their cells, so that a repeated cell is parsed once. A bad one gives its error."""

    def __init__(self, heading: Heading, dialect: Dialect) -> None:
        self._parse = heading.kind.parse
        self._trim = str.rstrip if heading.kind.keeps_indent else str.strip
        self._required = heading.required
        self._dialect = dialect
        self.has_errors = False

    def __missing__(self, cell: str) -> Any:
        text = self._trim(cell)
        if text.startswith(("'", '="')):
            text = self._trim(as_entered(text))
        try:
            if not text and self._required:
                raise CellError("is blank, but is required")
            value = self._parse(text, self._dialect) if text else None
        except CellError as error:
            value, self.has_errors = error.with_traceback(None), True
        if len(cell) <= _MAX_REMEMBERED_LENGTH:
            self[cell] = value
        return value


class Sheet:
    """A table under a row of headings. It can be read once, by `blocks` or by `rows`.

    A row with a fault is left out, and each fault goes to `on_fault`; without that, the first raises
    `SheetError`. So does a missing heading or an unclosed quote. An overlong line raises `RefusalError`.
    """

    def __init__(
        self,
        chunks: Iterable[bytes],
        headings: Sequence[Heading],
        *,
        date_order: DateOrder | None = None,
        on_fault: Callable[[SheetFault], object] | None = None,
        max_line_bytes: int = MB,
        header: Header | None = None,
    ) -> None:
        if date_order not in (None, *DATE_ORDERS):
            raise InputError(f"the date order {date_order!r} is not one of {', '.join(DATE_ORDERS)}")
        lines = text_lines(chunks, max_line_bytes)
        self.header = header or find_header(lines, headings)
        self._rows = filled_rows(lines, self.header, max_line_bytes)
        self._headings = headings
        self._on_fault = on_fault
        self._dialect = Dialect(self.header.separator, date_order)
        self._found = {self.header.places[h.name]: h for h in headings if h.name in self.header.places}
        self._public = {place for place, heading in self._found.items() if not heading.personal}
        self._values = {place: _ParsedCells(heading, self._dialect) for place, heading in self._found.items()}

    def column(self, name: str) -> int | None:
        """A heading's place in the row, from 1; None if the sheet lacks it."""
        return self.header.places[name] + 1 if name in self.header.places else None

    def rows(self) -> Iterator[Row]:
        for lines, columns in self.blocks():
            for line, *values in zip(lines, *columns.values(), strict=True):
                yield Row(line, dict(zip(columns, values, strict=True)))

    def blocks(self) -> Iterator[Block]:
        """Rows with an ambiguous date or number are held, up to a limit, until a later cell decides it."""
        waiting: list[_Cells] = []
        allowance = MAX_AMBIGUOUS_CHARACTERS
        for cells in self._cells():
            known = self._dialect.date_order, self._dialect.decimal_separator
            ambiguous = self._study(cells)
            if waiting and not ambiguous:
                learnt = known != (self._dialect.date_order, self._dialect.decimal_separator)
                ambiguous = not learnt or any(map(self._study, waiting))
            waiting.append(cells)
            allowance -= cells.length if ambiguous else 0
            if allowance < 0 or not ambiguous:
                yield from map(self._block, waiting)
                waiting.clear()
        yield from map(self._block, waiting)

    def _study(self, cells: _Cells) -> bool:
        """Learns the dialect from these cells, and says whether any of them is still ambiguous."""
        studies = [(h.kind.study, cells.columns[place]) for place, h in self._found.items() if h.kind.study]
        undecided = [(study, column) for study, column in studies if study(column, self._dialect)]
        # A later column may have decided what was ambiguous in an earlier one.
        return any(study(column, self._dialect) for study, column in undecided)

    def _cells(self) -> Iterator[_Cells]:
        rows, size, stop = [], 0, None
        try:
            for row in self._rows:
                rows.append(row)
                size += row[1]
                if size >= BLOCK_CHARACTERS:
                    yield self._as_columns(rows)
                    rows, size = [], 0
        except (SheetError, RefusalError) as error:
            stop = error  # The rows before it are still read.
        if rows:
            yield self._as_columns(rows)
        if stop:
            raise stop

    def _as_columns(self, numbered: list[tuple[int, int, list[str]]]) -> _Cells:
        lines, lengths, rows = map(list, zip(*numbered, strict=True))
        width = max(self._found) + 1
        if min(map(len, rows)) < width:
            rows = [row + [""] * (width - len(row)) for row in rows]
        return _Cells(lines, sum(lengths), rows, list(islice(zip(*rows, strict=False), width)))

    def _block(self, cells: _Cells) -> Block:
        width = len(self.header.titles)
        faults: list[SheetFault] = []
        shifted = set()
        if max(map(len, cells.rows)) > width:
            shifted = {index for index, row in enumerate(cells.rows) if "".join(row[width:]).strip()}
            faults += (SheetFault(_TOO_MANY_CELLS, cells.lines[index]) for index in shifted)
        columns = {heading.name: [None] * len(cells.rows) for heading in self._headings}
        for place, heading in self._found.items():
            values = self._values[place]
            if len(values) > _MAX_REMEMBERED_CELLS:
                values.clear()
            columns[heading.name] = parsed = list(map(values.__getitem__, cells.columns[place]))
            if values.has_errors:
                faults += (
                    self._fault(cells.lines[index], cells.rows[index], place, error)
                    for index, error in enumerate(parsed)
                    if isinstance(error, CellError) and index not in shifted
                )
        if not faults:
            return Block(cells.lines, columns)
        totals = {line for line, row in zip(cells.lines, cells.rows, strict=True) if _is_labelled_total(row)}
        faulty = {fault.line for fault in faults}
        faults = [fault for fault in faults if fault.line not in totals]
        faults += (SheetFault(_TOTALS, line) for line in totals if line in faulty)
        for fault in sorted(faults, key=lambda fault: (fault.line, fault.column)):
            if self._on_fault is None:
                raise SheetError(fault)
            self._on_fault(fault)
        good = [line not in faulty for line in cells.lines]
        kept = {name: list(compress(column, good)) for name, column in columns.items()}
        return Block(list(compress(cells.lines, good)), kept)

    def _fault(self, line: int, row: list[str], place: int, error: CellError) -> SheetFault:
        heading = self._found[place]
        value = None if heading.personal else clip(row[place].strip(), 60) or None
        message = f"{heading.name} {value!r} {error}" if value else f"{heading.name} {error}"
        shown = [cell if index in self._public else "*" * min(len(cell), 3) for index, cell in enumerate(row)]
        return SheetFault(message, line, place + 1, heading.name, value, shown)


def _is_labelled_total(row: list[str]) -> bool:
    return fold(next(filter(str.strip, row), "")) in ("total", "totals", "subtotal", "grandtotal")


def sheet_of(source: Source, headings: Sequence[Heading], **options: Unpack[Options]) -> Sheet:
    return Sheet(source.chunks(), headings, max_line_bytes=source.settings.max_record_bytes, **options)


def pasted(text: str, headings: Sequence[Heading], **options: Unpack[Options]) -> Sheet:
    """Cells copied from a spreadsheet. With no row of headings, they are taken in the headings' order."""
    content = text.encode(errors="replace")
    if has_header(content, headings, at_least=min(2, len(headings))):
        return Sheet([content], headings, **options)
    separator = next((separator for separator in "\t;|" if separator in text), ",")
    names = [heading.name for heading in headings]
    header = Header(0, separator, True, names, {name: place for place, name in enumerate(names)})
    return Sheet([content], headings, header=header, **options)


@contextmanager
def open_sheet(
    file: File,
    headings: Sequence[Heading],
    *,
    name: str | None = None,
    settings: Settings | None = None,
    **options: Unpack[Options],
) -> Iterator[Sheet]:
    """A path or a binary stream, packed or not. A fault that stops it raises `SheetError` with its name."""
    with opened(file, name) as (stream, name):
        try:
            source = Source(stream, name, settings)
            for start, kind in _NOT_TEXT.items():
                if source.head.startswith(start):
                    raise SheetError(SheetFault(f"The file seems to be {kind}; save the table as CSV"))
            yield sheet_of(source, headings, **options)
        except RefusalError as refusal:
            raise SheetError(SheetFault(refusal.message, refusal.location.line), name) from None
        except SheetError as error:
            if error.name:
                raise
            raise SheetError(error.fault, name) from None
