"""Finds the uploads that have no outcome, by comparing the inbox with the records."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import groupby

from tradedock.store import arrivals, inbox, submissions
from tradedock.store.arrivals import Arrival
from tradedock.store.inbox import Upload
from tradedock.store.stack import Stack
from tradedock.store.table import batched

_MILLISECOND = timedelta(milliseconds=1)


def without_outcome(
    stack: Stack, prefix: str = "", since: datetime | None = None
) -> list[tuple[Upload, Arrival]]:
    """Each upload with its arrival, oldest first. If its event never came, its date in S3 stands in."""
    dated = {
        upload: time
        for upload, time in inbox.uploads(stack, prefix)
        if not upload.is_folder and (since is None or time >= since)
    }
    unfinished = {
        upload for batch in batched(dated, 500) for upload in submissions.unfinished(stack.table, batch)
    }
    one_of_each_key = {(upload.key, time): upload for upload, time in dated.items()}
    keys_in_second = Counter(
        (upload.format, upload.firm, time) for (_, time), upload in one_of_each_key.items()
    )
    found = []
    for _, newest_first in groupby(dated, lambda upload: upload.key):
        versions = list(newest_first)[::-1]
        if unfinished.isdisjoint(versions):
            continue
        for upload, arrival in _arrivals(stack, {upload: dated[upload] for upload in versions}):
            if arrival.basis == "date" and keys_in_second[upload.format, upload.firm, dated[upload]] > 1:
                arrival = arrival._replace(basis="shared date")
            if upload in unfinished:
                found.append((upload, arrival))
    # Uploads that nothing else tells apart go in the order of their keys, as a numbered series would be sent.
    found.sort(key=lambda entry: entry[1].position)
    return list(_spread(found))


def _arrivals(stack: Stack, versions: dict[Upload, datetime]) -> Iterator[tuple[Upload, Arrival]]:
    """S3 dates one key's versions in whole seconds, but knows their order. They are given oldest first."""
    recorded = arrivals.of_submissions(stack.table, (upload.id for upload in versions))
    previous = None
    for upload, time in versions.items():
        estimate = max(time, previous.at + _MILLISECOND) if previous else time
        previous = recorded.get(upload.id, Arrival(estimate, basis="date"))
        yield upload, previous


def _spread(found: list[tuple[Upload, Arrival]]) -> Iterator[tuple[Upload, Arrival]]:
    """Gives each estimate a millisecond of its own, so that the order holds wherever uploads are compared."""
    latest = None
    for upload, arrival in found:
        if arrival.basis != "event" and latest and arrival.at <= latest:
            arrival = arrival._replace(at=latest + _MILLISECOND)
        latest = max(latest or arrival.at, arrival.at)
        yield upload, arrival
