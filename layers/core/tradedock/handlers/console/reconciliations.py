"""How each day's EHR report compares with the firm's blotter."""

from datetime import date

from tradedock.handlers.console import workbooks
from tradedock.handlers.console.request import PAGE_ROWS, ConsoleRequest
from tradedock.handlers.http import HttpError, Response
from tradedock.store import presigned, reconciliations
from tradedock.store.reconciliations import ReconciliationRecord

_NUMBERS = ("quantity", "strike", "premium", "dollars")


def show_all(request: ConsoleRequest) -> Response:
    day = request.day()
    listing = reconciliations.listing(
        request.stack.table,
        request.shown_firm(),
        first_day=day,
        last_day=day,
        cursor=request.query.get("cursor"),
    )
    return request.page("reconciliations.html", listing=listing, day=day)


def show(request: ConsoleRequest, firm: str, day: str) -> Response:
    reconciliation = _visible(request, firm, day)
    row_page = request.page_of_rows(reconciliation.summary.get("breaks", 0))
    breaks = reconciliations.breaks(request.stack, reconciliation, row_page.start, PAGE_ROWS)
    return request.page(
        "reconciliation.html",
        reconciliation=reconciliation,
        patterns=reconciliations.patterns(request.stack, reconciliation),
        breaks=breaks,
        row_page=row_page,
    )


def download(request: ConsoleRequest, firm: str, day: str) -> Response:
    reconciliation = _visible(request, firm, day)
    if reconciliation.breaks_key is None:
        raise HttpError(404, "The reconciliation has no breaks")
    saved_as = f"breaks-{reconciliation.firm}-{reconciliation.day}.csv"
    if request.query.get("saved_as") == "xlsx":
        return workbooks.download(request.stack, reconciliation.breaks_key, saved_as, _NUMBERS)
    return Response(
        303, headers={"Location": presigned.outbox_url(request.stack, reconciliation.breaks_key, saved_as)}
    )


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
