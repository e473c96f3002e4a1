"""A task's page, and what can be done with any task's result: download it, submit it, or try again."""

from collections.abc import Mapping
from dataclasses import replace
from pkgutil import resolve_name

from tradedock.files.spreadsheet.mapping import load_mapping
from tradedock.formats.ebs.typed_request import PARTS
from tradedock.handlers.console.findings import ShownVerdict, shown_verdict
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import HttpError, Response, record_unmasking, visible_submission
from tradedock.store import (
    executions,
    inbox,
    presigned,
    submissions,
    table_choices,
    tasks,
    verdicts,
    workspace,
)
from tradedock.store.inbox import UploadNotes
from tradedock.store.leases import lease
from tradedock.store.table_choices import TableChoices
from tradedock.store.tasks import Task
from tradedock.store.workspace import TaskRequest, TaskResult
from tradedock.tasks import kinds
from tradedock.tasks.kinds import KINDS


def visible_task(request: ConsoleRequest, task_id: str) -> Task:
    task = tasks.get(request.stack.table, request.login.user, task_id)
    if task is None or not request.login.sees(task.firm):
        raise HttpError(
            404, f"There is no such page. Work is kept for {tasks.KEPT_DAYS} days, for the user who began it"
        )
    return task


def finished_task(request: ConsoleRequest, task_id: str) -> tuple[Task, TaskResult]:
    task = visible_task(request, task_id)
    if not task.has_result:
        raise HttpError(409, "The work on this file has not finished")
    return task, workspace.load_result(request.stack, task)


def show(request: ConsoleRequest, task_id: str) -> Response:
    task = visible_task(request, task_id)
    if not task.has_result:
        return _waiting_page(request, task, has_stopped=kinds.has_stopped(task))
    result = workspace.load_result(request.stack, task)
    # These two pages are imported when they are first used, as the routes' views are.
    view = (
        "table.page" if result.preview else "trades.page" if task.kind == kinds.EXPORT.name else "task.page"
    )
    response: Response = resolve_name(f"{__package__}.{view}")(request, task, result)
    return response


def page(
    request: ConsoleRequest,
    task: Task,
    result: TaskResult,
    template: str = "task.html",
    status: int = 200,
    **values: object,
) -> Response:
    return request.page(
        template,
        status,
        task=task,
        kind=KINDS[task.kind],
        result=result,
        shown=_shown(request, task, result),
        subject=submissions.get(request.stack.table, task.subject) if task.subject else None,
        **values,
    )


def _shown(request: ConsoleRequest, task: Task, result: TaskResult) -> ShownVerdict | None:
    findings_url = request.url(f"/tasks/{task.id}/download", name=verdicts.FINDINGS)
    has_all = verdicts.FINDINGS in result.outputs
    return (
        shown_verdict(request, result.verdict, findings_url if has_all else None) if result.verdict else None
    )


def _waiting_page(request: ConsoleRequest, task: Task, *, has_stopped: bool = False) -> Response:
    response = request.page("waiting.html", task=task, kind=KINDS[task.kind], has_stopped=has_stopped)
    if not has_stopped:
        response.headers["Refresh"] = "1"
    return response


def retry(request: ConsoleRequest, task_id: str) -> Response:
    """With `afresh`, a table is read with no mapping and no options, in case those are what stops it."""
    task = visible_task(request, task_id)
    asked = workspace.load_request(request.stack, task)
    if request.form.get("afresh") and KINDS[task.kind].reads_a_table:
        asked = TaskRequest(mapping="")
    return request.redirect(f"/tasks/{kinds.start_again(request.stack, task, asked).id}")


def download(request: ConsoleRequest, task_id: str) -> Response:
    stack, name = request.stack, request.query.get("name", "")
    task, result = finished_task(request, task_id)
    name = name or next(iter(result.outputs), "")
    if name not in result.outputs:
        raise HttpError(404, "There is no such file")
    if task.kind == kinds.REPAIR.name:
        sheet = visible_submission(stack, request.login, str(task.subject))
        record_unmasking(stack, request.login, sheet, "a repaired copy")
    address = presigned.object_url(stack, stack.workspace_name, workspace.output_key(task, name), name)
    return Response(303, headers={"Location": address})


def submit(request: ConsoleRequest, task_id: str) -> Response:
    """The file's key in the inbox depends only on the task, so a second click submits nothing more."""
    stack = request.stack
    task, result = finished_task(request, task_id)
    key = _inbox_key(task, result)
    original = workspace.upload_of(stack, task)
    if result.filing != presigned.ORIGINAL:
        original = replace(original, key=workspace.output_key(task, str(result.filing)))
    notes = UploadNotes("upload", request.login.user)
    if task.kind == kinds.BOOKS.name:
        notes = notes._replace(books_for=task.subject)
    elif task.kind in (kinds.BLUE_SHEET.name, kinds.REPAIR.name):
        notes = notes._replace(replaces=task.subject)
    if result.filing == presigned.ORIGINAL and result.preview:
        choices = _choices(result, workspace.load_request(stack, task).options)
        notes = notes._replace(choices=table_choices.save(stack, task.firm, choices))
    with lease(stack.table, f"TASKS#{task.user}#{task.id}", request.invocation):
        inbox.keep_copy(stack, key, original, notes)
        tasks.save(stack.table, replace(task, status="submitted"))
    return request.redirect(f"/tasks/{task.id}/outcome")


def _choices(result: TaskResult, options: Mapping[str, str]) -> TableChoices:
    mapping = load_mapping(result.mapping.encode())
    mapping = replace(mapping, constants={**result.constants, **mapping.constants})
    return TableChoices(mapping.to_toml(), {name: options[name] for name in PARTS if name in options})


def _inbox_key(task: Task, result: TaskResult) -> str:
    if result.filing is None:
        raise HttpError(409, "There is no file that could be submitted")
    format = KINDS[task.kind].format or (result.verdict.format if result.verdict else None)
    name = task.file if result.filing == presigned.ORIGINAL else result.filing
    return inbox.in_unique_folder(inbox.key_for(format, task.firm, name), task.id)


def show_outcome(request: ConsoleRequest, task_id: str) -> Response:
    """Waits for the verdict on what was submitted, and then goes to the page that says most about it."""
    stack = request.stack
    task, result = finished_task(request, task_id)
    upload = presigned.uploaded(stack, presigned.id_of_upload(_inbox_key(task, result), task.firm))
    if upload is None:
        return request.redirect(f"/tasks/{task.id}")
    submission = submissions.get(stack.table, upload.id)
    if submission is None:
        return _waiting_page(request, replace(task, status="submitted"))
    if task.kind == kinds.BLOTTER.name and (day := submission.details.get("reconciliation")):
        return request.redirect(f"/reconciliations/{task.firm}/{day['day']}", environment=day["environment"])
    section = "executions" if executions.BASKETS in submission.outputs else "submissions"
    return request.redirect(f"/{section}/{submission.id}")
