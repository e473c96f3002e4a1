"""The web form's pages, and what is done to an execution as a whole: begin, submit, discard."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_HALF_UP
from functools import cache
from itertools import islice
from typing import NamedTuple

from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.draft import DraftBasket, Totals, totals
from tradedock.handlers.console import forms
from tradedock.handlers.console.drafting import DRAFT_ID, STALE, NewExecution, OpenDraft, new_id, open_draft
from tradedock.handlers.console.forms import FormValues
from tradedock.handlers.console.request import ConsoleRequest, page_of, whole_number
from tradedock.handlers.http import HttpError, Response, filing_firm
from tradedock.intake.cs2.edits import EditError
from tradedock.store import drafts, executions, submissions
from tradedock.store.leases import lease

_FAULTS_SHOWN = 20
_NEW_BASKET = {fields.AMEX_VALUE.name: "0", fields.CROSS_SALE.name: "N"}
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
    blank = drafts.SavedDraft(new_id(request), request.login.user, _filer(request, firm))
    return overview(request, NewExecution(request, blank))


def begun(request: ConsoleRequest) -> OpenDraft:
    """The draft of the form that `begin` showed. The form names it, so a second click cannot make another."""
    draft_id = request.form.get("draft", "")
    if not DRAFT_ID.fullmatch(draft_id):
        raise HttpError(400, "The form does not name its draft")
    return NewExecution(
        request, drafts.SavedDraft(draft_id, request.login.user, _filer(request, request.form.get("firm")))
    )


def show(request: ConsoleRequest, draft_id: str) -> Response:
    opened = open_draft(request, draft_id)
    return _outcome(request, opened.submitted_as) if opened.submitted_as else overview(request, opened)


def show_basket(request: ConsoleRequest, draft_id: str, number: str) -> Response:
    opened = open_draft(request, draft_id)
    if opened.submitted_as:
        return _outcome(request, opened.submitted_as)
    return basket_page(request, opened, basket_number(opened, number))


def submit(request: ConsoleRequest, draft_id: str) -> Response:
    """A second click waits for the first, and is shown the same outcome."""
    with lease(request.stack.table, f"DRAFT#{open_draft(request, draft_id).id}", request.invocation):
        opened = open_draft(request, draft_id)
        if opened.submitted_as:
            return _outcome(request, opened.submitted_as)
        try:
            if request.form.get("revision") != opened.revision:
                raise EditError(STALE)
            if not opened.draft.baskets:
                raise EditError("An execution needs at least one basket")
            return _outcome(request, opened.submit())
        except EditError as error:
            return overview(
                request, open_draft(request, draft_id), FormErrors(409, f"{error}. It was not submitted")
            )


def discard(request: ConsoleRequest, draft_id: str) -> Response:
    opened = open_draft(request, draft_id)
    if not isinstance(opened, NewExecution):
        raise HttpError(404, "There is no such draft")
    opened.discard()
    return request.redirect("/executions")


def basket_number(opened: OpenDraft, text: str) -> int:
    number = whole_number(text) or 0
    if not 0 < number <= len(opened.draft.baskets):
        raise HttpError(404, "There is no such basket. It may have been deleted in another tab")
    return number


def overview(request: ConsoleRequest, opened: OpenDraft, errors: FormErrors | None = None) -> Response:
    baskets = opened.draft.baskets
    window = request.window(len(baskets))
    shown = list(enumerate(baskets, 1))[window.start : window.stop]
    return _page(
        request,
        "draft.html",
        opened,
        errors,
        baskets=[(number, basket.header, totals(basket.lines)) for number, basket in shown],
        window=window,
        header={**_NEW_BASKET, fields.CLEARING_FIRM.name: opened.draft.clearing_firm},
    )


def basket_page(
    request: ConsoleRequest, opened: OpenDraft, number: int, errors: FormErrors | None = None
) -> Response:
    basket = opened.draft.baskets[number - 1]
    retyped = request.form if fields.SYMBOL.name in request.form else {}
    editing = whole_number((retyped if errors else request.query).get("line", ""))
    editing = editing if editing and editing <= len(basket.lines) else None
    window = request.window(len(basket.lines))
    if editing:
        window = window._replace(page=page_of(editing))
    sums = totals(basket.lines)
    lacking = max(0, request.stack.settings.cs2_min_stocks - sums[fields.NYSE].stocks)
    fault_in = cache(fields.fault_in)  # Most values repeat from line to line.
    invalid = (n for n, line in enumerate(basket.lines, 1) if any(map(fault_in, line, line.values())))
    return _page(
        request,
        "basket.html",
        opened,
        errors,
        number=number,
        header={**basket.header, fields.CLEARING_FIRM.name: opened.draft.clearing_firm},
        totals=sums,
        values_differ=bool(basket.lines) and not dollar_values(sums).items() <= basket.header.items(),
        lines=list(enumerate(basket.lines, 1))[window.start : window.stop],
        window=window,
        editing=editing,
        line=basket.lines[editing - 1] if editing else _next_line(basket, lacking),
        lacking=lacking,
        invalid=list(islice(invalid, _FAULTS_SHOWN)),
    )


def dollar_values(sums: Mapping[str, Totals]) -> FormValues:
    """What a header should say of these totals."""
    names = {fields.NYSE: fields.NYSE_VALUE.name, fields.AMEX: fields.AMEX_VALUE.name}
    return {name: f"{sums[side].value.to_integral_value(ROUND_HALF_UP):f}" for side, name in names.items()}


def _next_line(basket: DraftBasket, lacking: int) -> FormValues:
    """A basket's lines mostly share their exchange and time, unless it is `lacking` NYSE stocks."""
    last = basket.lines[-1] if basket.lines else {}
    shared = (fields.TIME,) if lacking else (fields.TIME, fields.EXCHANGE)
    carried = {field.name: last.get(field.name, "") for field in shared}
    return _NEW_LINE | {name: value for name, value in carried.items() if not fields.fault_in(name, value)}


def _page(
    request: ConsoleRequest, template: str, opened: OpenDraft, errors: FormErrors | None, **values: object
) -> Response:
    return request.page(
        template,
        errors.status if errors else 200,
        opened=opened,
        errors=errors,
        rejection=submissions.get(request.stack.table, opened.id) if opened.rejected else None,
        forms=forms,
        fault_in=fields.fault_in,
        faults_shown=_FAULTS_SHOWN,
        **values,
    )


def _filer(request: ConsoleRequest, named: str | None) -> str:
    firm = filing_firm(request.stack, request.login, named and request.visible_firm(named))
    if firm is None:
        raise HttpError(400, "An execution needs a firm")
    return firm


def _outcome(request: ConsoleRequest, submission_id: str) -> Response:
    """A submission that is no execution, as after code 114, has only its own page."""
    section = "executions" if executions.get(request.stack.table, submission_id) else "submissions"
    return request.redirect(f"/{section}/{submission_id}")
