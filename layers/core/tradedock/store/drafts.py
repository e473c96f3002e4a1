"""CS2 executions that a user has begun in the web form.

Each draft is one item. Its partition key includes the user, so no other user can read it.
"""

import secrets
import time
import zlib
from dataclasses import dataclass, replace

from tradedock.store.table import Condition, DynamoTable, Item, Key

KEPT_DAYS = 30
_MAX_BYTES = 4 << 20
_MAX_PACKED_BYTES = 380_000  # An item holds 400 KB.


class TooLargeError(Exception):
    """The draft would not fit in its item, and stays as it was."""


@dataclass(frozen=True)
class SavedDraft:
    """A draft as it is stored. `document` is the execution's XML so far.

    `revision` changes with every save, and is empty before the first. `sent` is set just before the draft is
    submitted, and `submission_id` once the submission is known to exist.
    """

    id: str
    user: str
    firm: str
    document: bytes = b""
    baskets: int = 0
    lines: int = 0
    saved_at: str = ""
    revision: str = ""
    sent: bool = False
    submission_id: str | None = None


def _key(user: str, draft_id: str) -> Key:
    return Key(f"DRAFTS#{user}", draft_id)


def _item(draft: SavedDraft, packed_document: bytes) -> Item:
    return {
        **_key(draft.user, draft.id).attributes,
        "id": draft.id,
        "user": draft.user,
        "firm": draft.firm,
        "document": packed_document,
        "baskets": draft.baskets,
        "lines": draft.lines,
        "saved_at": draft.saved_at,
        "revision": draft.revision,
        "sent": draft.sent,
        "submission_id": draft.submission_id,
        "expires_at": int(time.time()) + KEPT_DAYS * 86400,
    }


def _draft(item: Item, document: bytes = b"") -> SavedDraft:
    return SavedDraft(
        id=item["id"],
        user=item["user"],
        firm=item["firm"],
        document=document,
        baskets=item["baskets"],
        lines=item["lines"],
        saved_at=item["saved_at"],
        revision=item["revision"],
        sent=item["sent"],
        submission_id=item["submission_id"],
    )


def save(table: DynamoTable, draft: SavedDraft) -> SavedDraft:
    """Raises `ConditionFailedError` if the draft has been saved or discarded since it was read."""
    packed = zlib.compress(draft.document)
    if len(draft.document) > _MAX_BYTES or len(packed) > _MAX_PACKED_BYTES:
        raise TooLargeError
    saved = replace(draft, revision=secrets.token_hex(8))
    # boto3 may retry a write that succeeded, so each condition also accepts the new revision.
    if draft.revision:
        values = {":read": draft.revision, ":mine": saved.revision}
        unchanged = Condition("revision = :read OR revision = :mine", values)
    else:
        unchanged = Condition("attribute_not_exists(pk) OR revision = :mine", {":mine": saved.revision})
    table.put(_item(saved, packed), unchanged)
    return saved


def get(table: DynamoTable, user: str, draft_id: str) -> SavedDraft | None:
    item = table.get(_key(user, draft_id[:64]))
    return _draft(item, zlib.decompress(item["document"])) if item else None


def unsubmitted(table: DynamoTable, user: str) -> list[SavedDraft]:
    """The user's unsubmitted drafts, newest first and without their documents.

    Only the first page of the query is read.
    """
    page = table.page(Condition("pk = :pk", {":pk": _key(user, "").pk}), newest_first=True)
    return [_draft(item) for item in page.items if not item["submission_id"]]


def discard(table: DynamoTable, draft: SavedDraft) -> None:
    table.delete(_key(draft.user, draft.id))
