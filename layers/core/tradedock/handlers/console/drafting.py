"""What the editor works on: a new execution, or the correction of a rejected one."""

import io
import re
import secrets
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from tradedock.files.source import Source
from tradedock.formats.cs2.draft import Draft, read_draft, write_draft
from tradedock.handlers.console import forms
from tradedock.handlers.console.executions import visible_execution
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import HttpError
from tradedock.intake.cs2 import edits
from tradedock.intake.cs2.edits import EditError
from tradedock.store import drafts, register
from tradedock.store.executions import Execution
from tradedock.store.submissions import timestamp
from tradedock.store.table import ConditionFailedError

DRAFT_ID = re.compile(r"[0-9]{14}-[0-9a-f]{8}")
STALE = "The execution was changed after this page was shown, in another tab or by a second click"


class WorkingCopy(ABC):
    """A draft that is open for editing, with the place where it is saved.

    Each form sends back the `revision` that it showed, so that it cannot act on a draft that has changed
    since. `submitted_as` is the submission's ID once the draft is submitted. `maybe_submitted` means that
    submitting began, but is not known to have finished. `rejected` is the execution being corrected, if any.
    """

    _request: ConsoleRequest
    id: str
    firm: str
    revision: str
    submitted_as: str | None
    rejected: Execution | None = None
    maybe_submitted = False

    @property
    def path(self) -> str:
        return f"/drafts/{self.id}"

    @cached_property
    def draft(self) -> Draft:
        try:
            return self._load()
        except EditError as error:
            raise HttpError(409, str(error)) from None

    @cached_property
    def basket_fields(self) -> Sequence[forms.FormField]:
        firm = register.get(self._request.stack.table, self.firm)
        return forms.basket_fields(firm.clearing_numbers if firm else ())

    @abstractmethod
    def _load(self) -> Draft: ...

    @abstractmethod
    def save(self, note: str) -> None:
        """Saves `draft` as it is now, or raises `EditError` and saves nothing."""

    @abstractmethod
    def submit(self) -> str:
        """Returns the submission's ID, or raises `EditError`."""


class NewExecution(WorkingCopy):
    def __init__(self, request: ConsoleRequest, saved: drafts.SavedDraft) -> None:
        self._request = request
        self._saved = saved
        self.id = saved.id
        self.firm = saved.firm
        self.revision = saved.revision
        self.submitted_as = saved.submission_id
        self.maybe_submitted = saved.sent

    def _load(self) -> Draft:
        if self.submitted_as:
            raise EditError("The execution has been submitted, so its draft cannot be changed")
        return read_draft(Source(io.BytesIO(self._saved.document))) if self._saved.document else Draft()

    def save(self, note: str) -> None:
        if self.maybe_submitted:
            raise EditError("The execution may have been submitted, so its draft cannot be changed")
        baskets = self.draft.baskets
        lines = sum(len(basket.lines) for basket in baskets)
        self._store(replace(self._saved, document=write_draft(self.draft), baskets=len(baskets), lines=lines))

    def submit(self) -> str:
        """The draft is saved as `sent` first, so that a failure half-way cannot leave it looking unsent."""
        request = self._request
        draft = self.draft
        self._store(replace(self._saved, sent=True))
        submission = edits.submit(
            request.stack, request.invocation, self.firm, draft, user=request.login.user
        )
        self._store(replace(self._saved, document=b"", submission_id=submission.id))
        return submission.id

    def discard(self) -> None:
        drafts.discard(self._request.stack.table, self._saved)

    def _store(self, changed: drafts.SavedDraft) -> None:
        try:
            dated = replace(changed, saved_at=timestamp(self._request.now))
            self._saved = drafts.save(self._request.stack.table, dated)
        except ConditionFailedError:
            raise EditError(STALE) from None
        except drafts.TooLargeError:
            raise EditError(
                "The execution would be too large for the web form; upload it as a file"
            ) from None


class Correction(WorkingCopy):
    """The edit of a rejected execution. All the firm's users share it; each change goes in its history."""

    rejected: Execution

    def __init__(self, request: ConsoleRequest, execution: Execution) -> None:
        self._request = request
        self.rejected = execution
        self.id = execution.id
        self.firm = execution.firm
        self.revision = str(len(execution.changes))
        self.submitted_as = execution.replaced_by

    def _load(self) -> Draft:
        return edits.load_draft(self._request.stack, self.rejected)

    def save(self, note: str) -> None:
        request = self._request
        edits.save_draft(
            request.stack, self.rejected, self.draft, user=request.login.user, at=request.now, note=note
        )

    def submit(self) -> str:
        request = self._request
        submission = edits.submit(
            request.stack,
            request.invocation,
            self.firm,
            self.draft,
            user=request.login.user,
            replaces=self.rejected,
        )
        return submission.id


def new_id(request: ConsoleRequest) -> str:
    return f"{request.now:%Y%m%d%H%M%S}-{secrets.token_hex(4)}"


def open_draft(request: ConsoleRequest, draft_id: str) -> WorkingCopy:
    """`draft_id` is either the ID of one of the user's drafts, or that of a rejected execution."""
    if not DRAFT_ID.fullmatch(draft_id):
        return Correction(request, visible_execution(request, draft_id))
    saved = drafts.get(request.stack.table, request.login.user, draft_id)
    if saved is None or not request.login.sees(saved.firm):
        raise HttpError(
            404, f"There is no such draft. One that is left alone is kept for {drafts.KEPT_DAYS} days"
        )
    return NewExecution(request, saved)
