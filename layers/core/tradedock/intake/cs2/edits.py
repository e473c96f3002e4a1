"""What a firm may do with a rejected execution: edit it, delete it, or submit it again.

The original upload is never touched, and each change is recorded with who made it and when.
"""

import hashlib
import io
from datetime import date, datetime

from tradedock.files.source import Source
from tradedock.formats.cs2 import Cs2, filer
from tradedock.formats.cs2.draft import Draft, DraftBasket, filled_header, read_draft, write_draft
from tradedock.intake import pipeline, turns
from tradedock.model.calendar import new_york_day
from tradedock.model.rules import RefusalError
from tradedock.model.settings import MB
from tradedock.model.verdict import InputError, Verdict, clip
from tradedock.store import executions, inbox, submissions
from tradedock.store.errors import StoreError
from tradedock.store.executions import Change, Execution
from tradedock.store.leases import Invocation
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission, timestamp
from tradedock.store.upload_reader import UploadReader

MAX_EDITABLE_BYTES = 4 * MB
MAX_EDITS = 100
_NAME = "form.xml"


class EditError(InputError):
    """The execution cannot be changed. The message is shown to the user."""


def load_draft(stack: Stack, execution: Execution) -> Draft:
    """The last saved edit, or else the document as it was filed."""
    _require_editable(execution)
    if execution.changes:
        edited = stack.outbox.get(str(execution.changes[-1].target))
        if edited is None:
            raise StoreError("an execution's last edit is missing from the outbox")
        return read_draft(Source(io.BytesIO(edited)))
    return load_filed(stack, execution)


def load_filed(stack: Stack, execution: Execution) -> Draft:
    """The document as it was filed."""
    submission = submissions.get(stack.table, execution.id)
    if submission is None:
        raise StoreError("an execution's submission is missing")
    with UploadReader(stack, submission.upload) as original:
        try:
            source = Source(original.stream, None, stack.settings, encoding=original.encoding)
            source.limit_to(MAX_EDITABLE_BYTES)
            return read_draft(source)
        except RefusalError as refusal:
            raise EditError(f"{refusal.message} for editing; correct the file and send it again") from None


def save_draft(
    stack: Stack, execution: Execution, draft: Draft, *, user: str, at: datetime, note: str
) -> Execution:
    """Saves an edit without submitting it."""
    _require_editable(execution)
    if len(execution.changes) >= MAX_EDITS:
        raise EditError(f"The execution has been edited {MAX_EDITS} times; submit it or delete it")
    content = write_draft(draft)
    if len(content) > MAX_EDITABLE_BYTES:
        raise EditError(f"The edited execution is over the limit of {MAX_EDITABLE_BYTES:,} bytes")
    key = f"state/cs2-edits/{execution.firm}/{execution.id}/{hashlib.sha256(content).hexdigest()[:16]}.xml"
    stack.outbox.put(key, content, "application/xml")
    return _record(stack, execution, Change("edited", clip(user), timestamp(at), clip(note), key))


def delete(stack: Stack, execution: Execution, *, user: str, at: datetime) -> Execution:
    _require_editable(execution)
    return _record(stack, execution, Change("deleted", clip(user), timestamp(at)))


def dry_run(
    stack: Stack, firm: str, draft: Draft, *, at: datetime, replaces: Execution | None = None
) -> Verdict:
    """The verdict that `submit` would give."""
    builder = pipeline.dry_run(stack, _document(draft), _NAME, format=Cs2.name, firm=firm, at=at)
    if replaces:
        filer.flag_if_too_late(builder.findings, date.fromisoformat(replaces.trade_date), new_york_day(at))
    return builder.verdict(_NAME)


def _document(draft: Draft) -> bytes:
    baskets = [DraftBasket(filled_header(basket), basket.lines) for basket in draft.baskets]
    return write_draft(Draft(draft.clearing_firm, baskets))


def submit(
    stack: Stack,
    invocation: Invocation,
    firm: str,
    draft: Draft,
    *,
    user: str,
    replaces: Execution | None = None,
) -> Submission:
    """Submits a draft from the web form. `replaces` is the rejected execution that it corrects, if any."""
    if replaces:
        _require_editable(replaces)
    notes = inbox.UploadNotes("form", user, replaces=replaces.id if replaces else None)
    return turns.submit(stack, invocation, inbox.key_for(Cs2.name, firm, _NAME), _document(draft), notes)


def _require_editable(execution: Execution) -> None:
    if not execution.editable:
        raise EditError(execution.why_not_editable)


def _record(stack: Stack, execution: Execution, change: Change) -> Execution:
    changed = executions.record_change(stack.table, execution, change)
    if changed is None:
        raise EditError("Someone else has just changed the execution; look at it again")
    return changed
