"""Writes Thrift's compact protocol, in which Parquet keeps its headers and its footer."""

from collections.abc import Mapping
from typing import TypeAlias


class Long(int):
    """An i64. A plain `int` is written as an i32."""


class EncodedStruct(bytes):
    """What `struct` returns. It can stand for that structure inside another."""


ThriftValue: TypeAlias = "int | str | bytes | list[ThriftValue] | Struct"
Struct: TypeAlias = "Mapping[int, ThriftValue | None]"
"""A structure's fields by their numbers, which must rise by 1 to 15. A field that is None is left out."""

_TRUE, _FALSE, _I32, _I64, _BINARY, _LIST, _STRUCT = 1, 2, 5, 6, 8, 9, 12
_LONG_LIST = 15


def varint(number: int) -> bytes:
    """Seven bits to a byte, lowest first. The top bit says that more follow."""
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    encoded.append(number)
    return bytes(encoded)


def struct(fields: Struct) -> EncodedStruct:
    encoded, previous = bytearray(), 0
    for number, value in fields.items():
        if value is not None:
            kind, content = _typed(value)
            encoded.append((number - previous) << 4 | kind)
            encoded += content
            previous = number
    return EncodedStruct(encoded + b"\0")


def _typed(value: ThriftValue) -> tuple[int, bytes]:
    """The code of the value's type, and its bytes. An empty list is taken to be one of structures."""
    match value:
        case bool():
            return _TRUE if value else _FALSE, b""
        case int():
            return _I64 if isinstance(value, Long) else _I32, varint(value << 1 ^ value >> 63)
        case EncodedStruct():
            return _STRUCT, value
        case bytes():
            return _BINARY, varint(len(value)) + value
        case str():
            return _typed(value.encode())
        case list():
            items = list(map(_typed, value))
            head = bytes([min(len(items), _LONG_LIST) << 4 | (items[0][0] if items else _STRUCT)])
            size = varint(len(items)) if len(items) >= _LONG_LIST else b""
            return _LIST, b"".join([head, size, *(content for _, content in items)])
    return _STRUCT, struct(value)
