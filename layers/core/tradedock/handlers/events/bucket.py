"""Processes the uploads that the inbox's events announce."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple
from urllib.parse import unquote_plus

from aws_lambda_powertools.utilities.data_classes import S3Event, S3EventBridgeNotificationEvent
from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.handlers import runtime
from tradedock.handlers.runtime import Event
from tradedock.intake import pipeline, turns
from tradedock.store import arrivals, inbox
from tradedock.store.arrivals import Arrival
from tradedock.store.inbox import UNVERSIONED, Upload


def _eventbridge_key(given: str, version_id: str | None) -> str:
    """Sources disagree on whether EventBridge URL-encodes a key. Where that matters, S3 is asked."""
    decoded = unquote_plus(given)
    is_literal = decoded != given and inbox.has_version(runtime.stack(), given, version_id or UNVERSIONED)
    return given if is_literal else decoded


class UploadNotice(NamedTuple):
    """What an event says about one new object."""

    upload: Upload
    arrival: Arrival
    size: int | None


def _notices(event: Event) -> Iterator[UploadNotice]:
    """Reads an event from S3, from EventBridge or from `tradedock replay`."""
    if event.get("detail-type") == "Object Created":
        bridged = S3EventBridgeNotificationEvent(event)
        stored = bridged.detail.object
        version_id = stored.get("version-id")
        key = _eventbridge_key(stored["key"], version_id)
        arrival = Arrival(datetime.fromisoformat(bridged.time), stored.get("sequencer") or "")
        yield UploadNotice(Upload(bridged.detail.bucket.name, key, version_id or UNVERSIONED), arrival, None)
    elif "Records" in event:  # S3's test event has none.
        for record in S3Event(event).records:
            if "ObjectCreated" in record.event_name:
                created = record.s3.get_object
                key = unquote_plus(created["key"])
                upload = Upload(record.s3.bucket.name, key, created.version_id or UNVERSIONED)
                basis = record.raw_event.get("eventTimeBasis", "event")  # Only a replay has this key.
                at = datetime.fromisoformat(record.event_time)
                yield UploadNotice(
                    upload, Arrival(at, created.get("sequencer") or "", basis), created.get("size")
                )


def notices_in(event: Event) -> Iterator[UploadNotice]:
    return (notice for notice in _notices(event) if not notice.upload.is_folder)


@runtime.entry_point
def handle_upload(event: Event, context: LambdaContext) -> dict[str, str]:
    """Returns each upload's status by its submission's ID. It is "queued" if the upload must wait."""
    stack, invocation = runtime.stack(), runtime.invocation(context)
    return {notice.upload.id: turns.receive(stack, invocation, *notice) for notice in notices_in(event)}


@runtime.entry_point
def handle_failure(event: Event, context: LambdaContext) -> dict[str, str]:
    """Handles the record that Lambda sends to its failure destination after an event's last attempt."""
    stack, invocation = runtime.stack(), runtime.invocation(context)
    statuses: dict[str, str] = {}
    for upload, arrival, _ in notices_in(event.get("requestPayload") or {}):
        recorded = arrivals.record(stack.table, upload.id, arrival)
        statuses[upload.id] = pipeline.give_up(stack, invocation, upload, recorded).status
    return statuses
