"""A submission's page, and its downloads."""

from collections import defaultdict
from typing import NamedTuple

from tradedock.formats.registry import left_unchecked
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import HttpError, Response, visible_submission
from tradedock.model.verdict import ERROR, SHOWN_PER_CODE, Finding
from tradedock.store import executions, orders, presigned, verdicts
from tradedock.store.submissions import Submission

_FIRST_OF_A_CODE = 10
_ORDERS_SHOWN = 20


class Group(NamedTuple):
    """One code's findings, of which there were `total`."""

    code: str
    total: int
    findings: list[Finding]


def show(request: ConsoleRequest, submission_id: str) -> Response:
    submission = visible_submission(request.stack, request.login, submission_id)
    verdict = verdicts.load(request.stack, submission)
    messages = verdict.get("messages") or []
    window = request.window(len(messages))
    table = request.stack.table
    answers_messages = "messages" in verdict
    touched = orders.of_submission(table, submission.id, _ORDERS_SHOWN + 1) if answers_messages else []
    return request.page(
        "submission.html",
        submission=submission,
        groups=finding_groups(request, submission),
        skipped=left_unchecked(verdict["format"], verdict["skipped"]),
        messages=messages[window.start : window.stop],
        window=window,
        orders=[order for order in touched[:_ORDERS_SHOWN] if request.login.sees(order.firm)],
        more_orders=len(touched) > _ORDERS_SHOWN,
        execution=executions.get(table, submission.id) if executions.BASKETS in submission.outputs else None,
        outputs=sorted(submission.outputs.keys() - {verdicts.EXCERPTS, verdicts.FINDINGS, verdicts.VERDICT}),
    )


def finding_groups(request: ConsoleRequest, submission: Submission) -> list[Group]:
    """Errors first. Only the code in the query is shown at length, which bounds the page."""
    by_code = defaultdict(list)
    for finding in verdicts.load_findings(request.stack, submission) if submission.counts else ():
        by_code[finding.code].append(finding)
    shown = {request.query.get("code"): SHOWN_PER_CODE}
    groups = (
        Group(code, submission.counts[code], findings[: shown.get(code, _FIRST_OF_A_CODE)])
        for code, findings in by_code.items()
    )
    return sorted(groups, key=lambda group: group.findings[0].severity != ERROR)


def download(request: ConsoleRequest, submission_id: str) -> Response:
    submission = visible_submission(request.stack, request.login, submission_id)
    address = presigned.download(request.stack, submission, request.query.get("name", presigned.ORIGINAL))
    if address is None:
        raise HttpError(404, "The submission has no such output")
    return Response(303, headers={"Location": address})
