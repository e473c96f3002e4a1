"""Processes the uploads that the inbox's events announce."""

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


def _eventbridge_key(given: str, version_id: str | None) -> str:
    """Sources disagree on whether EventBridge URL-encodes a key. Where that matters, S3 is asked."""
    decoded = unquote_plus(given)
    is_literal = decoded != given and inbox.has_version(runtime.stack(), given, version_id or UNVERSIONED)
    return given if is_literal else decoded


def _created_objects(event: Event) -> Iterator[tuple[str, str, str | None, str]]:
    """The bucket, key, version and time of each new object, in an event from S3 or from EventBridge."""
    if event.get("detail-type") == "Object Created":
        notice = S3EventBridgeNotificationEvent(event)
        stored = notice.detail.object
        version_id = stored.get("version-id")
        yield notice.detail.bucket.name, _eventbridge_key(stored["key"], version_id), version_id, notice.time
    elif "Records" in event:  # S3's test event has none.
        for record in S3Event(event).records:
            if "ObjectCreated" in record.event_name:
                created = record.s3.get_object
                key = unquote_plus(created["key"])
                yield record.s3.bucket.name, key, created.version_id, record.event_time


def uploads_in(event: Event) -> Iterator[tuple[Upload, datetime]]:
    for bucket, key, version_id, time in _created_objects(event):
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
    """Handles the record that Lambda sends to its failure destination after an event's last attempt."""
    stack, invocation = runtime.stack(), runtime.invocation(context)
    failed = uploads_in(event.get("requestPayload") or {})
    return {upload.id: pipeline.give_up(stack, invocation, upload, time).status for upload, time in failed}
