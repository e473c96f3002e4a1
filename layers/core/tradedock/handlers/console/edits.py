"""The changes that the web form makes to baskets and stock lines. None of them saves an invalid field."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import NamedTuple

from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.draft import DraftBasket
from tradedock.handlers.console import forms
from tradedock.handlers.console.drafting import STALE, WorkingCopy, open_draft
from tradedock.handlers.console.editor import (
    FormErrors,
    basket_number,
    basket_page,
    begun_draft,
    overview,
)
from tradedock.handlers.console.forms import FormField, FormValues
from tradedock.handlers.console.paste import PasteError, read_paste
from tradedock.handlers.console.request import ConsoleRequest, page_of, whole_number
from tradedock.handlers.http import Response
from tradedock.intake.cs2.edits import EditError
from tradedock.model.verdict import counted


class Edit(NamedTuple):
    """A change that was made. `note` goes in the history. The next page shows `basket`, at `line`.

    After a paste, that page also says how the rows were read.
    """

    note: str
    basket: int | None = None
    line: int = 0
    how_read: Sequence[tuple[str, str]] = ()


class InvalidFormError(Exception):
    def __init__(self, errors: FormErrors) -> None:
        self.errors = errors


def _apply(
    request: ConsoleRequest, working_copy: WorkingCopy, number: int | None, change: Callable[[], Edit]
) -> Response:
    """Makes the change and saves it, then redirects. If that fails, shows the page again with the errors."""
    try:
        if request.form.get("revision", "") != working_copy.revision:
            raise EditError(STALE)
        edit = change()
        working_copy.save(edit.note)
    except InvalidFormError as error:
        errors = error.errors
    except EditError as error:
        errors = FormErrors(409, f"{error}. Nothing was saved; below is how it stands now")
        working_copy = open_draft(request, working_copy.id)
    else:
        if edit.basket and edit.how_read:  # A redirect has no room for it.
            return basket_page(
                request, open_draft(request, working_copy.id), edit.basket, how_read=edit.how_read
            )
        page = page_of(edit.line)
        path = f"{working_copy.path}/baskets/{edit.basket}" if edit.basket else working_copy.path
        return request.redirect(path, page=page if page > 1 else None)
    if number and number <= len(working_copy.draft.baskets):
        return basket_page(request, working_copy, number, errors)
    return overview(request, working_copy, errors)


def _basket_view(change: Callable[[ConsoleRequest, WorkingCopy, int], Edit]) -> Callable[..., Response]:
    """Turns a function that changes one basket into a view."""

    @wraps(change)
    def view(request: ConsoleRequest, draft_id: str, number: str) -> Response:
        working_copy = open_draft(request, draft_id)
        found = basket_number(working_copy, number)
        return _apply(request, working_copy, found, lambda: change(request, working_copy, found))

    return view


def add_basket(request: ConsoleRequest, draft_id: str | None = None) -> Response:
    working_copy = open_draft(request, draft_id) if draft_id else begun_draft(request)
    draft = working_copy.draft

    def change() -> Edit:
        draft.baskets.append(DraftBasket(_header(request, working_copy)))
        return Edit(f"Added basket {len(draft.baskets)}", len(draft.baskets))

    return _apply(request, working_copy, None, change)


@_basket_view
def save_basket(request: ConsoleRequest, working_copy: WorkingCopy, number: int) -> Edit:
    working_copy.draft.baskets[number - 1].header = _header(request, working_copy)
    return Edit(f"Changed the header of basket {number}", number)


@_basket_view
def delete_basket(_request: ConsoleRequest, working_copy: WorkingCopy, number: int) -> Edit:
    del working_copy.draft.baskets[number - 1]
    return Edit(f"Deleted basket {number}")


@_basket_view
def copy_values_to_header(_request: ConsoleRequest, working_copy: WorkingCopy, number: int) -> Edit:
    """A blank value is the total of the lines, also after they have changed."""
    working_copy.draft.baskets[number - 1].header |= {fields.NYSE_VALUE.name: "", fields.AMEX_VALUE.name: ""}
    return Edit(f"Set the dollar values of basket {number} from its lines", number)


@_basket_view
def save_line(request: ConsoleRequest, working_copy: WorkingCopy, number: int) -> Edit:
    lines = working_copy.draft.baskets[number - 1].lines
    line = _valid_values(request, forms.LINE)
    symbol = line[fields.SYMBOL.name]
    if not request.form.get("line"):
        lines.append(line)
        return Edit(f"Added {symbol} to basket {number}", number, len(lines))
    line_number = _line_number(request, lines)
    lines[line_number - 1] = line
    return Edit(f"Changed line {line_number} ({symbol}) of basket {number}", number, line_number)


@_basket_view
def delete_line(request: ConsoleRequest, working_copy: WorkingCopy, number: int) -> Edit:
    lines = working_copy.draft.baskets[number - 1].lines
    line_number = _line_number(request, lines)
    symbol = lines.pop(line_number - 1)[fields.SYMBOL.name] or "no symbol"
    return Edit(
        f"Deleted line {line_number} ({symbol}) of basket {number}", number, min(line_number, len(lines))
    )


@_basket_view
def paste_lines(request: ConsoleRequest, working_copy: WorkingCopy, number: int) -> Edit:
    draft = working_copy.draft
    basket = draft.baskets[number - 1]
    try:
        lines, header, how_read = read_paste(
            request.form.get("pasted", ""), basket.lines, request.stack.settings
        )
    except PasteError as error:
        raise InvalidFormError(FormErrors(422, pasted_faults=error.faults)) from None
    own = basket.header | {fields.CLEARING_FIRM.name: draft.clearing_firm}
    if others := [
        f"{forms.BY_NAME[name].label} is {value} in the rows, but {own.get(name) or 'blank'} in the header"
        for name, value in header.items()
        if value != own.get(name, "").upper()
    ]:
        raise InvalidFormError(FormErrors(422, pasted_faults=others))
    basket.lines += lines
    return Edit(f"Pasted {counted(len(lines), 'line')} into basket {number}", number, how_read=how_read)


def _valid_values(request: ConsoleRequest, form_fields: Sequence[FormField]) -> FormValues:
    values, faults = forms.read_form(request.form, form_fields)
    if faults:
        raise InvalidFormError(FormErrors(422, faults=faults))
    return values


def _header(request: ConsoleRequest, working_copy: WorkingCopy) -> FormValues:
    """Returns the basket's header from the form, and sets the clearing firm, which all baskets share."""
    header = _valid_values(request, working_copy.basket_fields)
    working_copy.draft.clearing_firm = header.pop(fields.CLEARING_FIRM.name)
    return header


def _line_number(request: ConsoleRequest, lines: Sequence[FormValues]) -> int:
    line_number = whole_number(request.form.get("line", "")) or 0
    if not 0 < line_number <= len(lines):
        raise InvalidFormError(FormErrors(404, "The basket has no such line"))
    return line_number
