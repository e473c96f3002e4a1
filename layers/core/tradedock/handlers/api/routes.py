"""The JSON API. Each operation is named by its `operationId` in openapi.json."""

import hashlib
import json
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache, partial
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from tradedock.formats.detection import format_of
from tradedock.formats.registry import FORMATS
from tradedock.handlers.api import parameters, replies
from tradedock.handlers.http import (
    HttpError,
    Request,
    Response,
    download_address,
    filing_firm,
    json_response,
    upload_progress,
    visible_submission,
)
from tradedock.handlers.router import ANY_METHOD, Router
from tradedock.intake import pipeline, turns
from tradedock.model.verdict import clip
from tradedock.store import inbox, mappings, presigned, sheet_books, submissions, verdicts
from tradedock.store.inbox import UploadNotes
from tradedock.store.logins import Login
from tradedock.store.submissions import NO_FIRM, STATUSES, Submission
from tradedock.store.table import FORMAT_VERSION

DOCUMENT_PATH = "/v1/openapi.json"
DEFAULT_PAGE = 50
MAX_PAGE = 200

_MAX_RECORDS_COMPARED_AT_ONCE = 500_000  # A larger sheet might outlast the call.


def submit_file(request: Request, login: Login) -> Response:
    stack = request.stack
    name = parameters.file_name(request)
    firm = filing_firm(stack, login, request.query.get("firm"))
    format = _format(request, name, firm)
    key = inbox.key_for(format, firm, name)
    if parameters.flag(request, "dry_run"):
        return _dry_run(request, key.rpartition("/")[2], format, firm)
    submission = turns.submit(stack, request.invocation, key, request.body, UploadNotes("api", login.user))
    return replies.verdict(verdicts.load(stack, submission))


def _refuse_form(request: Request) -> None:
    if request.header("Content-Type").lower().startswith("multipart/") and request.body.startswith(b"--"):
        raise HttpError(400, "The body is a multipart form; send the file's own bytes as the body")


def _format(request: Request, name: str, firm: str | None) -> str | None:
    _refuse_form(request)
    chosen = parameters.choice(request, "format", FORMATS)
    return chosen or format_of(
        request.body, name, request.stack.settings, mappings.fetcher(request.stack.table, firm)
    )


def _dry_run(request: Request, name: str, format: str | None, firm: str | None) -> Response:
    now = datetime.now(UTC)
    builder = pipeline.dry_run(request.stack, request.body, name, format=format, firm=firm, at=now)
    return replies.verdict(
        {
            **builder.verdict(name).to_dict(),
            "id": None,
            "firm": builder.firm,
            "received_at": submissions.timestamp(now),
            "sha256": hashlib.sha256(request.body).hexdigest(),
            "details": {},
            "format_version": FORMAT_VERSION,
            "dry_run": True,
        }
    )


def get_verdict(request: Request, login: Login, id: str) -> Response:
    return replies.verdict(verdicts.load(request.stack, visible_submission(request.stack, login, id)))


def submit_books(request: Request, login: Login, id: str) -> Response:
    stack, sheet = request.stack, _sheet(request, login, id)
    key = inbox.key_for(sheet.format, sheet.firm, parameters.file_name(request))
    notes = UploadNotes("api", login.user, books_for=sheet.id)
    _refuse_form(request)
    if (sheet.summary.get("records") or 0) > _MAX_RECORDS_COMPARED_AT_ONCE:
        upload = inbox.keep_once(stack, key, request.body, notes)  # The inbox's event gets it compared.
        return _pending(
            "checking", verdict_url=_verdict_url(request, presigned.id_of_upload(upload.key, sheet.firm))
        )
    return replies.verdict(
        verdicts.load(stack, turns.submit(stack, request.invocation, key, request.body, notes))
    )


def get_books(request: Request, login: Login, id: str) -> Response:
    books_id = sheet_books.latest(request.stack.table, _sheet(request, login, id).id)
    if books_id is None:
        raise HttpError(404, "No books have been compared with this sheet")
    books = submissions.get(request.stack.table, books_id)
    return replies.verdict(verdicts.load(request.stack, books)) if books else _pending("checking")


def _sheet(request: Request, login: Login, submission_id: str) -> Submission:
    sheet = visible_submission(request.stack, login, submission_id)
    if not sheet_books.takes_books(sheet):
        raise HttpError(400, "The submission is no blue sheet, so it has no books")
    return sheet


def _pending(status: str, **more: str) -> Response:
    reply = json_response({"status": status, **more}, 202)
    reply.headers["Retry-After"] = "1"
    return reply


def _verdict_url(request: Request, upload_id: str) -> str:
    return f"{request.base_url}/v1/uploads/{upload_id}"


