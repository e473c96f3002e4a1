"""Encodes the values of one column in one row group as Parquet stores them, with no loop over the rows."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tradedock.files.encoding import as_text
from tradedock.files.export.thrift import varint
from tradedock.files.factors import RowMask, as_words, factorise
from tradedock.model.rows import NULL, Coded, Column

ArrayValues: TypeAlias = NDArray[Any] | Coded

_SLOT_BITS = 16
_ROWS_FOR_EACH_ENTRY = 32
_SPREAD = np.uint64(0x9E3779B97F4A7C15)
# A column gets no dictionary if its first rows hardly repeat a value.
_SAMPLE_ROWS, _FEWEST_REPEATS = 1024, 8


class EncodedColumn(NamedTuple):
    """`present` has the rows that are not null, and `plain` has `size` values in the encoding PLAIN.

    They are those rows' values, unless there are `indices`, in which case they are the dictionary. `bounds`
    are the least and the greatest of them. `unfit` counts the numbers that were too long, and became null.
    """

    present: RowMask
    plain: bytes
    size: int
    indices: NDArray[Any] | None
    bounds: tuple[bytes, bytes] | None
    unfit: int = 0


def encoded(column: Column, parts: Sequence[ArrayValues]) -> EncodedColumn:
    """`parts` are the column's values in each of the row group's batches."""
    if column.kind == "text":
        return _texts(parts)
    values = np.concatenate(list(map(np.asarray, parts)))
    if column.kind == "boolean":
        bounds = values.min().tobytes(), values.max().tobytes()
        return EncodedColumn(np.ones_like(values), _bits(values), len(values), None, bounds)
    if values.dtype.kind == "M":
        values = values.astype("M8[D]" if column.kind == "date" else "M8[us]", copy=False).view(np.int64)
    return _numbers(column, values.astype(np.int64, copy=False))


def hybrid(numbers: NDArray[Any], width: int) -> bytes:
    """Numbers of `width` bits in Parquet's hybrid encoding: one run if they are equal, or else bit-packed."""
    if not len(numbers):
        return b""
    if numbers.min() == numbers.max():
        return varint(len(numbers) << 1) + int(numbers[0]).to_bytes(-(-width // 8), "little")
    groups = -(-len(numbers) // 8)
    return varint(groups << 1 | 1) + (_bits(numbers) if width == 1 else _packed(numbers, groups, width))


def index_width(size: int) -> int:
    """The bits for an index into a dictionary of this size, rounded up to what `_packed` can write."""
    width = max(1, (size - 1).bit_length())
    return width + -width % (_lane_for(width) // 8)


def _lane_for(width: int) -> int:
    return next(lane for lane in (8, 16, 32) if width <= lane)


def _bits(flags: NDArray[Any]) -> bytes:
    return np.packbits(flags, bitorder="little").tobytes()


def _packed(numbers: NDArray[Any], groups: int, width: int) -> bytes:
    """Each number starts in a lane of a 64-bit word. Pairs of lanes are closed up, until one lane is left."""
    lane = _lane_for(width)
    lanes = np.zeros(groups * 8, f"<u{lane // 8}")
    lanes[: len(numbers)] = numbers
    words = lanes.view("<u8")
    while lane < 64:
        lower = np.uint64(sum((1 << lane) - 1 << shift for shift in range(0, 64, 2 * lane)))
        words = words & lower | (words & ~lower) >> (lane - width)
        lane, width = 2 * lane, 2 * width
    return np.ndarray(len(words), f"V{width // 8}", words, strides=(8,)).tobytes()


def _numbers(column: Column, values: NDArray[np.int64]) -> EncodedColumn:
    limit = 10**column.digits if column.kind == "decimal" else -NULL
    present, unfit = np.ones(len(values), np.bool_), 0
    low, high = int(values.min()), int(values.max())
    if low <= -limit or high >= limit:
        present = (values > -limit) & (values < limit)
        unfit = int(np.count_nonzero(values != NULL) - np.count_nonzero(present))
        values = values.compress(present)
        if not len(values):
            return EncodedColumn(present, b"", 0, None, None, unfit)
        low, high = int(values.min()), int(values.max())
    indices: NDArray[Any] | None
    if (high - low) * _ROWS_FOR_EACH_ENTRY < len(values):
        # A dictionary of every number in so short a range is small enough, and takes no search.
        indices, distinct = (values - low).astype(np.min_scalar_type(high - low)), np.arange(low, high + 1)
    else:
        indices, distinct = _dictionary(values)
    kind = "<i4" if column.kind == "date" else "<i8"
    bounds = np.array(low, kind).tobytes(), np.array(high, kind).tobytes()
    return EncodedColumn(
        present, distinct.astype(kind, copy=False).tobytes(), len(distinct), indices, bounds, unfit
    )


def _texts(parts: Sequence[ArrayValues]) -> EncodedColumn:
    coded = [part for part in parts if isinstance(part, Coded)]
    merged = _merged(coded) if len(coded) == len(parts) else None
    indices, texts = merged or _dictionary(np.concatenate(list(map(_in_full, parts))))
    texts = np.strings.rstrip(texts, b" ")
    if texts.view(np.uint8).max() > 0x7F:
        texts = np.array([as_text(text).encode() for text in texts.tolist()], "S")
    lengths = np.strings.str_len(texts)
    filled = lengths > 0
    if filled.all():
        present = np.ones(len(texts if indices is None else indices), np.bool_)
    else:
        present = filled if indices is None else filled.take(indices)
        texts, lengths = texts.compress(filled), lengths.compress(filled)
        indices = None if indices is None else (filled.cumsum() - 1).take(indices.compress(present))
    if not len(texts):
        return EncodedColumn(present, b"", 0, None, None)
    return EncodedColumn(present, _with_lengths(texts, lengths), len(texts), indices, _text_bounds(texts))


def _text_bounds(texts: NDArray[np.bytes_]) -> tuple[bytes, bytes]:
    """Comparing texts is slow, so their first eight bytes are compared as numbers, to rule out most."""
    starts = texts.astype("S8").view(">u8").astype(np.uint64)
    least, greatest = texts.compress(starts == starts.min()), texts.compress(starts == starts.max())
    return bytes(least[least.argmin()]), bytes(greatest[greatest.argmax()])


def _with_lengths(texts: NDArray[np.bytes_], lengths: NDArray[Any]) -> bytes:
    """Each text after its length in four bytes."""
    rows = np.empty(len(texts), [("length", "<u4"), ("text", texts.dtype)])
    rows["length"], rows["text"] = lengths, texts
    if lengths.min() == texts.itemsize:
        return rows.tobytes()
    used = np.tri(texts.itemsize + 1, rows.itemsize, 3, np.bool_).take(lengths, axis=0)
    return rows.view(np.uint8)[used.ravel()].tobytes()


def _merged(parts: Sequence[Coded]) -> tuple[NDArray[np.uint8], NDArray[np.bytes_]] | None:
    """One dictionary of the labels that are in use, or None if there are too many to number in a byte."""
    numbers: dict[str | None, int] = {}
    renumbered = []
    for indices, labels in parts:
        if len(numbers) + len(labels) > 256:
            return None
        content, table = indices.astype(np.uint8, copy=False).tobytes(), bytearray(256)
        for index, label in enumerate(labels):
            if index in content:
                table[index] = numbers.setdefault(label, len(numbers))
        renumbered.append(content.translate(table))
    return np.frombuffer(b"".join(renumbered), np.uint8), _as_array(numbers)


def _as_array(labels: Iterable[str | None]) -> NDArray[np.bytes_]:
    return np.array([(label or "").encode(errors="replace") for label in labels], "S")


def _in_full(part: ArrayValues) -> NDArray[np.bytes_]:
    return _as_array(part.labels).take(part.indices) if isinstance(part, Coded) else part


def _dictionary(values: NDArray[Any]) -> tuple[NDArray[Any] | None, NDArray[Any]]:
    """Each row's index and the distinct values, or None and all the values if they hardly repeat."""
    sample = values[:_SAMPLE_ROWS]
    repeats = len(sample) - len(factorise(as_words(sample))[1])
    if repeats == len(sample) - 1 and _is_constant(values):
        return np.zeros(len(values), np.uint8), values[:1]
    if repeats < _FEWEST_REPEATS:
        return None, values
    words = as_words(values)
    if len(words) == 1 and (found := _without_collision(words[0])):
        indices, distinct = found
        return indices, distinct.view("S8") if values.dtype.kind == "S" else distinct
    indices, firsts = factorise(words)
    return indices, values.take(firsts)


def _is_constant(values: NDArray[Any]) -> bool:
    content = values.view(np.uint8)
    return np.array_equal(content[values.itemsize :], content[: -values.itemsize])


def _without_collision(keys: NDArray[np.int64]) -> tuple[NDArray[Any], NDArray[np.int64]] | None:
    """A quicker way to a dictionary, if each key gets its own slot in a small table, as most columns' do."""
    low = keys.min()
    span = int(keys.max()) - int(low) + 1
    is_narrow = span <= 1 << _SLOT_BITS
    slots = keys - low if is_narrow else (keys.view(np.uint64) * _SPREAD >> 64 - _SLOT_BITS).view(np.int64)
    is_used = np.zeros(span if is_narrow else 1 << _SLOT_BITS, np.bool_)
    is_used[slots] = True
    used = np.flatnonzero(is_used)
    numbers = np.empty(len(is_used), np.uint16)
    numbers[used] = np.arange(len(used))
    indices = numbers.take(slots)
    if is_narrow:
        return indices, used + low
    table = np.empty(len(is_used), np.int64)
    table[slots] = keys
    return (indices, table.take(used)) if (table.take(slots) == keys).all() else None
