"""The web form's pages, and the actions on a whole execution: begin, review, submit and discard."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.draft import Draft, DraftBasket, Totals, dollar_values, filled_header, totals
from tradedock.handlers.console import forms
from tradedock.handlers.console.drafting import DRAFT_ID, STALE, NewExecution, WorkingCopy, new_id, open_draft
from tradedock.handlers.console.findings import shown_verdict
from tradedock.handlers.console.forms import FormValues
from tradedock.handlers.console.paste import MAX_PASTE
from tradedock.handlers.console.request import ConsoleRequest, page_of, whole_number
from tradedock.handlers.http import HttpError, Response, filing_firm
from tradedock.intake.cs2 import edits
from tradedock.intake.cs2.edits import EditError
from tradedock.operations.build_cs2 import without_places
from tradedock.store import drafts, executions, submissions
from tradedock.store.leases import lease

_FAULTS_SHOWN = 20
_NEW_BASKET = {fields.CROSS_SALE.name: "N"}
_NEW_LINE = {fields.EXCHANGE.name: fields.NYSE, fields.SHORT.name: "N", fields.SHORT_EXEMPT.name: "N"}


class FormErrors(NamedTuple):
    """Why a form was not saved. Its page is shown again, with what was typed."""

    status: int
    message: str | None = None
    faults: Mapping[str, str] = {}
    pasted_faults: Sequence[str] = ()


def begin(request: ConsoleRequest) -> Response:
    """Nothing is stored until the first basket is saved."""
    if not (firm := request.shown_firm()):
        return request.page("choose_firm.html")
    blank = drafts.SavedDraft(new_id(request), request.login.user, _filing_firm(request, firm))
    return overview(request, NewExecution(request, blank))


def begun_draft(request: ConsoleRequest) -> WorkingCopy:
    """The draft for the form that `begin` showed. Its ID is in the form, so two clicks make only one."""
    draft_id = request.form.get("draft", "")
    if not DRAFT_ID.fullmatch(draft_id):
        raise HttpError(400, "The form does not name its draft")
    return NewExecution(
        request,
        drafts.SavedDraft(draft_id, request.login.user, _filing_firm(request, request.form.get("firm"))),
    )


def show(request: ConsoleRequest, draft_id: str) -> Response:
    working_copy = open_draft(request, draft_id)
    if working_copy.submitted_as:
        return _redirect_to_outcome(request, working_copy.submitted_as)
    return overview(request, working_copy)


def show_basket(request: ConsoleRequest, draft_id: str, number: str) -> Response:
    working_copy = open_draft(request, draft_id)
    if working_copy.submitted_as:
        return _redirect_to_outcome(request, working_copy.submitted_as)
    return basket_page(request, working_copy, basket_number(working_copy, number))


def review(request: ConsoleRequest, draft_id: str) -> Response:
    """Shows what would be filed, and the verdict that it would get now."""
    working_copy = open_draft(request, draft_id)
    if working_copy.submitted_as:
        return _redirect_to_outcome(request, working_copy.submitted_as)
    draft = working_copy.draft
    if not draft.baskets:
        return overview(request, working_copy, FormErrors(409, "An execution needs at least one basket"))
    verdict = edits.dry_run(
        request.stack, working_copy.firm, draft, at=request.now, replaces=working_copy.rejected
    )
    worthless = [
        number
        for number, header in enumerate(map(filled_header, draft.baskets), 1)
        if not any(header[value.name].strip("0") for value in (fields.NYSE_VALUE, fields.AMEX_VALUE))
    ]
    shown = shown_verdict(request, without_places(verdict))
    return _page(
        request,
        "review.html",
        working_copy,
        None,
        shown=shown,
        worthless=worthless,
        **_baskets(request, draft),
    )


def submit(request: ConsoleRequest, draft_id: str) -> Response:
    """A second click waits for the first, and is shown the same outcome."""
    with lease(request.stack.table, f"DRAFT#{open_draft(request, draft_id).id}", request.invocation):
        working_copy = open_draft(request, draft_id)
        if working_copy.submitted_as:
            return _redirect_to_outcome(request, working_copy.submitted_as)
        try:
            if request.form.get("revision") != working_copy.revision:
                raise EditError(STALE)
            if not working_copy.draft.baskets:
                raise EditError("An execution needs at least one basket")
            return _redirect_to_outcome(request, working_copy.submit())
        except EditError as error:
            return overview(
                request, open_draft(request, draft_id), FormErrors(409, f"{error}. It was not submitted")
            )


def discard(request: ConsoleRequest, draft_id: str) -> Response:
    working_copy = open_draft(request, draft_id)
    if not isinstance(working_copy, NewExecution):
        raise HttpError(404, "There is no such draft")
    working_copy.discard()
    return request.redirect("/executions")


def basket_number(working_copy: WorkingCopy, text: str) -> int:
    number = whole_number(text) or 0
    if not 0 < number <= len(working_copy.draft.baskets):
        raise HttpError(404, "There is no such basket. It may have been deleted in another tab")
    return number


def overview(
    request: ConsoleRequest, working_copy: WorkingCopy, errors: FormErrors | None = None
) -> Response:
    return _page(
        request,
        "draft.html",
        working_copy,
        errors,
        header={**_NEW_BASKET, fields.CLEARING_FIRM.name: working_copy.draft.clearing_firm},
        **_baskets(request, working_copy.draft),
    )


def _baskets(request: ConsoleRequest, draft: Draft) -> dict[str, object]:
    row_page = request.page_of_rows(len(draft.baskets))
    shown = list(enumerate(draft.baskets, 1))[row_page.start : row_page.stop]
    totalled = ((number, basket, totals(basket.lines)) for number, basket in shown)
    rows = [(number, filled_header(basket, sums), sums) for number, basket, sums in totalled]
    return {"baskets": rows, "row_page": row_page}


def basket_page(
    request: ConsoleRequest,
    working_copy: WorkingCopy,
    number: int,
    errors: FormErrors | None = None,
    how_read: Sequence[tuple[str, str]] = (),
) -> Response:
    """`how_read` is the account of a paste that has just been added."""
    basket = working_copy.draft.baskets[number - 1]
    editing = _line_being_edited(request, basket, refused=errors is not None)
    row_page = request.page_of_rows(len(basket.lines))
    if editing:
        row_page = row_page._replace(page=page_of(editing))
    sums = totals(basket.lines)
    missing_stocks = max(0, request.stack.settings.cs2_min_stocks - sums[fields.NYSE].stocks)
    fault_in = cache(fields.fault_in)  # Most values repeat from line to line.
    invalid = (n for n, line in enumerate(basket.lines, 1) if any(map(fault_in, line, line.values())))
    return _page(
        request,
        "basket.html",
        working_copy,
        errors,
        number=number,
        header={**basket.header, fields.CLEARING_FIRM.name: working_copy.draft.clearing_firm},
        totals=sums,
        values_differ=_values_differ(basket, sums),
        lines=list(enumerate(basket.lines, 1))[row_page.start : row_page.stop],
        row_page=row_page,
        editing=editing,
        line=basket.lines[editing - 1] if editing else _next_line(basket, missing_stocks),
        missing_stocks=missing_stocks,
        invalid=list(islice(invalid, _FAULTS_SHOWN)),
        how_read=how_read,
        max_paste=MAX_PASTE,
    )


def _line_being_edited(request: ConsoleRequest, basket: DraftBasket, *, refused: bool) -> int | None:
    """The line's number comes from the query or, if a stock line's form was just refused, from that form."""
    is_line_form = fields.SYMBOL.name in request.form
    if refused and not is_line_form:
        return None
    number = whole_number((request.form if refused else request.query).get("line", ""))
    return number if number and number <= len(basket.lines) else None


def _values_differ(basket: DraftBasket, sums: Mapping[str, Totals]) -> bool:
    """Whether a dollar value was typed that is not the total of the lines."""
    return bool(basket.lines) and not dollar_values(sums).items() <= filled_header(basket, sums).items()


def _next_line(basket: DraftBasket, missing_stocks: int) -> FormValues:
    """The defaults for a new stock line.

    A basket's lines mostly share their time and exchange, so those are copied from the last line. But while
    the basket has too few NYSE stocks, the exchange is NYSE.
    """
    last = basket.lines[-1] if basket.lines else {}
    shared = (fields.TIME,) if missing_stocks else (fields.TIME, fields.EXCHANGE)
    carried = {field.name: last.get(field.name, "") for field in shared}
    return _NEW_LINE | {name: value for name, value in carried.items() if not fields.fault_in(name, value)}


def _page(
    request: ConsoleRequest,
    template: str,
    working_copy: WorkingCopy,
    errors: FormErrors | None,
    **values: object,
) -> Response:
    return request.page(
        template,
        errors.status if errors else 200,
        working_copy=working_copy,
        errors=errors,
        rejection=submissions.get(request.stack.table, working_copy.id) if working_copy.rejected else None,
        forms=forms,
        fault_in=fields.fault_in,
        faults_shown=_FAULTS_SHOWN,
        **values,
    )


def _filing_firm(request: ConsoleRequest, named: str | None) -> str:
    firm = filing_firm(request.stack, request.login, request.visible_firm(named) if named else None)
    if firm is None:
        raise HttpError(400, "An execution needs a firm")
    return firm


def _redirect_to_outcome(request: ConsoleRequest, submission_id: str) -> Response:
    """Goes to the execution's page or, if none was stored (as after code 114), to the submission's."""
    section = "executions" if executions.get(request.stack.table, submission_id) else "submissions"
    return request.redirect(f"/{section}/{submission_id}")
