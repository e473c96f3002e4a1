"""Tells a table's records from its other rows: titles, totals, notes, and rows that were split wrongly."""

import re
from collections.abc import Sequence
from types import NoneType

from tradedock.files.spreadsheet.columns import ColumnReader
from tradedock.files.spreadsheet.currencies import NOT_DOLLARS, other_currency_stated
from tradedock.files.spreadsheet.dialect import CellError
from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.grid import CellBlock
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import FAULTY, RowBlock, RowStep
from tradedock.files.spreadsheet.sides import is_side
from tradedock.files.spreadsheet.words import fold
from tradedock.files.spreadsheet.zones import EASTERN, zone_in
from tradedock.model.rules import TABLE_QUOTES

_MAX_NOTES = 100
_TOTALS = ("total", "subtotal", "grandtotal")
_END_MARKERS = frozenset(
    ["end", "eof", "eod", "eot", "eos", "eoa", "trailer", "trl", "footer", "count", "rows", "records"]
)
_WORD = re.compile(r"[^\W\d_]++")
_NUMBER = re.compile(r"\d[\d.,]*+")
_REPEATED, _TOTAL, _NOTE = "headings repeated", "totals", "note below the table"
_RULE, _CASH = "line of dashes", "movement of cash"
_DASHES = re.compile(r"[-=_+ ]++")
_CASH_WORDS = re.compile(
    r"\b(?:div|dividend|interest|fees?|tax|deposit|withdrawal|wire|journal)\b", re.IGNORECASE
)
_NO_RECORD = "The row is neither a record nor a note below the table; correct it or delete it"
_STRAY_QUOTES = (
    "A pair of quotes makes one cell of {lines} lines, which look like rows. Remove any ditto marks"
)
ZONE_REMEDY = 'zone = "?"  # such as UTC or America/New_York'


