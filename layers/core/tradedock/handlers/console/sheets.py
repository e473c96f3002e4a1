"""What a user can do with a submitted blue sheet: repair it by cause, and turn it into a table."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tradedock.handlers.console.findings import CauseRow, cause_rows
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import HttpError, Response, record_unmasking, visible_submission
from tradedock.store import editions, sheet_books, verdicts
from tradedock.store.submissions import Submission
from tradedock.store.workspace import TaskRequest
from tradedock.tasks import kinds
from tradedock.tasks.kinds import TaskKind

# A replacement changes every line that holds the value. So it is offered only if the value is wrong wherever
# it stands, and not if it is wrong only beside another field's.
_OF_A_VALUE = ("EBS-CODE", "EBS-CUSIP", "EBS-DATE", "EBS-NUMBER", "EBS-TIME")
_OF_A_BLANK = ("EBS-BLANK", "EBS-REQUIRED")
_ALWAYS_REPAIRED = ("EBS-CASE", "EBS-COUNT", "EBS-PADDING")
_EXPORTS = {"csv": "the table of trades", "xlsx": "the workbook of trades"}


class Replaceable(NamedTuple):
    """A cause that a replacement can repair. `content` says what the field holds, or `codes` lists that."""

    old: str
    content: str
    codes: Mapping[str, str]


class RepairForm(NamedTuple):
    """`replaceable` has an entry for the place of each such cause, from 0. `fields` are all the sheet's."""

    replaceable: dict[int, Replaceable]
    fields: list[str]
    always_repaired: Sequence[str] = _ALWAYS_REPAIRED


def repair_form(request: ConsoleRequest, sheet: Submission, causes: Sequence[CauseRow]) -> RepairForm:
    # Only a blue sheet's page needs the layout, which loads NumPy.
    from tradedock.files.fixedwidth.layout import Code
    from tradedock.formats.ebs.editions.loading import built_in, load_edition

    content = editions.of_sheet(request.stack, sheet)
    edition = built_in() if content is None else load_edition(content)
    fields = {**edition.header.fields, **edition.fields}
    replaceable = {}
    for place, cause in enumerate(causes):
        field = fields.get(cause.field or "")
        old = cause.value if cause.code in _OF_A_VALUE else "" if cause.code in _OF_A_BLANK else None
        if field and old is not None and (old or not field.personal):
            replaceable[place] = Replaceable(
                old, field.content, field.meanings if isinstance(field, Code) else {}
            )
    return RepairForm(replaceable, list(fields))


def repair(request: ConsoleRequest, submission_id: str) -> Response:
    """The form has `new-<place>` for each cause that can be replaced, and one replacement of any kind."""
    sheet, form = visible_sheet(request, submission_id), request.form
    causes = cause_rows(verdicts.load_with_excerpts(request.stack, sheet))
    wanted = [
        (str(causes[place].field), each.old, new)
        for place, each in repair_form(request, sheet, causes).replaceable.items()
        if (new := form.get(f"new-{place}", "").strip())
    ]
    field, old, new = (form.get(name, "").strip() for name in ("field", "old", "new"))
    if (old or new) and not field:
        raise HttpError(400, "The other replacement needs its field")
    replacements: dict[str, dict[str, str]] = {}
    for name, before, after in [*wanted, *[(field, old, new)] * bool(old or new)]:
        if replacements.setdefault(name, {}).setdefault(before, after) != after:
            raise HttpError(400, "One value is given two different replacements")
    return _start(request, kinds.REPAIR, sheet, TaskRequest(replacements=replacements))


def export(request: ConsoleRequest, submission_id: str) -> Response:
    """An unmasking is recorded before anything is unmasked."""
    sheet, saved_as = visible_sheet(request, submission_id), request.form.get("saved_as", "csv")
    if saved_as not in _EXPORTS:
        raise HttpError(400, f"A table is saved as {' or '.join(_EXPORTS)}")
    options = {"saved_as": saved_as}
    if request.form.get("unmask"):
        record_unmasking(request.stack, request.login, sheet, _EXPORTS[saved_as])
        options["unmask"] = "yes"
    return _start(request, kinds.EXPORT, sheet, TaskRequest(options=options))


def visible_sheet(request: ConsoleRequest, submission_id: str) -> Submission:
    sheet = visible_submission(request.stack, request.login, submission_id)
    if not sheet_books.takes_books(sheet) or sheet.status == "failed":
        raise HttpError(404, "The submission is no blue sheet")
    return sheet


def _start(request: ConsoleRequest, kind: TaskKind, sheet: Submission, asked: TaskRequest) -> Response:
    task = kinds.start(
        request.stack,
        kind,
        asked,
        user=request.login.user,
        firm=sheet.firm,
        file=sheet.file,
        subject=sheet.id,
    )
    return request.redirect(f"/tasks/{task.id}", search=request.form.get("search", "")[:30] or None)
