"""The parts of a trading day, by which a pattern can set breaks apart as it does by a field's value."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tradedock.matching.books import HOUR
from tradedock.matching.sorting import Indices

DIVISIONS = {
    "by the regular session": ("00:00", "09:30", "16:00", "24:00"),
    "by a 12-hour clock": ("00:00", "13:00", "24:00"),
}
"""The ways to divide a day, each with the bounds of its parts. Their names are no field's."""

_NO_PART = 0


class DayPart(NamedTuple):
    """It includes its `start`, and not its `end`."""

    start: str
    end: str

    def __str__(self) -> str:
        return f"{self.start}/{self.end}" if self.start else ""

    def in_words(self) -> str:
        if not self.start:
            return "with no time"
        if self.start == "00:00":
            return f"before {self.end}"
        return f"from {self.start} on" if self.end == "24:00" else f"from {self.start} to {self.end}"


def part_of_day(division: str, times: Indices) -> Indices:
    """The number of each time's part, counted from 1."""
    bounds = [int(bound[:2]) * HOUR + int(bound[3:]) * HOUR // 60 for bound in DIVISIONS[division]]
    parts = np.zeros(len(times), np.uint8)
    for bound in bounds:  # `NO_TIME` is before them all.
        parts += times >= bound
    return parts


def span_of(condition: Mapping[str, int]) -> DayPart | None:
    """The part of the day to which a condition is limited, if it is."""
    numbers = {bounds: condition[name] for name, bounds in DIVISIONS.items() if name in condition}
    if _NO_PART in numbers.values():
        return DayPart("", "")
    starts, ends = ([bounds[number - back] for bounds, number in numbers.items()] for back in (1, 0))
    return DayPart(max(starts), min(ends)) if numbers else None
