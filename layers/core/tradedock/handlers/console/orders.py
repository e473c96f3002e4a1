"""The pages of Makes orders: the list, and each order's history."""

from collections.abc import Iterator

from tradedock.formats.makes.ids import key_of
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import HttpError, Response
from tradedock.store import orders, submissions, verdicts
from tradedock.store.orders import HistoryStep
from tradedock.store.stack import Stack

_STEPS_SHOWN = 500
_FILES_CONSULTED = 20
_STEP_NAMES = {
    "order": "New order",
    "loaded": "Loaded from CSV",
    "makes": "Makes",
    "fill": "Fill",
    "cancel": "Cancel request",
    "replace": "Replace request",
    "cancel_lifted": "Cancel lifted",
    "cancelled": "Cancelled",
    "refused": "Refused",
    "replaced": "Replaced",
    "bust": "Fill busted",
    "correction": "Fill corrected",
    "reduced": "Cancelled in part",
    "restated": "Restated",
    "done_for_day": "Done for the day",
    "expired": "Expired",
}


def show_all(request: ConsoleRequest) -> Response:
    """Orders are kept by firm, so an operator sees one firm's at a time."""
    firm = request.shown_firm() or next((firm.id for firm in request.firms), submissions.NO_FIRM)
    table = request.stack.table
    searched_id = request.query.get("id", "").strip()
    if not searched_id:
        listing = orders.listing(table, firm, cursor=request.query.get("cursor"))
        return request.page(
            "orders.html", firm=firm, orders=listing.records, cursor=listing.cursor, searched_id=""
        )
    order = orders.get(table, firm, key_of(searched_id.upper())) or orders.get(
        table, firm, key_of(searched_id)
    )
    if order:
        return request.redirect(f"/orders/{firm}", id=order.key)
    return request.page("orders.html", firm=firm, orders=[], cursor=None, searched_id=searched_id)


def show(request: ConsoleRequest, firm: str) -> Response:
    order = orders.get(request.stack.table, request.visible_firm(firm), key_of(request.query.get("id", "")))
    if order is None:
        raise HttpError(404, "There is no such order")
    steps = orders.history(request.stack.table, firm, order.key, _STEPS_SHOWN)
    reasons = _reasons(request.stack, [step for step in steps if step.status == "rejected"])
    return request.page(
        "order.html", firm=firm, order=order, steps=steps, reasons=reasons, step_names=_STEP_NAMES
    )


def _reasons(stack: Stack, rejected: list[HistoryStep]) -> dict[HistoryStep, str]:
    """Why each Makes was rejected. An order keeps only the reject's text; the finding has the reason."""
    latest_files = list(dict.fromkeys(step.submission_id for step in reversed(rejected)))[:_FILES_CONSULTED]
    reasons: dict[HistoryStep, str] = {}
    for submission in submissions.get_many(stack.table, latest_files).values():
        if verdicts.FINDINGS in submission.outputs:
            with verdicts.csv_rows(stack, submission.outputs[verdicts.FINDINGS]) as rows:
                reasons |= _reasons_in(
                    rows, [step for step in rejected if step.submission_id == submission.id]
                )
    return reasons


def _reasons_in(findings: Iterator[list[str]], steps: list[HistoryStep]) -> dict[HistoryStep, str]:
    """Both are in the file's order. A finding is on the line of the field at fault, within its message."""
    reasons: dict[HistoryStep, str] = {}
    for line, *_details, message in findings:
        step = steps[len(reasons)]
        answer, _, reason = message.partition(": ")
        if answer == f"Makes {step.id} gets {step.reject}" and int(line) >= step.line:
            reasons[step] = reason
            if len(reasons) == len(steps):
                break
    return reasons