class RowShapes(RowStep):
    """It must be the first step, since it needs the rows as they were split."""

    def __init__(self, reading: Reading, readers: Sequence[ColumnReader]) -> None:
        super().__init__(reading)
        self._readers = [r for r in readers if r.key == r.heading.name and not r.heading.hint]
        typed = [reader for reader in self._readers if not reader.kind.is_text]
        # These columns show whether a row is a record.
        self._telling = [reader for reader in typed if reader.heading.required] or typed
        self._titles = [fold(cell) for cell in reading.header.row.cells]
        self._usual_width: int | None = None
        self._notes: list[tuple[int, str]] = []  # Rows that are notes if no record follows them

    def read_titles(self, rows: Sequence[tuple[int, list[str]]]) -> None:
        """Takes the rows above the headings."""
        for line, cells in rows:
            valid = sum(r.index < len(cells) and r.accepts(cells[r.index]) for r in self._telling)
            if valid >= max(2, len(self._telling) / 2) and not _is_total(cells):
                message = (
                    "The row looks like a record, but it is above the headings in row "
                    f"{self.reading.header.row.line}. The sheet may have been sorted with its headings; "
                    "move them to the top"
                )
                raise self.reading.stop(message, line)
            self._heed(line, " ".join(cells), is_title=True)
            self.reading.report.leave_out("title", [line])

    def apply(self, rows: RowBlock) -> None:
        kinds = {index: kind for index in self._doubtful(rows) if (kind := self._kind_of(rows, index))}
        faults = self._split_wrongly(rows, {index for index, kind in kinds.items() if kind != _NO_RECORD})
        faults |= {index: kind for index, kind in kinds.items() if kind == _NO_RECORD and index not in faults}
        notes = {index for index, kind in kinds.items() if kind == _NOTE}
        self._notes += ((rows.lines[index], " ".join(rows.row(index))) for index in sorted(notes))
        last = next((n for n in reversed(range(len(rows))) if kinds.get(n, _NO_RECORD) == _NO_RECORD), None)
        # A note among the records may head a section, and so change what the rows below it mean.
        misplaced = [line for line, _ in self._notes if last is not None and line < rows.lines[last]]
        if len(self._notes) > _MAX_NOTES:
            misplaced = [line for line, _ in self._notes]
        del self._notes[: len(misplaced)]
        rejected = dict.fromkeys(misplaced, _NO_RECORD) | {rows.lines[n]: text for n, text in faults.items()}
        rows.faults += (SheetFault(message, self.reading.place(line)) for line, message in rejected.items())
        self.reading.report.leave_out(FAULTY, sorted(rejected))
        for index, kind in kinds.items():
            if kind in (_REPEATED, _TOTAL, _RULE, _CASH):
                self.reading.report.leave_out(kind, [rows.lines[index]])
        if kinds or faults:
            rows.remove({*kinds, *faults})

    def finish(self) -> None:
        for line, text in self._notes:
            self._heed(line, text, is_title=False)
            self.reading.report.leave_out(_NOTE, [line])

    def _heed(self, line: int, sentence: str, *, is_title: bool) -> None:
        """A title or a note may say that the amounts are not dollars, or the times not New York's."""
        reading, dialect = self.reading, self.reading.dialect
        if (currency := other_currency_stated(sentence)) and "price" in reading.headings:
            raise reading.stop(f"The row names {currency}, so the table {NOT_DOLLARS}", line)
        if dialect.zone or not reading.has_times or (named := zone_in(sentence)) is None:
            return
        zone, is_plain = named
        if is_plain and is_title:
            dialect.settle("zone", zone, f"the title in row {line}")
        elif zone != EASTERN:
            message = (
                f"The row names the time zone {zone}. Say which zone the table's times are in, with --zone"
            )
            raise reading.stop(message, line, remedies=[ZONE_REMEDY])

    def _doubtful(self, rows: RowBlock) -> list[int]:
        """The rows that have a fault, or lack a value that a record needs."""
        found: set[int] = set()
        for reader in self._readers:
            found.update(rows.of_type(reader.key, reader.heading.unfit_types))
        return sorted(found)

    def _kind_of(self, rows: RowBlock, index: int) -> str | None:
        """What a row is, or None if it is a record, however faulty."""
        valid = [type(rows[reader.key][index]) not in (CellError, NoneType) for reader in self._telling]
        if all(valid) and len(valid) > 1:
            return None
        cells = rows.row(index)
        required = (cells[reader.index] for reader in self._readers if reader.heading.required)
        if _is_total(cells) and not all(map(str.strip, required)) and not any(map(is_side, cells)):
            return _TOTAL
        if self._is_cash(cells):
            return _CASH
        if any(valid):
            return None
        if _DASHES.fullmatch("".join(cells).strip()):
            return _RULE
        folded = list(map(fold, cells))
        if folded == self._titles:
            return _REPEATED
        if len(set(filter(None, folded)).intersection(self._titles)) > max(1, len(self._telling) // 2):
            message = (
                "A second table starts here, with other headings than the first. Save each one by itself"
            )
            raise self.reading.stop(message, rows.lines[index])
        if len(self._telling) < 2:
            return None
        return _NOTE if _is_note(cells) else None if self._is_full(cells) else _NO_RECORD

    def _is_cash(self, cells: list[str]) -> bool:
        """A statement lists dividends and fees among the trades, with no quantity and no price."""
        side, *sizes = map(self.reading.index, ("side", "quantity", "price"))
        if side is None or None in sizes or not _CASH_WORDS.search(cells[side]):
            return False
        return not any(cells[index].strip(" 0.$-") for index in sizes if index is not None)

    def _is_full(self, cells: list[str]) -> bool:
        return all(cells[reader.index].strip() for reader in self._telling)

    def _split_wrongly(self, rows: RowBlock, others: set[int]) -> dict[int, str]:
        """The faults of rows with too many cells, or with stray quotes. The `others` are not records."""
        block, width = rows.source, len(self._titles)
        widths = {n: count for n, count in enumerate(block.widths) if n not in others and count >= width}
        if self._usual_width is None and len(rows) > len(others):
            # Some programs end every row with a separator, but not the headings.
            self._usual_width = min(widths.values(), default=width)
        if not block.widths and self._usual_width != width:
            widths = {n: width for n in range(len(rows)) if n not in others}
        faults = {
            index: self._miscounted(count)
            for index, count in widths.items()
            if count != self._usual_width or index in block.overflowing
        }
        for index in self._spilling(block):
            if index not in others:
                faults.setdefault(index, self._miscounted(self._titled_width() + 1, self._titled_width()))
        for index in block.multiline:
            if message := self._check_quotes(rows, index):
                faults[index] = message
        return faults

    def _miscounted(self, cells: int, headings: int | None = None) -> str:
        headings = headings or len(self._titles)
        expected = (
            f"there are {headings} headings" if cells > headings else f"the first have {self._usual_width}"
        )
        return (
            f"The row has {cells} cells, but {expected}. "
            "A cell that holds the separator, such as 1,200, needs quotes"
        )

    def _titled_width(self) -> int:
        return max(index for index, cell in enumerate(self.reading.header.row.cells, 1) if cell.strip())

    def _spilling(self, block: CellBlock) -> list[int]:
        """The few rows with a number just past the last heading, in a file whose rows are padded."""
        first_untitled = self._titled_width()
        if self.reading.in_workbook or first_untitled not in self.reading.unread:
            return []
        cells = block.columns[first_untitled]
        if 2 * cells.where(str.strip).sum() >= len(block.lines):
            return []
        return cells.rows_where(lambda cell: _NUMBER.fullmatch(cell.strip()))

    def _check_quotes(self, rows: RowBlock, index: int) -> str | None:
        """Warns of a cell of several lines that has a row's worth of separators. Whole rows are a fault."""
        separator, needed = self.reading.header.row.separator, len(self._titles) - 1
        cells = rows.row(index)
        if not any(cell.count(separator) >= needed for cell in cells if _has_break(cell)):
            return None
        lines = separator.join(cells).splitlines()
        message = _STRAY_QUOTES.format(lines=len(lines))
        if all(line.count(separator) == needed for line in lines):
            return message
        self.reading.warn(TABLE_QUOTES, SheetFault(message, self.reading.place(rows.lines[index])))
        return None


def _has_break(cell: str) -> bool:
    return "\n" in cell or "\r" in cell


def _is_total(cells: Sequence[str]) -> bool:
    label = fold(next(filter(str.strip, cells), ""))
    is_labelled = label.startswith(_TOTALS) or label.removesuffix("s").endswith(_TOTALS)
    return is_labelled or any(fold(cell) in _TOTALS for cell in cells)


def _is_note(cells: Sequence[str]) -> bool:
    """Whether the row is a sentence or an end marker, and not a record that is cut short or split wrongly."""
    first, text = next(filter(str.strip, cells), "").strip(), " ".join(cells)
    if len(_NUMBER.findall(text)) > 1 and any(
        len(word) > 1 and is_side(word) for word in _WORD.findall(text)
    ):
        return False
    words = _WORD.findall(first)
    is_rule = not fold(first)  # Such as a line of dashes
    is_label = first.endswith(":") or (len(words) == 1 and fold(words[0]) in _END_MARKERS)
    return is_rule or is_label or len(words) > 1 or any(len(_WORD.findall(cell)) > 2 for cell in cells)
