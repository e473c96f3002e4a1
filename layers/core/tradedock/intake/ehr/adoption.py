"""Lists the files of a day that format version 1 accepted. It kept only some in the day's record."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from tradedock.files.source import Source
from tradedock.formats.ehr.names import environment_of, read_name
from tradedock.intake.ehr.entries import day_file
from tradedock.model.rules import RefusalError
from tradedock.store import day_files, inbox, reconciliations, submissions
from tradedock.store.arrivals import Arrival
from tradedock.store.day_files import BusinessDay, DayFile
from tradedock.store.stack import Stack
from tradedock.store.submissions import Submission, timestamp
from tradedock.store.upload_reader import UploadReader


def adopt(stack: Stack, day: BusinessDay, submission_ids: set[str]) -> Iterator[DayFile]:
    """Adds to the day's files those of these submissions that were accepted, and are of its environment."""
    for submission_id in sorted(submission_ids):
        submission = submissions.get(stack.table, submission_id)
        if submission is None or submission.status != "accepted":
            continue
        summary, name = submission.summary, _unpacked_name(stack, submission)
        if (summary.get("environment") or environment_of(name)) != day.environment:
            continue
        adopted = day_file(
            submission.upload, name, summary, submission.received_at, _position(stack, submission)
        )
        day_files.add(stack.table, day, adopted)
        yield adopted


def _unpacked_name(stack: Stack, submission: Submission) -> str | None:
    """A report may have come in an archive of another name."""
    name, is_report = submission.file, submission.summary.get("kind") != "blotter"
    if is_report and read_name(name) is None and reconciliations.is_in_inbox(stack, submission.upload):
        with UploadReader(stack, submission.upload) as original, suppress(RefusalError):
            source = Source(original.stream, name, stack.settings)
            return source.name if source.head else name
    return name


def _position(stack: Stack, submission: Submission) -> str:
    """Only the second of receipt was kept. Within it, S3 knows the order of one key's versions."""
    versions = [
        upload
        for upload, time in inbox.uploads(stack, submission.key)
        if upload.key == submission.key and timestamp(time) == submission.received_at
    ]
    earlier = versions[::-1].index(submission.upload) if submission.upload in versions else 0
    arrival = Arrival(datetime.fromisoformat(submission.received_at), f"{earlier:X}")
    return f"{arrival.position}#{submission.recorded_at}"
