"""The pages of CS2 executions: one trade date's, one execution's, and the outstanding DPTRs.

A DPTR is the program trading report in which each accepted basket must later appear.
"""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import cache
from itertools import islice
from typing import NamedTuple

from tradedock.formats.cs2 import Cs2, fields
from tradedock.formats.cs2.baskets import Basket
from tradedock.handlers.console import forms
from tradedock.handlers.console.request import ConsoleRequest, whole_number
from tradedock.handlers.console.submission import verdict_of
from tradedock.handlers.http import HttpError, Response, visible_submission
from tradedock.intake.cs2 import edits
from tradedock.operations.rules import ANY_FILE, rules
from tradedock.store import drafts, executions
from tradedock.store.executions import Execution

WAVE_ROWS = 4
_TABS = ("accepted", "rejected")
_TOTALLED = [f"{exchange}_{what}" for exchange in ("nyse", "amex") for what in ("stocks", "shares", "value")]
_DPTR_DAYS = 31
_MAX_DPTR_ROWS = 1000


class BasketRow(NamedTuple):
    """`basket` is None for an execution that was rejected for having no basket, which still gets a row."""

    execution: Execution
    basket: Basket | None


def show_day(request: ConsoleRequest) -> Response:
    day = request.day() or request.today
    tab = request.choice("tab", _TABS) or _TABS[0]
    newest_first = executions.of_day(request.stack.table, request.shown_firm(), day)[::-1]
    tabs = {
        "accepted": [execution for execution in newest_first if execution.status == "accepted"],
        "rejected": [execution for execution in newest_first if execution.editable],
    }
    unsubmitted = drafts.unsubmitted(request.stack.table, request.login.user)
    return request.page(
        "executions.html",
        day=day,
        neighbours=(day - timedelta(1), day + timedelta(1)),
        tab=tab,
        counts={name: len(listed) for name, listed in tabs.items()},
        drafts=[draft for draft in unsubmitted if request.login.sees(draft.firm)],
        **_basket_table(request, tabs[tab]),
    )


def show(request: ConsoleRequest, execution_id: str) -> Response:
    return execution_page(request, visible_execution(request, execution_id))


def execution_page(request: ConsoleRequest, execution: Execution, waves_fault: str | None = None) -> Response:
    """The query's `waves` is the ID of the waves that were just submitted, whose outcome is then shown."""
    submission = visible_submission(request.stack, request.login, execution.id)
    waves_id = request.query.get("waves")
    return request.page(
        "execution.html",
        422 if waves_fault else 200,
        execution=execution,
        submission=submission,
        shown=verdict_of(request, submission),
        wave_rows=WAVE_ROWS,
        waves_fault=waves_fault,
        waves=visible_submission(request.stack, request.login, waves_id) if waves_id else None,
        **_basket_table(request, [execution]),
    )


def show_filed_basket(request: ConsoleRequest, execution_id: str, number: str) -> Response:
    execution = visible_execution(request, execution_id)
    try:
        baskets = edits.load_filed(request.stack, execution).baskets
    except edits.EditError:
        raise HttpError(404, "This execution's lines cannot be shown; download its original") from None
    basket_number = whole_number(number) or 0
    if not 0 < basket_number <= len(baskets):
        raise HttpError(404, "There is no such basket")
    lines = list(enumerate(baskets[basket_number - 1].lines, 1))
    row_page = request.page_of_rows(len(lines))
    return request.page(
        "filed.html",
        execution=execution,
        number=basket_number,
        lines=lines[row_page.start : row_page.stop],
        row_page=row_page,
        forms=forms,
        fault_in=fields.fault_in,
    )


def delete(request: ConsoleRequest, execution_id: str) -> Response:
    execution = visible_execution(request, execution_id)
    try:
        if execution.state != "deleted":
            edits.delete(request.stack, execution, user=request.login.user, at=request.now)
    except edits.EditError as error:
        raise HttpError(409, str(error)) from None
    return request.redirect(f"/executions/{execution.id}")


def show_outstanding(request: ConsoleRequest) -> Response:
    span = timedelta(_DPTR_DAYS - 1)
    last_day = request.day() or request.today
    outstanding = (
        BasketRow(execution, basket)
        for execution in executions.between(
            request.stack.table, request.shown_firm(), last_day - span, last_day
        )
        if execution.dptr_due
        for basket in executions.baskets(request.stack, execution)
        if execution.dptr(basket, request.today) != "matched"
    )
    rows = list(islice(outstanding, _MAX_DPTR_ROWS + 1))
    row_page = request.page_of_rows(min(len(rows), _MAX_DPTR_ROWS))
    return request.page(
        "dptr.html",
        first_day=last_day - span,
        last_day=last_day,
        rows=rows[row_page.start : row_page.stop],
        row_page=row_page,
        more=len(rows) > _MAX_DPTR_ROWS,
    )


def visible_execution(request: ConsoleRequest, execution_id: str) -> Execution:
    execution = executions.get(request.stack.table, execution_id)
    if execution is None or not request.login.sees(execution.firm):
        raise HttpError(404, "There is no such execution")
    return execution


@cache
def _titles() -> dict[str, str]:
    return {rule.code: rule.title or rule.when for rule in rules(Cs2.name) + rules(ANY_FILE)}


def _basket_table(request: ConsoleRequest, listed: Sequence[Execution]) -> dict[str, object]:
    """One page of rows, and the totals of all pages."""
    row_page = request.page_of_rows(sum(map(_row_count, listed)))
    return {
        "rows": list(islice(_rows(request, listed, row_page.start), row_page.stop - row_page.start)),
        "row_page": row_page,
        "totals": {name: sum(Decimal(execution.summary[name]) for execution in listed) for name in _TOTALLED},
        "titles": _titles(),
    }


def _row_count(execution: Execution) -> int:
    return int(execution.summary["baskets"]) or 1


def _rows(request: ConsoleRequest, listed: Sequence[Execution], skip: int) -> Iterator[BasketRow]:
    """The rows after the first `skip`. The baskets of an execution that is skipped whole are not read."""
    for execution in listed:
        if skip < _row_count(execution):
            baskets = executions.baskets(request.stack, execution) if execution.first_baskets else [None]
            yield from (BasketRow(execution, basket) for basket in islice(baskets, skip, None))
        skip = max(0, skip - _row_count(execution))
