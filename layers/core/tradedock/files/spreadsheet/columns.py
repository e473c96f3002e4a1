"""Parses a table's columns, each distinct cell once, and learns the dialect from them."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import filterfalse
from typing import Any

from tradedock.files.factors import Factor
from tradedock.files.spreadsheet.cells import as_entered
from tradedock.files.spreadsheet.clocks import CutCells, cut_seconds
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.grid import CellBlock
from tradedock.files.spreadsheet.header import Header
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import TableMapping
from tradedock.files.spreadsheet.markers import NULLS, refuse_marker
from tradedock.files.spreadsheet.plain import PlainCells, PlainColumn
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import Memo
from tradedock.files.spreadsheet.splitting import SplitCells
from tradedock.files.spreadsheet.unread import looks_like
from tradedock.files.spreadsheet.words import fold
from tradedock.model.verdict import InputError, clip

_MAX_REMEMBERED_CHARACTERS = 1 << 22


class ColumnReader:
    """Reads the column at `index` as a field. `key` is where its values go in a block."""

    def __init__(self, reading: Reading, heading: Heading, index: int) -> None:
        self._reading, self.heading, self.index = reading, heading, index
        self.key = heading.name if index == reading.index(heading.name) else twin_key(heading.name, index)
        title = reading.header.titles[index]
        is_own = title.folded == fold(heading.name)
        if heading.subject == "side":  # Buy/Sell and BuySell are any desk's, though they fold to buy_sell.
            is_own = title.text.casefold().replace(" ", "_") == heading.name
        self.kind = heading.own_kind if heading.own_kind and is_own else heading.kind
        self._translations = dict(reading.mapping.values.get(heading.name, {}))
        self._in_any_case = {word.casefold(): meaning for word, meaning in self._translations.items()}
        self._given = given_values(heading, reading.mapping)
        self._characters = 0
        self._memo = Memo(self._hint if heading.hint else self._parse)
        self._read_plain = None if self._translations else reading.kind.plain.get(heading.name)
        self._may_have_times = heading.subject in ("time", "trade_date") and not self._translations
        self._last_cut: CutCells | None = None

    def values(self, cells: Factor[str]) -> Factor[Any]:
        if self._characters > _MAX_REMEMBERED_CHARACTERS:
            self._characters = 0
            self._memo.clear()
        if isinstance(cells, SplitCells) and (plain := self._plain(cells)):
            return PlainColumn(cells, plain, self._memo.over)
        if cut := self._cut(cells):
            return cut.parsed(self._memo.over)
        return self._memo.over(cells)

    def evidence(self, cells: Factor[str]) -> Iterator[str]:
        """The new cells that may show the dialect. It is lazy, as none is looked at once that is known."""
        if isinstance(cells, SplitCells) and (plain := self._plain(cells)):
            cells = cells.only(~plain.rows)
        cut = self._cut(cells)
        yield from filterfalse(self._memo.__contains__, cut.examples() if cut else cells.levels)

    def _cut(self, cells: Factor[str]) -> CutCells | None:
        """The last result is kept, as a block is studied before it is parsed."""
        if not (self._may_have_times and isinstance(cells, SplitCells) and len(cells) and ":" in cells[0]):
            return None
        if self._last_cut is None or self._last_cut.cells is not cells:
            self._last_cut = cut_seconds(cells)
        return self._last_cut

    def _plain(self, cells: SplitCells) -> PlainCells | None:
        return self._read_plain(cells, self._reading.dialect) if self._read_plain else None

    def count_meanings(self, cells: Factor[str]) -> None:
        """Tells the import report what each word of a coded or translated column was taken to mean."""
        if self.heading.personal or not (self.kind.meaning or self._translations):
            return
        for cell, rows in cells.counted():
            value, word = self._memo[cell], clip(cell.strip(), 60)
            if value is None and word and self.heading.hint:
                self._reading.report.count_value(self.heading.name, word, "not known, so not used", rows)
            elif value is not None and type(value) is not CellError:
                meaning = self.kind.meaning(value) if self.kind.meaning else self._translated(cell.strip())
                if meaning is not None:
                    self._reading.report.count_value(self.heading.name, word, meaning, rows)

    def accepts(self, cell: str) -> bool:
        """Whether the cell could be a value of this column. Asking teaches the dialect nothing."""
        try:
            return self._parse(cell, deepcopy(self._reading.dialect)) is not None
        except CellError as error:
            return bool(error.remedy)  # It is only ambiguous.

    def _hint(self, cell: str) -> Any:
        try:
            return self._parse(cell)
        except CellError:
            return None

    def _translated(self, text: str) -> str | None:
        """Letter case counts only in a symbol, where a small letter has a meaning."""
        in_any_case = None if self.kind.keeps_null else self._in_any_case.get(text.casefold())
        return self._translations.get(text, in_any_case)

    def _parse(self, cell: str, dialect: Dialect | None = None) -> Any:
        self._characters += len(cell)
        kind = self.kind
        text = cell.rstrip() if kind.verbatim else cell.strip()
        if text.startswith(("'", '="')) and not self._reading.in_workbook:
            text = as_entered(text).rstrip() if kind.verbatim else as_entered(text).strip()
        if self._translations and (meaning := self._translated(text.strip())) is not None:
            return self._given[meaning]
        if text.startswith(("#", "Err:")):
            refuse_marker(text)
        elif text in NULLS and not (kind.verbatim or _is_symbol(kind, self.heading, text)):
            self._reading.report.note(f"{text} under {self._reading.label(self.index)} was read as a blank")
            return None
        return kind.parse(text, dialect or self._reading.dialect) if text else None


def _is_symbol(kind: CellType, heading: Heading, text: str) -> bool:
    return kind.keeps_null and heading.required and text.isalpha() and text.isupper()


def given_values(heading: Heading, mapping: TableMapping) -> dict[str, Any]:
    """The value of each text that the mapping gives the field. A faulty one is an `InputError`."""
    kind = heading.mapped_kind
    texts = [*mapping.values.get(heading.name, {}).values(), mapping.constants.get(heading.name, "")]
    values = {}
    for text in texts:
        try:
            values[text] = (
                kind.parse(text.strip(), Dialect(",", mapping.date_order, ".")) if text.strip() else None
            )
        except CellError as error:
            shown = "a value" if heading.personal else repr(clip(text, 60))
            raise InputError(f"the mapping gives {heading.name} {shown}, which {error}") from None
    return values


def without_false_friends(
    header: Header, headings: Sequence[Heading], mapping: TableMapping, block: CellBlock
) -> Header:
    """Drops each column with a vague heading, such as Type, whose cells do not bear the heading out.

    A column that the table cannot do without stays, so that its cells get their messages. So does the side,
    for which the quantity's sign is only the last resort.
    """
    for heading in headings:
        *others, place = header.places.get(heading.name, [-1])
        telltale = heading.telltale if heading.hint else looks_like(heading.kind)
        if place not in header.vague or telltale is None:
            continue
        cells = filter(None, map(str.strip, block.columns[place].levels))
        fits = {telltale(cell) is not None for cell in cells}
        if others:  # A field's second column must hold nothing else.
            is_false = fits != {True}
        else:
            is_needed = heading.subject == "side" or header.without(place).missing(headings)
            is_false = fits == {False} and not is_needed and heading.name not in mapping.values
        header = header.without(place) if is_false else header
    return header


def twin_key(name: str, index: int) -> str:
    return f"{name} in column {index + 1}"


class Columns:
    """The readers of all the columns that hold a field, and the constants that stand for absent ones."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.readers = [
            ColumnReader(reading, reading.headings[name], index)
            for name, places in reading.header.places.items()
            for index in places
        ]
        self._constants = {
            name: given_values(reading.headings[name], reading.mapping)[text]
            for name, text in reading.mapping.constants.items()
            if name not in reading.header.places
        }

    def study(self, block: CellBlock) -> bool:
        """Learns the dialect from these cells, and says whether any of them is still ambiguous."""
        undecided = [reader for reader in self.readers if self._study(reader, block)]
        # A later column may have decided what was ambiguous in an earlier one.
        return any(self._study(reader, block) for reader in undecided)

    def values(self, block: CellBlock) -> dict[str, Factor[Any]]:
        rows = len(block.lines)
        parsed = {reader.key: reader.values(block.columns[reader.index]) for reader in self.readers}
        return parsed | {name: Factor.constant(value, rows) for name, value in self._constants.items()}

    def _study(self, reader: ColumnReader, block: CellBlock) -> bool:
        if reader.kind.study is None or reader.heading.hint:
            return False
        cells = block.columns[reader.index]
        evidence = reader.kind.study(reader.evidence(cells), self._reading.dialect)
        if evidence.subject:
            place = self._reading.place(block.lines[cells.index(evidence.cell)], reader.index)
            self._reading.dialect.settled_by[evidence.subject] = str(place)
        return evidence.ambiguous
