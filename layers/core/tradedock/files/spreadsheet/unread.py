"""Watches the columns that are not read, in case one of them would change the result."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tradedock.files.factors import Factor, RowMask
from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect
from tradedock.files.spreadsheet.faults import SheetError
from tradedock.files.spreadsheet.headings import Heading, Telltale
from tradedock.files.spreadsheet.mapping import column_line
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import RowBlock, RowStep
from tradedock.files.spreadsheet.sides import IN_A_SIDE, Side
from tradedock.files.spreadsheet.splitting import SplitCells
from tradedock.model.verdict import clip

_MOSTLY = 0.8
_MAX_LENGTH = 60
_PLACEHOLDERS = frozenset(["", "-", "--", "N/A", "n/a"])
# Digits can spell a time or a date by chance, above all in a column of numbers that count up.
_OF_A_NUMBER = re.compile(r"(?:id|no|num|nbr|number|ref|reference|code|seq|key|ticket|order|amount)$")


def looks_like(kind: CellType, matters: Callable[[Any], bool] = lambda _: True) -> Telltale:
    """A telltale for cells that `kind` can read. `matters` is asked about their values."""

    def telltale(cell: str) -> bool | None:
        try:
            return matters(kind.parse(cell, Dialect()))
        except CellError as error:
            return True if error.remedy else None

    return telltale


class UnreadColumns(RowStep):
    """Stops at a column that looks like a field for which a default would be used.

    A column that the mapping ignores is not watched, and nor is one whose heading means something else.
    """

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        titles, mapped = reading.header.titles, reading.header.mapped
        watched = [index for index in reading.unread if index not in mapped]
        self._suspects = [
            (heading, [index for index in watched if titles[index].subject in (None, heading.subject)])
            for heading in reading.kind.headings
            if heading.telltale and heading.name not in (*mapped.values(), *reading.mapping.constants)
        ]
        self._unlike: set[tuple[int, str]] = set()

    def apply(self, rows: RowBlock) -> None:
        # Any one column can say that a row was cancelled, even if another gives its status.
        self._suspects = [
            (heading, indices)
            for heading, indices in self._suspects
            if indices and (heading.subject == "status" or self._takes_default(rows, heading))
        ]
        for heading, indices in self._suspects:
            chosen = _where_it_matters(rows, heading)
            for index in indices:
                if (index, heading.name) in self._unlike and not _has_giveaway(rows.cells[index], heading):
                    continue
                cells = rows.cells[index] if chosen.all() else rows.cells[index].only(chosen)
                if telling := self._among_alike(cells, index, heading) or _given_away(cells, heading):
                    line = rows.lines[np.flatnonzero(chosen)[cells.index(telling)]]
                    raise self._stop(index, heading, telling, line)
            if not heading.giveaway:
                indices[:] = [index for index in indices if (index, heading.name) not in self._unlike]

    def _takes_default(self, rows: RowBlock, heading: Heading) -> bool:
        if self.reading.has(heading.name) or not rows.is_blank(heading.name):
            return False
        sides = rows["side"].levels if heading.subject in IN_A_SIDE else ()
        return not any(isinstance(side, Side) and getattr(side, IN_A_SIDE[heading.subject]) for side in sides)

    def _among_alike(self, cells: Factor[str], index: int, heading: Heading) -> str | None:
        """A cell that would change the result, if the column has looked like the field so far."""
        if (index, heading.name) in self._unlike:
            return None
        title = self.reading.header.titles[index]
        is_a_number = _OF_A_NUMBER.search(title.folded) or title.text.endswith("#")
        verdicts = None if is_a_number and "".join(cells.levels).isdigit() else _verdicts(cells, heading)
        if verdicts is None:
            self._unlike.add((index, heading.name))
        return next((cell for cell, matters in (verdicts or {}).items() if matters), None)

    def _stop(self, index: int, heading: Heading, cell: str, line: int) -> SheetError:
        label = self.reading.label(index)
        shown = "" if heading.personal else f", such as {clip(cell.strip(), _MAX_LENGTH)!r},"
        message = (
            f"{label} is not read, but its cells{shown} look like the field {heading.name}. "
            f'Give --map "{label}={heading.name}" to read the column, or --map "{label}=" to ignore it'
        )
        remedy = column_line(label, heading.name, 'or "", to ignore the column')
        return self.reading.stop(message, line, index, [remedy])


def _where_it_matters(rows: RowBlock, heading: Heading) -> RowMask:
    if heading.matters_where is None:
        return np.ones(len(rows), np.bool_)
    field, matters = heading.matters_where
    return rows[field].where(matters)


def _verdict(cell: str, heading: Heading) -> bool | None:
    return heading.telltale(cell.strip()) if heading.telltale and len(cell) <= _MAX_LENGTH else None


def _verdicts(cells: Factor[str], heading: Heading) -> dict[str, bool | None] | None:
    """The telltale's verdict on each distinct cell, or None if too many cells are unlike the field."""
    filled = {cell: count for cell, count in cells.counted() if cell.strip() not in _PLACEHOLDERS}
    allowance = (1 - _MOSTLY) * sum(filled.values())
    verdicts = {}
    for cell, count in filled.items():
        verdicts[cell] = _verdict(cell, heading)
        allowance -= count if verdicts[cell] is None else 0
        if allowance < 0:
            return None
    return verdicts


def _has_giveaway(cells: Factor[str], heading: Heading) -> bool:
    """One search of the whole column spares asking the telltale about each cell."""
    if heading.giveaway is None:
        return False
    joined = cells.distinct[1] if isinstance(cells, SplitCells) else "\n".join(cells.levels)
    return heading.giveaway.search(f"\n{joined}") is not None


def _given_away(cells: Factor[str], heading: Heading) -> str | None:
    giveaway = heading.giveaway
    if giveaway is None or not _has_giveaway(cells, heading):
        return None
    suspects = (cell for cell in cells.levels if giveaway.search(f"\n{cell}"))
    return next((cell for cell in suspects if _verdict(cell, heading)), None)
