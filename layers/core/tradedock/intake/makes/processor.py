"""The Makes desk: a file is judged against its firm's live orders, and takes effect exactly once.

One run at a time holds a firm's book, so racing requests are judged one after the other. A run changes
nothing until its journal is committed (see `store.orders_journal`), and is never judged again after that.
"""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import date

from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes import checker
from tradedock.intake.makes import recording
from tradedock.intake.makes.book import StoredBook
from tradedock.intake.processor import Job, Processor
from tradedock.model.findings import VerdictBuilder
from tradedock.store import journal
from tradedock.store.errors import StoreError
from tradedock.store.journal import Commit, book_subject
from tradedock.store.leases import lease
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM, Submission
from tradedock.store.table import Item, Key


class MakesProcessor(Processor):
    def process(self, job: Job) -> None:
        stack = job.stack
        earlier = journal.commit_of(stack, job.upload.id)
        with ExitStack() as leases:

            def hold(firm: str) -> None:
                leases.enter_context(lease(stack.table, book_subject(firm), job.invocation))
                _finish_marked_work(stack, firm)

            if job.context.firm is None:
                # Such a file takes books in the order in which it names firms, so two at once could deadlock.
                leases.enter_context(lease(stack.table, book_subject(NO_FIRM), job.invocation))
            commit = earlier or _judge(job, hold)
            for firm in commit.books:
                if earlier:
                    hold(firm)
                else:
                    recording.apply(stack, commit, firm)
        recording.publish(job, commit, restores_report=earlier is not None)

    def dry_run(self, stack: Stack, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        """Judges a file against the live orders, but takes no lease and stores nothing."""

        def unapplied_items(firm: str) -> dict[Key, Item] | None:
            if not _is_kept(firm, context):
                return None
            marked = journal.pending_work(stack.table, firm)
            commit = journal.commit_of(stack, marked.submission_id) if marked else None
            items = recording.items_of(stack, commit, firm) if commit else ()
            return {Key.of(item): item for item in items}

        checker.check(source, context, builder, book=StoredBook(stack.table, unapplied_items))

    def roll_back(self, stack: Stack, submission: Submission, day: date) -> None:
        """Nothing is published before the journal is committed, and what is committed stands."""


def _is_kept(firm: str, context: CheckContext) -> bool:
    """With no folder or login to say whose a file is, only registered firms have books."""
    return firm == context.firm if context.firm else firm in (context.firms or ())


def _finish_marked_work(stack: Stack, firm: str) -> None:
    marked = journal.pending_work(stack.table, firm)
    if marked is None:
        return
    if commit := journal.settled_commit(stack, marked.submission_id):
        recording.apply(stack, commit, firm, marked.written)
    else:
        journal.clear_pending_work(stack.table, firm)


def _judge(job: Job, hold: Callable[[str], None]) -> Commit:
    def open_book(firm: str) -> dict[Key, Item] | None:
        if not _is_kept(firm, job.context):
            return None
        hold(firm)
        if job.resumed and journal.commit_of(job.stack, job.upload.id):
            raise StoreError("an earlier run's commit has only now arrived")
        return {}

    book, builder = StoredBook(job.stack.table, open_book), job.builder
    with journal.writing(job.stack, job.upload.id) as writer:
        builder.rows = writer
        recorder = recording.Recorder(writer, job.upload.id, book)
        checker.check(
            job.source, job.context, builder, book=book, sink=writer.add_output, listeners=[recorder.step]
        )
        recorder.finish(builder)
    commit = Commit(job.upload.id, builder.firm, list(book.firms), job.day.isoformat())
    journal.commit(job.stack, commit)
    return commit
