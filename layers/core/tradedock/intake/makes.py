"""The Makes desk: a file is judged against its firm's live orders, and takes effect exactly once.

One run at a time holds a firm's book, so racing requests are judged one after the other. A run changes
nothing until its journal is committed (see `store.orders_journal`), and is never judged again after that.
"""

from collections.abc import Callable
from contextlib import ExitStack

from tradedock.formats.makes import checker
from tradedock.intake import makes_journal
from tradedock.intake.job import Job
from tradedock.intake.makes_book import StoredBook
from tradedock.report import Context, Report
from tradedock.source import Source
from tradedock.store import orders_journal
from tradedock.store.errors import StoreError
from tradedock.store.leases import lease
from tradedock.store.orders_journal import Commit, book_subject
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM
from tradedock.store.table import Item, Key


def take(job: Job) -> None:
    stack = job.stack
    earlier = orders_journal.commit_of(stack, job.upload.id)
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
                makes_journal.apply(stack, commit, firm)
    makes_journal.publish(job, commit, restores_report=earlier is not None)


def dry_run(stack: Stack, source: Source, context: Context, report: Report) -> None:
    """Judges a file against the live orders, but takes no lease and stores nothing."""

    def unapplied_items(firm: str) -> dict[Key, Item] | None:
        if not _is_kept(firm, context):
            return None
        marked = orders_journal.mark_on(stack.table, firm)
        commit = orders_journal.commit_of(stack, marked.submission_id) if marked else None
        items = makes_journal.items_of(stack, commit, firm) if commit else ()
        return {Key.of(item): item for item in items}

    checker.check(source, context, report, book=StoredBook(stack.table, unapplied_items))


def _is_kept(firm: str, context: Context) -> bool:
    """With no folder or login to say whose a file is, only registered firms have books."""
    return firm == context.firm if context.firm else firm in (context.firms or ())


def _finish_marked_work(stack: Stack, firm: str) -> None:
    marked = orders_journal.mark_on(stack.table, firm)
    if marked is None:
        return
    if commit := orders_journal.settled_commit(stack, marked.submission_id):
        makes_journal.apply(stack, commit, firm, marked.written)
    else:
        orders_journal.unmark(stack.table, firm)


def _judge(job: Job, hold: Callable[[str], None]) -> Commit:
    def open_book(firm: str) -> dict[Key, Item] | None:
        if not _is_kept(firm, job.context):
            return None
        hold(firm)
        if job.resumed and orders_journal.commit_of(job.stack, job.upload.id):
            raise StoreError("an earlier run's commit has only now arrived")
        return {}

    book, report = StoredBook(job.stack.table, open_book), job.report
    with orders_journal.writing(job.stack, job.upload.id) as journal:
        report.rows = journal
        recorder = makes_journal.Recorder(journal, job.upload.id, book)
        checker.check(
            job.source, job.context, report, book=book, sink=journal.add_output, listeners=[recorder.step]
        )
        recorder.finish(report)
    commit = Commit(job.upload.id, report.firm, list(book.firms), job.day.isoformat())
    orders_journal.commit(job.stack, commit)
    return commit
