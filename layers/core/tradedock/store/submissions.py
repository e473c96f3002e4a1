"""The record of each upload's outcome, and the listings and daily counts of those records."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any, Literal, NamedTuple

from tradedock.store import listings
from tradedock.store.inbox import Upload
from tradedock.store.leases import lease_key
from tradedock.store.listings import Listing
from tradedock.store.table import Condition, ConditionFailedError, DynamoTable, Item, Key

SubmissionStatus = Literal["accepted", "rejected", "failed"]
STATUSES: tuple[SubmissionStatus, ...] = ("accepted", "rejected", "failed")

NO_FIRM = "_"
"""Takes the firm's place in the keys of a submission that has no firm. Only an operator sees those."""

KIND = "SUBMISSIONS"
FINDINGS_IN_RECORD = 20
_MAX_PAGES_LISTED = 20
_MAX_PAGES_COUNTED = 5
_COUNTED_IN_A_PAGE = 1000


@dataclass(frozen=True)
class Submission:
    """An upload and its outcome.

    The status `failed` means that the system could not check the file; a replay replaces such a record. `day`
    is the day of receipt in New York. `findings` has only the first few, errors first. `outputs` maps each
    output's name to its key in the outbox. `details` has a few facts that are specific to the format.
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


def timestamp(when: datetime, precision: str = "seconds") -> str:
    return when.astimezone(UTC).isoformat(timespec=precision)


def subject(submission_id: str) -> str:
    """The partition key of a submission's record and lease."""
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
    """Saves the record, unless the upload has already been accepted or rejected."""
    # S3's timestamps are in whole seconds, so the time of recording breaks ties.
    position = f"{submission.day}#{submission.received_at}#{submission.recorded_at}#{submission.id}"
    index_keys = listings.index_keys(KIND, submission.firm or NO_FIRM, position)
    item = {**_key(submission.id).attributes, **stored_form(submission), **index_keys}
    no_verdict_yet = Condition(
        "attribute_not_exists(pk) OR #s = :failed", {":failed": "failed"}, {"#s": "status"}
    )
    with suppress(ConditionFailedError):
        table.put(item, no_verdict_yet)


def get(table: DynamoTable, submission_id: str) -> Submission | None:
    item = table.get(_key(submission_id)) if 0 < len(submission_id) <= 64 else None
    return _submission(item) if item else None


def get_many(table: DynamoTable, submission_ids: Iterable[str]) -> dict[str, Submission]:
    return {item["id"]: _submission(item) for item in table.get_many(map(_key, submission_ids))}


def unfinished(table: DynamoTable, uploads: Iterable[Upload]) -> list[Upload]:
    """The uploads that have no record, a `failed` record, or a lease.

    A lease means that an attempt is still running, or that it failed before it had finished.
    """
    by_partition = {subject(upload.id): upload for upload in uploads}
    keys = [key for pk, upload in by_partition.items() for key in (_key(upload.id), lease_key(pk))]
    items = list(table.get_many(keys))
    with_verdict = {item["pk"] for item in items if item.get("status") in ("accepted", "rejected")}
    leased = {item["pk"] for item in items if "holder" in item}
    return [upload for pk, upload in by_partition.items() if pk not in with_verdict or pk in leased]


def listing(
    table: DynamoTable,
    firm: str | None,
    *,
    first_day: date | None = None,
    last_day: date | None = None,
    format: str | None = None,
    status: str | None = None,
    matches: Callable[[Submission], bool] | None = None,
    limit: int = 50,
    cursor: str | None = None,
) -> Listing[Submission]:
    """Newest first. `firm` is a firm's ID, `NO_FIRM` for submissions without a firm, or None for all.

    Only so many items are read for one page. With a narrow filter, a page can therefore be short or even
    empty, and still have a cursor.
    """
    page_size = max(limit + 2, 200 if format or status or matches else 0)
    found: list[Submission] = []
    last_position = None
    items = listings.newest_first(table, KIND, firm, (first_day, last_day), cursor, page_size)
    for seen, item in enumerate(items):
        wanted = format in (None, item["format"]) and status in (None, item["status"])
        wanted = wanted and (matches is None or matches(_submission(item)))
        if (wanted and len(found) == limit) or seen == page_size * _MAX_PAGES_LISTED:
            return Listing(found, last_position)
        last_position = item[listings.POSITION]
        if wanted and last_position != cursor:
            found.append(_submission(item))
    return Listing(found, None)


class DailyCounts(NamedTuple):
    """The number of submissions for each ISO day and status.

    Counting goes backwards in time and has a limit. If it reached the limit, `stopped_in` is the day that it
    was counting, and the counts for that day and earlier ones are incomplete.
    """

    counts: Counter[tuple[str, str]]
    stopped_in: str | None


def daily_counts(
    table: DynamoTable, firm: str | None, first_day: date, last_day: date, format: str | None
) -> DailyCounts:
    """If `firm` is None, every firm's submissions are counted."""
    index, keys = listings.between(KIND, firm, f"{first_day}", f"{last_day}~")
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
    last_position = request["ExclusiveStartKey"][f"{index}sk"]["S"]
    return DailyCounts(counts, stopped_in=last_position.partition("#")[0])
