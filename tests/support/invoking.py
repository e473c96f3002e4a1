"""Calls a handler as Lambda would, under its function's role: moto itself enforces no policy.

Every AWS call of an invocation is checked against the template, and can be interfered with.
"""

import runpy
import time
import uuid
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from tests.support.policies import FUNCTIONS, TEMPLATE, allows
from tests.support.samples import ROOT

_S3_ACTIONS = {
    "HeadObject": "GetObject",
    "CreateMultipartUpload": "PutObject",
    "CopyObject": "PutObject",
    "UploadPart": "PutObject",
    "CompleteMultipartUpload": "PutObject",
    "ListObjectsV2": "ListBucket",
    "ListObjectVersions": "ListBucketVersions",
}
_AUTHORIZED_BY_TOKEN = ("GetUser", "GlobalSignOut")
_running = ContextVar("running", default=None)


@dataclass
class LambdaContext:
    aws_request_id: str = field(default_factory=lambda: str(uuid.uuid4()))
    deadline: float = field(default_factory=lambda: time.time() + 60)
    function_name: str = "test"
    memory_limit_in_mb: int = 1024
    invoked_function_arn: str = "arn:aws:lambda:us-east-1:123456789012:function:test"

    def get_remaining_time_in_millis(self):
        return int((self.deadline - time.time()) * 1000)


class Call(NamedTuple):
    service: str
    operation: str
    request: dict


@cache
def handler_of(function):
    return runpy.run_path(str(ROOT / "functions" / function / "app.py"))["handler"]


def function_of(handler):
    """None for a handler that a test made up."""
    return next((function for function in FUNCTIONS if handler_of(function) is handler), None)


def invoke(function, event, context=None, interfere=None):
    """`interfere(call, send)` stands between the function and AWS; `send(request)` makes the call."""
    denied = []

    def guard(call, send):
        needed = _permissions(call)
        denied.extend(permission for permission in needed if not allows(function, *permission))
        return interfere(call, send) if interfere else send(call.request)

    token = _running.set(guard)
    try:
        return handler_of(function)(event, context or LambdaContext())
    finally:
        _running.reset(token)
        assert not denied, f"the template does not let {function} do {denied}"


def intercepting(make_api_call):
    """Wraps the one method through which botocore makes every call."""

    def intercepted(client, operation, request):
        def send(request):
            return make_api_call(client, operation, request)

        guard = _running.get()
        call = Call(client.meta.service_model.service_name, operation, request)
        return guard(call, send) if guard else send(request)

    return intercepted


def _permissions(call):
    """(action, resource, partition keys) for each permission that AWS asks of a call."""
    service, operation, request = call
    if service == "s3":
        bucket = TEMPLATE.arn(request["Bucket"].capitalize())
        action = _S3_ACTIONS.get(operation, operation) + "Version" * ("VersionId" in request)
        resource = f"{bucket}/{request['Key']}" if "Key" in request else bucket
        yield f"s3:{action}", resource, ()
        if "CopySource" in request:
            source = request["CopySource"]
            yield "s3:GetObject", f"{TEMPLATE.arn(source['Bucket'].capitalize())}/{source['Key']}", ()
        if "IfMatch" in request:
            yield "s3:GetObject", resource, ()
        if action == "GetObject":  # Without it, a missing key is a 403.
            yield "s3:ListBucket", bucket, ()
    elif service == "dynamodb":
        index = f"/index/{request['IndexName']}" if "IndexName" in request else ""
        yield f"dynamodb:{operation}", TEMPLATE.arn("Table") + index, sorted(set(_partitions(request)))
    elif service == "secretsmanager":
        yield f"{service}:{operation}", request["SecretId"], ()
    elif operation not in _AUTHORIZED_BY_TOKEN:
        resource = TEMPLATE.arn(
            {"events": "EventBus", "sqs": "MakesQueue", "cognito-idp": "UserPool"}[service]
        )
        yield f"{service}:{operation}", resource, ()


def _partitions(value):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from [inner["S"]] if name in ("pk", ":pk") else _partitions(inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _partitions(inner)
