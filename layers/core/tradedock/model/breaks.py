"""A reconciliation's breaks as people compare them: in lists, and with both sides' values."""

from collections.abc import Iterator
from typing import NamedTuple

ALL_BREAKS, NO_PATTERN = "all", "none"
"""The names of two lists. Each pattern has a list too, whose name is the pattern's number, from 1."""


class BreakSide(NamedTuple):
    """One side's trade or fills: their lines in the file, and each field's text. Personal data is masked."""

    lines: str
    values: dict[str, str]


class ComparedBreak(NamedTuple):
    """`number` is its place among all the breaks, from 0. A side is None if it lacks the trade."""

    number: int
    lists: list[str]
    status: str
    differing: list[str]
    report: BreakSide | None
    blotter: BreakSide | None
    dollars: str | None


class BreakLists(NamedTuple):
    """`breaks` has the first `most` of each list, and `sizes` has each list's true size."""

    sizes: dict[str, int]
    most: int
    breaks: Iterator[ComparedBreak]
