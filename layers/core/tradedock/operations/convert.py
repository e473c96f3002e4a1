"""Writes one file's rows as CSV, JSON Lines, Parquet or a workbook, with no AWS."""

from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from arro3.core import Array, DataType

from tradedock.files.arguments import FILE, FLAG, PATH
from tradedock.files.atomic import AtomicFile
from tradedock.files.export.arrow import arrow_type, rewritten, to_arrow
from tradedock.files.export.parquet import ParquetWriter
from tradedock.files.export.text import CsvWriter, JsonLinesWriter
from tradedock.files.export.workbook import XlsxExport
from tradedock.files.source import File, PathLike
from tradedock.files.spreadsheet.cells import guard
from tradedock.formats.registry import FORMATS
from tradedock.model.firms import Register
from tradedock.model.rows import MASK, Batch, Column, FaultyCells, FaultyRowSink, Table
from tradedock.model.rules import unused_option
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError, Verdict
from tradedock.operations.check import check, with_warning

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.mapping import MappingArgument

Writer: TypeAlias = CsvWriter | JsonLinesWriter | ParquetWriter | XlsxExport

WRITERS: dict[str, type[Writer]] = {
    ".csv": CsvWriter,
    ".jsonl": JsonLinesWriter,
    ".ndjson": JsonLinesWriter,
    ".parquet": ParquetWriter,
    ".xlsx": XlsxExport,
}


def convert(
    file: File,
    out: PathLike,
    *,
    unmask: bool = False,
    format: str | None = None,
    name: str | None = None,
    encoding: str | None = None,
    received_at: datetime | str | None = None,
    firms: Register | File | None = None,
    firm: str | None = None,
    orders: File | None = None,
    mapping: "MappingArgument" = None,
    settings: Settings | None = None,
    edition: File | None = None,
    keep_faulty: bool = False,
) -> Verdict:
    """Checks a file, as `check` does, and writes its rows to `out` in the form that its extension names.

    A rejected file leaves `out` as it was, except that a Makes file's answers are always written.
    With `keep_faulty`, so are a rejected blue sheet's rows, each with its findings. Personal data is masked
    unless `unmask` is set.
    """
    FILE.require(file=file)
    PATH.require(out=out)
    FLAG.require(unmask=unmask, keep_faulty=keep_faulty)
    writer = WRITERS.get(Path(out).suffix.lower())
    if writer is None:
        raise InputError(f"the name of the output, {out}, must end in one of {', '.join(WRITERS)}")
    with AtomicFile(out, inputs=(file, name, firms, orders, mapping, edition)) as target:
        rows = (_FaultyExport if keep_faulty else _Export)(writer, target.stream.write, unmask)
        try:
            verdict = check(
                file,
                format=format,
                name=name,
                encoding=encoding,
                received_at=received_at,
                firms=firms,
                firm=firm,
                orders=orders,
                mapping=mapping,
                settings=settings,
                rows=rows,
                edition=edition,
            )
            if has_output(verdict, keep_faulty):
                rows.finish(verdict.file or "the file")
                target.commit()
        finally:
            if rows.writer:
                rows.writer.abandon()
    if keep_faulty and verdict.format and not FORMATS[verdict.format].has_numbered_trades:
        reason = f"the file is {FORMATS[verdict.format].description}"
        verdict = with_warning(verdict, unused_option("keep_faulty", reason))
    if unmask and verdict.format and not FORMATS[verdict.format].has_personal_data:
        reason = f"nothing is masked in {FORMATS[verdict.format].description}"
        verdict = with_warning(verdict, unused_option("unmask", reason))
    return verdict


def has_output(verdict: Verdict, keep_faulty: bool = False) -> bool:
    """Answers to messages are written even if the file is rejected, since a reject is an answer too.

    Faulty rows are written only if the file was read to its end, as its summary shows.
    """
    has_rows = keep_faulty and verdict.format and FORMATS[verdict.format].has_numbered_trades
    return (
        verdict.accepted or bool(verdict.messages) or bool(has_rows and verdict.summary.get("transactions"))
    )


class _Export:
    """A `RowSink` that makes its writer at the first batch, when the table is known."""

    def __init__(self, writer_type: type[Writer], write: Callable[[bytes], object], unmask: bool) -> None:
        self._writer_type = writer_type
        self._write = write
        self._unmask = unmask
        self._overflowed_column: Column | None = None
        self.writer: Writer | None = None

    def write(self, table: Table, batch: Batch) -> None:
        if self.writer is None:
            self.writer = self._writer_type(table.columns, self._write)
        self.writer.write([self._array(column, batch) for column in table.columns])

    def _array(self, column: Column, batch: Batch) -> Array:
        array, unfit = to_arrow(column, batch[column.name])
        if unfit:
            self._overflowed_column = column
        return _masked(column, array) if column.personal and not self._unmask else array

    def finish(self, name: str) -> None:
        if self.writer is None:
            raise InputError(f"{name} has no rows to convert")
        if column := self._overflowed_column:
            raise InputError(f"{name} has a {column.name} with more digits than its column can hold exactly")
        self.writer.finish()


class _FaultyExport(_Export, FaultyRowSink):
    """Writes each faulty cell as its own text. So in any form but a workbook, every column is of text."""

    def write_faulty(self, table: Table, batch: Batch, faulty: Mapping[str, FaultyCells]) -> None:
        if self.writer is None:
            as_text = [column._replace(kind="text") for column in table.columns]
            self.writer = self._writer_type(
                as_text if self._writer_type is ParquetWriter else table.columns, self._write
            )
        arrays = [self._array(column, batch) for column in table.columns]
        cells = [faulty.get(column.name, FaultyCells({}, ())) for column in table.columns]
        texts = [{**each.texts, **dict.fromkeys(() if self._unmask else each.unsafe, MASK)} for each in cells]
        if isinstance(self.writer, XlsxExport):
            self.writer.write_with(arrays, texts, [each.texts for each in cells])
            return
        if isinstance(self.writer, CsvWriter):  # It guards only the columns that are of text by their kind.
            for column, own in zip(table.columns, texts, strict=True):
                own.update({index: guard(text) for index, text in own.items() if column.kind != "text"})
        self.writer.write(list(map(_overwritten, arrays, texts)))


def _overwritten(array: Array, texts: Mapping[int, str]) -> Array:
    array = array.cast(DataType.string())
    if not texts:
        return array
    return Array(
        [texts.get(index, own) or None for index, own in enumerate(array.to_pylist())], DataType.string()
    )


def _masked(column: Column, array: Array) -> Array:
    """A blank stays blank, so that a masked export still shows what was left out of a filing."""
    if column.kind == "text":
        return rewritten(array, lambda texts: [MASK] * len(texts))
    return Array([None] * len(array), DataType.int64()).cast(arrow_type(column))
