"""moto's services, made to behave like AWS's where the handlers would notice."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, cast

from flask import Flask
from moto.moto_server.werkzeug_app import create_backend_app
from moto.s3 import notifications
from moto.s3.models import s3_backends
from moto.sqs.models import sqs_backends
from werkzeug import Request, Response

from tradedock.local import shortcuts
from tradedock.local.template import ACCOUNT, REGION
from tradedock.local.triggers import NewObject

SERVICES = {
    "cognito-idp": "cognitoidp",
    "dynamodb": "dynamodb",
    "events": "events",
    "s3": "s3",
    "secretsmanager": "secretsmanager",
    "sns": "sns",
    "sqs": "sqs",
    "sts": "sts",
}
"""moto's name for each service, by the name in a request's signature."""

_FORMS = ("application/x-www-form-urlencoded", "multipart/form-data")
_ATOMIC = ("s3", "dynamodb", "cognito-idp", "sqs")


class Services:
    """There can be only one in a process, since moto's state is global."""

    def __init__(self, announce: Callable[[NewObject], None]) -> None:
        self._announce = announce
        self._apps: dict[str, Flask] = {}
        self._loading = threading.Lock()
        self._locks = {service: threading.Lock() for service in _ATOMIC}
        self._created: dict[tuple[str, str, str], NewObject] = {}
        # moto would need Docker to invoke a function, and its events differ from S3's.
        setattr(notifications, "send_event", self._note)  # noqa: B010 (mypy forbids the assignment)
        shortcuts.install()

    def answer(self, service: str, request: Request) -> Response:
        """moto tests a write's condition and then writes, so calls to one service take turns."""
        app = self._app(service)
        if request.method == "PUT" and request.mimetype in _FORMS:
            # curl and urllib send this type by default. moto would parse a form, and store nothing.
            request.environ["CONTENT_TYPE"] = "binary/octet-stream"
        # A long poll takes no lock, because it would hold up the sender that it waits for.
        is_poll = request.headers.get("X-Amz-Target", "").endswith(".ReceiveMessage")
        with self._locks[service] if service in self._locks and not is_poll else nullcontext():
            response = Response.from_app(app, request.environ, buffered=True)
            if service == "s3":
                while self._created:
                    self._announce(self._created.pop(next(iter(self._created))))
        return response

    def plant(self, bucket: str, key: str, version_id: str, content: bytes) -> None:
        """Stores an object under a chosen version, with no event."""
        with self._locks["s3"]:
            stored = s3_backends[ACCOUNT]["aws"].put_object(bucket, key, content, disable_notification=True)
            stored._version_id = version_id

    @contextmanager
    def queues(self) -> Iterator[Any]:
        """moto's SQS itself, for the stack's pollers. They ask too often to go through HTTP."""
        with self._locks["sqs"]:
            yield sqs_backends[ACCOUNT][REGION]

    def _app(self, service: str) -> Flask:
        with self._loading:
            if service not in self._apps:
                self._apps[service] = create_backend_app(cast(Any, SERVICES[service]))
            return self._apps[service]

    def _note(self, _account: str, event: notifications.S3NotificationEvent, bucket: Any, key: Any) -> None:
        """moto reports a multipart upload twice, and any object before it has its metadata."""
        kind, _, how = event.value.rpartition(":")
        if kind == "s3:ObjectCreated":
            created = NewObject(bucket.name, key.name, key.version_id, key.size, key.etag.strip('"'), how)
            self._created[created[:3]] = created
