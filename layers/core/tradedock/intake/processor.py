"""A format's part in the pipeline, and what it is given to work with."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from tradedock.files.source import Source
from tradedock.formats.base import CheckContext, Format
from tradedock.intake.outbox_rows import OutboxRows
from tradedock.model.findings import VerdictBuilder
from tradedock.store.bucket import BINARY, ObjectWriter
from tradedock.store.datasets import datasets_in
from tradedock.store.inbox import Upload
from tradedock.store.leases import Invocation
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM, Submission
from tradedock.store.upload_reader import UploadReader
from tradedock.store.verdicts import output_key


@dataclass
class Job:
    """One run over one upload, which no other invocation is working on.

    `resumed` says that an earlier run broke off, and may have written anything that this one will.
    `day` is the day of receipt in New York. `rows` is also the report's sink; what the desk does not
    `publish` is dropped. `outputs` and `details` go into the submission's record.
    """

    stack: Stack
    invocation: Invocation
    upload: Upload
    original: UploadReader
    source: Source
    context: CheckContext
    builder: VerdictBuilder
    rows: OutboxRows
    day: date
    resumed: bool
    outputs: dict[str, str] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)

    def output(self, name: str, content_type: str = BINARY) -> ObjectWriter:
        """A writer of one of the submission's own outputs. The report's firm must be settled by now."""
        self.outputs[name] = output_key(self.builder.firm, self.upload.id, name)
        return self.stack.outbox.writer(self.outputs[name], content_type)

    def publish_rows(self) -> None:
        self.outputs.update(self.rows.publish())


class Processor:
    """Checks a file, and publishes its rows if it is accepted. A format that keeps more has a subclass."""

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

    def roll_back(self, stack: Stack, submission: Submission, day: date) -> None:
        """Deletes what a failed attempt published and the finished one did not. `day` is that of the rows.

        The two can differ if the register, a setting or the code changed in between, as before a replay.
        """
        firms = {submission.firm or NO_FIRM, submission.upload.firm or NO_FIRM}
        keys = {
            dataset.key(firm, day, submission.id) for dataset in datasets_in(self.format) for firm in firms
        }
        for key in sorted(keys - set(submission.outputs.values())):
            if any(stack.outbox.keys(key)):
                stack.outbox.delete(key)
