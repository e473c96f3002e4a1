"""Turns NumPy arrays into Arrow arrays, without making a Python object for each value.

arro3 cannot be given a mask of nulls. But a cast gives null for a value that does not fit the new type, and
`take` gives null for a null index. Every null here is made in one of those two ways.
"""

from typing import Any

import numpy as np
from arro3.core import Array, DataType, dictionary_dictionary, dictionary_indices
from numpy.typing import NDArray

from tradedock.files.encoding import as_text
from tradedock.model.rows import NULL, Column

_WORD_BYTES = 8


def from_numpy(values: NDArray[Any], column: Column, wanted: DataType) -> tuple[Array, int]:
    """The Arrow array, and how many of its numbers became null because they have too many digits."""
    values = np.ascontiguousarray(values)
    if values.dtype.kind == "S":
        return _texts(values), 0
    if values.dtype.kind == "b":
        return Array(values.view(np.uint8)).cast(wanted), 0
    if values.dtype.kind == "M":
        values = values.astype("M8[D]" if column.kind == "date" else "M8[us]", copy=False).view(np.int64)
    numbers = Array(values.astype(np.int64, copy=False))
    absent = values == NULL
    if column.kind == "decimal":
        # A cast to the scale would multiply. The numbers are scaled already, so only their type is changed.
        whole = numbers.cast(DataType.decimal128(column.digits, 0))
        decimals = Array.from_arrow_pycapsule(wanted.__arrow_c_schema__(), whole.__arrow_c_array__()[1])
        decimals = _with_nulls(decimals, absent)
        return decimals, decimals.null_count - int(np.count_nonzero(absent))
    if column.kind == "date":  # NULL does not fit in 32 bits, so the cast makes it null.
        return numbers.cast(DataType.int32()).cast(wanted), 0
    return _with_nulls(numbers, absent).cast(wanted), 0


def _with_nulls(array: Array, absent: NDArray[np.bool_]) -> Array:
    if not absent.any():
        return array
    return array.take(Array(np.where(absent, -1, np.arange(len(absent)))).cast(DataType.uint32()))


def _texts(values: NDArray[np.bytes_]) -> Array:
    """Trims trailing blanks. Most columns repeat a few values, so two cases trim only the distinct ones.

    Short texts are dictionary-encoded as 64-bit integers, and a column of one value is trimmed once.
    """
    count, width = len(values), values.itemsize
    if width <= _WORD_BYTES:
        words = Array(values.astype(f"S{_WORD_BYTES}").view(np.uint64))
        coded = words.cast(DataType.dictionary(DataType.int32(), DataType.uint64()))
        distinct = dictionary_dictionary(coded).to_numpy().view(f"S{_WORD_BYTES}")
        return _trimmed(distinct).take(dictionary_indices(coded))
    if count > 1 and values[0] == values[-1] and values.tobytes() == values[:1].tobytes() * count:
        return _trimmed(values[:1]).take(Array(np.zeros(count, np.uint8)))
    return _trimmed(values)


def _trimmed(values: NDArray[np.bytes_]) -> Array:
    trimmed = np.strings.rstrip(values, b" ")
    texts = Array.from_numpy(trimmed).cast(DataType.string())
    if texts.null_count:  # Some are not UTF-8.
        texts = Array(list(map(as_text, trimmed.tolist())), DataType.string())
    return _with_nulls(texts, trimmed == b"")
