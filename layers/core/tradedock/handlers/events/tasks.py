"""Runs the tasks that the workspace's events announce."""

from urllib.parse import unquote_plus

from aws_lambda_powertools.utilities.data_classes import S3Event
from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.handlers import runtime
from tradedock.handlers.runtime import Event
from tradedock.store import inbox
from tradedock.tasks import work


@runtime.entry_point
def handle_task(event: Event, _context: LambdaContext) -> dict[str, str]:
    """Returns each task's status by the key of its request. Only its user retries a failed task."""
    records = S3Event(event).records if "Records" in event else ()  # S3's test event has none.
    keys = (unquote_plus(record.s3.get_object["key"]) for record in records)
    return {key: work.run(runtime.stack(), key, inbox.unique_name()) or "expired" for key in keys}
