"""The uploads that wait for their turn, and the queue that says when it has come.

A line is the waiting uploads of one format and firm. It is a partition of the table, sorted by the time of
upload. The queue is an SQS FIFO queue with a message group for each line, and delays every message.
"""

import json
import os
from contextlib import suppress
from typing import NamedTuple

from tradedock.store import arrivals
from tradedock.store.arrivals import Arrival
from tradedock.store.inbox import Upload
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM
from tradedock.store.table import (
    ABSENT,
    FORMAT_VERSION,
    Condition,
    ConditionFailedError,
    DynamoTable,
    Item,
    Key,
)


class PlaceInLine(NamedTuple):
    """Where an upload stands in its line."""

    line: str
    position: str


class WaitingUpload(NamedTuple):
    """`size` is None if it is not known. `attempts` counts those that the queue's function has begun."""

    upload: Upload
    arrival: Arrival
    size: int | None
    attempts: int = 0

    @property
    def place(self) -> PlaceInLine:
        line = f"{self.upload.format}#{self.upload.firm or NO_FIRM}"
        return PlaceInLine(line, f"{self.arrival.position}#{self.upload.id}")


def _key(place: PlaceInLine) -> Key:
    return Key(f"WAITING#{place.line}", place.position)


def _item(waiting: WaitingUpload) -> Item:
    return {
        **_key(waiting.place).attributes,
        **arrivals.stored_form(waiting.arrival),
        "bucket": waiting.upload.bucket,
        "key": waiting.upload.key,
        "version_id": waiting.upload.version_id,
        "size": waiting.size,
        "attempts": waiting.attempts,
    }


def add(table: DynamoTable, waiting: WaitingUpload) -> None:
    """Puts the upload in its line, unless it is there already."""
    with suppress(ConditionFailedError):
        table.put(_item(waiting), ABSENT)


def count_attempt(table: DynamoTable, waiting: WaitingUpload) -> None:
    table.put(_item(waiting._replace(attempts=waiting.attempts + 1)))


def remove(table: DynamoTable, waiting: WaitingUpload) -> None:
    table.delete(_key(waiting.place))


def first(table: DynamoTable, until: PlaceInLine) -> WaitingUpload | None:
    """The earliest upload in the line, unless it comes after this place."""
    pk, last = _key(until)
    keys = Condition("pk = :pk AND sk <= :last", {":pk": pk, ":last": last})
    item = next(table.query(keys, page_size=1), None)
    if item is None:
        return None
    upload = Upload(item["bucket"], item["key"], item["version_id"])
    return WaitingUpload(upload, arrivals.arrival_of(item), item["size"], item["attempts"])


def call_later(stack: Stack, place: PlaceInLine) -> None:
    """Sends the message that will start the upload's turn. A second message for one upload does no harm."""
    stack.client("sqs").send_message(
        QueueUrl=stack.queue_url,
        MessageBody=json.dumps(
            {"line": place.line, "position": place.position, "format_version": FORMAT_VERSION}
        ),
        MessageGroupId=place.line,
        MessageDeduplicationId=os.urandom(16).hex(),
    )


def place_in(message_body: str) -> PlaceInLine:
    stored = json.loads(message_body)
    return PlaceInLine(stored["line"], stored["position"])


def call_again(stack: Stack, receipt_handle: str, seconds: int) -> None:
    """Has a message that was received come again after this long. It stays at the head of its group."""
    stack.client("sqs").change_message_visibility(
        QueueUrl=stack.queue_url, ReceiptHandle=receipt_handle, VisibilityTimeout=seconds
    )
