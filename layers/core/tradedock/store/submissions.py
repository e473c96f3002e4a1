"""The record of each upload's outcome, and its listing by firm and day."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any, Literal, NamedTuple

from tradedock.store import listings, submissions
from tradedock.store.inbox import Upload
from tradedock.store.leases import lease_key
from tradedock.store.listings import Listing
from tradedock.store.table import Condition, ConditionFailedError, DynamoTable, Item, Key

SubmissionStatus = Literal["accepted", "rejected", "failed"]
STATUSES: tuple[SubmissionStatus, ...] = ("accepted", "rejected", "failed")

NO_FIRM = "_"
"""Stands for the firm in the keys of a submission that is the operator's alone."""

KIND = "SUBMISSIONS"
FINDINGS_IN_RECORD = 20
_MAX_PAGES_A_LISTING = 20


@dataclass(frozen=True)
class Submission:
    """`failed` means that the system could not judge the file; a replay replaces it.

    `day` is the day of receipt in New York. `findings` are the first few, errors first. `outputs` maps a
    name to a key in the outbox. `details` is the format's own, and small.
    """

    id: str
    status: SubmissionStatus
    format: str | None
    firm: str | None
    file: str
    bucket: str
    key: str
    version_id: str
    received_at: str
    recorded_at: str
    day: str
    channel: str = "bucket"
    user: str | None = None
    size: int | None = None
    sha256: str | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    findings: list[dict[str, Any]] = field(default_factory=list)
    outputs: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def upload(self) -> Upload:
        return Upload(self.bucket, self.key, self.version_id)


def timestamp(moment: datetime, precision: str = "seconds") -> str:
    return moment.astimezone(UTC).isoformat(timespec=precision)


def subject(submission_id: str) -> str:
    """The partition of a submission's record and lease."""
    return f"SUBMISSION#{submission_id}"


def _key(submission_id: str) -> Key:
    return Key(subject(submission_id), "RECORD")


def stored_form(submission: Submission) -> Item:
    """The record's attributes. The API, events and `tradedock status` publish it under the same names."""
    return {
        "id": submission.id,
        "status": submission.status,
        "format": submission.format,
        "firm": submission.firm,
        "file": submission.file,
        "bucket": submission.bucket,
        "key": submission.key,
        "version_id": submission.version_id,
        "received_at": submission.received_at,
        "recorded_at": submission.recorded_at,
        "day": submission.day,
        "door": submission.channel,
        "user": submission.user,
        "size": submission.size,
        "sha256": submission.sha256,
        "summary": submission.summary,
        "counts": submission.counts,
        "findings": submission.findings,
        "outputs": submission.outputs,
        "details": submission.details,
    }


def _submission(item: Item) -> Submission:
    return Submission(
        id=item["id"],
        status=item["status"],
        format=item["format"],
        firm=item["firm"],
        file=item["file"],
        bucket=item["bucket"],
        key=item["key"],
        version_id=item["version_id"],
        received_at=item["received_at"],
        recorded_at=item["recorded_at"],
        day=item["day"],
        channel=item["door"],
        user=item["user"],
        size=item["size"],
        sha256=item["sha256"],
        summary=item["summary"],
        counts=item["counts"],
        findings=item["findings"],
        outputs=item["outputs"],
        details=item["details"],
    )


def save(table: DynamoTable, submission: Submission) -> None:
    """Records the outcome, unless the upload has been judged already."""
    # S3's times are whole seconds, so the time of recording breaks ties.
    position = f"{submission.day}#{submission.received_at}#{submission.recorded_at}#{submission.id}"
    listed = listings.listed(KIND, submission.firm or NO_FIRM, position)
    item = {**_key(submission.id).attributes, **stored_form(submission), **listed}
    unjudged = Condition("attribute_not_exists(pk) OR #s = :failed", {":failed": "failed"}, {"#s": "status"})
    with suppress(ConditionFailedError):
        table.put(item, unjudged)


def get(table: DynamoTable, submission_id: str) -> Submission | None:
    item = table.get(_key(submission_id)) if 0 < len(submission_id) <= 64 else None
    return _submission(item) if item else None


def unfinished(table: DynamoTable, uploads: Iterable[Upload]) -> list[Upload]:
    """Those with no record, a `failed` one, or a lease that shows a run under way or broken off."""
    by_subject = {subject(upload.id): upload for upload in uploads}
    keys = [key for name, upload in by_subject.items() for key in (_key(upload.id), lease_key(name))]
    items = list(table.get_many(keys))
    judged = {item["pk"] for item in items if item.get("status") in ("accepted", "rejected")}
    leased = {item["pk"] for item in items if "holder" in item}
    return [upload for name, upload in by_subject.items() if name not in judged or name in leased]


def listing(
    table: DynamoTable,
    firm: str | None,
    *,
    first_day: date | None = None,
    last_day: date | None = None,
    format: str | None = None,
    status: str | None = None,
    limit: int = 50,
    cursor: str | None = None,
) -> Listing[Submission]:
    """Newest first: one firm's (`NO_FIRM` for nobody's), or everybody's for None.

    A narrow filter can give a short page, even an empty one, that still has a cursor.
    """
    page_size = max(limit + 2, 200 if format or status else 0)
    found: list[Submission] = []
    reached = None
    for seen, item in enumerate(
        listings.newest_first(table, KIND, firm, (first_day, last_day), cursor, page_size)
    ):
        wanted = format in (None, item["format"]) and status in (None, item["status"])
        if (wanted and len(found) == limit) or seen == page_size * _MAX_PAGES_A_LISTING:
            return Listing(found, reached)
        reached = item[listings.POSITION]
        if wanted and reached != cursor:
            found.append(_submission(item))
    return Listing(found, None)


_MAX_PAGES_COUNTED = 5
_COUNTED_IN_A_PAGE = 1000


class DailyCounts(NamedTuple):
    """`counts` is by ISO day and status. If counting was cut short, it `stopped_in` a day, going back."""

    counts: Counter[tuple[str, str]]
    stopped_in: str | None


def daily_counts(
    table: DynamoTable, firm: str | None, first_day: date, last_day: date, format: str | None
) -> DailyCounts:
    """One firm's, or everybody's for None."""
    index, keys = listings.between(submissions.KIND, firm, f"{first_day}", f"{last_day}~")
    request: dict[str, Any] = {
        **keys.request("KeyConditionExpression"),
        "ProjectionExpression": "#day, #status, #format",
        "ExpressionAttributeNames": {"#day": "day", "#status": "status", "#format": "format"},
        "ScanIndexForward": False,
        "Limit": _COUNTED_IN_A_PAGE,
    }
    counts: Counter[tuple[str, str]] = Counter()
    for _ in range(_MAX_PAGES_COUNTED):
        reply = table.client.query(TableName=table.name, IndexName=index, **request)
        wanted = (item for item in reply["Items"] if format in (None, item["format"].get("S")))
        counts.update((item["day"]["S"], item["status"]["S"]) for item in wanted)
        if "LastEvaluatedKey" not in reply:
            return DailyCounts(counts, None)
        request["ExclusiveStartKey"] = reply["LastEvaluatedKey"]
    return DailyCounts(counts, request["ExclusiveStartKey"][f"{index}sk"]["S"].partition("#")[0])
