"""Streams NumPy columns out as one Parquet file, in a fraction of the time that it takes through Arrow.

The file has the schema that `parquet.ParquetWriter` would give it. Its pages are not compressed, and are
plain or dictionary-encoded, which suits every reader. The fields' numbers are those of parquet.thrift.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from tradedock.files.export import thrift
from tradedock.files.export.parquet_encoding import ArrayValues, EncodedColumn, encoded, hybrid, index_width
from tradedock.files.export.thrift import Long, Struct, ThriftValue
from tradedock.model.rows import PARQUET_FORMAT_VERSION, Batch, Coded, Column, row_count

GROUP_BYTES = 10 << 20  # Batches are held until their arrays are this large, and then make a row group.

_MAGIC = b"PAR1"
_BOOLEAN, _INT32, _INT64, _BYTE_ARRAY = 0, 1, 2, 6
_UTF8, _DECIMAL, _DATE, _TIMESTAMP_MICROS = 0, 5, 6, 10
_PLAIN, _RLE, _RLE_DICTIONARY = 0, 3, 8
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_OPTIONAL, _UNCOMPRESSED = 1, 0
_INT64_DIGITS = range(10, 19)
_PHYSICAL_TYPES = {"text": _BYTE_ARRAY, "boolean": _BOOLEAN, "date": _INT32}


class ArrayParquetWriter:
    """The same batches always give the same bytes. The file is whole after `finish`.

    `unfit` counts, by column, the numbers that have too many digits and so are stored as null.
    """

    def __init__(self, columns: Sequence[Column], write: Callable[[bytes], object]) -> None:
        self.unfit: Counter[str] = Counter()
        self._columns, self._write = columns, write
        self._schema: list[ThriftValue] = [{4: "arrow_schema", 5: len(columns)}, *map(_element, columns)]
        self._held: dict[str, list[ArrayValues]] = {column.name: [] for column in columns}
        self._groups: list[ThriftValue] = []
        self._held_rows = self._held_bytes = self._rows = self._offset = 0
        self._put(_MAGIC)

    def write(self, batch: Batch) -> None:
        for name, parts in self._held.items():
            if isinstance(values := batch[name], list):
                raise TypeError(f"the column {name} must be an array, not a list")
            parts.append(values)
            self._held_bytes += (values.indices if isinstance(values, Coded) else values).nbytes
        self._held_rows += row_count(batch)
        if self._held_bytes >= GROUP_BYTES:
            self._write_group()

    def finish(self) -> None:
        if self._held_rows:
            self._write_group()
        footer = thrift.struct(
            {
                1: 1,  # version
                2: self._schema,
                3: Long(self._rows),
                4: self._groups,
                5: [{1: "format_version", 2: str(PARQUET_FORMAT_VERSION)}],
                6: f"tradedock version {PARQUET_FORMAT_VERSION}",  # created_by
                7: [{1: {}} for _ in self._columns],  # Each column's bounds are in the order of its type.
            }
        )
        self._put(footer + len(footer).to_bytes(4, "little") + _MAGIC)

    def _put(self, content: bytes) -> None:
        self._write(content)
        self._offset += len(content)

    def _write_group(self) -> None:
        start = self._offset
        chunks: list[ThriftValue] = []
        for column in self._columns:
            values = encoded(column, self._held[column.name])
            self._held[column.name].clear()
            self.unfit[column.name] += values.unfit
            chunks.append({2: Long(0), 3: self._write_chunk(column, values)})
        size, rows = Long(self._offset - start), Long(self._held_rows)
        self._groups.append(thrift.struct({1: chunks, 2: size, 3: rows, 5: Long(start), 6: size}))
        self._rows += rows
        self._held_rows = self._held_bytes = 0

    def _write_chunk(self, column: Column, values: EncodedColumn) -> Struct:
        """Writes any dictionary and one data page, and returns their ColumnMetaData."""
        start, rows = self._offset, len(values.present)
        if values.indices is None:
            encoding, content, count = _PLAIN, values.plain, values.size
        else:
            self._write_page(_DICTIONARY_PAGE, {7: {1: values.size, 2: _PLAIN}}, values.plain)
            width, count = index_width(values.size), len(values.indices)
            encoding, content = _RLE_DICTIONARY, bytes([width]) + hybrid(values.indices, width)
        data_start, levels = self._offset, hybrid(values.present, 1)
        header = {5: {1: rows, 2: encoding, 3: _RLE, 4: _RLE}}
        self._write_page(_DATA_PAGE, header, len(levels).to_bytes(4, "little") + levels, content)
        least, greatest = values.bounds or (None, None)
        return {
            1: _physical_type(column),
            2: [*sorted({_PLAIN, _RLE, encoding})],
            3: [column.name],
            4: _UNCOMPRESSED,
            5: Long(rows),
            6: Long(self._offset - start),  # The size before compression, and after it.
            7: Long(self._offset - start),
            9: Long(data_start),
            11: None if values.indices is None else Long(start),
            12: {3: Long(rows - count), 5: greatest, 6: least},  # The statistics start with the nulls.
        }

    def _write_page(self, kind: int, header: Struct, *contents: bytes) -> None:
        size = sum(map(len, contents))
        for content in (thrift.struct({1: kind, 2: size, 3: size, **header}), *contents):
            self._put(content)


def _physical_type(column: Column) -> int:
    if column.kind == "decimal" and column.digits not in _INT64_DIGITS:
        raise ValueError(f"the column {column.name} is not a decimal that Parquet stores in 64 bits")
    return _PHYSICAL_TYPES.get(column.kind, _INT64)


def _element(column: Column) -> Struct:
    """The column's SchemaElement. It has both the older converted type (6) and the logical type (10)."""
    annotations: dict[str, Struct] = {
        "text": {6: _UTF8, 10: {1: {}}},
        "decimal": {
            6: _DECIMAL,
            7: column.scale,
            8: column.digits,
            10: {5: {1: column.scale, 2: column.digits}},
        },
        "date": {6: _DATE, 10: {6: {}}},
        "timestamp": {6: _TIMESTAMP_MICROS, 10: {8: {1: False, 2: {2: {}}}}},  # Not UTC, in microseconds.
    }
    return {1: _physical_type(column), 3: _OPTIONAL, 4: column.name, **annotations.get(column.kind, {})}
