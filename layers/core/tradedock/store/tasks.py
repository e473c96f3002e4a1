"""The record of each task, which is one run of an operation for a user of the console.

A task's partition key includes its user, so no other user can read it. The record holds no personal data:
what the task was given and what it made are in the workspace.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from tradedock.store.table import Condition, ConditionFailedError, DynamoTable, Item, Key

KEPT_DAYS = 7
"""The workspace's lifecycle rule in template.yaml has the same number."""

TaskStatus = Literal["waiting", "running", "done", "failed", "submitted"]


class Progress(NamedTuple):
    """`stage` says in words what is being done. `total` is 0 if it is not known."""

    stage: str = ""
    done: int = 0
    total: int = 0


@dataclass(frozen=True)
class Task:
    """`upload` is the ID of the file in the workspace that it reads, and `subject` that of the submission
    that it is about. It has one or both. `seen_at` is when it last gave a sign of life. That and `expires_at`
    are in epoch seconds.
    """

    id: str
    user: str
    firm: str | None
    kind: str
    file: str
    upload: str | None
    subject: str | None
    created_at: str
    expires_at: int
    seen_at: int
    status: TaskStatus = "waiting"
    progress: Progress = Progress()  # noqa: RUF009 (it is immutable)

    @property
    def has_result(self) -> bool:
        return self.status in ("done", "submitted")


def _key(user: str, task_id: str) -> Key:
    return Key(f"TASKS#{user}", task_id)


def _item(task: Task) -> Item:
    return {
        **_key(task.user, task.id).attributes,
        "user": task.user,
        "firm": task.firm,
        "kind": task.kind,
        "file": task.file,
        "upload": task.upload,
        "subject": task.subject,
        "created_at": task.created_at,
        "expires_at": task.expires_at,
        "seen_at": task.seen_at,
        "status": task.status,
        "stage": task.progress.stage,
        "done": task.progress.done,
        "total": task.progress.total,
    }


def _task(item: Item) -> Task:
    return Task(
        id=item["sk"],
        user=item["user"],
        firm=item["firm"],
        kind=item["kind"],
        file=item["file"],
        upload=item["upload"],
        subject=item["subject"],
        created_at=item["created_at"],
        expires_at=item["expires_at"],
        seen_at=item["seen_at"],
        status=item["status"],
        progress=Progress(item["stage"], item["done"], item["total"]),
    )


def save(table: DynamoTable, task: Task) -> None:
    table.put(_item(replace(task, seen_at=int(time.time()))))


def claim(table: DynamoTable, task: Task, runner: str) -> bool:
    """Marks a waiting task as running. Only one `runner` succeeds, however often the task's event comes."""
    item = {**_item(replace(task, status="running", seen_at=int(time.time()))), "runner": runner}
    is_free = Condition(
        "#s = :waiting OR runner = :me", {":waiting": "waiting", ":me": runner}, {"#s": "status"}
    )
    with suppress(ConditionFailedError):
        table.put(item, is_free)
        return True
    return False


def get(table: DynamoTable, user: str, task_id: str) -> Task | None:
    """DynamoDB deletes an item only some days after it expires, so the time is checked here."""
    item = table.get(_key(user, task_id[:64]))
    return _task(item) if item and item["expires_at"] > time.time() else None


def of_user(table: DynamoTable, user: str) -> list[Task]:
    """Newest first. Only the first page of the query is read, which has room for thousands."""
    items = table.page(Condition("pk = :pk", {":pk": _key(user, "").pk})).items
    live = (_task(item) for item in items if item["expires_at"] > time.time())
    return sorted(live, key=lambda task: task.created_at, reverse=True)
