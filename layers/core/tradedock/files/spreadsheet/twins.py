"""Joins two columns that hold one field, provided that they agree."""

from datetime import date, datetime, time
from typing import Any

from tradedock.files.factors import zipped
from tradedock.files.spreadsheet.clocks import Clocks, by_minute
from tradedock.files.spreadsheet.columns import twin_key
from tradedock.files.spreadsheet.dialect import CellError
from tradedock.files.spreadsheet.faults import SheetError
from tradedock.files.spreadsheet.mapping import UNANSWERED, column_line
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import RowBlock, RowStep
from tradedock.files.spreadsheet.securities import Series
from tradedock.files.spreadsheet.sides import Side
from tradedock.model.verdict import clip


class Twins(RowStep):
    """Where one of the two is blank, the other is used."""

    def apply(self, rows: RowBlock) -> None:
        for name, (first, *others) in self.reading.header.places.items():
            for other in others:
                twins = rows[name], rows.values.pop(twin_key(name, other))
                parts = by_minute(*twins)
                joined = zipped(*(parts or twins)[:2]).map(lambda pair: _fuller(*pair))
                rows[name] = Clocks(joined, parts[2]) if parts else joined
                for index in joined.rows_where(lambda fuller: fuller is _DIFFERENT):
                    raise differing(self.reading, rows, index, name, (first, other))


_DIFFERENT = object()


def _fuller(first: Any, second: Any) -> Any:
    """Of two values that agree, the one that says more."""
    if second is None or first == second or type(first) is type(second) is CellError:
        return first
    if first is None:
        return second
    if isinstance(first, Side) and isinstance(second, Side):
        return first.joined(second) or _DIFFERENT
    for full, part in ((first, second), (second, first)):
        if isinstance(full, datetime) and type(part) is date and full.date() == part:
            return full
        if isinstance(full, Series) and full.root == part:
            return full
        clock = full.time() if isinstance(full, datetime) else full
        if isinstance(clock, time) and part in (clock, clock.replace(microsecond=0)):
            return full
    return _DIFFERENT


def differing(
    reading: Reading, rows: RowBlock, index: int, name: str, places: tuple[int, int], advice: str = ""
) -> SheetError:
    """The error for a row in which two columns give different values for the field `name`."""
    labels = [reading.label(place) for place in places]
    shown = labels
    if rows.may_quote(index, name):
        cells = (clip(rows.cells[place][index].strip(), 60) for place in places)
        shown = [f"{label} {cell!r}" for label, cell in zip(labels, cells, strict=True)]
    message = f"{shown[0]} and {shown[1]} differ, but either could be the {name}. Say which one to read"
    remedy = advice or column_line(UNANSWERED, name, " or ".join(map(repr, labels)))
    return reading.stop(message, rows.lines[index], places[1], [remedy])
