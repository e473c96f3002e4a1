"""What has happened to a submission since its verdict: who saw its personal data, and what corrects it."""

from datetime import datetime
from itertools import islice
from typing import Literal, NamedTuple

from tradedock.store.submissions import subject, timestamp
from tradedock.store.table import Condition, DynamoTable, Key

_PREFIX = "HISTORY#"


class HistoryEntry(NamedTuple):
    """`target` is what was unmasked, in words, or the ID of the submission that corrects this one."""

    action: Literal["unmasked", "corrected"]
    at: str
    user: str | None
    target: str


def add(
    table: DynamoTable,
    submission_id: str,
    action: Literal["unmasked", "corrected"],
    at: datetime,
    user: str | None,
    target: str,
) -> None:
    """Adding the same entry again changes nothing."""
    key = Key(subject(submission_id), f"{_PREFIX}{action}#{timestamp(at)}#{user or ''}#{target}")
    table.put({**key.attributes, "action": action, "at": timestamp(at), "user": user, "target": target})


def latest(
    table: DynamoTable, submission_id: str, action: Literal["unmasked", "corrected"], limit: int
) -> list[HistoryEntry]:
    values = {":pk": subject(submission_id), ":prefix": f"{_PREFIX}{action}#"}
    keys = Condition("pk = :pk AND begins_with(sk, :prefix)", values)
    items = islice(table.query(keys, newest_first=True, page_size=limit), limit)
    return [HistoryEntry(item["action"], item["at"], item["user"], item["target"]) for item in items]
