"""Sends a new object's event to the functions that the template subscribes, shaped as AWS shapes it."""

import uuid
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from functools import partial
from itertools import count
from typing import Any, NamedTuple
from urllib.parse import quote_plus

from tradedock.local.delivery import EventDelivery
from tradedock.local.functions import Function, event_time
from tradedock.local.template import ACCOUNT, REGION

_REASONS = {"Put": "PutObject", "Post": "POST Object", "Copy": "CopyObject"}
_sequence = count(1)


class NewObject(NamedTuple):
    """`how` is Put, Post, Copy or CompleteMultipartUpload."""

    bucket: str
    key: str
    version_id: str
    size: int
    etag: str
    how: str


def announce(created: NewObject, functions: Iterable[Function], delivery: EventDelivery) -> None:
    for function in functions:
        for event in events_for(created, function.properties):
            delivery.deliver(partial(function.enqueue, event))


def events_for(created: NewObject, function: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The events that a function with these properties gets for the new object."""
    for name, source in function.get("Events", {}).items():
        wanted = source["Properties"]
        if source["Type"] == "S3" and _is_subscribed(wanted, created):
            yield _notification(created, name)
        elif source["Type"] == "EventBridgeRule" and _matches(
            wanted["Pattern"], event := _bus_event(created)
        ):
            yield event


def _is_subscribed(wanted: dict[str, Any], created: NewObject) -> bool:
    rules = {rule["Name"]: rule["Value"] for rule in wanted["Filter"]["S3Key"]["Rules"]}
    return (
        wanted["Bucket"] == created.bucket
        and fnmatchcase(f"s3:ObjectCreated:{created.how}", wanted["Events"])
        and created.key.startswith(rules.get("prefix", ""))
        and created.key.endswith(rules.get("suffix", ""))
    )


def _matches(pattern: Any, value: Any) -> bool:
    """Matches the EventBridge patterns that the template uses. moto lacks `anything-but` with a prefix."""
    match pattern:
        case list():
            return any(_matches(choice, value) for choice in pattern)
        case {"anything-but": unwanted}:
            return not _matches(unwanted, value)
        case {"prefix": list(prefixes)}:
            return str(value).startswith(tuple(prefixes))
        case dict():
            return all(key in value and _matches(part, value[key]) for key, part in pattern.items())
    return bool(pattern == value)


def _object(created: NewObject, key: str, etag_name: str, version_name: str) -> dict[str, Any]:
    return {
        "key": key,
        "size": created.size,
        etag_name: created.etag,
        version_name: created.version_id,
        "sequencer": f"{next(_sequence):018X}",
    }


def _notification(created: NewObject, configuration: str) -> dict[str, Any]:
    record = {
        "eventVersion": "2.1",
        "eventSource": "aws:s3",
        "awsRegion": REGION,
        "eventTime": event_time(),
        "eventName": f"ObjectCreated:{created.how}",
        "userIdentity": {"principalId": ACCOUNT},
        "requestParameters": {"sourceIPAddress": "127.0.0.1"},
        "s3": {
            "s3SchemaVersion": "1.0",
            "configurationId": configuration,
            "bucket": {"name": created.bucket, "arn": f"arn:aws:s3:::{created.bucket}"},
            "object": _object(created, quote_plus(created.key, safe="/"), "eTag", "versionId"),
        },
    }
    return {"Records": [record]}


def _bus_event(created: NewObject) -> dict[str, Any]:
    return {
        "version": "0",
        "id": str(uuid.uuid4()),
        "detail-type": "Object Created",
        "source": "aws.s3",
        "account": ACCOUNT,
        "time": event_time("seconds"),
        "region": REGION,
        "resources": [f"arn:aws:s3:::{created.bucket}"],
        "detail": {
            "version": "0",
            "bucket": {"name": created.bucket},
            "object": _object(created, created.key, "etag", "version-id"),
            "requester": ACCOUNT,
            "source-ip-address": "127.0.0.1",
            "reason": _REASONS.get(created.how, created.how),
        },
    }
