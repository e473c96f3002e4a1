"""`Processor` is the step of the pipeline that differs by format, and `Job` is what it works on."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from tradedock.files.source import Source
from tradedock.formats.base import CheckContext, Format
from tradedock.formats.registry import FORMATS
from tradedock.intake.outbox_rows import OutboxRows
from tradedock.model.findings import VerdictBuilder
from tradedock.store.arrivals import Arrival
from tradedock.store.bucket import BINARY, ObjectWriter
from tradedock.store.datasets import datasets_in
from tradedock.store.inbox import Upload
from tradedock.store.leases import Invocation
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM, Submission
from tradedock.store.table_choices import TableChoices
from tradedock.store.upload_reader import UploadReader
from tradedock.store.verdicts import output_key


def books_for(upload: Upload, original: UploadReader) -> str | None:
    """If the upload is a firm's books, the ID of the submission to compare them with."""
    if upload.format and FORMATS[upload.format].takes_books and upload.misnamed_folder is None:
        return upload.books_for or original.notes.books_for
    return None


@dataclass
class Job:
    """One attempt at one upload. No other invocation is working on the upload meanwhile.

    `resumed` means that an earlier attempt failed, and may already have written anything that this one will.
    `day` is the day of receipt in New York. `rows` receives the builder's rows, and drops them unless the
    processor calls `publish_rows`. `outputs` and `details` go into the submission's record. `choices` says
    how to read a table that came through the console.
    """

    stack: Stack
    invocation: Invocation
    upload: Upload
    arrival: Arrival
    original: UploadReader
    source: Source
    context: CheckContext
    builder: VerdictBuilder
    rows: OutboxRows
    day: date
    resumed: bool
    choices: TableChoices | None = None
    outputs: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def books_for(self) -> str | None:
        return books_for(self.upload, self.original)

    def output(self, name: str, content_type: str = BINARY) -> ObjectWriter:
        """Opens one of the submission's outputs. Its key includes the builder's firm, which must be final."""
        self.outputs[name] = output_key(self.builder.firm, self.upload.id, name)
        return self.stack.outbox.writer(self.outputs[name], content_type)

    def publish_rows(self) -> None:
        self.outputs.update(self.rows.publish())


class Processor:
    """Checks a file, and publishes its rows if it is accepted. A format that stores more has a subclass."""

    def __init__(self, format: Format) -> None:
        self.format = format

    def process(self, job: Job) -> None:
        """Must be idempotent: after a failure at any point, it is run again from the start."""
        self.format.check(job.source, job.context, job.builder)
        if not job.builder.findings.has_error:
            job.publish_rows()

    def dry_run(self, stack: Stack, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        """Raises the findings that `process` would, and stores nothing."""
        self.format.check(source, context, builder)

    def roll_back(self, stack: Stack, invocation: Invocation, submission: Submission, day: date) -> None:
        """Deletes the rows that a failed attempt published, if the final attempt did not publish them too.

        The attempts can differ if the register, a setting or the code changed between them, as may happen
        before a replay. `day` is the date by which the rows are partitioned.
        """
        firms = {submission.firm or NO_FIRM, submission.upload.firm or NO_FIRM}
        keys = {
            dataset.key(firm, day, submission.id) for dataset in datasets_in(self.format) for firm in firms
        }
        for key in sorted(keys - set(submission.outputs.values())):
            if any(stack.outbox.keys(key)):
                stack.outbox.delete(key)
