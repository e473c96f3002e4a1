"""Remembers where in a file each of millions of things was first seen, by its 64-bit hash."""

import os

import numpy as np

from tradedock.files.fixedwidth.arrays import Integers

_FIRST_BITS = 19
_MAX_LOAD = 0.6
_MOVED_AT_ONCE = 1 << 16


class FirstSeen:
    """A hash table with open addressing, which looks up a whole batch of hashes at a time.

    A mark is a number that grows through the file, such as a line's. Each hash has `marks_each` of them.
    A slot holds only the number of an entry, so that the empty slots take little room. Entry 0 is unused.
    """

    def __init__(self, marks_each: int = 1) -> None:
        self._count = 1
        self._hashes: Integers = np.zeros(1, np.uint64)
        self._marks: list[Integers] = [np.zeros(1, np.uint32)] * marks_each
        # The slots that a hash tries come from a linear congruential generator. Its factor is random, so that
        # no file can be made to crowd them, and is 1 modulo 4, so that it reaches every slot.
        self._factor = np.uint64(int.from_bytes(os.urandom(8)) & ~3 | 1)
        self._resize(_FIRST_BITS)

    def first_marks(self, hashes: Integers, *marks: Integers) -> list[Integers]:
        """Remembers these hashes. For each array of marks, returns the lowest that each hash has had."""
        while self._count + len(hashes) > len(self._hashes):
            self._resize(self._bits + 1)
        known = self._count
        entries = self._entries(hashes)
        new = np.flatnonzero(entries >= known)[::-1]  # The last write wins, and so is usually the lowest.
        new_entries = entries.take(new)
        firsts = []
        for nth, given in enumerate(marks):
            kept = self._marks[nth]
            if given.max(initial=0) > np.iinfo(kept.dtype).max:
                kept = self._marks[nth] = _with_room(kept[:known].astype(np.int64), len(kept))
            given = given.astype(kept.dtype, copy=False)
            kept[new_entries] = given.take(new)
            first = kept.take(entries)
            if len(lower := np.flatnonzero(given < first)):
                np.minimum.at(kept, entries.take(lower), given.take(lower))
                first = kept.take(entries)
            firsts.append(first.astype(np.int64, copy=False))
        return firsts

    def _entries(self, hashes: Integers) -> Integers:
        """The number of each hash's entry. One is added for each hash that has none."""
        entries = np.empty(len(hashes), np.intp)
        pending, probes = np.arange(len(hashes)), hashes
        while len(pending):
            probes, slots = self._next_try(probes)
            found = self._slots.take(slots).astype(np.intp)
            if len(empty := np.flatnonzero(found == 0)):
                # Of the hashes that want the same empty slot, one gets it.
                wanted = slots.take(empty)
                self._slots[wanted] = empty
                winners = empty.compress(self._slots.take(wanted) == empty)
                start, self._count = self._count, self._count + len(winners)
                self._slots[slots.take(winners)] = np.arange(start, self._count)
                self._hashes[start : self._count] = hashes.take(winners)
                found[empty] = self._slots.take(wanted)
            entries[pending] = found
            others = np.flatnonzero(self._hashes.take(found) != hashes)
            pending, hashes, probes = pending.take(others), hashes.take(others), probes.take(others)
        return entries

    def _next_try(self, probes: Integers) -> tuple[Integers, Integers]:
        probes = probes * self._factor + 1
        return probes, (probes >> (64 - self._bits)).view(np.int64)

    def _resize(self, bits: int) -> None:
        # The old slots go first, and the new ones take up memory only once they are filled.
        self._bits, self._slots = bits, np.zeros(1 << bits, np.uint32)
        room = int(_MAX_LOAD * len(self._slots))
        self._hashes = _with_room(self._hashes[: self._count], room)
        for nth in range(len(self._marks)):
            self._marks[nth] = _with_room(self._marks[nth][: self._count], room)
        for start in range(1, self._count, _MOVED_AT_ONCE):
            entries = np.arange(start, min(start + _MOVED_AT_ONCE, self._count), dtype=np.uint32)
            probes = self._hashes[start : start + len(entries)]
            while len(entries):
                probes, slots = self._next_try(probes)
                taken = self._slots.take(slots)
                self._slots[slots] = np.where(taken, taken, entries)
                others = np.flatnonzero(self._slots.take(slots) != entries)
                entries, probes = entries[others], probes[others]


def _with_room(values: Integers, size: int) -> Integers:
    larger = np.empty(size, values.dtype)
    larger[: len(values)] = values
    return larger
