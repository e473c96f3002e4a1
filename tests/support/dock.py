"""A stack on moto inside the test's process, whose events the test delivers itself."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from urllib.parse import quote_plus

import boto3
from botocore.client import BaseClient
from moto.core import DEFAULT_ACCOUNT_ID
from moto.dynamodb.models import dynamodb_backends
from moto.dynamodb.responses import DynamoResult
from moto.s3.models import s3_backends
from moto.sqs.models import sqs_backends

from tests.support.invoking import intercepting, invoke
from tests.support.samples import SAMPLES
from tradedock import Settings, load_firms
from tradedock.handlers import runtime
from tradedock.local.queues import event_for
from tradedock.local.shortcuts import reply_as_it_stands
from tradedock.store import inbox, register, submissions, verdicts
from tradedock.store.bucket import Bucket
from tradedock.store.stack import Stack
from tradedock.store.table import decode

QUEUE = "queue.fifo"


def s3_event(upload, at=None):
    """`at` is when the upload was completed. By default it is the object's date."""
    stored = {"key": quote_plus(upload.key, safe="/"), "versionId": upload.version_id}
    s3 = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
    found = upload.bucket in s3.buckets and s3.get_object(upload.bucket, upload.key, upload.version_id)
    if found:
        stored["size"] = found.size
    at = at or (found.last_modified.replace(tzinfo=UTC) if found else datetime(2024, 3, 4, 15, tzinfo=UTC))
    record = {
        "eventSource": "aws:s3",
        "eventName": "ObjectCreated:Put",
        "eventTime": submissions.timestamp(at, "milliseconds").replace("+00:00", "Z"),
        "s3": {"bucket": {"name": upload.bucket}, "object": stored},
    }
    return {"Records": [record]}


@cache
def _session():
    """Shared, because a new session reads every service model again."""
    return boto3.Session()


class Dock:
    def __init__(self, monkeypatch):
        self.stack = Stack(
            "inbox",
            "outbox",
            "table",
            queue_url=f"https://sqs.us-east-1.amazonaws.com/{DEFAULT_ACCOUNT_ID}/{QUEUE}",
            settings=Settings(enforce_hours=False),
            session=_session(),
            workspace_name="workspace",
        )
        monkeypatch.setattr(runtime, "stack", lambda: self.stack)
        monkeypatch.setattr(BaseClient, "_make_api_call", intercepting(BaseClient._make_api_call))
        monkeypatch.setattr(DynamoResult, "execute_result", reply_as_it_stands)
        self.create()

    def create(self):
        self.sqs = sqs_backends[DEFAULT_ACCOUNT_ID]["us-east-1"]
        self.sqs.create_queue(QUEUE, {}, FifoQueue="true")
        for bucket in ("inbox", "outbox", "workspace"):
            self.stack.s3.create_bucket(Bucket=bucket)
        self.stack.s3.put_bucket_versioning(Bucket="inbox", VersioningConfiguration={"Status": "Enabled"})

        def schema(prefix):
            return [
                {"AttributeName": f"{prefix}pk", "KeyType": "HASH"},
                {"AttributeName": f"{prefix}sk", "KeyType": "RANGE"},
            ]

        self.stack.table.client.create_table(
            TableName="table",
            BillingMode="PAY_PER_REQUEST",
            KeySchema=schema(""),
            AttributeDefinitions=[
                {"AttributeName": key["AttributeName"], "AttributeType": "S"}
                for prefix in ("", "gsi1", "gsi2")
                for key in schema(prefix)
            ],
            GlobalSecondaryIndexes=[
                {"IndexName": index, "KeySchema": schema(index), "Projection": {"ProjectionType": "ALL"}}
                for index in ("gsi1", "gsi2")
            ],
        )
        register.save(self.stack.table, load_firms(SAMPLES / "firms.toml").values())

    def configure(self, **settings):
        self.stack.settings = replace(self.stack.settings, **settings)

    def put(self, key, content, *, at=None, **metadata):
        """Uploads without delivering the event. `at` backdates the upload."""
        content = content.encode() if isinstance(content, str) else content
        version_id = Bucket(self.stack.s3, "inbox", metadata).put(key, content)
        upload = inbox.Upload("inbox", key, version_id or inbox.UNVERSIONED)
        if at:
            stored = s3_backends[DEFAULT_ACCOUNT_ID]["aws"].get_object("inbox", key, upload.version_id)
            stored.last_modified = (at - at.utcoffset()).replace(tzinfo=None)
        return upload

    def deliver(self, upload, context=None):
        """Delivers the upload's event, and then any message that it put in the queue."""
        invoke(upload.format or "stray", s3_event(upload), context)
        self.drain()
        return submissions.get(self.stack.table, upload.id)

    def next_turn(self):
        """The event for the queue's next message, if there is one. The queue has no delay, and forgets it."""
        for message in self.sqs.receive_message(QUEUE, 1, 0, 0):
            self.sqs.delete_message(QUEUE, message.receipt_handle)
            return event_for(message, QUEUE)
        return None

    def drain(self, interfere=None):
        while event := self.next_turn():
            assert invoke("makes", event, interfere=interfere) == {"batchItemFailures": []}

    def drop(self, key, content, **options):
        """Uploads a file, delivers its event, and returns the record."""
        return self.deliver(self.put(key, content, **options))

    def run_task(self, task_id):
        """Delivers the event of a task's request. Returns the task's status."""
        key = next(key for key in self.stack.workspace.keys("") if key.endswith(f"/{task_id}/request.json"))
        return invoke("task", s3_event(inbox.Upload("workspace", key, None)))[key]

    def verdict(self, submission):
        return verdicts.load(self.stack, submission)

    def newest_verdict(self, key):
        return json.loads(self.stack.outbox.get(f"{key}.verdict.json"))

    def items(self):
        """Read from moto's own memory, which is much quicker than a scan."""
        table = dynamodb_backends[DEFAULT_ACCOUNT_ID]["us-east-1"].tables["table"]
        return [decode(item.to_json()["Attributes"]) for item in table.all_items()]

    def objects(self, prefix=""):
        outbox = self.stack.outbox
        return {key: outbox.get(key) for key in outbox.keys(prefix)}
