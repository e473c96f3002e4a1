"""The upload page. Its script gets a presigned upload, sends the file to S3, and polls for the verdict."""

import base64

from tradedock.formats.detection import format_of
from tradedock.formats.registry import FORMATS
from tradedock.handlers.console import breaks
from tradedock.handlers.console.advice import advice
from tradedock.handlers.console.rendering import FORMAT_NAMES
from tradedock.handlers.console.request import ConsoleRequest, content_policy
from tradedock.handlers.http import HttpError, Response, filing_firm, json_response, upload_progress
from tradedock.store import mappings, presigned
from tradedock.store.inbox import UploadNotes
from tradedock.store.submissions import Submission

_FINDINGS_SHOWN = 3


def show(request: ConsoleRequest) -> Response:
    response = request.page("upload.html", formats=FORMATS.values(), max_bytes=presigned.MAX_POST_BYTES)
    response.headers.update(
        content_policy("'self'", presigned.upload_origin(request.stack, request.stack.inbox_name))
    )
    return response


def start(request: ConsoleRequest) -> Response:
    """Presigns an upload. The form has the file's `name`, and its `start` in base64 to detect the format."""
    name = request.form.get("name", "")
    format = request.form.get("format") or None
    firm = filing_firm(request.stack, request.login, request.form.get("firm"))
    if format and format not in FORMATS:
        raise HttpError(400, f"The format must be one of {', '.join(FORMATS)}")
    try:
        first_bytes = base64.b64decode(request.form.get("start", ""), validate=True)
    except ValueError:
        raise HttpError(400, "The start of the file must be in base64") from None
    format = format or format_of(
        first_bytes, name, request.stack.settings, mappings.fetcher(request.stack.table, firm)
    )
    upload = presigned.upload(request.stack, format, firm, name, UploadNotes("upload", request.login.user))
    return json_response(
        {
            **presigned.published_form(upload),
            "format": format,
            "progress": request.url(f"/uploads/{upload.id}"),
        }
    )


def progress(request: ConsoleRequest, upload_id: str) -> Response:
    submission = upload_progress(request.stack, request.login, upload_id).submission
    return json_response({"verdict": _in_brief(request, submission) if submission else None})


def _in_brief(request: ConsoleRequest, submission: Submission) -> dict[str, object]:
    shown = submission.findings[:_FINDINGS_SHOWN]
    compared = breaks.counts(request, [submission]).get(submission.id)
    return {
        "status": submission.status,
        "format": FORMAT_NAMES.get(submission.format or "", "Unknown format"),
        "page": request.url(f"/submissions/{submission.id}"),
        "findings": [finding | {"message": advice(finding["message"])} for finding in shown],
        "more": sum(submission.counts.values()) - len(shown),
        "breaks": compared._asdict() if compared and compared.breaks else None,
    }
