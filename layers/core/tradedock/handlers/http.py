"""What the three HTTP functions share: requests and responses, logins, and who may see what."""

import base64
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple
from urllib.parse import unquote

from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEvent
from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.formats.registry import FORMATS
from tradedock.handlers import runtime
from tradedock.handlers.runtime import Event
from tradedock.intake import telemetry
from tradedock.model.verdict import clip
from tradedock.store import history, logins, presigned, register, submissions
from tradedock.store.bucket import JSON
from tradedock.store.leases import Invocation
from tradedock.store.logins import Login
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission

CHALLENGE = 'Basic realm="tradedock"'
SEND_LARGER = "Send a larger file by a presigned upload, the bucket or SFTP"
MAX_REPLY_BYTES = 4 << 20
"""Lambda returns 6 MiB at most, and a body grows by a third in base64."""

_HOST = re.compile(r"([A-Za-z0-9_.-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")


class HttpError(Exception):
    """A request that cannot be served. The message is for the caller, and is never logged."""

    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.message = message
        self.headers = headers or {}


@dataclass
class Response:
    """Each of `cookies` is the value of a Set-Cookie header."""

    status: int
    body: bytes = b""
    content_type: str = "text/plain; charset=utf-8"
    headers: dict[str, str] = field(default_factory=dict)
    cookies: Iterable[str] = ()


def json_response(content: object, status: int = 200) -> Response:
    return Response(status, json.dumps(content).encode() + b"\n", JSON)


class Request:
    """A request from API Gateway, read from a REST API's proxy event.

    `prefix` is the stage, or a custom domain's base path, and must come before a path in any link. `path` is
    decoded, and has no prefix and no trailing slash. `query` has the last value of each parameter, and
    `repeated` names the parameters that were given different values.
    """

    def __init__(self, event: Event, context: LambdaContext) -> None:
        self._event = APIGatewayProxyEvent(event)
        self._context = event.get("requestContext") or {}
        self.stack: Stack = runtime.stack()
        self.invocation: Invocation = runtime.invocation(context)
        self.method = self._event.http_method.upper()
        self.query: dict[str, str] = self._event.query_string_parameters
        given = self._event.multi_value_query_string_parameters
        self.repeated = [name for name, values in given.items() if len(set(values)) > 1]
        routed = _segments(_routed_path(event))
        called = _segments(self._context.get("path") or event["path"])
        self.path = "/" + "/".join(map(unquote, routed))
        self.prefix = "".join(f"/{part}" for part in called[: max(0, len(called) - len(routed))])

    def header(self, name: str) -> str:
        """If the request has several headers with this name, the value is the last one's."""
        return str(self._event.headers.get(name) or "")

    def header_values(self, name: str) -> list[str]:
        """The values of all the headers with this name, in any letter case."""
        given = self._event.get("multiValueHeaders") or {}
        values = [value for key, values in given.items() if key.lower() == name.lower() for value in values]
        return values or [self.header(name)]

    @property
    def is_secure(self) -> bool:
        """API Gateway speaks only TLS, and sets this header itself."""
        return self.header("X-Forwarded-Proto") != "http"

    @property
    def base_url(self) -> str:
        """The root's address as the caller sees it, without a trailing slash."""
        host = self.header("Host")
        host = host if _HOST.fullmatch(host) else self._context.get("domainName", "localhost")
        return f"{'https' if self.is_secure else 'http'}://{host}{self.prefix}"

    @cached_property
    def body(self) -> bytes:
        """The bytes as sent. Powertools' `decoded_body` would decode them as UTF-8."""
        text = self._event.body or ""
        content = base64.b64decode(text) if self._event.is_base64_encoded else text.encode(errors="replace")
        limit = self.stack.settings.max_request_bytes
        if len(content) > limit:
            cause = f"The request has {len(content):,} bytes, and the limit is {limit:,}"
            raise HttpError(413, f"{cause}. {SEND_LARGER}")
        return content

    def basic_login(self) -> Login:
        """The user whose HTTP Basic credentials the request has. Otherwise raises a 401 with a challenge."""
        # This stops cross-site request forgery: a browser that knows the password would also send it with
        # another site's form.
        if self.method != "GET" and self.header("Sec-Fetch-Site") in ("cross-site", "same-site"):
            raise HttpError(403, "A page of another site may not send files here")
        authorized = self._context.get("authorizer") or {}  # Only API Gateway can set this.
        if authorized.get("throttled"):
            raise logins.ThrottledError(authorized["throttled"])
        if authorized.get("user"):
            return Login(
                authorized["user"], authorized.get("firm"), authorized.get("name"), authorized.get("phone")
            )
        credentials = basic_credentials(self.header("Authorization"))
        if credentials and (login := logins.authenticate(self.stack, *credentials)):
            return login
        message = "The user name or password is wrong" if credentials else "Log in by HTTP Basic"
        raise HttpError(401, message, {"WWW-Authenticate": CHALLENGE})


