"""64-bit hashes of many transactions, or of many values of a field, at once.

They are multilinear. Two different inputs get the same hash about once in 2**64 tries, and at worst once in
2**40.
"""

import numpy as np

from tradedock.files.fixedwidth.arrays import Bytes, Integers
from tradedock.files.fixedwidth.columns import ByteColumns
from tradedock.formats.ebs.layout import RECORD_TYPE_CODES, WIDTH


def _multipliers(count: int) -> Integers:
    """Fixed pseudo-random numbers, by SplitMix64. Importing numpy.random would slow every start."""
    state = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        state = (state ^ (state >> shift)) * np.uint64(factor)
    return state


_FACTORS = _multipliers(len(RECORD_TYPE_CODES) * WIDTH // 4)


def hashed_rows(rows: Bytes) -> Integers:
    """A hash of each transaction's 32-bit words. `rows[k, n]` is record k + 1 of transaction n."""
    hashes: Integers = np.einsum("kw,knw->n", _FACTORS.reshape(len(rows), -1), rows.view("<u4"))
    return hashes


def hashed_text(text: ByteColumns) -> Integers:
    """Many columns are the same on every line, and are multiplied once."""
    factors = _FACTORS[: len(text.lows)]
    lowest, highest = np.frombuffer(text.lows, np.uint8), np.frombuffer(text.highs, np.uint8)
    varies = lowest != highest
    hashes: Integers = np.einsum("c,cn->n", factors[varies], text.matrix[varies])
    hashes += (factors * lowest).sum(where=~varies)
    return hashes


def mixed(*parts: Integers) -> Integers:
    """One hash of several hashes or small numbers, in which every bit depends on all of them."""
    hashes: Integers = np.zeros(1, np.uint64)
    for part in parts:
        hashes = (hashes + part.astype(np.uint64, copy=False)) * (_FACTORS[-1] | 1)
        hashes ^= hashes >> 29
    hashes *= _FACTORS[-2] | 1
    return hashes
