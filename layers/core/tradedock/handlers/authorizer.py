"""Refuses a wrong HTTP Basic login inside API Gateway, which renames a challenge that a function sends."""

from dataclasses import asdict
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.handlers import runtime
from tradedock.handlers.http import basic_credentials
from tradedock.handlers.runtime import Event
from tradedock.store import logins


@runtime.entry_point
def handle_authorization(event: Event, _: LambdaContext) -> dict[str, Any]:
    """The login goes on to the door in `context`, so that Cognito is asked once a request."""
    credentials = basic_credentials(event["authorizationToken"])
    try:
        login = logins.authenticate(runtime.stack(), *credentials) if credentials else None
        effect = "Allow" if login else "Deny"
    except logins.ThrottledError:
        login, effect = None, "Allow"  # With no login passed on, the door asks again, and can answer 429.
    # The answer is not cached, so it need name no path; a long one would pass the limit on a resource.
    stage = "/".join(event["methodArn"].split("/")[:2])
    statement = {"Action": "execute-api:Invoke", "Effect": effect, "Resource": f"{stage}/*"}
    return {
        "principalId": login.user if login else "nobody",
        "policyDocument": {"Version": "2012-10-17", "Statement": [statement]},
        "context": {name: value for name, value in asdict(login).items() if value} if login else {},
    }
