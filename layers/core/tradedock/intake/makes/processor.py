"""Checks a Makes file against its firm's live orders, and applies it exactly once.

Only one attempt at a time holds the lease on a firm's book, so concurrent files are checked one after the
other. An attempt changes nothing until its journal is committed (see `store.journal`). After that, the file
is never checked again: a retry only finishes applying the journal.
"""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import date

from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes import checker
from tradedock.formats.makes.messages import LATE
from tradedock.intake.makes import recording
from tradedock.intake.makes.book import StoredBook
from tradedock.intake.processor import Job, Processor
from tradedock.model.findings import VerdictBuilder
from tradedock.store import journal
from tradedock.store.errors import StoreError
from tradedock.store.journal import Commit, book_partition_key
from tradedock.store.leases import Invocation, lease
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM, Submission
from tradedock.store.table import Item, Key


class MakesProcessor(Processor):
    def process(self, job: Job) -> None:
        stack = job.stack
        earlier_commit = journal.commit_of(stack, job.upload.id)
        with ExitStack() as leases:

            def lock_book(firm: str) -> None:
                leases.enter_context(lease(stack.table, book_partition_key(firm), job.invocation))
                _finish_pending_work(stack, firm)

            if job.context.firm is None:
                # A file without a firm locks books in the order in which it names firms. Two such files could
                # deadlock, so they take this lease first.
                leases.enter_context(lease(stack.table, book_partition_key(NO_FIRM), job.invocation))
            commit = earlier_commit or _check_and_commit(job, lock_book)
            for firm in commit.books:
                if earlier_commit:
                    lock_book(firm)  # This applies the commit, if it is still pending on the book.
                else:
                    recording.apply(stack, commit, firm)
        recording.publish(job, commit, restore_verdict=earlier_commit is not None)

    def dry_run(self, stack: Stack, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        """Checks a file against the live orders, but takes no lease and stores nothing."""

        def unapplied_items(firm: str) -> dict[Key, Item] | None:
            if not _has_stored_book(firm, context):
                return None
            pending = journal.pending_work(stack.table, firm)
            commit = journal.commit_of(stack, pending.submission_id) if pending else None
            items = recording.items_of(stack, commit, firm) if commit else ()
            return {Key.of(item): item for item in items}

        book = StoredBook(stack.table, unapplied_items, stack.settings.max_makes_orders)
        checker.check(source, context, builder, book=book)

    def roll_back(self, stack: Stack, invocation: Invocation, submission: Submission, day: date) -> None:
        """There is nothing to roll back: nothing is published before the commit, and a commit is final."""


def _has_stored_book(firm: str, context: CheckContext) -> bool:
    """A file that came from a firm may use only that firm's book. Any other may use any registered firm's."""
    return firm == context.firm if context.firm else firm in (context.firms or ())


def _finish_pending_work(stack: Stack, firm: str) -> None:
    pending = journal.pending_work(stack.table, firm)
    if pending is None:
        return
    if commit := journal.find_commit_or_fence(stack, pending.submission_id):
        recording.apply(stack, commit, firm, pending.written)
    else:
        journal.clear_pending_work(stack.table, firm)


def _warn_if_overtaken(job: Job, book: StoredBook) -> None:
    for firm, stored in book.firms.items():
        if stored.summary.latest_position > job.arrival.position:
            message = (
                f"A file that was uploaded after this one has already been applied to firm {firm}'s orders. "
                "The answers in both may differ from those that they would have had in order"
            )
            job.builder.findings.add(LATE, message)


def _check_and_commit(job: Job, lock_book: Callable[[str], None]) -> Commit:
    def open_book(firm: str) -> dict[Key, Item] | None:
        if not _has_stored_book(firm, job.context):
            return None
        lock_book(firm)
        if job.resumed and journal.commit_of(job.stack, job.upload.id):
            raise StoreError("an earlier run's commit has only now arrived")
        return {}

    book = StoredBook(job.stack.table, open_book, job.stack.settings.max_makes_orders)
    builder = job.builder
    with journal.writing(job.stack, job.upload.id) as writer:
        builder.rows = writer
        recorder = recording.Recorder(writer, job.upload.id, book)
        checker.check(
            job.source, job.context, builder, book=book, sink=writer.add_output, listeners=[recorder.add_step]
        )
        _warn_if_overtaken(job, book)
        recorder.finish(builder, job.arrival.position)
    commit = Commit(job.upload.id, builder.firm, list(book.firms), job.day.isoformat())
    journal.commit(job.stack, commit)
    return commit
