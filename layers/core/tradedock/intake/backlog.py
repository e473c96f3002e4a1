"""Finds the uploads that have no outcome, by comparing the inbox with the records."""

from datetime import datetime

from tradedock.store import inbox, submissions
from tradedock.store.inbox import Upload
from tradedock.store.stack import Stack
from tradedock.store.table import batched


def without_outcome(
    stack: Stack, prefix: str = "", since: datetime | None = None
) -> list[tuple[Upload, datetime]]:
    """Each upload with its time of receipt. They are oldest first, the order that Makes files need."""
    candidates = (
        (upload, time)
        for upload, time in inbox.uploads(stack, prefix)
        if not upload.is_folder and (since is None or time >= since)
    )
    found: list[tuple[Upload, datetime]] = []
    for batch in batched(candidates, 500):
        times = dict(batch)
        found += [(upload, times[upload]) for upload in submissions.unfinished(stack.table, times)]
    # S3 lists a key's versions newest first. Reversing puts those with equal times in the right order.
    found.reverse()
    return sorted(found, key=lambda entry: entry[1])
