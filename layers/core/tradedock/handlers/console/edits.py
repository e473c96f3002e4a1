"""The changes that the web form makes to baskets and stock lines. None saves an invalid field."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import NamedTuple

from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.draft import DraftBasket, totals
from tradedock.handlers.console import forms
from tradedock.handlers.console.drafting import STALE, OpenDraft, open_draft
from tradedock.handlers.console.editor import (
    FormErrors,
    basket_number,
    basket_page,
    begun,
    dollar_values,
    overview,
)
from tradedock.handlers.console.forms import FormField, FormValues
from tradedock.handlers.console.request import ConsoleRequest, page_of, whole_number
from tradedock.handlers.http import Response
from tradedock.intake.cs2.edits import EditError
from tradedock.model.verdict import counted


class Edit(NamedTuple):
    """`note` is for the execution's history. The next page shows this `basket`, at this `line`."""

    note: str
    basket: int | None = None
    line: int = 0


class InvalidFormError(Exception):
    def __init__(self, errors: FormErrors) -> None:
        self.errors = errors


def _apply(
    request: ConsoleRequest, opened: OpenDraft, number: int | None, change: Callable[[], Edit]
) -> Response:
    try:
        if request.form.get("revision", "") != opened.revision:
            raise EditError(STALE)
        edit = change()
        opened.save(edit.note)
    except InvalidFormError as error:
        errors = error.errors
    except EditError as error:
        errors = FormErrors(409, f"{error}. Nothing was saved; below is how it stands now")
        opened = open_draft(request, opened.id)
    else:
        page = page_of(edit.line)
        return request.redirect(
            opened.path + f"/baskets/{edit.basket}" * bool(edit.basket), page=page * (page > 1)
        )
    if number and number <= len(opened.draft.baskets):
        return basket_page(request, opened, number, errors)
    return overview(request, opened, errors)


def _of_a_basket(change: Callable[[ConsoleRequest, OpenDraft, int], Edit]) -> Callable[..., Response]:
    @wraps(change)
    def screen(request: ConsoleRequest, draft_id: str, number: str) -> Response:
        opened = open_draft(request, draft_id)
        found = basket_number(opened, number)
        return _apply(request, opened, found, lambda: change(request, opened, found))

    return screen


def add_basket(request: ConsoleRequest, draft_id: str | None = None) -> Response:
    opened = open_draft(request, draft_id) if draft_id else begun(request)
    draft = opened.draft

    def change() -> Edit:
        draft.baskets.append(DraftBasket(_header(request, opened)))
        return Edit(f"Added basket {len(draft.baskets)}", len(draft.baskets))

    return _apply(request, opened, None, change)


@_of_a_basket
def save_basket(request: ConsoleRequest, opened: OpenDraft, number: int) -> Edit:
    opened.draft.baskets[number - 1].header = _header(request, opened)
    return Edit(f"Changed the header of basket {number}", number)


@_of_a_basket
def delete_basket(_request: ConsoleRequest, opened: OpenDraft, number: int) -> Edit:
    del opened.draft.baskets[number - 1]
    return Edit(f"Deleted basket {number}")


@_of_a_basket
def take_values(_request: ConsoleRequest, opened: OpenDraft, number: int) -> Edit:
    basket = opened.draft.baskets[number - 1]
    values = dollar_values(totals(basket.lines))
    if any(map(fields.fault_in, values, values.values())):
        raise InvalidFormError(FormErrors(422, "The lines add up to a sum that a header cannot hold"))
    basket.header.update(values)
    return Edit(f"Set the dollar values of basket {number} from its lines", number)


@_of_a_basket
def save_line(request: ConsoleRequest, opened: OpenDraft, number: int) -> Edit:
    lines, line = opened.draft.baskets[number - 1].lines, _valid(request, forms.LINE)
    symbol = line[fields.SYMBOL.name]
    if not request.form.get("line"):
        lines.append(line)
        return Edit(f"Added {symbol} to basket {number}", number, len(lines))
    place = _line_number(request, lines)
    lines[place - 1] = line
    return Edit(f"Changed line {place} ({symbol}) of basket {number}", number, place)


@_of_a_basket
def delete_line(request: ConsoleRequest, opened: OpenDraft, number: int) -> Edit:
    lines = opened.draft.baskets[number - 1].lines
    place = _line_number(request, lines)
    symbol = lines.pop(place - 1)[fields.SYMBOL.name] or "no symbol"
    return Edit(f"Deleted line {place} ({symbol}) of basket {number}", number, min(place, len(lines)))


@_of_a_basket
def paste_lines(request: ConsoleRequest, opened: OpenDraft, number: int) -> Edit:
    pasted, faults = forms.read_paste(request.form.get("pasted", ""))
    if faults:
        raise InvalidFormError(FormErrors(422, pasted_faults=faults))
    lines = opened.draft.baskets[number - 1].lines
    lines += pasted
    return Edit(f"Pasted {counted(len(pasted), 'line')} into basket {number}", number, len(lines))


def _valid(request: ConsoleRequest, asked: Sequence[FormField]) -> FormValues:
    values, faults = forms.read_form(request.form, asked)
    if faults:
        raise InvalidFormError(FormErrors(422, faults=faults))
    return values


def _header(request: ConsoleRequest, opened: OpenDraft) -> FormValues:
    """The basket's form also has the clearing firm, which all of an execution's baskets share."""
    header = _valid(request, opened.basket_entries)
    opened.draft.clearing_firm = header.pop(fields.CLEARING_FIRM.name)
    return header


def _line_number(request: ConsoleRequest, lines: Sequence[FormValues]) -> int:
    place = whole_number(request.form.get("line", "")) or 0
    if not 0 < place <= len(lines):
        raise InvalidFormError(FormErrors(404, "The basket has no such line"))
    return place
