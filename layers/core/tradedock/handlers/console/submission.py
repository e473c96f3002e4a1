"""A submission's page, and its downloads."""

from tradedock.handlers.console import breaks, sheets, workbooks
from tradedock.handlers.console.findings import ShownVerdict, shown_verdict
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import (
    HttpError,
    Response,
    download_address,
    has_personal_data,
    visible_submission,
)
from tradedock.store import executions, history, orders, presigned, sheet_books, submissions, verdicts
from tradedock.store.submissions import Submission

_ORDERS_SHOWN = 20
_HISTORY_SHOWN = 20
_NUMBERS = frozenset(
    [
        "line",
        "column",
        *(f"{market}_{sum}" for market in ("nyse", "amex") for sum in ("stocks", "shares", "value")),
    ]
)
_NO_FIGURES = ("sheet", "kind", "reconciliation")


def show(request: ConsoleRequest, submission_id: str) -> Response:
    submission = visible_submission(request.stack, request.login, submission_id)
    shown, table = verdict_of(request, submission), request.stack.table
    answers_messages = shown.verdict.messages is not None
    touched = orders.of_submission(table, submission.id, _ORDERS_SHOWN + 1) if answers_messages else []
    comparison = breaks.of_books(request, submission)
    corrections = [
        entry.target for entry in history.latest(table, submission.id, "corrected", _HISTORY_SHOWN)
    ]
    related = submissions.get_many(
        table,
        filter(None, [*corrections, submission.details.get("corrects"), submission.summary.get("sheet")]),
    )
    is_sheet = sheet_books.takes_books(submission) and submission.status != "failed"
    listed = {verdicts.EXCERPTS, verdicts.FINDINGS, verdicts.VERDICT, sheet_books.BREAKS}
    return request.page(
        "submission.html",
        submission=submission,
        figures={name: value for name, value in submission.summary.items() if name not in _NO_FIGURES},
        shown=shown,
        compared=breaks.shown_breaks(request, comparison) if comparison else None,
        break_count=breaks.counts(request, [submission]).get(submission.id),
        is_sheet=is_sheet,
        repair_form=sheets.repair_form(request, submission, shown.causes)
        if is_sheet and shown.causes
        else None,
        corrections=[related[target] for target in corrections if target in related],
        corrected=related.get(submission.details.get("corrects", "")),
        sheet=related.get(submission.summary.get("sheet", "")),
        is_personal=has_personal_data(submission, presigned.ORIGINAL),
        unmaskings=history.latest(table, submission.id, "unmasked", _HISTORY_SHOWN),
        orders=[order for order in touched[:_ORDERS_SHOWN] if request.login.sees(order.firm)],
        more_orders=len(touched) > _ORDERS_SHOWN,
        execution=executions.get(table, submission.id) if executions.BASKETS in submission.outputs else None,
        outputs={
            name: has_personal_data(submission, name) for name in sorted(submission.outputs.keys() - listed)
        },
    )


def verdict_of(request: ConsoleRequest, submission: Submission) -> ShownVerdict:
    findings_url = request.url(f"/submissions/{submission.id}/download", name=verdicts.FINDINGS)
    return shown_verdict(request, verdicts.load_with_excerpts(request.stack, submission), findings_url)


def download(request: ConsoleRequest, submission_id: str) -> Response:
    submission = visible_submission(request.stack, request.login, submission_id)
    name = request.query.get("name", presigned.ORIGINAL)
    if name == sheet_books.BREAKS and (comparison := breaks.of_books(request, submission)):
        return breaks.download(request, comparison)
    if request.query.get("saved_as") == "xlsx" and name.endswith(".csv") and name in submission.outputs:
        return workbooks.download(
            request.stack, submission.outputs[name], f"{submission.id}-{name}", _NUMBERS
        )
    address = download_address(request.stack, request.login, submission, name)
    if address is None:
        raise HttpError(404, "The submission has no such output")
    return Response(303, headers={"Location": address})
