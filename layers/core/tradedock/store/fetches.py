"""What the scheduled EHR fetch reads and stores: its FTP accounts, the days received, and the files."""

from datetime import date

from tradedock.store import inbox
from tradedock.store.bucket import Bucket
from tradedock.store.stack import Stack
from tradedock.store.table import Condition, DynamoTable, Key

CHANNEL = "ftp"


def secret(stack: Stack, secret_id: str) -> str:
    text: str = stack.client("secretsmanager").get_secret_value(SecretId=secret_id).get("SecretString", "")
    return text


def partition_key(firm: str, reports: str) -> str:
    """The partition key of a series of daily reports and of its lease. It is the `series` passed below."""
    return f"FETCH#{firm}#{reports}"


def first_day(table: DynamoTable, series: str, default: date) -> date:
    """The series' first due day, before which no report is expected. The first call stores `default`."""
    key = Key(series, "FIRST")
    if item := table.get(key):
        return date.fromisoformat(item["day"])
    table.put({**key.attributes, "day": default.isoformat()})
    return default


def received_days(table: DynamoTable, series: str, since: date) -> set[date]:
    values = {":pk": series, ":first": f"DAY#{since}", ":last": "DAY#~"}
    items = table.query(Condition("pk = :pk AND sk BETWEEN :first AND :last", values))
    return {date.fromisoformat(item["day"]) for item in items}


def record_received(table: DynamoTable, series: str, day: date) -> None:
    table.put({"pk": series, "sk": f"DAY#{day}", "day": day.isoformat()})


def inbox_bucket(stack: Stack) -> Bucket:
    """The inbox, set up so that each file written to it has FTP as its channel."""
    return Bucket(stack.s3, stack.inbox_name, inbox.UploadNotes(CHANNEL).metadata)


def was_fetched(stack: Stack, key: str) -> bool:
    """Whether any version of this key in the inbox was fetched, even if a later upload has replaced it."""
    for upload, _ in inbox.uploads(stack, key):
        if upload.key == key:
            head = stack.s3.head_object(Bucket=upload.bucket, Key=key, VersionId=upload.version_id)
            if inbox.UploadNotes.of(head["Metadata"]).channel == CHANNEL:
                return True
    return False
