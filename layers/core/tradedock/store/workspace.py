"""The workspace: a bucket for the files that users of the console are working on. All of it expires.

It holds personal data, each firm's under its own folder:

    <FIRM>/uploads/<upload ID>
    <FIRM>/searches/<search ID>            what was typed to search a sheet's trades
    <FIRM>/tasks/<task ID>/request.json    writing it starts the task
    <FIRM>/tasks/<task ID>/result.json     and beside it the task's outputs
"""

import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tradedock.model.verdict import Verdict
from tradedock.store import verdicts
from tradedock.store.bucket import JSON, PART_BYTES
from tradedock.store.errors import StoreError
from tradedock.store.inbox import UNIQUE_FOLDER, Upload, unique_name
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM
from tradedock.store.table import FORMAT_VERSION
from tradedock.store.tasks import Task

if TYPE_CHECKING:
    from botocore.response import StreamingBody

REQUEST = "request.json"
_RESULT = "result.json"


class TaskRequest(NamedTuple):
    """What the user chose. `mapping` is the text of a mapping file, or None for the firm's own.

    `options` has what was typed. For a repair, `replacements` gives each field's new text for each old one.
    """

    mapping: str | None = None
    options: dict[str, str] = {}  # noqa: RUF012 (it is never changed)
    replacements: dict[str, dict[str, str]] = {}  # noqa: RUF012


@dataclass
class TaskResult:
    """What a task found. Each kind of task fills in only some of it.

    - `problem` says why the operation could not be done.
    - `outputs` has the names of the files that were written.
    - `filing` names the output that can be submitted, or is `ORIGINAL` for the upload itself.
    - `preview` is a table's `TablePreview` as a list, and `import_report` says how it was read by `mapping`.
    - `saved_mapping` says in words which of the firm's mappings that is, and `styles` came with it.
    - `constants` are added to that mapping when the table is submitted.
    - `notices` are sentences that the user should read before going on.
    - `changes` has a sentence for each change that a repair made.
    """

    problem: str | None = None
    verdict: Verdict | None = None
    outputs: list[str] = field(default_factory=list)
    filing: str | None = None
    preview: list[Any] | None = None
    import_report: dict[str, Any] | None = None
    mapping: str = ""
    saved_mapping: str | None = None
    styles: list[str] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)


def upload_key(firm: str | None, upload_id: str) -> str:
    return f"{firm or NO_FIRM}/uploads/{upload_id}"


def upload_of(stack: Stack, task: Task) -> Upload:
    return Upload(stack.workspace_name, upload_key(task.firm, str(task.upload)), "")


def output_key(task: Task, name: str) -> str:
    return f"{task.firm or NO_FIRM}/tasks/{task.id}/{name}"


def save_request(stack: Stack, task: Task, request: TaskRequest) -> None:
    stored = {
        "task": task.id,
        "user": task.user,
        "mapping": request.mapping,
        "options": request.options,
        "replacements": request.replacements,
    }
    _save(stack, output_key(task, REQUEST), stored)


def task_named_by(stack: Stack, key: str) -> tuple[str, str] | None:
    """The user and the ID of the task whose request has this key, unless that has expired."""
    content = stack.workspace.get(key)
    stored = json.loads(content) if content else None
    return (stored["user"], stored["task"]) if stored else None


def load_request(stack: Stack, task: Task) -> TaskRequest:
    stored = json.loads(open_output(stack, task, REQUEST).read())
    return TaskRequest(stored["mapping"], stored["options"], stored["replacements"])


def save_search(stack: Stack, task: Task, typed: dict[str, str]) -> str:
    """Returns an ID that can stand in a URL, as a name or an account must not."""
    search_id = unique_name()
    _save(stack, _search_key(task, search_id), {"typed": typed})
    return search_id


def load_search(stack: Stack, task: Task, search_id: str) -> dict[str, str] | None:
    content = (
        stack.workspace.get(_search_key(task, search_id)) if UNIQUE_FOLDER.fullmatch(search_id) else None
    )
    typed: dict[str, str] | None = json.loads(content)["typed"] if content else None
    return typed


def _search_key(task: Task, search_id: str) -> str:
    return f"{task.firm or NO_FIRM}/searches/{search_id}"


def save_output(stack: Stack, task: Task, name: str, path: Path) -> None:
    with path.open("rb") as content, stack.workspace.writer(output_key(task, name)) as writer:
        shutil.copyfileobj(content, writer, PART_BYTES)


def open_output(stack: Stack, task: Task, name: str) -> "StreamingBody":
    body = stack.workspace.open(output_key(task, name))
    if body is None:
        raise StoreError("a task's output is missing from the workspace")
    return body


def save_result(stack: Stack, task: Task, result: TaskResult) -> None:
    stored = {
        "problem": result.problem,
        "verdict": result.verdict.to_dict() if result.verdict else None,
        **verdicts.excerpts(result.verdict.findings if result.verdict else ()),
        "outputs": result.outputs,
        "filing": result.filing,
        "preview": result.preview,
        "import": result.import_report,
        "mapping": result.mapping,
        "saved_mapping": result.saved_mapping,
        "styles": result.styles,
        "constants": result.constants,
        "notices": result.notices,
        "changes": result.changes,
    }
    _save(stack, output_key(task, _RESULT), stored)


def load_result(stack: Stack, task: Task) -> TaskResult:
    stored = json.loads(open_output(stack, task, _RESULT).read())
    return TaskResult(
        problem=stored["problem"],
        verdict=stored["verdict"] and verdicts.with_excerpts(stored["verdict"], stored["excerpts"]),
        outputs=stored["outputs"],
        filing=stored["filing"],
        preview=stored["preview"],
        import_report=stored["import"],
        mapping=stored["mapping"],
        saved_mapping=stored["saved_mapping"],
        styles=stored["styles"],
        constants=stored["constants"],
        notices=stored["notices"],
        changes=stored["changes"],
    )


def _save(stack: Stack, key: str, content: dict[str, Any]) -> None:
    stack.workspace.put(key, json.dumps({**content, "format_version": FORMAT_VERSION}).encode(), JSON)
