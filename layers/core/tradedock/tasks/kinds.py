"""The kinds of task, and how one is started."""

import hashlib
import time
from datetime import UTC, datetime
from typing import NamedTuple

from tradedock.formats.cs2 import Cs2
from tradedock.formats.ebs import Ebs
from tradedock.formats.ehr import Ehr
from tradedock.store import inbox, tasks, workspace
from tradedock.store.stack import Stack
from tradedock.store.submissions import timestamp
from tradedock.store.tasks import Task
from tradedock.store.workspace import TaskRequest

HAS_HEADER = "has_header"
"""The option which says that the user has given a filing's header. Until then, its table is only read."""

_DAY = 86400
# A running task writes every few seconds. One that waits may be held up by Lambda's limit on concurrency.
_SILENT_SECONDS = {"running": 120, "waiting": 900}


class TaskKind(NamedTuple):
    """`runner` names the function in this package that does the work. `format` is that of what it files."""

    name: str
    label: str
    runner: str
    format: str | None = None
    reads_a_table: bool = False


BLUE_SHEET = TaskKind("blue_sheet", "Blue sheet", "building.build_blue_sheet", Ebs.name, reads_a_table=True)
BASKET = TaskKind("basket", "Basket", "building.build_basket", Cs2.name, reads_a_table=True)
BOOKS = TaskKind("books", "Books", "own_trades.read_books", Ebs.name, reads_a_table=True)
BLOTTER = TaskKind("blotter", "Blotter", "own_trades.read_blotter", Ehr.name, reads_a_table=True)
CHECK = TaskKind("check", "Check", "checking.check_upload")
REPAIR = TaskKind("repair", "Repair", "sheets.repair_sheet", Ebs.name)
EXPORT = TaskKind("export", "Trades", "sheets.export_trades")
KINDS = {kind.name: kind for kind in (BLUE_SHEET, BASKET, BOOKS, BLOTTER, CHECK, REPAIR, EXPORT)}


def start(
    stack: Stack,
    kind: TaskKind,
    request: TaskRequest,
    *,
    user: str,
    firm: str | None,
    file: str,
    upload: str | None = None,
    subject: str | None = None,
    expires_at: int | None = None,
) -> Task:
    """A task on an upload expires with it. An export depends only on its sheet, so today's is reused."""
    now, task_id = int(time.time()), inbox.unique_name()
    if kind is EXPORT:
        same_id = hashlib.sha256(repr((user, subject, request, now // _DAY)).encode()).hexdigest()[:24]
        earlier = tasks.get(stack.table, user, same_id)
        if earlier and not has_stopped(earlier):
            return earlier
        task_id = task_id if earlier else same_id
    expires_at = expires_at or now + tasks.KEPT_DAYS * _DAY
    created_at = timestamp(datetime.now(UTC), "milliseconds")
    task = Task(task_id, user, firm, kind.name, file, upload, subject, created_at, expires_at, seen_at=now)
    tasks.save(stack.table, task)
    workspace.save_request(stack, task, request)
    return task


def start_again(stack: Stack, task: Task, request: TaskRequest) -> Task:
    return start(
        stack,
        KINDS[task.kind],
        request,
        user=task.user,
        firm=task.firm,
        file=task.file,
        upload=task.upload,
        subject=task.subject,
        expires_at=task.expires_at,
    )


def has_stopped(task: Task) -> bool:
    """Whether it will never have a result. A function that crashes or runs out of time cannot say so."""
    is_silent = time.time() - task.seen_at > _SILENT_SECONDS.get(task.status, float("inf"))
    return task.status == "failed" or is_silent
