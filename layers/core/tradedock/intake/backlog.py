"""Finds the uploads that have no outcome, by comparing the inbox with the records."""

from collections import Counter
from datetime import datetime, timedelta

from tradedock.store import arrivals, inbox, submissions
from tradedock.store.arrivals import Arrival
from tradedock.store.inbox import Upload
from tradedock.store.stack import Stack
from tradedock.store.table import batched


def without_outcome(
    stack: Stack, prefix: str = "", since: datetime | None = None
) -> list[tuple[Upload, Arrival]]:
    """Each upload with its arrival, oldest first. If its event never came, its date in S3 stands in."""
    candidates = (
        (upload, time)
        for upload, time in inbox.uploads(stack, prefix)
        if not upload.is_folder and (since is None or time >= since)
    )
    dated: list[tuple[Upload, datetime]] = []
    for batch in batched(candidates, 500):
        times = dict(batch)
        dated += [(upload, times[upload]) for upload in submissions.unfinished(stack.table, times)]
    recorded = arrivals.of_submissions(stack.table, (upload.id for upload, _ in dated))
    found = []
    earlier_in_second: Counter[datetime] = Counter()
    # S3 lists a key's versions newest first, and dates them in whole seconds. A millisecond for each earlier
    # one keeps their order.
    for upload, time in reversed(dated):
        estimate = Arrival(time + timedelta(milliseconds=min(earlier_in_second[time], 999)), is_known=False)
        earlier_in_second[time] += 1
        found.append((upload, recorded.get(upload.id, estimate)))
    return sorted(found, key=lambda entry: entry[1].position)
