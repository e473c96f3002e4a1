"""Finds transactions that are repeated whole, keeping 19 to 26 bytes for each."""

from tradedock.formats.ebs.rules.first_seen import FirstSeen
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

DUPLICATE = Rule("EBS-DUPLICATE", WARNING, "A transaction is repeated whole")


class Duplicates:
    def __init__(self) -> None:
        self._seen = FirstSeen()

    def check(self, trades: Transactions) -> None:
        comparable = trades.whole.copy()
        for batch, found in zip(trades.batches, trades.has, strict=True):
            comparable &= batch.parsed == found
        originals = trades.first_lines.copy()
        [originals[comparable]] = self._seen.first_marks(trades.hashes[comparable], originals[comparable])
        message = "The transaction repeats, whole, the one on line {}".format
        trades.flag_whole(DUPLICATE, originals != trades.first_lines, lambda index: message(originals[index]))
