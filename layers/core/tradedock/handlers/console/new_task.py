"""The page that uploads a file to the workspace, and starts a task on it."""

from collections.abc import Mapping
from typing import NamedTuple

from tradedock.formats.registry import FORMATS
from tradedock.handlers.console.request import ConsoleRequest, content_policy
from tradedock.handlers.console.sheets import visible_sheet
from tradedock.handlers.http import HttpError, Response, filing_firm, json_response, visible_submission
from tradedock.store import inbox, presigned, tasks, workspace
from tradedock.store.submissions import Submission
from tradedock.store.tasks import Task
from tradedock.store.workspace import TaskRequest
from tradedock.tasks import kinds
from tradedock.tasks.kinds import HAS_HEADER, TaskKind

_RECENT_SHOWN = 12
_ON_AN_UPLOAD = {
    kind.name: kind for kind in (kinds.BLUE_SHEET, kinds.BASKET, kinds.BOOKS, kinds.BLOTTER, kinds.CHECK)
}


class Purpose(NamedTuple):
    """What a file is uploaded for. `subject` is the sheet or the report that it belongs to, if any."""

    kind: TaskKind
    subject: Submission | None

    def max_bytes(self, request: ConsoleRequest) -> int:
        return (
            request.stack.settings.max_workbook_bytes if self.kind.reads_a_table else presigned.MAX_POST_BYTES
        )

    def firm(self, request: ConsoleRequest) -> str | None:
        if self.subject:
            return self.subject.firm
        firm = filing_firm(request.stack, request.login, request.form.get("firm"))
        if firm is None and self.kind is not kinds.CHECK:
            raise HttpError(400, "A filing needs a firm")
        return firm


def show(request: ConsoleRequest) -> Response:
    purpose = _purpose(request, request.query)
    response = request.page(
        "new_task.html",
        kind=purpose.kind,
        subject=purpose.subject,
        max_bytes=purpose.max_bytes(request),
        recent=_recent(request),
    )
    origin = presigned.upload_origin(request.stack, request.stack.workspace_name)
    response.headers.update(content_policy("'self'", origin))
    return response


def presign(request: ConsoleRequest) -> Response:
    purpose = _purpose(request, request.form)
    upload = presigned.workspace_upload(request.stack, purpose.firm(request), purpose.max_bytes(request))
    return json_response(presigned.published_form(upload))


def start(request: ConsoleRequest) -> Response:
    """The page's script sends this form once the file has arrived, with the `upload` and its `name`."""
    stack, form = request.stack, request.form
    kind, subject = purpose = _purpose(request, form)
    firm, upload = purpose.firm(request), form.get("upload", "")
    if not (
        inbox.UNIQUE_FOLDER.fullmatch(upload) and stack.workspace.etag(workspace.upload_key(firm, upload))
    ):
        raise HttpError(404, "The file has not arrived. Choose it again")
    asked = TaskRequest()
    if kind is kinds.BLUE_SHEET and subject:  # The table is our own, and the header is the old sheet's.
        asked = TaskRequest(mapping="", options={HAS_HEADER: "yes"})
    elif kind is kinds.CHECK and form.get("format") in FORMATS:
        asked = TaskRequest(options={"format": form["format"]})
    task = kinds.start(
        stack,
        kind,
        asked,
        user=request.login.user,
        firm=firm,
        file=inbox.key_for(None, None, form.get("name", "")).rpartition("/")[2],
        upload=upload,
        subject=subject.id if subject else None,
    )
    return request.redirect(f"/tasks/{task.id}")


def _purpose(request: ConsoleRequest, given: Mapping[str, str]) -> Purpose:
    kind, subject_id = _ON_AN_UPLOAD.get(given.get("kind") or kinds.BLUE_SHEET.name), given.get("subject", "")
    if kind is None:
        raise HttpError(400, f"The kind must be one of {', '.join(_ON_AN_UPLOAD)}")
    if kind is kinds.BLOTTER:
        report = visible_submission(request.stack, request.login, subject_id)
        if "reconciliation" not in report.details:
            raise HttpError(404, "The submission is no accepted report of a firm")
        return Purpose(kind, report)
    if kind is kinds.BOOKS or (kind is kinds.BLUE_SHEET and subject_id):
        sheet = visible_sheet(request, subject_id)
        if kind is kinds.BOOKS and sheet.status != "accepted":
            raise HttpError(409, "Only an accepted sheet can be compared with the books. Repair it first")
        return Purpose(kind, sheet)
    return Purpose(kind, None)


def _recent(request: ConsoleRequest) -> list[Task]:
    """The latest task on each file."""
    latest: dict[object, Task] = {}
    for task in tasks.of_user(request.stack.table, request.login.user):
        if request.login.sees(task.firm):
            latest.setdefault(task.upload or (task.kind, task.subject), task)
    return list(latest.values())[:_RECENT_SHOWN]
