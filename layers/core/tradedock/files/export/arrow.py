"""Turns a batch's columns into Arrow arrays. NumPy is not imported for columns that are lists."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Context, Decimal, DecimalException, Inexact, InvalidOperation
from typing import Any

from arro3.core import Array, DataType, Field, Schema, dictionary_dictionary, dictionary_indices

from tradedock.model.rows import NULL, Coded, Column, Values

_TYPES = {
    "text": DataType.string(),
    "integer": DataType.int64(),
    "boolean": DataType.bool(),
    "date": DataType.date32(),
    "timestamp": DataType.timestamp("us"),
}
_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (rows hold wall-clock times)
_MICROSECOND = timedelta(microseconds=1)


def arrow_type(column: Column) -> DataType:
    if column.kind == "decimal":
        return DataType.decimal128(column.digits, column.scale)
    return _TYPES[column.kind]


def schema_of(columns: Iterable[Column]) -> Schema:
    return Schema([Field(column.name, arrow_type(column)) for column in columns])


def to_arrow(column: Column, values: Values) -> tuple[Array, int]:
    """The column, and how many numbers did not fit its type. Those become null, and are never rounded."""
    if isinstance(values, Coded):
        return _texts(list(values.labels)).take(Array(values.indices.astype("uint32"))), 0
    if not isinstance(values, list):
        from tradedock.files.export.numpy_columns import from_numpy

        return from_numpy(values, column, arrow_type(column))
    match column.kind:
        case "text":
            return _texts(values), 0
        case "boolean":
            return Array(values, DataType.bool()), 0
        case "date":
            days = _each_distinct(values, lambda day: date.toordinal(day) - _EPOCH.toordinal())
            return Array(days, DataType.int32()).cast(DataType.date32()), 0
        case "timestamp":
            ticks = _each_distinct(values, lambda timestamp: (timestamp - _EPOCH) // _MICROSECOND)
            return Array(ticks, DataType.int64()).cast(arrow_type(column)), 0
    array = _integers(values) if column.kind == "integer" else _decimals(values, column)
    if not array.null_count:
        return array, 0
    return array, array.null_count - sum(value is None for value in values)


def rewritten(texts: Array, rewrite: Callable[[list[str]], list[str]]) -> Array:
    """`rewrite` is given the distinct texts, and returns what is to stand for each."""
    coded = texts.cast(DataType.dictionary(DataType.int32(), DataType.string()))
    distinct: list[str] = list(dictionary_dictionary(coded).to_pylist())
    changed = rewrite(distinct)
    return texts if changed == distinct else _texts(changed).take(dictionary_indices(coded))


def _each_distinct(values: list[Any], convert: Callable[[Any], object]) -> list[Any]:
    converted = {value: None if value is None else convert(value) for value in set(values)}
    return list(map(converted.__getitem__, values))


def _texts(values: list[Any]) -> Array:
    with suppress(UnicodeEncodeError):
        return Array(values, DataType.string())
    encodable = [None if text is None else text.encode(errors="replace").decode() for text in values]
    return Array(encodable, DataType.string())


def _integers(values: list[Any]) -> Array:
    with suppress(OverflowError):
        return Array(values, DataType.int64())
    return Array([n if n is None or NULL <= n < -NULL else None for n in values], DataType.int64())


def _decimals(values: list[Any], column: Column) -> Array:
    """A number that does not fit becomes null. arro3 accepts decimals only as text, and would round it."""
    quantize_exactly = Context(prec=column.digits, traps=[Inexact, InvalidOperation]).quantize
    unit = Decimal(1).scaleb(-column.scale)

    def formatted(number: Decimal | None) -> str | None:
        try:
            return None if number is None else format(quantize_exactly(number, unit), "f")
        except DecimalException:
            return None

    return Array(list(map(formatted, values)), DataType.string()).cast(arrow_type(column))
