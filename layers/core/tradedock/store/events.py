"""Announces each outcome on EventBridge."""

import json

from tradedock.store.errors import StoreError
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission, stored_form
from tradedock.store.table import FORMAT_VERSION

SOURCE = "tradedock"

# The file's name and its user are left out, because either can be a person's name.
_ANNOUNCED = (
    "id",
    "status",
    "format",
    "firm",
    "door",
    "received_at",
    "sha256",
    "summary",
    "counts",
    "outputs",
)


def announce(stack: Stack, submission: Submission) -> None:
    record = stored_form(submission)
    detail = {name: record[name] for name in _ANNOUNCED}
    entry = {
        "EventBusName": stack.event_bus,
        "Source": SOURCE,
        "DetailType": f"Submission {submission.status}",
        "Detail": json.dumps({**detail, "format_version": FORMAT_VERSION}),
    }
    # PutEvents answers 200 even when an entry fails.
    if stack.client("events").put_events(Entries=[entry]).get("FailedEntryCount"):
        raise StoreError("EventBridge did not take the event")
