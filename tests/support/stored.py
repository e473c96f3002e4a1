"""A stack's items and objects as one file, kept for each format version.

When FORMAT_VERSION rises, add the new version's file, and never change an older one:

    python -m tests.support.stored
"""

import base64
import json
import os
from datetime import UTC, datetime, timedelta

import pytest
from moto import mock_aws
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends

from tests.support.blotters import NAME, report_of, trade
from tests.support.callers import ABC
from tests.support.dock import Dock
from tests.support.makes import fill as fill_of
from tests.support.makes import id_of, makes, order, report
from tests.support.samples import ROOT, SAMPLES, sample
from tradedock import Firm
from tradedock.intake.cs2 import edits
from tradedock.store import drafts, executions, fetches, inbox, register, waiting
from tradedock.store.arrivals import Arrival
from tradedock.store.table import FORMAT_VERSION, encode

FOLDER = ROOT / "tests" / "promises" / "stored"
RECEIVED = datetime(2024, 3, 4, 20, 30, tzinfo=UTC)


def fill(dock):
    """Something of every kind that a stack stores."""
    paths = [sample(format, kind) for format in ("cs2", "ebs", "ehr") for kind in ("faulty", "good")]
    paths += [SAMPLES / name for name in ("cs2/waves.csv", "ehr/blotter.csv", "makes/orders.csv")]
    paths += [SAMPLES / "makes" / name for name in ("good.fcs", "good.fix", "faulty.fix")]
    records = [
        dock.drop(f"{path.relative_to(SAMPLES).parts[0]}/ABC/{path.name}", path.read_bytes(), at=RECEIVED)
        for path in paths
    ]
    # A replaced report, a message that awaits its order, and an upload that awaits its turn.
    later = RECEIVED + timedelta(seconds=1)
    for at in (RECEIVED, later):
        dock.drop(f"ehr/XYZ/{NAME}", report_of(trade()), at=at)
    to_xyz, from_xyz = {56: "XYZ"}, {49: "XYZ"}
    life = [order(from_xyz), fill_of(200, to_xyz), report(1, {**to_xyz, 20: 2, 17: "X2", 19: "X1", 32: 100})]
    life += [makes(from_xyz), report(3, to_xyz), fill_of(300, {**to_xyz, 37: id_of(5), 11: id_of(5)})]
    dock.drop("makes/XYZ/day.fix", "".join(life), at=RECEIVED)
    # A pack of orders with its patch, and an order whose history has a page.
    from_pak, to_pak = {49: "PAK"}, {56: "PAK"}
    register.save(dock.stack.table, [Firm("PAK", makes_enabled=True)])
    packed = (order({**from_pak, 11: id_of(number)}) for number in range(1, 21))
    dock.drop("makes/PAK/orders.fix", "".join(packed), at=RECEIVED)
    fills = (fill_of(1, {**to_pak, 37: id_of(5), 17: f"X{number}"}) for number in range(50))
    dock.drop("makes/PAK/day.fix", makes(from_pak, own=21) + "".join(fills), at=RECEIVED)
    queued = dock.put("makes/XYZ/later.fix", order({**from_xyz, 11: id_of(5)}), at=RECEIVED)
    waiting.add(dock.stack.table, waiting.WaitingUpload(queued, Arrival(later), 1))
    stack = dock.stack
    rejected = executions.get(stack.table, records[0].id)
    edit = edits.load_draft(stack, rejected)
    edits.save_draft(stack, rejected, edit, user=ABC.user, at=RECEIVED, note="Saved unchanged")
    drafts.save(
        stack.table, drafts.SavedDraft("20240304-0a1b2c", ABC.user, "ABC", sample("cs2").read_bytes())
    )
    series = fetches.partition_key("ABC", "ABC#Prod#0")
    fetches.record_received(stack.table, series, fetches.first_day(stack.table, series, RECEIVED.date()))


def _text(content):
    return base64.b64encode(content).decode()


def _each_object(stack):
    outputs = ({"Bucket": "outbox", "Key": key} for key in stack.outbox.keys(""))
    originals = (
        {"Bucket": "inbox", "Key": upload.key, "VersionId": upload.version_id}
        for upload, _ in inbox.uploads(stack)
    )
    for place in (*originals, *outputs):
        reply = stack.s3.get_object(**place)
        yield {**place, "Metadata": reply["Metadata"], "Body": _text(reply["Body"].read())}


def dump(dock, path):
    entries = [*({"Item": encode(item)} for item in dock.items()), *_each_object(dock.stack)]
    with path.open("x") as file:
        file.writelines(json.dumps(entry, default=_text) + "\n" for entry in entries)


def _with_bytes(value):
    return {"B": base64.b64decode(value["B"])} if value.keys() == {"B"} else value


def load(dock, path):
    """Returns the entries, which it has put in the dock's stack as they were."""
    entries = [json.loads(line, object_hook=_with_bytes) for line in path.read_text().splitlines()]
    for number, entry in enumerate(reversed(entries)):  # The versions of a key are listed newest first.
        if "Item" in entry:
            dock.stack.table.client.put_item(TableName="table", Item=entry["Item"])
            continue
        place = {name: entry[name] for name in ("Bucket", "Key", "Metadata")}
        dock.stack.s3.put_object(**place, Body=base64.b64decode(entry["Body"]))
        if "VersionId" in entry:
            stored = s3_backends[DEFAULT_ACCOUNT_ID]["aws"].get_object("inbox", entry["Key"])
            stored._version_id = entry["VersionId"]
            stored.last_modified = RECEIVED.replace(tzinfo=None) + timedelta(milliseconds=number)
    return entries


if __name__ == "__main__":
    os.environ.update(AWS_DEFAULT_REGION="us-east-1", AWS_EC2_METADATA_DISABLED="true")
    with mock_aws(), pytest.MonkeyPatch.context() as monkeypatch:
        fresh = Dock(monkeypatch)
        fill(fresh)
        dump(fresh, FOLDER / f"version-{FORMAT_VERSION}.jsonl")
