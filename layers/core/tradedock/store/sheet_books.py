"""Which books a firm sent last for each of its submitted sheets."""

from collections.abc import Iterable
from contextlib import suppress

from tradedock.formats.registry import FORMATS
from tradedock.store.submissions import Submission, subject
from tradedock.store.table import Condition, ConditionFailedError, DynamoTable, Key

BREAKS = "breaks.csv"
KIND = "books"
"""What `kind` is in the summary of a submission that is the books for a sheet."""


def takes_books(submission: Submission) -> bool:
    format = FORMATS.get(submission.format or "")
    return format is not None and format.takes_books and submission.summary.get("kind") != KIND


def _key(sheet_id: str) -> Key:
    return Key(subject(sheet_id), "BOOKS")


def note(table: DynamoTable, sheet_id: str, books_id: str, position: str) -> None:
    """`position` is the upload's `Arrival.position`. The later upload stands, whichever comes first."""
    place = f"{position}#{books_id}"
    is_later = Condition("attribute_not_exists(pk) OR place < :place", {":place": place})
    with suppress(ConditionFailedError):
        table.put({**_key(sheet_id).attributes, "books": books_id, "place": place}, is_later)


def latest(table: DynamoTable, sheet_id: str) -> str | None:
    """The ID of the books' submission, which has no record until it has been processed."""
    item = table.get(_key(sheet_id))
    return item["books"] if item else None


def latest_of_each(table: DynamoTable, sheet_ids: Iterable[str]) -> dict[str, str]:
    """The ID of the books, by the ID of each of these sheets that has any."""
    by_key = {_key(sheet_id): sheet_id for sheet_id in sheet_ids}
    return {by_key[Key.of(item)]: item["books"] for item in table.get_many(by_key)}
