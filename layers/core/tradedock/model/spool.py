"""Sorts any number of tuples in memory that hardly grows with their number."""

import os
import weakref
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any, Generic, TypeVar

_Item = TypeVar("_Item", bound=tuple[Any, ...])
_HELD_ITEMS = 10_000
_BLOCK_ITEMS = 500
_BLOCKS_AT_ONCE = 24


class SortedSpool(Generic[_Item]):
    """An external merge sort, for items that come roughly in order. A few items never leave memory.

    Items are sorted some thousands at a time, and go to a temporary file in blocks. Blocks are read back a
    few at a time, as their first items come due, so only those that overlap are in memory together.
    """

    def __init__(self) -> None:
        self._held: list[_Item] = []
        self._blocks: list[tuple[_Item, int]] = []  # Each one's first item, and its offset in the file.
        self._file: IO[bytes] | None = None

    def extend(self, items: Iterable[_Item]) -> None:
        items = iter(items)
        while True:
            self._held += islice(items, _HELD_ITEMS - len(self._held))
            if len(self._held) < _HELD_ITEMS:
                return
            self._spill()

    def __iter__(self) -> Iterator[_Item]:
        pending, blocks = sorted(self._held), sorted(self._blocks)
        for start in range(0, len(blocks), _BLOCKS_AT_ONCE):
            due = bisect_left(pending, blocks[start][0])
            yield from pending[:due]
            del pending[:due]
            for _, offset in blocks[start : start + _BLOCKS_AT_ONCE]:
                pending += self._read(offset)
            pending.sort()
        yield from pending

    def _spill(self) -> None:
        import pickle  # Most spools never need a file.
        import tempfile

        if self._file is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the spool)
            weakref.finalize(self, self._file.close)
        self._held.sort()
        for start in range(0, len(self._held), _BLOCK_ITEMS):
            self._blocks.append((self._held[start], self._file.seek(0, os.SEEK_END)))
            pickle.dump(self._held[start : start + _BLOCK_ITEMS], self._file)
        self._held = []

    def _read(self, offset: int) -> list[_Item]:
        import pickle

        assert self._file is not None
        self._file.seek(offset)
        block: list[_Item] = pickle.load(self._file)
        return block
