"""Presigned uploads and downloads, which bypass the size limits of API Gateway and Lambda."""

import re
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from tradedock.formats.registry import FORMATS
from tradedock.model.firms import FIRM_ID
from tradedock.store import inbox, workspace
from tradedock.store.bucket import BINARY
from tradedock.store.datasets import present_key
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM, Submission

ORIGINAL = "original"
UPLOAD_SECONDS = 900  # S3 checks the expiry only when a transfer starts, so a long one still finishes.
DOWNLOAD_SECONDS = 60
MAX_POST_BYTES = 5 << 30  # The most that S3 takes in one request.

_UPLOAD_ID = re.compile(rf"([a-z0-9]{{1,10}})-({FIRM_ID.pattern}|{NO_FIRM})-({inbox.UNIQUE_FOLDER.pattern})")


class PresignedUpload(NamedTuple):
    """Permission to upload one file: POST a multipart form to `url`, with `fields` and then the `file`."""

    id: str
    url: str
    fields: dict[str, str]
    max_bytes: int


def upload(
    stack: Stack, format: str | None, firm: str | None, name: str, notes: inbox.UploadNotes = inbox.NO_NOTES
) -> PresignedUpload:
    """Presigns an upload to a unique folder inside the firm's. The ID names that folder for `uploaded`."""
    # S3 would replace ${filename} with the file name in the form.
    key = inbox.in_unique_folder(inbox.key_for(format, firm, name.replace("${filename}", "_")))
    limit = FORMATS[format].max_bytes(stack.settings) if format else stack.settings.max_bytes(None)
    return _presigned(stack, id_of_upload(key, firm), stack.inbox_name, key, limit, notes)


def workspace_upload(stack: Stack, firm: str | None, limit: int) -> PresignedUpload:
    upload_id = inbox.unique_name()
    key = workspace.upload_key(firm, upload_id)
    return _presigned(stack, upload_id, stack.workspace_name, key, limit, inbox.NO_NOTES)


def _presigned(
    stack: Stack, upload_id: str, bucket: str, key: str, limit: int, notes: inbox.UploadNotes
) -> PresignedUpload:
    fields = {f"x-amz-meta-{note}": value for note, value in notes.metadata.items()}
    max_bytes = min(MAX_POST_BYTES, limit)
    post = stack.s3.generate_presigned_post(
        bucket,
        key,
        Fields=fields,
        Conditions=[
            *({field: value} for field, value in fields.items()),
            ["content-length-range", 0, max_bytes],
        ],
        ExpiresIn=UPLOAD_SECONDS,
    )
    return PresignedUpload(upload_id, post["url"], post["fields"], max_bytes)


def id_of_upload(key: str, firm: str | None) -> str:
    """The ID by which to ask about the upload to a key in a unique folder."""
    format_folder, *_, unique_folder, _ = key.split("/")
    return f"{format_folder}-{firm or NO_FIRM}-{unique_folder}"


def published_form(upload: PresignedUpload) -> dict[str, object]:
    return {"id": upload.id, "url": upload.url, "fields": upload.fields, "max_bytes": upload.max_bytes}


def is_upload_id(upload_id: str) -> bool:
    return _UPLOAD_ID.fullmatch(upload_id) is not None


def firm_of(upload_id: str) -> str | None:
    firm = upload_id.split("-")[1]
    return None if firm == NO_FIRM else firm


def uploaded(stack: Stack, upload_id: str) -> inbox.Upload | None:
    """The latest file that was sent with this presigned upload, or None if none has arrived."""
    prefix = "".join(f"{part}/" for part in upload_id.split("-") if part != NO_FIRM)
    return next((upload for upload, _ in inbox.uploads(stack, prefix, page_size=5)), None)


def download(stack: Stack, submission: Submission, name: str) -> str | None:
    """A short-lived URL for one of the submission's outputs, or for the `ORIGINAL` as it was checked."""
    if name == ORIGINAL:
        s3_object = {"Bucket": submission.bucket, "Key": submission.key, "VersionId": submission.version_id}
        return _download_url(stack, s3_object, submission.file)
    key = present_key(stack, submission, name)
    return object_url(stack, stack.outbox_name, key, f"{submission.id}-{name}") if key else None


def object_url(stack: Stack, bucket: str, key: str, saved_as: str) -> str:
    return _download_url(stack, {"Bucket": bucket, "Key": key}, saved_as)


def _download_url(stack: Stack, s3_object: dict[str, str], saved_as: str) -> str:
    # The uploader's content type is not used, because it could make a browser run the file.
    headers = {"ResponseContentDisposition": attachment(saved_as), "ResponseContentType": BINARY}
    return stack.s3.generate_presigned_url("get_object", {**s3_object, **headers}, DOWNLOAD_SECONDS)


def upload_origin(stack: Stack, bucket: str) -> str:
    """The origin that presigned uploads are sent to, for a page's Content-Security-Policy."""
    url = urlsplit(stack.s3.generate_presigned_post(bucket, "any")["url"])
    return f"{url.scheme}://{url.netloc}"


def attachment(name: str) -> str:
    """A Content-Disposition header (RFC 6266) that is safe whatever characters the name has."""
    name = "".join(c if c.isprintable() and c not in "/\\" else "_" for c in name) or "download"
    plain = re.sub(r"[^A-Za-z0-9 ._+=@(),-]", "_", name)
    exact = "" if plain == name else f"; filename*=UTF-8''{quote(name, safe='')}"
    return f'attachment; filename="{plain}"{exact}'
