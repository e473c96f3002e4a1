"""Runs one task: gives it its files, shows its progress, and keeps its result."""

import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import IO

from tradedock.intake import pipeline
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import RefusalError
from tradedock.model.verdict import InputError
from tradedock.store import reconciliations, submissions, tasks, workspace
from tradedock.store.errors import StoreError
from tradedock.store.heartbeat import heartbeat
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission
from tradedock.store.table_choices import TableChoices
from tradedock.store.tasks import Progress, Task, TaskStatus
from tradedock.store.upload_reader import UploadReader
from tradedock.store.workspace import TaskResult
from tradedock.tasks.kinds import KINDS

_PROGRESS_SECONDS = 1.0
_HEARTBEAT_SECONDS = 15


class Work:
    """A task while it runs. It fills in `result`, and may write files in `folder`."""

    def __init__(self, stack: Stack, task: Task, folder: Path) -> None:
        self.stack, self.task, self.folder = stack, task, folder
        self.request = workspace.load_request(stack, task)
        self.options = self.request.options
        self.result = TaskResult()
        self.progress: Callable[[], Progress] = Progress

    def begin(self, stage: str, done: Callable[[], int] = int, total: int = 0) -> None:
        """Starts a stage. Another thread calls `done`, to see how far it has come."""
        self.progress = lambda: Progress(stage, min(done(), total), total)

    @cached_property
    def subject(self) -> Submission:
        submission = submissions.get(self.stack.table, self.task.subject or "")
        if submission is None:
            raise StoreError("the submission that a task is about is missing")
        return submission

    def open_upload(self) -> UploadReader:
        return UploadReader(self.stack, workspace.upload_of(self.stack, self.task))

    def open_subject(self) -> UploadReader:
        if not reconciliations.is_in_inbox(self.stack, self.subject.upload):
            raise InputError("the submission's original file is no longer kept")
        return UploadReader(self.stack, self.subject.upload)

    def keep(self, path: Path) -> None:
        """Makes a file one of the task's outputs."""
        self.begin("Saving the file")
        workspace.save_output(self.stack, self.task, path.name, path)
        self.result.outputs.append(path.name)

    def dry_run(
        self, file: IO[bytes] | Path, name: str, choices: TableChoices | None = None
    ) -> VerdictBuilder:
        """What the stack would say of the file, if it were submitted now."""
        format = KINDS[self.task.kind].format or self.options.get("format")
        return pipeline.dry_run(
            self.stack, file, name, format=format, firm=self.task.firm, at=datetime.now(UTC), choices=choices
        )


def run(stack: Stack, request_key: str, runner: str) -> TaskStatus | None:
    """Returns the task's status, or None if it has expired. `runner` is unique to this attempt."""
    named = workspace.task_named_by(stack, request_key)
    task = tasks.get(stack.table, *named) if named else None
    if task is None or not tasks.claim(stack.table, task, runner):
        return task.status if task else None
    try:
        with tempfile.TemporaryDirectory() as folder:
            work = Work(stack, replace(task, status="running"), Path(folder))
            with _showing_progress(work):
                _perform(work)
        workspace.save_result(stack, task, work.result)
    except Exception:
        tasks.save(stack.table, replace(task, status="failed"))
        raise
    tasks.save(stack.table, replace(task, status="done"))
    return "done"


def _perform(work: Work) -> None:
    try:
        resolve_name(f"{__package__}.{KINDS[work.task.kind].runner}")(work)
    except (InputError, RefusalError) as error:
        work.result.problem, work.result.filing = str(error), None


def _showing_progress(work: Work) -> AbstractContextManager[None]:
    saved, saved_at = Progress(), time.monotonic()

    def save_if_due() -> None:
        nonlocal saved, saved_at
        progress = work.progress()
        if progress != saved or time.monotonic() - saved_at > _HEARTBEAT_SECONDS:
            saved, saved_at = progress, time.monotonic()
            tasks.save(work.stack.table, replace(work.task, progress=progress))

    return heartbeat(save_if_due, _PROGRESS_SECONDS)
