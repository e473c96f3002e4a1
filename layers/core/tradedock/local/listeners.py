"""The local stack's HTTP servers."""

import errno
import io
import os
import socketserver
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from typing import Any, cast

from moto.moto_server.werkzeug_app import MotoRequestHandler
from werkzeug.exceptions import ClientDisconnected
from werkzeug.serving import DechunkedInput
from werkzeug.wsgi import LimitedStream

from tradedock.local.functions import MAX_PAYLOAD_BYTES
from tradedock.local.restapi import Call, Reply
from tradedock.model.verdict import InputError

HOST = "127.0.0.1"
_MAX_DISCARDED_BYTES = 1 << 30


class Listener(socketserver.ThreadingTCPServer):
    """Holds its port from the start. Callers wait until `serving` gives it an application."""

    allow_reuse_address = os.name == "posix"  # Elsewhere it would let two servers share a port.
    daemon_threads = True
    request_queue_size = 512
    # What werkzeug's handler asks of its server.
    multithread, multiprocess, passthrough_errors, ssl_context = True, False, True, None
    _server_version = "tradedock"
    app: Any

    def __init__(
        self, port: int, option: str, handler: type[BaseHTTPRequestHandler], host: str = HOST
    ) -> None:
        try:
            super().__init__((host, port), handler)
        except OSError as error:
            cause = "it is in use" if error.errno == errno.EADDRINUSE else str(error.strerror).lower()
            raise InputError(f"cannot listen on {host}:{port}: {cause}. Change {option}") from None
        self.port = self.server_address[1]
        self.url = f"http://{host}:{self.port}"

    @contextmanager
    def serving(self, app: Callable[..., Any]) -> Iterator[None]:
        self.app = app
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            self.shutdown()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError | ClientDisconnected):
            super().handle_error(request, client_address)


class AwsHandler(MotoRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle_expect_100(self) -> bool:
        return True  # werkzeug answers it as well.

    def log(self, *_: Any) -> None:
        """Logs nothing, because a request's path can hold a person's name."""


class ApiHandler(BaseHTTPRequestHandler):
    """API Gateway keeps the case of header names, and repeated headers. WSGI would lose both."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 300

    def _relay(self) -> None:
        try:
            body = self._body()
        except (OSError, ValueError, ClientDisconnected):
            self.send_error(400, "The request's body is broken or cut short")
            return
        call = Call(self.command, self.path, list(self.headers.items()), body)
        reply: Reply = cast(Listener, self.server).app(call)
        self.send_response(reply.status)
        for name, value in reply.headers:
            self.send_header(name, value.encode().decode("latin-1"))
        self.send_header("Content-Length", str(len(reply.body)))
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(reply.body)

    do_DELETE = do_GET = do_HEAD = do_OPTIONS = do_PATCH = do_POST = do_PUT = _relay  # noqa: N815

    def _body(self) -> bytes:
        """Bytes past the limit are read and dropped. Otherwise the sender would get a reset, not the 413."""
        wire: Any = self.rfile
        stream: io.RawIOBase
        if "chunked" in self.headers.get("Transfer-Encoding", "").lower():
            stream = DechunkedInput(wire)
        else:
            length = self.headers.get("Content-Length", "0").strip()
            if not length.isdecimal():
                raise ValueError(length)
            stream = LimitedStream(wire, int(length))
        body = bytearray()
        while len(body) <= MAX_PAYLOAD_BYTES and (block := stream.read(1 << 16)):
            body += block
        if len(body) > MAX_PAYLOAD_BYTES:
            self.close_connection = True
            for _ in range(_MAX_DISCARDED_BYTES >> 16):
                if not stream.read(1 << 16):
                    break
        return bytes(body)

    def log_message(self, *_: Any) -> None:
        """Logs nothing, because a request's path can hold a person's name."""
