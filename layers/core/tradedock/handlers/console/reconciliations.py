"""The lists of reconciliations, and the page that compares a day's EHR report with the firm's blotter."""

from datetime import date

from tradedock.handlers.console import breaks
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import HttpError, Response
from tradedock.store import reconciliations, sheet_books, submissions
from tradedock.store.reconciliations import ReconciliationRecord

_TABS = {"days": "EHR reports", "sheets": "Blue sheets"}


def show_all(request: ConsoleRequest) -> Response:
    """A blue sheet's reconciliation is the submission of its books, so it is found in the log."""
    table, firm, day, cursor = (
        request.stack.table,
        request.shown_firm(),
        request.day(),
        request.query.get("cursor"),
    )
    shared = {"day": day, "tabs": _TABS, "tab": request.choice("tab", _TABS) or "days"}
    if shared["tab"] == "days":
        days = reconciliations.listing(table, firm, first_day=day, last_day=day, cursor=cursor)
        return request.page("reconciliations.html", listing=days, **shared)
    books = submissions.listing(
        table,
        firm,
        first_day=day,
        last_day=day,
        matches=lambda submission: sheet_books.BREAKS in submission.outputs,
        cursor=cursor,
    )
    sheets = submissions.get_many(table, (each.summary["sheet"] for each in books.records))
    return request.page("reconciliations.html", listing=books, sheets=sheets, **shared)


def show(request: ConsoleRequest, firm: str, day: str) -> Response:
    reconciliation = _visible(request, firm, day)
    comparison = breaks.of_day(request, reconciliation)
    compared = breaks.shown_breaks(request, comparison) if comparison else None
    return request.page("reconciliation.html", reconciliation=reconciliation, compared=compared)


def download(request: ConsoleRequest, firm: str, day: str) -> Response:
    comparison = breaks.of_day(request, _visible(request, firm, day))
    if comparison is None:
        raise HttpError(404, "The reconciliation has no breaks")
    return breaks.download(request, comparison)


def _visible(request: ConsoleRequest, firm: str, day: str) -> ReconciliationRecord:
    missing = HttpError(404, "There is no such reconciliation")
    try:
        business_day = date.fromisoformat(day)
    except ValueError:
        raise missing from None
    environment = request.query.get("environment", "Prod")
    found = reconciliations.get(request.stack.table, request.visible_firm(firm), business_day, environment)
    if found is None:
        raise missing
    return found
