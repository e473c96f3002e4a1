"""The types of array that fixed-width code works with, and small functions on them."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import Factor, unique
from tradedock.model.rows import NULL, Coded, Column, Values

Bytes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[Any]

BLANK = ord(" ")
ZERO = ord("0")


def exact_sum(values: Integers) -> int:
    """The sum of 64-bit values, which need not fit in 64 bits itself."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def byte_table(values: dict[str, int], default: int = 0) -> bytes:
    """A table for `translated` that maps these characters to their values, and any other to `default`."""
    table = bytearray([default]) * 256
    for character, value in values.items():
        table[ord(character)] = value
    return bytes(table)


def translated(characters: Bytes, table: bytes) -> Bytes:
    # Twice as fast as indexing an array, which first widens each byte to 64 bits.
    return np.frombuffer(characters.tobytes().translate(table), np.uint8).reshape(characters.shape)


def as_dollars(cents: int) -> str:
    sign = "-" if cents < 0 else ""
    return f"{sign}{abs(cents) // 100}.{abs(cents) % 100:02}"


def distinct(column: Column, values: Values) -> tuple[NDArray[Any], Sequence[Any]]:
    """Dictionary-encodes a column: returns an index for each row, and the values that the indices refer to.

    The values are Python objects, as in a column that is a list.
    """
    if isinstance(values, Coded):
        return values
    if isinstance(values, list):
        factor = Factor.of(values)
        return factor.codes, factor.levels
    found, indices = unique(values)
    return indices, [as_object(column, item) for item in found.tolist()]


def as_object(column: Column, item: Any) -> Any:
    """The value that an item of a column's array stands for."""
    if column.kind == "text":
        return item.decode(errors="replace").strip() or None
    if item == NULL:
        return None
    return Decimal(item).scaleb(-column.scale) if column.kind == "decimal" else item
