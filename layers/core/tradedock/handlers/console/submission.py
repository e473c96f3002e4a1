"""A submission's page, and its downloads."""

from collections import defaultdict
from typing import NamedTuple

from tradedock.files.spreadsheet.narration import narrate
from tradedock.formats.registry import left_unchecked
from tradedock.handlers.console import workbooks
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import HttpError, Response, visible_submission
from tradedock.model.verdict import ERROR, SHOWN_PER_CODE, Finding
from tradedock.store import executions, orders, presigned, verdicts
from tradedock.store.submissions import Submission

_FIRST_OF_A_CODE = 10
_ORDERS_SHOWN = 20
_NUMBERS = frozenset(
    [
        "line",
        "column",
        *(f"{market}_{sum}" for market in ("nyse", "amex") for sum in ("stocks", "shares", "value")),
    ]
)


class FindingGroup(NamedTuple):
    """The findings that are shown for one code. `total` counts all that the file had."""

    code: str
    total: int
    findings: list[Finding]


def show(request: ConsoleRequest, submission_id: str) -> Response:
    submission = visible_submission(request.stack, request.login, submission_id)
    verdict = verdicts.load(request.stack, submission)
    messages = verdict.get("messages") or []
    row_page = request.page_of_rows(len(messages))
    table = request.stack.table
    answers_messages = "messages" in verdict
    touched = orders.of_submission(table, submission.id, _ORDERS_SHOWN + 1) if answers_messages else []
    return request.page(
        "submission.html",
        submission=submission,
        figures={name: value for name, value in submission.summary.items() if name != "sheet"},
        groups=finding_groups(request, submission),
        skipped=left_unchecked(verdict["format"], verdict["skipped"]),
        how_read=narrate(verdict["import"]) if "import" in verdict else [],
        mapping_lines=verdict["import"]["mapping_lines"] if "import" in verdict else [],
        messages=messages[row_page.start : row_page.stop],
        row_page=row_page,
        orders=[order for order in touched[:_ORDERS_SHOWN] if request.login.sees(order.firm)],
        more_orders=len(touched) > _ORDERS_SHOWN,
        execution=executions.get(table, submission.id) if executions.BASKETS in submission.outputs else None,
        outputs=sorted(submission.outputs.keys() - {verdicts.EXCERPTS, verdicts.FINDINGS, verdicts.VERDICT}),
    )


def finding_groups(request: ConsoleRequest, submission: Submission) -> list[FindingGroup]:
    """Errors first. To bound the page's size, only the code named in the query shows more than a few."""
    by_code = defaultdict(list)
    for finding in verdicts.load_findings(request.stack, submission) if submission.counts else ():
        by_code[finding.code].append(finding)
    groups = []
    for code, findings in by_code.items():
        shown = SHOWN_PER_CODE if code == request.query.get("code") else _FIRST_OF_A_CODE
        groups.append(FindingGroup(code, submission.counts[code], findings[:shown]))
    return sorted(groups, key=lambda group: group.findings[0].severity != ERROR)


def download(request: ConsoleRequest, submission_id: str) -> Response:
    submission = visible_submission(request.stack, request.login, submission_id)
    name = request.query.get("name", presigned.ORIGINAL)
    if request.query.get("saved_as") == "xlsx" and name.endswith(".csv") and name in submission.outputs:
        return workbooks.download(
            request.stack, submission.outputs[name], f"{submission.id}-{name}", _NUMBERS
        )
    address = presigned.download(request.stack, submission, name)
    if address is None:
        raise HttpError(404, "The submission has no such output")
    return Response(303, headers={"Location": address})
