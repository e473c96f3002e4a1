"""Stands in for API Gateway: the template's REST API, with its routes, authorizer, throttle and limits."""

import base64
import json
import threading
import uuid
from collections.abc import Iterable, Mapping
from time import monotonic, time
from typing import Any, NamedTuple, TypeAlias
from urllib.parse import parse_qsl

from tradedock.local.functions import MAX_PAYLOAD_BYTES, Function, FunctionError
from tradedock.local.template import ACCOUNT, REGION

Pairs: TypeAlias = list[tuple[str, str]]

_REMAPPED = ("connection", "content-length", "content-md5", "date", "server", "www-authenticate")
_GATEWAY_RESPONSES = {
    "ACCESS_DENIED": (403, "User is not authorized to access this resource"),
    "AUTHORIZER_FAILURE": (500, "Internal server error"),
    "INTEGRATION_FAILURE": (502, "Internal server error"),
    "INTEGRATION_TIMEOUT": (504, "Endpoint request timed out"),
    "MISSING_AUTHENTICATION_TOKEN": (403, "Missing Authentication Token"),
    "REQUEST_TOO_LARGE": (413, "Request Too Long"),
    "THROTTLED": (429, "Too Many Requests"),
    "UNAUTHORIZED": (401, "Unauthorized"),
}


class Call(NamedTuple):
    """`target` is the path and query as sent. `body` may be cut short once it is past the limit."""

    method: str
    target: str
    headers: Pairs
    body: bytes


class Reply(NamedTuple):
    status: int
    headers: Pairs
    body: bytes


class _Route(NamedTuple):
    resource: str
    method: str
    function: Function
    authorizer: str | None

    def takes(self, method: str, path: str) -> bool:
        start, greedy, _ = self.resource.partition("{proxy+}")
        fits = path.startswith(start) and path != start if greedy else path == start
        return fits and self.method in ("ANY", method)

    @property
    def rank(self) -> tuple[int, bool]:
        return len(self.resource.removesuffix("{proxy+}")), self.method != "ANY"


class _RefusedError(Exception):
    """Its argument names one of API Gateway's own responses."""


class _Throttle:
    """A token bucket."""

    def __init__(self, rate: float, burst: float) -> None:
        self._rate, self._burst, self._tokens = rate, burst, burst
        self._filled = monotonic()
        self._lock = threading.Lock()

    def admits(self) -> bool:
        with self._lock:
            now = monotonic()
            self._tokens = min(self._burst, self._tokens + (now - self._filled) * self._rate)
            self._filled = now
            admitted = self._tokens >= 1
            self._tokens -= admitted
            return admitted


