"""Checks a blue sheet by the edition that applies to it, or compares the books with a sheet."""

from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.ebs import Ebs
from tradedock.intake.processor import Job, Processor
from tradedock.model.findings import VerdictBuilder
from tradedock.model.verdict import clip
from tradedock.store import editions, history, sheet_books, submissions
from tradedock.store.editions import EditionInForce
from tradedock.store.stack import Stack


class EbsProcessor(Processor):
    def process(self, job: Job) -> None:
        if job.books_for is not None:
            from tradedock.intake.ebs.books import compare  # Most uploads are sheets.

            compare(job, job.books_for)
            return
        _link_to_corrected(job)
        job.rows.only_if_accepted = True
        in_force = EditionInForce(job.stack.table)
        Ebs(choose_edition=in_force.choose).check(job.source, job.context, job.builder)
        # The sheet is read again when its books come, and must then be read as it was now.
        if in_force.content is not None:
            with job.output(editions.OUTPUT) as output:
                output.write(in_force.content.encode())
        if not job.builder.findings.has_error:
            job.publish_rows()

    def dry_run(self, stack: Stack, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        Ebs(choose_edition=EditionInForce(stack.table).choose).check(source, context, builder)


def _link_to_corrected(job: Job) -> None:
    """A firm that writes to the inbox itself can forge the note, so it must name one of its own sheets."""
    notes, table = job.original.notes, job.stack.table
    old = submissions.get(table, notes.replaces) if notes.replaces else None
    if old and old.firm == job.upload.firm and sheet_books.takes_books(old):
        job.details["corrects"] = old.id
        history.add(table, old.id, "corrected", job.arrival.at, clip(notes.user or "") or None, job.upload.id)
