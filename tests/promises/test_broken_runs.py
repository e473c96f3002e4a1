"""Makes each AWS call of each flow fail in turn, lets Lambda retry, and compares with an undisturbed run."""

import copy
import itertools
import json
import re
import uuid
from contextlib import suppress
from types import SimpleNamespace

import pytest
from botocore.exceptions import ClientError, ReadTimeoutError
from moto.core import DEFAULT_ACCOUNT_ID
from moto.dynamodb.models import dynamodb_backends
from moto.s3 import models as s3_models

from tests.support.dock import s3_event
from tests.support.flows import FLOWS, NOW
from tests.support.invoking import LambdaContext, invoke
from tradedock.handlers.runtime import HandlerError
from tradedock.intake import turns
from tradedock.store import inbox, leases
from tradedock.store import table as table_module

READS = ("Get", "Head", "List", "Query", "BatchGet", "AdminInitiateAuth")


def throttled(call, send):
    raise ClientError({"Error": {"Code": "ThrottlingException"}}, call.operation)


def reply_lost(call, send):
    send(call.request)
    raise ReadTimeoutError(endpoint_url="")


def sent_twice(call, send):
    """As boto3 does by itself when a reply is lost."""
    send(copy.deepcopy(call.request))
    return send(call.request)


def grudging(call, send):
    """Does one entry of each batch, and gives one entry a page."""
    request = call.request
    if call.operation == "BatchWriteItem":
        first, *rest = request["RequestItems"]["table"]
        reply = send({"RequestItems": {"table": [first]}})
        return {**reply, "UnprocessedItems": {"table": rest} if rest else {}}
    if call.operation == "BatchGetItem":
        wanted = request["RequestItems"]["table"]
        first, *rest = wanted["Keys"]
        reply = send({"RequestItems": {"table": {**wanted, "Keys": [first]}}})
        return {**reply, "UnprocessedKeys": {"table": {**wanted, "Keys": rest}} if rest else {}}
    page = {"Query": {"Limit": 1}, "ListObjectsV2": {"MaxKeys": 1}, "ListObjectVersions": {"MaxKeys": 1}}
    return send({**request, **page.get(call.operation, {})})


class Saboteur:
    """Spoils call number `at`. With `stops`, Lambda has ended the function, and no later call is made."""

    def __init__(self, at=None, spoil=None, stops=False):
        self.at, self.spoil, self.stops = at, spoil, stops
        self.calls, self.events = [], set()

    def __call__(self, call, send):
        def sending(request):
            self.events.update(entry["Detail"] for entry in request.get("Entries", ()))
            return send(request)

        number = len(self.calls)
        self.calls.append(call.operation)
        if self.spoil and (self.at in (None, number) or (self.stops and number > self.at)):
            return self.spoil(call, sending)
        return sending(call.request)


class World:
    """The stack as a flow found it, to be put back before each trial. Versions and times repeat too."""

    def __init__(self, dock, flow, monkeypatch):
        self.dock = dock
        self.versions = itertools.count()
        monkeypatch.setattr(s3_models, "utcnow", lambda: NOW.replace(tzinfo=None))
        monkeypatch.setattr(
            s3_models, "random", SimpleNamespace(uuid4=lambda: uuid.UUID(int=next(self.versions)))
        )
        monkeypatch.setattr(inbox, "secrets", SimpleNamespace(token_hex=lambda size: "00" * size))
        monkeypatch.setattr(turns, "datetime", SimpleNamespace(now=lambda zone: NOW))
        self.function, self.event = flow(dock)
        self.turns = list(iter(dock.next_turn, None))
        self.table = dynamodb_backends[DEFAULT_ACCOUNT_ID]["us-east-1"].tables["table"]
        self.items = copy.deepcopy(self.table.items)
        self.objects = dock.objects()
        self.uploads = set(self._uploads())

    def _uploads(self):
        return [upload for upload, _ in inbox.uploads(self.dock.stack)]

    def _restore(self):
        s3 = s3_models.s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        self.table.items = copy.deepcopy(self.items)
        for upload in set(self._uploads()) - self.uploads:
            s3.delete_object("inbox", upload.key, upload.version_id)
        for key in list(s3.get_bucket("outbox").keys):
            s3.delete_object("outbox", key)
        for key, content in self.objects.items():
            s3.put_object("outbox", key, content)
        self.versions = itertools.count(1000)

    def run(self, saboteur):
        """The end state, after the failed attempt and every retry that follows it."""
        self._restore()
        context, again = LambdaContext("request"), Saboteur()
        with suppress(HandlerError):
            reply = invoke(self.function, self.event, context, saboteur)
            context = context if reply.get("statusCode", 200) >= 429 else None
        if "httpMethod" not in self.event:
            if context:
                invoke(self.function, self.event, context, again)
        elif context and not set(self._uploads()) - self.uploads:
            invoke(self.function, self.event, context, again)  # Nothing was kept, so the client sends again.
        for upload in set(self._uploads()) - self.uploads:
            # A stopped HTTP function's lease runs out in 29 seconds. Using the same request ID stands in for
            # the wait.
            invoke(upload.format, s3_event(upload), context, again)
        for turn in (*self.turns, *iter(self.dock.next_turn, None)):
            turn["Records"][0]["messageId"] = "request"  # This too stands in for the wait for a lease.
            try:
                invoke("makes", turn, interfere=again if again.calls else saboteur)
            except HandlerError:
                invoke("makes", turn, interfere=again)
        return self._state(), saboteur.events | again.events

    def _state(self):
        items = (json.dumps(item, sort_keys=True, default=repr) for item in self.dock.items())
        chance = r'\d\d-\d\d-\d\dT[\d:]+\.\d{3}\+00:00|"holder": "[^"]+"'
        outbox = s3_models.s3_backends[DEFAULT_ACCOUNT_ID]["aws"].get_bucket("outbox")
        return sorted(re.sub(chance, "", item) for item in items), {
            key: outbox.keys[key].value for key in outbox.keys
        }


def trials(calls):
    """A read has no effect, so stopping at one is the same as stopping at the next write."""
    yield Saboteur(spoil=grudging)
    for at, operation in enumerate(calls):
        yield Saboteur(at, throttled)
        if not operation.startswith(READS):
            yield Saboteur(at, throttled, stops=True)
            yield Saboteur(at, reply_lost)
            yield Saboteur(at, sent_twice)


@pytest.mark.parametrize("flow", FLOWS, ids=lambda flow: flow.__name__)
def test_an_attempt_that_fails_at_any_call_ends_as_an_undisturbed_one(
    dock, monkeypatch, flow, record_property
):
    monkeypatch.setattr(leases, "RETRY_GAP_SECONDS", 0)
    monkeypatch.setattr(table_module, "back_off", lambda attempt: None)
    world, witness = World(dock, flow, monkeypatch), Saboteur()
    undisturbed = world.run(witness)
    assert len(undisturbed[1]) == 1 + len(world.turns)
    tried = list(trials(witness.calls))
    for saboteur in tried:
        place = "every call" if saboteur.at is None else f"call {saboteur.at}, {witness.calls[saboteur.at]}"
        assert world.run(saboteur) == undisturbed, f"{saboteur.spoil.__name__} at {place}, {saboteur.stops=}"
    record_property("failure points", len(tried))
