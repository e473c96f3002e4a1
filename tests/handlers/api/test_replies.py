import json

from tests.support.callers import http_event
from tests.support.invoking import LambdaContext
from tradedock.handlers.api import replies
from tradedock.handlers.http import MAX_REPLY_BYTES, Request, Response
from tradedock.handlers.router import Router

LAMBDA_REPLY_BYTES = 6 * 2**20
ENTRY = {"message": "é" * 1000}


def replied(findings, messages):
    reply = replies.verdict(
        {"truncated": False, "findings": [ENTRY] * findings, "messages": [ENTRY] * messages}
    )
    assert len(reply.body) <= MAX_REPLY_BYTES
    verdict = json.loads(reply.body)
    return len(verdict["findings"]), len(verdict["messages"]), verdict["truncated"], "abridged" in verdict


def test_a_long_verdict_loses_messages_before_findings_and_says_so():
    assert replied(300, 300) == (300, 300, False, False)
    assert replied(300, 1000) == (300, 397, False, True)
    assert replied(1000, 1000) == (697, 0, True, True)


def test_the_longest_reply_fits_lambdas_limit(dock):
    router = Router(
        Request, not_found=lambda _: Response(200, bytes(MAX_REPLY_BYTES)), show_error=replies.show_error
    )
    reply = router.handle(http_event("GET", "/"), LambdaContext())
    assert reply["statusCode"] == 200
    assert MAX_REPLY_BYTES < len(json.dumps(reply)) < LAMBDA_REPLY_BYTES
