"""How a format hands its typed rows to whoever stores them, a batch of columns at a time."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray

ColumnType = Literal["text", "integer", "decimal", "boolean", "date", "timestamp"]

NULL = -(2**63)
"""Stands for no value in an int64 array. It is also NumPy's NaT."""

PARQUET_FORMAT_VERSION = 1

MASK = "****"
"""What stands for personal text in an export."""


class Column(NamedTuple):
    """A decimal has `digits` digits, `scale` of them after the point. Times are New York's wall clock."""

    name: str
    kind: ColumnType
    scale: int = 0
    personal: bool = False
    digits: int = 18


class Table(NamedTuple):
    name: str
    columns: tuple[Column, ...]


class Coded(NamedTuple):
    """A text column with few different values: row `n` is `labels[indices[n]]`."""

    indices: "NDArray[Any]"
    labels: Sequence[str | None]


Values: TypeAlias = "list[Any] | NDArray[Any] | Coded"
"""One column's values: a list of str, int, Decimal, bool, date, naive datetime or None, or a NumPy array.

An array's type follows from the column's kind:

- text: `S<n>` in UTF-8. Trailing blanks do not count, and text that is all blank is no value
- integer, decimal: int64, with `NULL` for no value. A decimal is multiplied by 10 ** scale
- boolean: bool
- date, timestamp: `datetime64[D]`, `datetime64[us]`
"""

Batch: TypeAlias = Mapping[str, Values]


def row_count(batch: Batch) -> int:
    values = next(iter(batch.values()))
    return len(values.indices if isinstance(values, Coded) else values)


class RowSink(Protocol):
    def write(self, table: Table, batch: Batch) -> None:
        """Is given every column of the next rows, and may keep the arrays. A file fills one table."""


class FaultyCells(NamedTuple):
    """What a column has besides its values, by the index of the row.

    `texts` has the text of each cell that could not be read. The `unsafe` cells may hold personal data,
    whatever their column is.
    """

    texts: Mapping[int, str]
    unsafe: Sequence[int]


class FaultyRowSink(ABC):
    """A `RowSink` that wants a rejected file's rows too. A format that can give them uses `write_faulty`."""

    @abstractmethod
    def write(self, table: Table, batch: Batch) -> None: ...

    @abstractmethod
    def write_faulty(self, table: Table, batch: Batch, faulty: Mapping[str, FaultyCells]) -> None: ...
