"""Streams Arrow arrays out as CSV or JSON Lines."""

import io
from collections.abc import Callable, Sequence

from arro3.core import Array, DataType, RecordBatch
from arro3.io import write_csv, write_ndjson

from tradedock.files.export.arrow import rewritten
from tradedock.files.spreadsheet.cells import guard_all
from tradedock.model.rows import Column


class _TextWriter:
    def __init__(self, columns: Sequence[Column], write: Callable[[bytes], object]) -> None:
        self._columns = columns
        self._write = write

    def finish(self) -> None:
        """Every batch is written as it comes, so nothing is left to write or to drop."""

    abandon = finish

    def _batch(self, arrays: Sequence[Array], kind: str, change: Callable[[Array], Array]) -> RecordBatch:
        """A batch of the arrays, with `change` applied to each column of this `kind`."""
        return RecordBatch.from_pydict(
            {
                column.name: change(array) if column.kind == kind else array
                for column, array in zip(self._columns, arrays, strict=True)
            }
        )


class CsvWriter(_TextWriter):
    """Puts an apostrophe before text that a spreadsheet would run as a formula; see `spreadsheet.cells`."""

    def __init__(self, columns: Sequence[Column], write: Callable[[bytes], object]) -> None:
        super().__init__(columns, write)
        write(",".join(column.name for column in columns).encode() + b"\n")

    def write(self, arrays: Sequence[Array]) -> None:
        lines = io.BytesIO()
        write_csv(self._batch(arrays, "text", lambda texts: rewritten(texts, guard_all)), lines, header=False)
        self._write(lines.getvalue())


class JsonLinesWriter(_TextWriter):
    """Decimals are written as strings, so that no reader parses them as binary floats."""

    def write(self, arrays: Sequence[Array]) -> None:
        lines = io.BytesIO()
        batch = self._batch(arrays, "decimal", lambda decimals: decimals.cast(DataType.string()))
        write_ndjson(batch, lines, explicit_nulls=True)
        self._write(lines.getvalue())
