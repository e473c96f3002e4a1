"""Listing by firm and day, newest first, with no scan.

An item is listed twice: in `gsi1` under its kind and firm, and in `gsi2` under its kind alone, for the
operator. Its position in both starts with its day.
"""

from collections.abc import Iterator
from datetime import date
from typing import Generic, NamedTuple, TypeVar

from tradedock.store.table import Condition, DynamoTable, Item

POSITION = "gsi1sk"
_LONGEST_POSITION = 200
_T = TypeVar("_T")


def listed(kind: str, firm: str, position: str) -> Item:
    """The attributes that put an item in both listings."""
    return {"gsi1pk": f"{kind}#{firm}", "gsi1sk": position, "gsi2pk": kind, "gsi2sk": position}


def between(kind: str, firm: str | None, first: str, last: str) -> tuple[str, Condition]:
    """The index and keys of one firm's items, or everybody's for None, from one position to another."""
    index, partition = ("gsi2", kind) if firm is None else ("gsi1", f"{kind}#{firm}")
    values = {":pk": partition, ":first": first, ":last": last}
    return index, Condition(f"{index}pk = :pk AND {index}sk BETWEEN :first AND :last", values)


def newest_first(
    table: DynamoTable,
    kind: str,
    firm: str | None,
    days: tuple[date | None, date | None],
    start: str | None,
    page_size: int,
) -> Iterator[Item]:
    """From the position `start` down. That is only a place in time, so no value leads to another firm."""
    first = days[0].isoformat() if days[0] else "0"
    last = min(f"{days[1] or '9'}~", start[:_LONGEST_POSITION] if start else "~")
    if first <= last:
        index, keys = between(kind, firm, first, last)
        yield from table.query(keys, index=index, newest_first=True, page_size=page_size)


class Listing(NamedTuple, Generic[_T]):
    """One page of a listing. `cursor` resumes it, and is None at its end."""

    records: list[_T]
    cursor: str | None
