"""One record for each firm and business day: its current EHR reports and blotter, and how they compare."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Any, Literal, Protocol

from botocore.exceptions import ClientError

from tradedock.store import listings, verdicts
from tradedock.store.errors import error_code
from tradedock.store.inbox import Upload
from tradedock.store.listings import Listing
from tradedock.store.stack import Stack
from tradedock.store.table import FORMAT_VERSION, DynamoTable, Item, Key

_KIND = "RECONCILIATIONS"
ReconciliationStatus = Literal["awaiting_report", "awaiting_blotter", "matched", "breaks", "too_large"]


@dataclass(frozen=True)
class ReconciledFile:
    """An accepted report or blotter. `id` is its submission's ID.

    `member` and `content` come from a report's name. Format version 1 did not keep `content`.
    """

    id: str
    file: str
    bucket: str
    key: str
    version_id: str
    received_at: str
    trades: int
    member: str | None = None
    content: str | None = None

    @property
    def upload(self) -> Upload:
        return Upload(self.bucket, self.key, self.version_id)


@dataclass(frozen=True)
class ReconciliationRecord:
    """A business day's files, and the result of comparing them.

    `reports` has the reports that stand, oldest first. `breaks_key` is the key in the outbox of
    the CSV that lists the breaks, which are the differences found.
    """

    firm: str
    day: str
    environment: str
    status: ReconciliationStatus = "awaiting_report"
    reports: list[ReconciledFile] = field(default_factory=list)
    blotter: ReconciledFile | None = None
    summary: dict[str, int] = field(default_factory=dict)
    breaks_key: str | None = None


def partition_key(firm: str, day: date | str, environment: str) -> str:
    """The partition key of a reconciliation's record and lease."""
    return f"RECONCILIATION#{firm}#{day}#{environment}"


def stored_file(file: ReconciledFile) -> Item:
    return {
        "id": file.id,
        "file": file.file,
        "bucket": file.bucket,
        "key": file.key,
        "version_id": file.version_id,
        "received_at": file.received_at,
        "trades": file.trades,
        "member": file.member,
        "content": file.content,
    }


def file_of(stored: Item) -> ReconciledFile:
    return ReconciledFile(
        id=stored["id"],
        file=stored["file"],
        bucket=stored["bucket"],
        key=stored["key"],
        version_id=stored["version_id"],
        received_at=stored["received_at"],
        trades=stored["trades"],
        member=stored["member"],
        content=stored.get("content"),
    )


def _item(record: ReconciliationRecord) -> Item:
    position = f"{record.day}#{record.firm}#{record.environment}"
    return {
        **Key(partition_key(record.firm, record.day, record.environment), "RECORD").attributes,
        **listings.index_keys(_KIND, record.firm, position),
        "firm": record.firm,
        "day": record.day,
        "environment": record.environment,
        "status": record.status,
        "reports": [stored_file(report) for report in record.reports],
        "blotter": stored_file(record.blotter) if record.blotter else None,
        "summary": record.summary,
        "breaks_key": record.breaks_key,
    }


def _reconciliation(item: Item) -> ReconciliationRecord:
    return ReconciliationRecord(
        firm=item["firm"],
        day=item["day"],
        environment=item["environment"],
        status=item["status"],
        reports=[file_of(report) for report in item["reports"]],
        blotter=file_of(item["blotter"]) if item["blotter"] else None,
        summary=item["summary"],
        breaks_key=item["breaks_key"],
    )


def save(table: DynamoTable, reconciliation: ReconciliationRecord) -> None:
    """The caller must hold the reconciliation's lease."""
    table.put(_item(reconciliation))


def delete(table: DynamoTable, firm: str, day: date, environment: str) -> None:
    table.delete(Key(partition_key(firm, day, environment), "RECORD"))


def get(table: DynamoTable, firm: str, day: date, environment: str = "Prod") -> ReconciliationRecord | None:
    item = table.get(Key(partition_key(firm[:20], day, environment[:20]), "RECORD"))
    return _reconciliation(item) if item else None


def get_many(table: DynamoTable, partition_keys: Iterable[str]) -> dict[str, ReconciliationRecord]:
    items = table.get_many(Key(pk, "RECORD") for pk in partition_keys)
    return {item["pk"]: _reconciliation(item) for item in items}


def is_in_inbox(stack: Stack, upload: Upload) -> bool:
    """Whether the original still exists. The inbox deletes it once its retention period is over."""
    try:
        stack.s3.head_object(Bucket=upload.bucket, Key=upload.key, VersionId=upload.version_id)
    except ClientError as error:
        if error_code(error) == "404":
            return False
        raise
    return True


def listing(
    table: DynamoTable,
    firm: str | None,
    *,
    first_day: date | None = None,
    last_day: date | None = None,
    limit: int = 50,
    cursor: str | None = None,
) -> Listing[ReconciliationRecord]:
    """Newest day first. If `firm` is None, every firm's are listed."""
    listed = listings.newest_first(table, _KIND, firm, (first_day, last_day), cursor, limit + 1)
    items = list(islice(listed, limit + 1))
    next_cursor = items[limit][listings.POSITION] if len(items) > limit else None
    return Listing([_reconciliation(item) for item in items[:limit]], next_cursor)


def _patterns_key(breaks_key: str) -> str:
    return breaks_key.removesuffix(".csv") + "-patterns.json"


def save_patterns(stack: Stack, breaks_key: str, patterns: list[dict[str, Any]]) -> None:
    if patterns:
        verdicts.save(
            stack, _patterns_key(breaks_key), {"format_version": FORMAT_VERSION, "patterns": patterns}
        )


def patterns(stack: Stack, reconciliation: ReconciliationRecord) -> list[dict[str, Any]]:
    """They lie beside the CSV of breaks, if there are any."""
    key = reconciliation.breaks_key
    content = stack.outbox.get(_patterns_key(key)) if key and reconciliation.summary.get("breaks") else None
    return json.loads(content)["patterns"] if content else []


class HasBreaks(Protocol):
    @property
    def breaks_key(self) -> str | None: ...


def breaks(stack: Stack, reconciliation: HasBreaks, start: int = 0, limit: int = 100) -> list[dict[str, str]]:
    """A range of rows from the CSV of breaks. The download stops after the last of them."""
    if reconciliation.breaks_key is None:
        return []
    with verdicts.csv_rows(stack, reconciliation.breaks_key) as rows:
        columns = next(rows)
        return [dict(zip(columns, row, strict=True)) for row in islice(rows, start, start + limit)]