class RestApi:
    """`prefix` comes before every path, as a stage's name does. It is empty, as under a custom domain."""

    def __init__(self, properties: dict[str, Any], functions: Mapping[str, Function], prefix: str) -> None:
        self._properties, self._prefix = properties, prefix
        self._functions = {function.arn: function for function in functions.values()}
        limits = properties["MethodSettings"][0]
        self._throttle = _Throttle(
            float(limits["ThrottlingRateLimit"]), float(limits["ThrottlingBurstLimit"])
        )
        self._routes = [
            _Route(route["Path"], route["Method"], function, route.get("Auth", {}).get("Authorizer"))
            for function in functions.values()
            for source in function.properties.get("Events", {}).values()
            if source["Type"] == "Api" and (route := source["Properties"])
        ]

    def answer(self, call: Call) -> Reply:
        try:
            return self._proxy(call)
        except _RefusedError as refusal:
            return self._gateway_response(refusal.args[0])

    def _proxy(self, call: Call) -> Reply:
        called = call.target.partition("?")[0]
        path = called.removeprefix(self._prefix) or "/"
        routes = [route for route in self._routes if route.takes(call.method, path)]
        if not routes or not called.startswith(self._prefix):
            raise _RefusedError("MISSING_AUTHENTICATION_TOKEN")
        if not self._throttle.admits():
            raise _RefusedError("THROTTLED")
        route = max(routes, key=lambda route: route.rank)
        event = self._event(call, route, path)
        if len(json.dumps(event)) > MAX_PAYLOAD_BYTES:
            raise _RefusedError("REQUEST_TOO_LARGE")
        if route.authorizer:
            event["requestContext"]["authorizer"] = self._authorize(route.authorizer, call, path)
        try:
            result = route.function.invoke(event)
        except FunctionError as error:
            timed_out = error.payload["errorType"] == "Sandbox.Timedout"
            raise _RefusedError("INTEGRATION_TIMEOUT" if timed_out else "INTEGRATION_FAILURE") from None
        return _reply(result)

    def _event(self, call: Call, route: _Route, path: str) -> dict[str, Any]:
        called, _, query = call.target.partition("?")
        host = _header(call, "Host")
        forwarded = [("X-Forwarded-For", "127.0.0.1"), ("X-Forwarded-Proto", "http")]
        dropped = ("expect", "transfer-encoding", "connection", *(name.lower() for name, _ in forwarded))
        headers = [pair for pair in call.headers if pair[0].lower() not in dropped] + forwarded
        parameters = parse_qsl(query, keep_blank_values=True)
        start, greedy, _ = route.resource.partition("{proxy+}")
        return {
            "resource": route.resource,
            "path": path,
            "httpMethod": call.method,
            "headers": dict(headers),
            "multiValueHeaders": _grouped(headers),
            "queryStringParameters": dict(parameters) or None,
            "multiValueQueryStringParameters": _grouped(parameters) or None,
            "pathParameters": {"proxy": path.removeprefix(start)} if greedy else None,
            "stageVariables": None,
            "requestContext": {
                "accountId": ACCOUNT,
                "apiId": "local",
                "domainName": host,
                "httpMethod": call.method,
                "identity": {"sourceIp": "127.0.0.1", "userAgent": _header(call, "User-Agent") or None},
                "path": called,
                "protocol": "HTTP/1.1",
                "requestId": str(uuid.uuid4()),
                "requestTimeEpoch": int(time() * 1000),
                "resourcePath": route.resource,
                "stage": self._prefix[1:] or self._properties["StageName"],
            },
            "body": base64.b64encode(call.body).decode() or None,
            "isBase64Encoded": bool(call.body),
        }

    def _authorize(self, name: str, call: Call, path: str) -> dict[str, Any]:
        authorizer = self._properties["Auth"]["Authorizers"][name]
        if not (token := _header(call, authorizer["Identity"]["Header"])):
            raise _RefusedError("UNAUTHORIZED")
        stage = self._properties["StageName"]
        method = f"arn:aws:execute-api:{REGION}:{ACCOUNT}:local/{stage}/{call.method}{path}"
        event = {"type": "TOKEN", "authorizationToken": token, "methodArn": method}
        try:
            answer = self._functions[authorizer["FunctionArn"]].invoke(event)
        except FunctionError:
            raise _RefusedError("AUTHORIZER_FAILURE") from None
        if answer["policyDocument"]["Statement"][0]["Effect"] != "Allow":
            raise _RefusedError("ACCESS_DENIED")
        return {**answer.get("context", {}), "principalId": answer["principalId"]}

    def _gateway_response(self, kind: str) -> Reply:
        status, message = _GATEWAY_RESPONSES[kind]
        responses = self._properties["GatewayResponses"]
        own = responses.get(kind) or responses[f"DEFAULT_{status // 100}XX"]
        headers = own.get("ResponseParameters", {}).get("Headers", {})
        body = own["ResponseTemplates"]["application/json"]
        return Reply(
            own.get("StatusCode", status),
            [("Content-Type", "application/json"), *((name, text[1:-1]) for name, text in headers.items())],
            body.replace("$context.error.messageString", json.dumps(message)).encode(),
        )


def _header(call: Call, wanted: str) -> str:
    return next((value for name, value in reversed(call.headers) if name.lower() == wanted.lower()), "")


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, value in pairs:
        groups.setdefault(name, []).append(value)
    return groups


def _reply(result: Any) -> Reply:
    try:
        pairs = list((result.get("headers") or {}).items())
        pairs += [(name, one) for name, all in (result.get("multiValueHeaders") or {}).items() for one in all]
        text = result.get("body") or ""
        body = base64.b64decode(text) if result.get("isBase64Encoded") else text.encode()
        status = int(result["statusCode"])
    except (AttributeError, KeyError, TypeError, ValueError):
        raise _RefusedError("INTEGRATION_FAILURE") from None
    if len(text) > MAX_PAYLOAD_BYTES or not all(f"{name}{value}".isprintable() for name, value in pairs):
        raise _RefusedError("INTEGRATION_FAILURE")
    headers = [
        (f"x-amzn-Remapped-{name}" if name.lower() in _REMAPPED else name, str(value))
        for name, value in dict.fromkeys(pairs)
    ]
    return Reply(status, headers, body)
