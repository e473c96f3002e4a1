"""Finds transactions that are repeated whole, keeping 12 bytes for each."""

import numpy as np

from tradedock.files.fixedwidth.arrays import Integers
from tradedock.formats.ebs.layout import RECORD_TYPE_CODES, WIDTH
from tradedock.formats.ebs.rules.first_seen import FirstSeen, hashed, multipliers
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

DUPLICATE = Rule("EBS-DUPLICATE", WARNING, "A transaction is repeated whole")

_MULTIPLIERS = multipliers(len(RECORD_TYPE_CODES) * WIDTH // 4).reshape(len(RECORD_TYPE_CODES), -1)


def _hashes(trades: Transactions) -> Integers:
    """A multilinear hash of each transaction's 32-bit words.

    Two different transactions get the same hash about once in 2**64 tries, and at worst once in 2**40.
    """
    hashes = np.zeros(len(trades), np.uint64)
    for factors, batch in zip(_MULTIPLIERS, trades.batches, strict=True):
        hashes += hashed(factors, batch.words, batch.columns.lows, batch.columns.highs)
    return hashes


class Duplicates:
    def __init__(self) -> None:
        self._seen = FirstSeen()

    def check(self, trades: Transactions) -> None:
        comparable = trades.whole.copy()
        for batch, found in zip(trades.batches, trades.has, strict=True):
            comparable &= batch.parsed == found
        originals = trades.first_lines.copy()
        originals[comparable] = self._seen.first_marks(_hashes(trades)[comparable], originals[comparable])
        message = "The transaction repeats, whole, the one on line {}".format
        trades.flag_whole(DUPLICATE, originals != trades.first_lines, lambda index: message(originals[index]))
