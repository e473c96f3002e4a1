"""The API's JSON replies, cut to fit within Lambda's limit on a response."""

import json
from typing import Any

from tradedock.handlers.http import MAX_REPLY_BYTES, HttpError, Request, Response, json_response
from tradedock.store.submissions import Submission, stored_form

_LISTED = ("id", "status", "format", "firm", "file", "received_at", "day", "door", "user", "size", "sha256")


def show_error(_: Request, error: HttpError) -> Response:
    return json_response({"error": error.message}, error.status)


def listing_entry(submission: Submission) -> dict[str, Any]:
    record = stored_form(submission)
    return {name: record[name] for name in (*_LISTED, "summary", "counts")}


def verdict(document: dict[str, Any]) -> Response:
    """If the verdict is too long, its last messages are dropped, then its last findings, and it says so."""
    reply = json_response(document)
    for part in ("messages", "findings"):
        if len(reply.body) > MAX_REPLY_BYTES and document.get(part):
            document = {**document, "abridged": True}
            if part == "findings":
                document["truncated"] = True
            room = MAX_REPLY_BYTES - len(json_response({**document, part: []}).body)
            document[part] = _first_that_fit(document[part], room)
            reply = json_response(document)
    return reply


def _first_that_fit(entries: list[Any], room: int) -> list[Any]:
    for kept, entry in enumerate(entries):
        room -= len(json.dumps(entry)) + len(", ")
        if room < 0:
            return entries[:kept]
    return entries
