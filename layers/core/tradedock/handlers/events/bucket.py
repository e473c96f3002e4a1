"""Turns the inbox's events into outcomes."""

from collections.abc import Iterator
from datetime import datetime
from urllib.parse import unquote_plus

from aws_lambda_powertools.utilities.data_classes import S3Event, S3EventBridgeNotificationEvent
from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.handlers import runtime
from tradedock.handlers.runtime import Event
from tradedock.intake import pipeline
from tradedock.store import inbox
from tradedock.store.inbox import UNVERSIONED, Upload


def _bus_key(spelling: str, version_id: str | None) -> str:
    """Accounts differ on whether EventBridge encodes a key, so where that matters S3 is asked."""
    decoded = unquote_plus(spelling)
    is_literal = decoded != spelling and inbox.has_version(
        runtime.stack(), spelling, version_id or UNVERSIONED
    )
    return spelling if is_literal else decoded


def _announced(event: Event) -> Iterator[tuple[str, str, str | None, str]]:
    """Bucket, key, version and time: from S3 itself, or by way of EventBridge."""
    if event.get("detail-type") == "Object Created":
        notice = S3EventBridgeNotificationEvent(event)
        stored = notice.detail.object
        version_id = stored.get("version-id")
        yield notice.detail.bucket.name, _bus_key(stored["key"], version_id), version_id, notice.time
    elif "Records" in event:  # S3's test event has none.
        for record in S3Event(event).records:
            if "ObjectCreated" in record.event_name:
                created = record.s3.get_object
                key = unquote_plus(created["key"])
                yield record.s3.bucket.name, key, created.version_id, record.event_time


def uploads_in(event: Event) -> Iterator[tuple[Upload, datetime]]:
    for bucket, key, version_id, time in _announced(event):
        upload = Upload(bucket, key, version_id or UNVERSIONED)
        if not upload.is_folder:
            yield upload, datetime.fromisoformat(time)


@runtime.entry_point
def handle_upload(event: Event, context: LambdaContext) -> dict[str, str]:
    """Returns each upload's status by its submission's ID."""
    stack, invocation = runtime.stack(), runtime.invocation(context)
    return {upload.id: pipeline.process(stack, invocation, upload).status for upload, _ in uploads_in(event)}


@runtime.entry_point
def handle_failure(event: Event, context: LambdaContext) -> dict[str, str]:
    """Takes the record that Lambda sends to a failure destination, after an event's last try."""
    stack, invocation = runtime.stack(), runtime.invocation(context)
    failed = uploads_in(event.get("requestPayload") or {})
    return {upload.id: pipeline.give_up(stack, invocation, upload, time).status for upload, time in failed}
