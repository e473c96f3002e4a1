"""Decides when an upload is processed: at once, or for some formats after the firm's earlier uploads.

S3's events come in any order. So an upload that must keep its order joins its firm's line, and a message for
it goes to a queue that holds it back for a few seconds. By the time the message comes out, the events of
earlier uploads have had that long to come, and the line is processed from its head. No function runs while an
upload waits.
"""

import time
from datetime import UTC, datetime, timedelta

from tradedock.formats.registry import FORMATS
from tradedock.intake import pipeline
from tradedock.store import arrivals, inbox, submissions, waiting
from tradedock.store.arrivals import Arrival
from tradedock.store.errors import StoreError, VerdictPendingError
from tradedock.store.inbox import Upload, UploadNotes
from tradedock.store.leases import Invocation
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission
from tradedock.store.waiting import PlaceInLine, WaitingUpload

QUEUED = "queued"
MAX_ATTEMPTS = 3

STARTING_SECONDS = 15.0
"""An invocation starts no further upload after this long, so that each has nearly all of its time."""

_MAX_EVENT_AGE = timedelta(hours=6)
"""Lambda drops an event at this age. An older one is a replay or a sample, and has nothing to wait for."""


def receive(stack: Stack, invocation: Invocation, upload: Upload, arrival: Arrival, size: int | None) -> str:
    """Acts on an upload's event. Returns the submission's status, or `QUEUED`."""
    arrival = arrivals.record(stack.table, upload.id, arrival)
    own = WaitingUpload(upload, arrival, size)
    is_recent = datetime.now(UTC) - arrival.at < _MAX_EVENT_AGE
    if _keeps_order(upload) and (is_recent or waiting.first(stack.table, own.place)):
        waiting.add(stack.table, own)
        waiting.call_later(stack, own.place)
        return QUEUED
    return pipeline.process(stack, invocation, upload, arrival).status


def take_turn(stack: Stack, invocation: Invocation, until: PlaceInLine) -> bool:
    """Processes a line up to a place. Returns False if some of it is left for another invocation.

    An upload whose attempts all fail is recorded as `failed`, so that it does not hold up the line for ever.
    """
    started = time.monotonic()
    while head := waiting.first(stack.table, until):
        if head.attempts >= MAX_ATTEMPTS:
            pipeline.give_up(stack, invocation, head.upload, head.arrival)
        else:
            waiting.count_attempt(stack.table, head)
            pipeline.process(stack, invocation, head.upload, head.arrival)
        waiting.remove(stack.table, head)
        if head.place != until and time.monotonic() - started > STARTING_SECONDS:
            return False
    return True


def submit(stack: Stack, invocation: Invocation, key: str, content: bytes, notes: UploadNotes) -> Submission:
    """Stores a file that came through a channel, and processes it at once. `key` is from `inbox.key_for`."""
    upload = inbox.keep_once(stack, key, content, notes)
    try:
        arrival = arrivals.record(stack.table, upload.id, Arrival(datetime.now(UTC)))
        if _keeps_order(upload):
            return _process_in_line(stack, invocation, WaitingUpload(upload, arrival, len(content)))
        return pipeline.process(stack, invocation, upload, arrival)
    except Exception as error:
        raise VerdictPendingError(upload.id) from error


def _process_in_line(stack: Stack, invocation: Invocation, own: WaitingUpload) -> Submission:
    """The sender is waiting, so the uploads ahead of this one are processed now, if they are quick to do."""
    started = time.monotonic()
    waiting.add(stack.table, own)
    while head := waiting.first(stack.table, own.place):
        if head.upload != own.upload:
            is_large = (head.size or 0) > stack.settings.max_request_bytes
            if is_large or time.monotonic() - started > STARTING_SECONDS:
                raise StoreError("earlier uploads are still in line")
        pipeline.process(stack, invocation, head.upload, head.arrival)
        waiting.remove(stack.table, head)
    submission = submissions.get(stack.table, own.upload.id)
    assert submission is not None  # An upload leaves its line only once it has a record.
    return submission


def _keeps_order(upload: Upload) -> bool:
    return upload.format is not None and FORMATS[upload.format].keeps_upload_order
