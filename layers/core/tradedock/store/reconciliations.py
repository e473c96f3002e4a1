"""Each firm's business days: the report and blotter that stand, and how they compare."""

import codecs
import csv
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Literal

from botocore.exceptions import ClientError

from tradedock.files.spreadsheet.cells import unguard
from tradedock.store import listings
from tradedock.store.errors import StoreError, error_code
from tradedock.store.inbox import Upload
from tradedock.store.listings import Listing
from tradedock.store.stack import Stack
from tradedock.store.table import DynamoTable, Item, Key

_KIND = "RECONCILIATIONS"
ReconciliationStatus = Literal["awaiting_report", "awaiting_blotter", "matched", "breaks", "too_large"]


@dataclass(frozen=True)
class ReconciledFile:
    """An accepted report or blotter. `id` is its submission's; `member` is from a report's name."""

    id: str
    file: str
    bucket: str
    key: str
    version_id: str
    received_at: str
    trades: int
    member: str | None = None

    @property
    def upload(self) -> Upload:
        return Upload(self.bucket, self.key, self.version_id)


@dataclass(frozen=True)
class ReconciliationRecord:
    """`reports` has one for each of the firm's members. `breaks_key` is the breaks' CSV in the outbox."""

    firm: str
    day: str
    environment: str
    status: ReconciliationStatus = "awaiting_report"
    reports: list[ReconciledFile] = field(default_factory=list)
    blotter: ReconciledFile | None = None
    summary: dict[str, int] = field(default_factory=dict)
    breaks_key: str | None = None


def subject(firm: str, day: date | str, environment: str) -> str:
    """The partition of a reconciliation's record and lease."""
    return f"RECONCILIATION#{firm}#{day}#{environment}"


def _stored_file(side: ReconciledFile) -> Item:
    return {
        "id": side.id,
        "file": side.file,
        "bucket": side.bucket,
        "key": side.key,
        "version_id": side.version_id,
        "received_at": side.received_at,
        "trades": side.trades,
        "member": side.member,
    }


def _file(stored: Item) -> ReconciledFile:
    return ReconciledFile(
        id=stored["id"],
        file=stored["file"],
        bucket=stored["bucket"],
        key=stored["key"],
        version_id=stored["version_id"],
        received_at=stored["received_at"],
        trades=stored["trades"],
        member=stored["member"],
    )


def _item(record: ReconciliationRecord) -> Item:
    position = f"{record.day}#{record.firm}#{record.environment}"
    return {
        **Key(subject(record.firm, record.day, record.environment), "RECORD").attributes,
        **listings.listed(_KIND, record.firm, position),
        "firm": record.firm,
        "day": record.day,
        "environment": record.environment,
        "status": record.status,
        "reports": [_stored_file(report) for report in record.reports],
        "blotter": _stored_file(record.blotter) if record.blotter else None,
        "summary": record.summary,
        "breaks_key": record.breaks_key,
    }


def _reconciliation(item: Item) -> ReconciliationRecord:
    return ReconciliationRecord(
        firm=item["firm"],
        day=item["day"],
        environment=item["environment"],
        status=item["status"],
        reports=[_file(report) for report in item["reports"]],
        blotter=_file(item["blotter"]) if item["blotter"] else None,
        summary=item["summary"],
        breaks_key=item["breaks_key"],
    )


def save(table: DynamoTable, reconciliation: ReconciliationRecord) -> None:
    """The caller holds the lease of its `subject`."""
    table.put(_item(reconciliation))


def get(table: DynamoTable, firm: str, day: date, environment: str = "Prod") -> ReconciliationRecord | None:
    item = table.get(Key(subject(firm[:20], day, environment[:20]), "RECORD"))
    return _reconciliation(item) if item else None


def is_kept(stack: Stack, side: ReconciledFile) -> bool:
    """Whether its original is still in the inbox, whose retention may have run out."""
    try:
        stack.s3.head_object(Bucket=side.bucket, Key=side.key, VersionId=side.version_id)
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
    """Newest day first: one firm's, or everybody's for None. No cursor leads to another firm."""
    listed = listings.newest_first(table, _KIND, firm, (first_day, last_day), cursor, limit + 1)
    items = list(islice(listed, limit + 1))
    following = items[limit][listings.POSITION] if len(items) > limit else None
    return Listing([_reconciliation(item) for item in items[:limit]], following)


def breaks(
    stack: Stack, reconciliation: ReconciliationRecord, start: int = 0, limit: int = 100
) -> list[dict[str, str]]:
    """Rows of the breaks' CSV, which is read no further than the last of them."""
    if reconciliation.breaks_key is None:
        return []
    body = stack.outbox.open(reconciliation.breaks_key)
    if body is None:
        raise StoreError("a reconciliation's breaks are missing from the outbox")
    with closing(body):
        rows = csv.DictReader(codecs.iterdecode(body.iter_lines(1 << 16, keepends=True), "utf-8"))
        return [
            {column: unguard(cell) for column, cell in row.items()}
            for row in islice(rows, start, start + limit)
        ]
