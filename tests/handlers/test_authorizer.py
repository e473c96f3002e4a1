import pytest

from tests.support.callers import ABC, OPERATOR, add_users, basic, http_event
from tests.support.invoking import LambdaContext, invoke
from tradedock.handlers.http import HttpError, Request
from tradedock.store import logins

STAGE = "arn:aws:execute-api:us-east-1:123456789012:a1b2c3/live"


def authorize(header):
    event = {"type": "TOKEN", "authorizationToken": header, "methodArn": f"{STAGE}/GET/v1/{'a' * 600}"}
    answer = invoke("authorize", event)
    [statement] = answer["policyDocument"]["Statement"]
    assert statement["Resource"] == f"{STAGE}/*"
    return statement["Effect"], {**answer["context"], "principalId": answer["principalId"]}


def login_in_the_function(authorized):
    event = http_event("GET", "/")
    event["requestContext"]["authorizer"] = authorized
    return Request(event, LambdaContext()).basic_login()


def test_a_login_reaches_the_function_and_a_wrong_one_is_denied(dock):
    add_users(dock)
    for login in (ABC, OPERATOR):
        effect, authorized = authorize(basic(login.user)["Authorization"])
        assert (effect, login_in_the_function(authorized)) == ("Allow", login)
    for header in (basic(ABC.user, "wrong")["Authorization"], "Bearer a"):
        assert authorize(header) == ("Deny", {"principalId": "nobody"})


def test_a_throttled_call_is_let_through_as_nobodys(dock, monkeypatch):
    def throttle(*_):
        raise logins.ThrottledError

    monkeypatch.setattr(logins, "authenticate", throttle)
    effect, authorized = authorize(basic(ABC.user)["Authorization"])
    assert effect == "Allow"
    with pytest.raises(HttpError, match="Log in"):
        login_in_the_function(authorized)
