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
    filing_firm,
    json_response,
    upload_progress,
    visible_submission,
)
from tradedock.handlers.router import ANY_METHOD, Router
from tradedock.intake import pipeline, turns
from tradedock.model.verdict import clip
from tradedock.store import inbox, mappings, presigned, submissions, verdicts
from tradedock.store.inbox import UploadNotes
from tradedock.store.logins import Login
from tradedock.store.submissions import NO_FIRM, STATUSES
from tradedock.store.table import FORMAT_VERSION

DOCUMENT_PATH = "/v1/openapi.json"
DEFAULT_PAGE = 50
MAX_PAGE = 200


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


def _format(request: Request, name: str, firm: str | None) -> str | None:
    if request.header("Content-Type").lower().startswith("multipart/") and request.body.startswith(b"--"):
        raise HttpError(400, "The body is a multipart form; send the file's own bytes as the body")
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
    url = presigned.download(request.stack, submission, name)
    if url is None:
        raise HttpError(404, f"The submission has no file {clip(name, 60)!r}")
    return Response(303, headers={"Location": url})


def start_upload(request: Request, login: Login) -> Response:
    stack = request.stack
    name = parameters.file_name(request)
    firm = filing_firm(stack, login, request.query.get("firm"))
    if not request.body and "format" not in request.query:
        raise HttpError(400, "Give the parameter format, or send the file's first 256 KB to tell it by")
    upload = presigned.upload(stack, _format(request, name, firm), firm, name, UploadNotes("api", login.user))
    return json_response(
        {**presigned.published_form(upload), "verdict_url": f"{request.base_url}/v1/uploads/{upload.id}"}
    )


def get_upload(request: Request, login: Login, id: str) -> Response:
    arrived, submission = upload_progress(request.stack, login, id)
    if submission:
        return replies.verdict(verdicts.load(request.stack, submission))
    reply = json_response({"status": "checking" if arrived else "waiting"}, 202)
    reply.headers["Retry-After"] = "1"
    return reply


OPERATIONS: dict[str, dict[str, Callable[..., Response]]] = {
    "/v1/submissions": {"POST": submit_file, "GET": list_submissions},
    "/v1/submissions/{id}": {"GET": get_verdict},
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
