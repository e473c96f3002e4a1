"""A block of parsed rows while the steps work on it. Every rule runs once for each distinct input."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from operator import itemgetter
from types import NoneType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import Factor, zipped
from tradedock.files.spreadsheet.dialect import CellError
from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.grid import CellBlock
from tradedock.files.spreadsheet.plain import of_type
from tradedock.files.spreadsheet.reading import Reading

FAULTY = "faulty"
UNSETTLED = CellError("depends on a faulty cell")
"""Stands for a value that a rule could not settle because of another cell's fault, which is reported."""
_ALWAYS_REMEMBERED, _MAX_REMEMBERED = 20_000, 100_000


class LeftOutError(Exception):
    """A rule raises this for a row that does not belong in the result. Its text is the reason."""


class Memo(dict[Any, Any]):
    """A function's results by their inputs. A `CellError` or `LeftOutError` is a result like any other."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __missing__(self, key: Hashable) -> Any:
        try:
            result = self._function(key)
        except (CellError, LeftOutError) as error:
            result = error.with_traceback(None)
            result.__context__ = None
        self[key] = result
        return result

    def over(self, keys: Factor[Any]) -> Factor[Any]:
        """To bound memory, it forgets what it knows once that is much, and sooner if few keys repeat."""
        known = len(self)
        results = keys.map(self.__getitem__)
        is_mostly_new = 2 * (len(self) - known) > len(keys)
        if len(self) > (max(_ALWAYS_REMEMBERED, len(keys)) if is_mostly_new else _MAX_REMEMBERED):
            self.clear()
        return results


class RowBlock:
    """`values` has each field's column. A blank cell gives None, and one that cannot be read a `CellError`.

    `source` is the block as it was split. Its indices are those of the rows only until one is removed.
    `faults` has the faults of the rows that were rejected. In `arrays`, a step may leave more for each row.
    """

    def __init__(self, reading: Reading, source: CellBlock, values: dict[str, Factor[Any]]) -> None:
        self._reading = reading
        self.source = source
        self.lines, self.cells, self.values = source.lines, source.columns, values
        self.arrays: dict[str, NDArray[Any]] = {}
        self.faults: list[SheetFault] = []
        self._blank = Factor.constant(None, len(self))

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, field: str) -> Factor[Any]:
        """A field that this kind of table does not have is blank."""
        return self.values.get(self._name(field), self._blank)

    def __setitem__(self, field: str, column: Factor[Any]) -> None:
        self.values[self._name(field)] = column

    def types(self, field: str) -> set[type]:
        return self[field].types

    def of_type(self, field: str, types: set[type]) -> list[int]:
        """The rows in which the field is blank, or faulty, or either."""
        found: list[int] = []
        if types & self.types(field):
            found = np.flatnonzero(of_type(self[field], types)).tolist()
        return found

    def is_blank(self, field: str) -> bool:
        return self.types(field) <= {NoneType}

    def row(self, index: int) -> list[str]:
        return [column[index] for column in self.cells]

    def may_be_shifted(self, index: int) -> bool:
        """Whether the row lacks a cell, so that a personal one may have moved under another heading."""
        return self._reading.has_personal_columns and self.lines[index] in self._short_lines

    def may_quote(self, index: int, field: str) -> bool:
        return not (self._reading.headings[field].personal or self.may_be_shifted(index))

    @cached_property
    def _short_lines(self) -> set[int]:
        widths = zip(self.source.lines, self.source.widths, strict=False)
        return {line for line, width in widths if width < len(self.cells)}

    def convert(self, field: str, memo: Memo) -> None:
        """Applies a memo from `on_value` to one column."""
        self[field] = memo.over(self[field])

    def revise(self, fields: Sequence[str], memo: Memo) -> None:
        """Applies a memo from `on_row`, whose rule takes these fields' values and returns them all anew."""
        if not len(self):
            return
        before = zipped(*map(self.__getitem__, fields))
        results = memo.over(before)
        after, reasons = results.levels, {}
        if results.types != {tuple}:
            after = [_revised(fields, *pair) for pair in zip(before.levels, results.levels, strict=True)]
            left_out = results.rows_where(lambda result: type(result) is LeftOutError)
            reasons = {index: str(results[index]) for index in left_out}
        for place, field in enumerate(fields):
            self[field] = Factor(results.codes, list(map(itemgetter(place), after))).compacted()
        self.leave_out(reasons)

    def leave_out(self, reasons: Mapping[int, str]) -> None:
        """Removes the rows at these indices, and counts them by their reasons."""
        if not reasons:
            return
        for index in sorted(reasons):
            self._reading.report.leave_out(reasons[index], [self.lines[index]])
        self.remove(reasons.keys())

    def remove(self, indices: Iterable[int]) -> None:
        """Removes rows without counting them, which the caller must then do."""
        kept = np.ones(len(self), np.bool_)
        kept[list(indices)] = False
        self.lines = list(compress(self.lines, kept.tolist()))
        self.cells = [column.only(kept) for column in self.cells]
        self.values = {name: column.only(kept) for name, column in self.values.items()}
        self.arrays = {name: array[kept] for name, array in self.arrays.items()}
        self._blank = Factor.constant(None, len(self))

    def _name(self, field: str) -> str:
        heading = self._reading.headings.get(field)
        return heading.name if heading else field


def _revised(fields: Sequence[str], before: tuple[Any, ...], result: Any) -> tuple[Any, ...]:
    if type(result) is CellError:
        pairs = zip(fields, _unsettled(before), strict=True)
        return tuple(result if name == result.field else old for name, old in pairs)
    return before if type(result) is LeftOutError else tuple(result)


def on_value(rule: Callable[[Any], Any], blank: object = None) -> Memo:
    """A rule on one value, which never sees a blank or a fault."""
    return Memo(lambda value: blank if value is None else value if type(value) is CellError else rule(value))


def on_row(rule: Callable[..., tuple[Any, ...]], *, sees_faults: bool = False) -> Memo:
    """A rule on several values of a row. Unless it `sees_faults`, it is not asked about a row with one."""
    return Memo(lambda row: rule(*row) if sees_faults or CellError not in map(type, row) else _unsettled(row))


def _unsettled(row: tuple[Any, ...]) -> tuple[Any, ...]:
    """Later steps must not meet values that an earlier one should have changed."""
    return tuple(value if value is None or type(value) is CellError else UNSETTLED for value in row)


class RowStep:
    """One stage in reading a table. It is made once for the table, and then given each block in turn."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading

    def apply(self, rows: RowBlock) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Is called after the last block. It may raise `SheetError` for what only the whole table shows."""
