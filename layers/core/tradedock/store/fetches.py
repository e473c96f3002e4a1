"""What the scheduled fetch keeps: its FTP accounts, the days that it is done with, and the files."""

from datetime import date

from tradedock.store import inbox
from tradedock.store.bucket import Bucket
from tradedock.store.stack import Stack
from tradedock.store.table import Condition, DynamoTable, Key

CHANNEL = "ftp"


def secret(stack: Stack, secret_id: str) -> str:
    text: str = stack.client("secretsmanager").get_secret_value(SecretId=secret_id).get("SecretString", "")
    return text


def subject(firm: str, reports: str) -> str:
    """The partition of one series of reports, and of its lease."""
    return f"FETCH#{firm}#{reports}"


def first_day(table: DynamoTable, series: str, otherwise: date) -> date:
    """The first day that was ever due. No report is expected from before it."""
    key = Key(series, "FIRST")
    if item := table.get(key):
        return date.fromisoformat(item["day"])
    table.put({**key.attributes, "day": otherwise.isoformat()})
    return otherwise


def settled_days(table: DynamoTable, series: str, since: date) -> set[date]:
    values = {":pk": series, ":first": f"DAY#{since}", ":last": "DAY#~"}
    items = table.query(Condition("pk = :pk AND sk BETWEEN :first AND :last", values))
    return {date.fromisoformat(item["day"]) for item in items}


def settle(table: DynamoTable, series: str, day: date) -> None:
    table.put({"pk": series, "sk": f"DAY#{day}", "day": day.isoformat()})


def inbox_bucket(stack: Stack) -> Bucket:
    """The inbox, for writing files that say they were fetched."""
    return Bucket(stack.s3, stack.inbox_name, inbox.UploadNotes(CHANNEL).metadata)


def was_fetched(stack: Stack, key: str) -> bool:
    """Whether the inbox holds a fetched file under this key, even beneath a later upload."""
    heads = (
        stack.s3.head_object(Bucket=upload.bucket, Key=key, VersionId=upload.version_id)
        for upload, _ in inbox.uploads(stack, key)
        if upload.key == key
    )
    return any(inbox.UploadNotes.of(head["Metadata"]).channel == CHANNEL for head in heads)
