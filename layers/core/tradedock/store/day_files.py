"""Every accepted EHR report and blotter of a business day, whether it stands or has been replaced.

They share the partition of the day's reconciliation, and only the holder of its lease writes them. Format
version 1 did not keep them.
"""

from datetime import date
from typing import NamedTuple

from tradedock.store import reconciliations
from tradedock.store.reconciliations import ReconciledFile
from tradedock.store.submissions import subject
from tradedock.store.table import Condition, DynamoTable, Key

_FILE = "FILE#"


class BusinessDay(NamedTuple):
    """`firm` is `NO_FIRM` for the reports that belong to none."""

    firm: str
    day: date
    environment: str

    @property
    def partition_key(self) -> str:
        return reconciliations.partition_key(self.firm, self.day, self.environment)


class DayFile(NamedTuple):
    """`position` is the upload's `Arrival.position`."""

    file: ReconciledFile
    is_blotter: bool
    position: str


def of_day(table: DynamoTable, day: BusinessDay) -> list[DayFile]:
    keys = Condition("pk = :pk AND begins_with(sk, :file)", {":pk": day.partition_key, ":file": _FILE})
    return [
        DayFile(reconciliations.file_of(item), item["is_blotter"], item["position"])
        for item in table.query(keys)
    ]


def add(table: DynamoTable, day: BusinessDay, added: DayFile) -> None:
    key = Key(day.partition_key, _FILE + added.file.id)
    stored = reconciliations.stored_file(added.file)
    table.put({**key.attributes, **stored, "is_blotter": added.is_blotter, "position": added.position})


def remove(table: DynamoTable, day: BusinessDay, submission_id: str) -> None:
    table.delete(Key(day.partition_key, _FILE + submission_id))


def _note_key(submission_id: str) -> Key:
    return Key(subject(submission_id), "DAY")


def note_day(table: DynamoTable, submission_id: str, day: BusinessDay) -> None:
    """Notes the day that an attempt is about to add its file to, so that a retry can take it out again."""
    stored = {"firm": day.firm, "day": day.day.isoformat(), "environment": day.environment}
    table.put({**_note_key(submission_id).attributes, **stored})


def noted_day(table: DynamoTable, submission_id: str) -> BusinessDay | None:
    item = table.get(_note_key(submission_id))
    return BusinessDay(item["firm"], date.fromisoformat(item["day"]), item["environment"]) if item else None