def list_submissions(request: Request, login: Login) -> Response:
    named_firm = request.query.get("firm")
    day = parameters.day(request, "day")
    of_no_firm = login.is_operator and named_firm == NO_FIRM
    page = submissions.listing(
        request.stack.table,
        NO_FIRM if of_no_firm else filing_firm(request.stack, login, named_firm),
        first_day=day or parameters.day(request, "from"),
        last_day=day or parameters.day(request, "to"),
        format=parameters.choice(request, "format", FORMATS),
        status=parameters.choice(request, "status", STATUSES),
        limit=parameters.count(request, "limit", DEFAULT_PAGE, MAX_PAGE),
        cursor=parameters.position(request, "cursor"),
    )
    entries = [replies.listing_entry(submission) for submission in page.records]
    return json_response({"submissions": entries, "cursor": parameters.cursor(page.cursor)})


def list_files(request: Request, login: Login, id: str) -> Response:
    submission = visible_submission(request.stack, login, id)
    folder = f"{request.base_url}/v1/submissions/{submission.id}/files"
    names = [presigned.ORIGINAL, *sorted(submission.outputs)]
    return json_response({"files": [{"name": name, "url": f"{folder}/{quote(name)}"} for name in names]})


def get_file(request: Request, login: Login, id: str, name: str) -> Response:
    submission = visible_submission(request.stack, login, id)
    url = download_address(request.stack, login, submission, name)
    if url is None:
        raise HttpError(404, f"The submission has no file {clip(name, 60)!r}")
    return Response(303, headers={"Location": url})


def start_upload(request: Request, login: Login) -> Response:
    stack = request.stack
    name = parameters.file_name(request)
    firm = filing_firm(stack, login, request.query.get("firm"))
    notes = UploadNotes("api", login.user)
    if "books_for" in request.query:
        sheet = _sheet(request, login, request.query["books_for"])
        format, firm, notes = sheet.format, sheet.firm, notes._replace(books_for=sheet.id)
    elif request.body or "format" in request.query:
        format = _format(request, name, firm)
    else:
        raise HttpError(400, "Give the parameter format, or send the file's first 256 KB to tell it by")
    upload = presigned.upload(stack, format, firm, name, notes)
    return json_response(
        {**presigned.published_form(upload), "verdict_url": _verdict_url(request, upload.id)}
    )


def get_upload(request: Request, login: Login, id: str) -> Response:
    arrived, submission = upload_progress(request.stack, login, id)
    if submission:
        return replies.verdict(verdicts.load(request.stack, submission))
    return _pending("checking" if arrived else "waiting")


OPERATIONS: dict[str, dict[str, Callable[..., Response]]] = {
    "/v1/submissions": {"POST": submit_file, "GET": list_submissions},
    "/v1/submissions/{id}": {"GET": get_verdict},
    "/v1/submissions/{id}/books": {"POST": submit_books, "GET": get_books},
    "/v1/submissions/{id}/files": {"GET": list_files},
    "/v1/submissions/{id}/files/{name}": {"GET": get_file},
    "/v1/uploads": {"POST": start_upload},
    "/v1/uploads/{id}": {"GET": get_upload},
}


@cache
def openapi_document() -> dict[str, Any]:
    """The content of openapi.json, with the list of formats filled in from the registry."""
    document: dict[str, Any] = json.loads(files(__package__).joinpath("openapi.json").read_bytes())
    document["components"]["schemas"]["Format"]["enum"] = list(FORMATS)
    return document


def _show_openapi_document(request: Request) -> Response:
    return json_response({**openapi_document(), "servers": [{"url": request.base_url}]})


def _query_names(path: str, method: str) -> list[str]:
    """The query parameters that an operation takes. They come from openapi.json, so it cannot go stale."""
    shared = openapi_document()["components"]["parameters"]
    names = []
    for parameter in openapi_document()["paths"][path][method.lower()]["parameters"]:
        if "$ref" in parameter:
            parameter = shared[parameter["$ref"].rpartition("/")[2]]
        if parameter["in"] == "query":
            names.append(parameter["name"])
    return names


def _call_operation(path: str, request: Request, **path_values: str) -> Response:
    login = request.basic_login()
    by_method = OPERATIONS[path]
    if request.method not in by_method:
        allowed = ", ".join(by_method)
        raise HttpError(405, f"This path takes only {allowed}", {"Allow": allowed})
    parameters.refuse_unknown(request, _query_names(path, request.method))
    return by_method[request.method](request, login, **path_values)


def _not_found(request: Request) -> Response:
    request.basic_login()
    raise HttpError(404, f"There is no such path; {DOCUMENT_PATH} lists them")


def _router() -> Router[Request]:
    router = Router(Request, not_found=_not_found, show_error=replies.show_error)
    router.add(["GET"], DOCUMENT_PATH, _show_openapi_document)
    for path in OPERATIONS:
        router.add(ANY_METHOD, path.replace("{", "<").replace("}", ">"), partial(_call_operation, path))
    return router


handle_request = _router().handle
