"""One function's part in a benchmark, in a process of its own: python -m benchmarks.invocation STEP ...

`upload KEY PATH` prints the version that it stored. `invoke KEY VERSION` runs the handler on that version,
and prints what it used. `task KIND OPTIONS KEY VERSION` runs a task on that submission. If the version is
empty, the task is on the file that `upload_table PATH` stored.
"""

import json
import math
import runpy
import sys
import time
from collections import Counter
from types import SimpleNamespace
from typing import Any

from benchmarks.timing import ROOT
from tradedock.handlers import runtime
from tradedock.store import workspace
from tradedock.store.inbox import Upload
from tradedock.tasks import kinds

_WRITE_UNIT_BYTES, _READ_UNIT_BYTES = 1024, 4096
_TABLE = "table"
_READS = ("GetItem", "BatchGetItem", "Query")


class Meter:
    """Counts AWS calls. DynamoDB's units are slight overestimates, and a change to an item counts as 1 KB."""

    def __init__(self) -> None:
        self.calls: Counter[str] = Counter()
        self.write_units = self.read_units = 0

    def asked(self, params: dict[str, Any], model: Any, **_: object) -> None:
        self.calls[f"{model.service_model.service_name}:{model.name}"] += 1
        if model.name in ("PutItem", "UpdateItem", "DeleteItem"):
            self.write_units += _write_units(params)
        elif model.name == "BatchWriteItem":
            writes = [write for writes in params["RequestItems"].values() for write in writes]
            self.write_units += sum(_write_units(*write.values()) for write in writes)
        elif model.name == "TransactWriteItems":
            self.write_units += 2 * sum(_write_units(*write.values()) for write in params["TransactItems"])
        elif model.name == "BatchGetItem":
            self.read_units += sum(len(request["Keys"]) for request in params["RequestItems"].values())

    def answered(self, parsed: dict[str, Any], model: Any, **_: object) -> None:
        if model.name in _READS:
            self.read_units += math.ceil(_size(parsed) / _READ_UNIT_BYTES)


def _size(value: Any) -> int:
    """The length of a value as text, except that binary data counts as its bytes, as it does in DynamoDB."""
    if isinstance(value, dict):
        return sum(len(name) + _size(inner) for name, inner in value.items())
    if isinstance(value, list):
        return sum(map(_size, value))
    return len(value if isinstance(value, bytes) else str(value))


def _write_units(request: dict[str, Any]) -> int:
    item = request.get("Item", {})
    size = sum(len(name) + _size(*value.values()) for name, value in item.items())
    indexes = sum(name.startswith("gsi") and name.endswith("pk") for name in item)
    return max(1, math.ceil(size / _WRITE_UNIT_BYTES)) * (1 + indexes)


def upload(key: str, path: str) -> str:
    stack = runtime.stack()
    stack.s3.create_bucket(Bucket=stack.inbox_name)
    stack.s3.put_bucket_versioning(Bucket=stack.inbox_name, VersioningConfiguration={"Status": "Enabled"})
    stack.s3.upload_file(path, stack.inbox_name, key)
    return stack.s3.list_object_versions(Bucket=stack.inbox_name)["Versions"][0]["VersionId"]


def upload_table(path: str) -> None:
    stack = runtime.stack()
    stack.s3.create_bucket(Bucket=stack.workspace_name)
    stack.s3.upload_file(path, stack.workspace_name, workspace.upload_key("ABC", _TABLE))


def invoke(key: str, version: str, expected: str = "accepted") -> dict[str, Any]:
    handler = _handler(key.partition("/")[0])
    stack, meter = runtime.stack(), Meter()
    stack.session.events.register("before-parameter-build", meter.asked)
    stack.session.events.register("after-call", meter.answered)
    started = time.process_time()
    if (status := _deliver(handler, stack.inbox_name, key, version)) != expected:
        raise SystemExit(f"{key} was {status}")
    return {"cpu_seconds": time.process_time() - started, **vars(meter)}


def task(kind: str, options: str, key: str, version: str) -> None:
    stack = runtime.stack()
    stack.s3.create_bucket(Bucket=stack.workspace_name)
    started = kinds.start(
        stack,
        kinds.KINDS[kind],
        workspace.TaskRequest(options=json.loads(options)),
        user="abc",
        firm="ABC",
        file="trades",
        upload=None if version else _TABLE,
        subject=Upload(stack.inbox_name, key, version).id if version else None,
    )
    _deliver(_handler("task"), stack.workspace_name, workspace.output_key(started, workspace.REQUEST), "")
    result = workspace.load_result(stack, started)
    if not (result.verdict and result.verdict.accepted):
        raise SystemExit(f"the task {kind} made no accepted file: {result.problem}")


def _handler(function: str) -> Any:
    return runpy.run_path(str(ROOT / "functions" / function / "app.py"))["handler"]


def _deliver(handler: Any, bucket: str, key: str, version: str) -> Any:
    """Returns the status that the handler gives the object."""
    record = {
        "eventName": "ObjectCreated:Put",
        "eventTime": "2024-03-04T21:15:00.000Z",
        "s3": {"bucket": {"name": bucket}, "object": {"key": key, "versionId": version}},
    }
    context = SimpleNamespace(
        aws_request_id="benchmark",
        function_name="benchmark",
        invoked_function_arn="benchmark",
        memory_limit_in_mb=0,
        get_remaining_time_in_millis=lambda: 900_000,
    )
    (status,) = handler({"Records": [record]}, context).values()
    return status


if __name__ == "__main__":
    steps: dict[str, Any] = {each.__name__: each for each in (upload, upload_table, invoke, task)}
    print(json.dumps(steps[sys.argv[1]](*sys.argv[2:])))
