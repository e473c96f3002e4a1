"""Lists items by firm and day, newest first, without a scan.

Each item is in two indexes: in `gsi1` under its kind and firm, and in `gsi2` under its kind alone, which
gives the operator every firm's. Its sort key in both is called its position, and starts with its day.
"""

from collections.abc import Iterator
from datetime import date
from typing import Generic, NamedTuple, TypeVar

from tradedock.store.table import Condition, DynamoTable, Item

POSITION = "gsi1sk"
_LONGEST_POSITION = 200
_T = TypeVar("_T")


def index_keys(kind: str, firm: str, position: str) -> Item:
    """The attributes that put an item in both indexes."""
    return {"gsi1pk": f"{kind}#{firm}", "gsi1sk": position, "gsi2pk": kind, "gsi2sk": position}


def between(kind: str, firm: str | None, first: str, last: str) -> tuple[str, Condition]:
    """The index and key condition for a range of positions. If `firm` is None, it covers every firm."""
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
    """The items of these days, from the position `start` backwards.

    `start` may come from a user. It only bounds the sort key, so it cannot reach another firm's items.
    """
    first_day, last_day = days
    first = first_day.isoformat() if first_day else "0"
    last = f"{last_day}~" if last_day else "9~"  # A tilde sorts after every character of a position.
    if start:
        last = min(last, start[:_LONGEST_POSITION])
    if first <= last:
        index, keys = between(kind, firm, first, last)
        yield from table.query(keys, index=index, newest_first=True, page_size=page_size)


class Listing(NamedTuple, Generic[_T]):
    """One page of a listing. `cursor` leads to the next page, and is None on the last."""

    records: list[_T]
    cursor: str | None