def visible_submission(stack: Stack, login: Login, submission_id: str) -> Submission:
    """Another firm's submission gets the same 404 as one that does not exist."""
    submission = submissions.get(stack.table, submission_id)
    if submission is None or not login.sees(submission.firm):
        raise HttpError(404, "There is no such submission")
    telemetry.tag_submission(submission.id)
    return submission


def download_address(stack: Stack, login: Login, submission: Submission, name: str) -> str | None:
    """A short-lived URL for one of a submission's files. Handing out personal data is recorded."""
    address = presigned.download(stack, submission, name)
    if address and has_personal_data(submission, name):
        record_unmasking(
            stack, login, submission, "the original file" if name == presigned.ORIGINAL else name
        )
    return address


def has_personal_data(submission: Submission, name: str) -> bool:
    if name != presigned.ORIGINAL:
        return submission.outputs[name].startswith("personal/")
    format = FORMATS.get(submission.format or "")
    return format is not None and format.has_personal_data


def record_unmasking(stack: Stack, login: Login, submission: Submission, what: str) -> None:
    history.add(stack.table, submission.id, "unmasked", datetime.now(UTC), login.user, what)
    telemetry.logger.info("unmasked", extra={"user": login.user, "what": what})


class UploadProgress(NamedTuple):
    """How far a presigned upload has come. It has a `submission` once it has been processed."""

    arrived: bool
    submission: Submission | None


def upload_progress(stack: Stack, login: Login, upload_id: str) -> UploadProgress:
    if not presigned.is_upload_id(upload_id) or not login.sees(presigned.firm_of(upload_id)):
        raise HttpError(404, "There is no such upload")
    upload = presigned.uploaded(stack, upload_id)
    return UploadProgress(upload is not None, submissions.get(stack.table, upload.id) if upload else None)


def filing_firm(stack: Stack, login: Login, named: str | None) -> str | None:
    """The firm that a file is sent for: the user's own, or the one that an operator names, if any."""
    firm = (named or "").strip().upper() or login.firm
    if not login.sees(firm):
        raise HttpError(403, f"Your login is for {login.firm}; only an operator may name another firm")
    if login.is_operator and firm and not register.get(stack.table, clip(firm)):
        raise HttpError(400, f"The firm {clip(firm)!r} is not in the register")
    return firm


def _segments(path: str) -> list[str]:
    return [part for part in path.split("/") if part]


def _routed_path(event: Event) -> str:
    """The path without a custom domain's base path, which the event's own `path` includes.

    It is rebuilt by filling the path parameters into the route.
    """
    parameters = event.get("pathParameters") or {}
    try:
        return re.sub(r"\{(\w+)\+?\}", lambda name: parameters[name[1]], event["resource"])
    except KeyError:
        return str(event["path"])


def basic_credentials(authorization: str) -> tuple[str, str] | None:
    scheme, _, encoded = authorization.strip().partition(" ")
    try:
        pair = base64.b64decode(encoded.strip(), validate=True)
    except ValueError:
        return None
    try:
        text = pair.decode()
    except UnicodeDecodeError:
        text = pair.decode("latin-1")  # What clients sent before RFC 7617, and many still do.
    user, colon, password = text.partition(":")
    return (user, password) if scheme.lower() == "basic" and colon else None
