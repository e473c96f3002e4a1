"""The console's routes. Except for `OPEN_ROUTES`, each needs a login, and each POST a CSRF token."""

from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from pkgutil import resolve_name

from tradedock.handlers.console import signin
from tradedock.handlers.console.request import ConsoleRequest, content_policy
from tradedock.handlers.http import HttpError, Response, json_response
from tradedock.handlers.router import Router

# A view is imported when it is first used. Importing them all would make each cold start a sixth longer.
OPEN_ROUTES = {
    "GET /login": "signin.show",
    "POST /login": "signin.sign_in",
    "GET /static/<name>": "rendering.serve_asset",
}
ROUTES = {
    "POST /logout": "signin.sign_out",
    "GET /": "log.show",
    "GET /submissions/<submission_id>": "submission.show",
    "GET /submissions/<submission_id>/download": "submission.download",
    "POST /submissions/<submission_id>/repair": "sheets.repair",
    "POST /submissions/<submission_id>/export": "sheets.export",
    "GET /tasks/new": "new_task.show",
    "POST /tasks/uploads": "new_task.presign",
    "POST /tasks": "new_task.start",
    "GET /tasks/<task_id>": "task.show",
    "GET /tasks/<task_id>/download": "task.download",
    "POST /tasks/<task_id>/retry": "task.retry",
    "POST /tasks/<task_id>/submit": "task.submit",
    "GET /tasks/<task_id>/outcome": "task.show_outcome",
    "POST /tasks/<task_id>/columns": "table.change_columns",
    "POST /tasks/<task_id>/borrow": "table.borrow_mapping",
    "POST /tasks/<task_id>/build": "table.build",
    "POST /tasks/<task_id>/search": "trades.search",
    "GET /upload": "upload.show",
    "POST /uploads": "upload.start",
    "GET /uploads/<upload_id>": "upload.progress",
    "GET /executions": "executions.show_day",
    "GET /executions/new": "editor.begin",
    "POST /executions/new": "edits.add_basket",
    "GET /executions/<execution_id>": "executions.show",
    "GET /executions/<execution_id>/baskets/<number>": "executions.show_filed_basket",
    "POST /executions/<execution_id>/delete": "executions.delete",
    "POST /executions/<execution_id>/waves": "waves.submit",
    "GET /dptr": "executions.show_outstanding",
    "GET /drafts/<draft_id>": "editor.show",
    "GET /drafts/<draft_id>/review": "editor.review",
    "POST /drafts/<draft_id>/submit": "editor.submit",
    "POST /drafts/<draft_id>/discard": "editor.discard",
    "POST /drafts/<draft_id>/baskets": "edits.add_basket",
    "GET /drafts/<draft_id>/baskets/<number>": "editor.show_basket",
    "POST /drafts/<draft_id>/baskets/<number>": "edits.save_basket",
    "POST /drafts/<draft_id>/baskets/<number>/delete": "edits.delete_basket",
    "POST /drafts/<draft_id>/baskets/<number>/values": "edits.copy_values_to_header",
    "POST /drafts/<draft_id>/baskets/<number>/lines": "edits.save_line",
    "POST /drafts/<draft_id>/baskets/<number>/lines/delete": "edits.delete_line",
    "POST /drafts/<draft_id>/baskets/<number>/paste": "edits.paste_lines",
    "GET /orders": "orders.show_all",
    "GET /orders/<firm>": "orders.show",
    "GET /reconciliations": "reconciliations.show_all",
    "GET /reconciliations/<firm>/<day>": "reconciliations.show",
    "GET /reconciliations/<firm>/<day>/download": "reconciliations.download",
    "GET /firms": "reference.firms",
    "GET /instructions": "reference.instructions",
}

_TITLES = {
    400: "That cannot be used",
    404: "Not found",
    409: "That cannot be changed",
    500: "Something broke",
}


def _open_view(name: str, request: ConsoleRequest, /, **parameters: str) -> Response:
    view: Callable[..., Response] = resolve_name(f"{__package__}.{name}")
    return view(request, **parameters)


def _view_behind_login(name: str, request: ConsoleRequest, /, **parameters: str) -> Response:
    request.authenticate()
    return _open_view(name, request, **parameters)


def _not_found(request: ConsoleRequest) -> Response:
    request.authenticate()
    raise HttpError(404, "There is no such page")


def _show_error(request: ConsoleRequest, error: HttpError) -> Response:
    if request.header("Accept") == "application/json":
        return json_response({"message": error.message}, error.status)
    if error.status == 401:
        return signin.ask_to_sign_in(request)
    title = _TITLES.get(error.status, HTTPStatus(error.status).phrase.capitalize())
    return request.page("problem.html", error.status, title=title, message=error.message)


def _router() -> Router[ConsoleRequest]:
    headers = {**content_policy(), "Referrer-Policy": "same-origin"}
    router = Router(ConsoleRequest, not_found=_not_found, show_error=_show_error, headers=headers)
    for routes, call in ((OPEN_ROUTES, _open_view), (ROUTES, _view_behind_login)):
        for route, name in routes.items():
            method, path = route.split()
            router.add([method], path, partial(call, name))
    return router


handle_request = _router().handle
